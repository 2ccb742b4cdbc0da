# One fit, from rows to a record. Single fits, batches, resampling and simulation all come through here.
#
# A record is: the log-likelihood; mu at the centre, the slopes and sigma; the centre of each stress;
# and the covariance of (mu at the centre, slopes, ln sigma). Keeping the centre spares a prediction
# the cancellation that an intercept far from the data brings.
from libc.math cimport NAN, isfinite

from families cimport NORMAL, SMALLEST_EXTREME
from linear cimport factorise, invert
from vector cimport LANES


cdef struct Engine:
    Model model
    Sample sample
    Solver solver
    Survey survey
    bint loaded               # the sample and survey describe the last fit; the fast path skips them


cdef inline Py_ssize_t record_size(int terms) noexcept nogil:
    return 1 + (terms + 2) + terms + (terms + 2) * (terms + 2)


cdef Py_ssize_t prepare_engine(Engine* engine, const Rows* rows, double* memory, bint guarded) noexcept nogil:
    """Lays the workspace out for engine.model and returns its size in doubles. NULL memory only measures."""
    cdef Arena arena
    arena.memory = memory
    arena.used = 0
    arena.guarded = guarded
    lay_out(&engine.sample, &engine.model, rows, &arena)
    engine.solver.sample = &engine.sample
    engine.solver.trace = NULL
    return arena.used


cdef int find_maximum(Engine* engine, const Rows* rows, const double* known) noexcept nogil:
    """Leaves the maximum in survey.best. `known` is the fast path's record, or NULL."""
    cdef Sample* sample = &engine.sample
    cdef Knot* best = &engine.survey.best
    cdef int last = sample.size - 1
    cdef double start[MOST_SIZE]
    cdef int status = load_sample(sample, rows)
    cdef bint sound = True
    cdef bint located = False
    cdef int j
    if status != FIT_OK:
        return status
    engine.loaded = True
    engine.survey.anchor_count = engine.survey.station_count = 0
    hold_target(&engine.solver, NULL)
    for j in range(last):
        located = located or is_free(sample, j)
    if located and sample.failures == 0.0:
        return NO_FAILURES
    if is_free(sample, 0) and sample.survivors == 0.0:
        return ALL_FAILED
    if known != NULL:
        start[0] = known[1]
        start[last] = known[last + 1]
        for j in range(1, last):
            start[0] += known[j + 1] * (sample.x_centre[j - 1] - known[last + 1 + j])
            start[j] = known[j + 1] * sample.x_scale[j - 1]
    elif engine.solver.trace != NULL or not approach_peak(sample, start):
        if sample.model.family == NORMAL and not sample.stepped and sample.groups[EXACT].size > 2 * (last + LANES):
            condense_failures(sample)
        sound = rough_start(sample, sample.held, start)
    if sample.stepped:
        status = check_step_stresses(sample)
    if status == FIT_OK and not sound:
        status = find_obstacle(sample, start)
    if status != FIT_OK:
        return NO_FAILURES if sample.failures == 0.0 else status
    if sample.stepped or sample.groups[ENTRY].size:
        return survey_peaks(&engine.solver, &engine.survey, start)

    for j in range(last + 1):
        best.point[j] = start[j]
    solve_from(&engine.solver, best, 0.0)
    if sample.groups[EXACT].size + sample.groups[BETWEEN].size == 0 and is_free(sample, last):
        # Pass/fail data alone can have its maximum at a shape of 0, which the cone does not rule out.
        if best.point[last] > (1e5 * sample.y_scale if best.outcome == CONVERGED else 1e2 * start[last]):
            return NO_AGEING
    return FIT_OK if best.outcome == CONVERGED else NOT_CONVERGED


cdef inline bint write_record(Engine* engine, int size, double* record) noexcept nogil:
    cdef Sample* sample = &engine.sample
    cdef Solver* solver = &engine.solver
    cdef const Knot* best = &engine.survey.best
    cdef int count = solver.count
    cdef double* matrix = solver.scratch
    cdef double* factor = matrix + count * count
    cdef double* covariance = record + 2 * size - 1
    cdef double unit[MOST_SIZE]
    cdef double sigma = best.point[size - 1]
    cdef int j, m
    record[0] = best.value
    record[1] = best.point[0] + sample.y_centre
    record[size] = sigma
    unit[0] = sigma
    unit[size - 1] = -1.0
    for j in range(1, size - 1):
        unit[j] = sigma / sample.x_scale[j - 1]
        record[1 + j] = best.point[j] / sample.x_scale[j - 1] if is_free(sample, j) else engine.model.fixed[j]
        record[size + j] = sample.x_centre[j - 1]
    for j in range(size * size):
        covariance[j] = 0.0
    restrict(solver, best.score, best.information, factor, matrix)
    if not factorise(count, matrix, 0.0, factor):
        return False
    invert(count, factor, matrix)
    for j in range(count):
        for m in range(j + 1):
            sigma = matrix[j * count + m] * unit[solver.moving[j]] * unit[solver.moving[m]]
            covariance[solver.moving[j] * size + solver.moving[m]] = sigma
            covariance[solver.moving[m] * size + solver.moving[j]] = sigma
        # A variance that underflows would pass for certainty.
        if not 1e-300 < sigma < 1e300:
            return False
    return isfinite(record[0])


cdef inline bint fit_quickly(Engine* engine, const Rows* rows, double* record) noexcept nogil:
    """True if a fast path filled the record."""
    cdef Group* work = &engine.sample.groups[EXACT]
    cdef int terms = engine.model.terms
    if engine.solver.trace != NULL or not has_fast_path(&engine.model, rows):
        return False
    if engine.model.family == SMALLEST_EXTREME:
        return fit_sloped_weibull(work, rows, record) if terms else fit_plain_weibull(work, rows, record)
    return engine.model.family == NORMAL and terms == 0 and fit_plain_lognormal(work, rows, record)


cdef int fit_rows(Engine* engine, const Rows* rows, double* record) noexcept nogil:
    """Returns the status. Unless it is FIT_OK, the record is all NaN."""
    cdef int status
    cdef Py_ssize_t j
    engine.loaded = False
    if fit_quickly(engine, rows, record):
        return FIT_OK
    status = find_maximum(engine, rows, NULL)
    if status == FIT_OK and not write_record(engine, engine.sample.size, record):
        status = NOT_CONVERGED
    if status != FIT_OK:
        for j in range(record_size(engine.model.terms)):
            record[j] = NAN
    return status


cdef inline bint ready_to_profile(Engine* engine, const Rows* rows, const double* record) noexcept nogil:
    """After a successful fit_rows, makes sure that the sample and the survey are in place."""
    return engine.loaded or find_maximum(engine, rows, record) == FIT_OK


cdef double likelihood_at(
    Sample* sample, const double* parameters, double* score, double* hessian
) noexcept nogil:
    """The log-likelihood of a loaded sample, with its derivatives in (intercept, slopes, ln sigma)."""
    cdef int size = sample.size
    cdef int last = size - 1
    cdef double sigma = exp(parameters[last])
    cdef double basis[MOST_SIZE * MOST_SIZE]
    cdef Knot knot
    cdef double total
    cdef int j, k, m
    # Row j of the basis is the step that a unit change of parameter j makes.
    for j in range(size * size):
        basis[j] = 0.0
    basis[0] = 1.0 / sigma
    basis[size * size - 1] = -1.0
    knot.point[0] = parameters[0] - sample.y_centre
    knot.point[last] = sigma
    for j in range(1, last):
        knot.point[0] += parameters[j] * sample.x_centre[j - 1]
        knot.point[j] = parameters[j] * sample.x_scale[j - 1]
        basis[j * size] = sample.x_centre[j - 1] / sigma
        basis[j * size + j] = sample.x_scale[j - 1] / sigma
    knot.value = log_likelihood(sample, knot.point, knot.score, knot.information)
    for j in range(size):
        score[j] = dot(size, basis + j * size, knot.score) if isfinite(knot.value) else NAN
        for m in range(j + 1):
            total = 0.0
            for k in range(size):
                total -= basis[j * size + k] * dot(size, knot.information + k * size, basis + m * size)
            # The step is not linear in ln sigma.
            if j == last:
                total -= score[m]
            hessian[j * size + m] = hessian[m * size + j] = total if isfinite(knot.value) else NAN
    return knot.value
