# Maximising over the free parameters, with or without one quantity held at a value.
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log, sqrt
from libc.string cimport memcpy

from linear cimport dot, factorise, largest_entry, solve_backward, solve_forward


# relcore/life/targets.py uses the same numbers.
cdef enum:
    LOCATION = 0      # weights . (mu, slopes) + constant x sigma: a coefficient, or a quantile of y
    STANDARD = 1      # (constant - weights . (mu, slopes)) / sigma: the z behind a reliability
    LOG_SIGMA = 2


cdef struct Target:
    int kind
    double constant
    double weights[MOST_SIZE]


cdef struct Knot:
    # A point where the solver stopped.
    int outcome               # of `maximise`
    bint settled              # the value is the highest hereabouts, even if no one point attains it
    double value
    double slope              # of the profile, in the held quantity
    double point[MOST_SIZE]
    double score[MOST_SIZE]
    double information[MOST_SIZE * MOST_SIZE]


cdef struct Solver:
    Sample* sample
    Knot* knot                # receives each evaluation
    int count
    int moving[MOST_SIZE]     # the entries that Newton moves
    # Holding a target is a linear condition on a step, which is met by solving for one entry.
    const Target* target      # or NULL
    double held_at
    int pivot
    double follow[MOST_SIZE]  # the pivot's step for a unit step in each moving entry
    double mark               # see Ascent
    double* trace
    double scratch[MOST_SIZE + 3 * MOST_SIZE * (MOST_SIZE + 1)]


cdef inline void copy_knot(int size, const Knot* source, Knot* knot) noexcept nogil:
    cdef int j
    knot.outcome = source.outcome
    knot.settled = source.settled
    knot.value = source.value
    knot.slope = source.slope
    for j in range(size):
        knot.point[j] = source.point[j]
        knot.score[j] = source.score[j]
    memcpy(knot.information, source.information, 8 * size * size)


cdef inline double target_value(int size, const Target* target, const double* point) noexcept nogil:
    if target.kind == LOG_SIGMA:
        return log(point[size - 1])
    if target.kind == STANDARD:
        return (target.constant - dot(size - 1, target.weights, point)) / point[size - 1]
    return dot(size - 1, target.weights, point) + target.constant * point[size - 1]


cdef inline double held_position(const Solver* solver) noexcept nogil:
    return solver.held_at if solver.target.kind == LOCATION else solver.target.constant


cdef inline double held_z(const Solver* solver) noexcept nogil:
    return solver.target.constant if solver.target.kind == LOCATION else solver.held_at


cdef int choose_pivot(const Sample* sample, const Target* target) noexcept nogil:
    """The free entry that moves the target most; sigma as a last resort; -1 if the target is known."""
    cdef int last = sample.size - 1
    cdef int pivot = -1
    cdef int j
    for j in range(last if target.kind != LOG_SIGMA else 0):
        if is_free(sample, j) and fabs(target.weights[j]) > (fabs(target.weights[pivot]) if pivot >= 0 else 0.0):
            pivot = j
    if pivot >= 0 or not is_free(sample, last):
        return pivot
    if target.kind == LOCATION and target.constant == 0.0:
        return -1
    return last


cdef void hold_target(Solver* solver, const Target* target) noexcept nogil:
    """Chooses what later solves hold: a target that is not known, or NULL for nothing."""
    cdef int j
    solver.target = target
    solver.mark = NAN
    solver.pivot = -1 if target == NULL else choose_pivot(solver.sample, target)
    solver.count = 0
    for j in range(solver.sample.size):
        if is_free(solver.sample, j) and j != solver.pivot:
            solver.moving[solver.count] = j
            solver.count += 1


cdef inline void set_follow(Solver* solver, double z) noexcept nogil:
    """A step keeps the target's z where it is if weights . d = z t."""
    cdef int last = solver.sample.size - 1
    cdef double inverse = 0.0 if solver.pivot == last else 1.0 / solver.target.weights[solver.pivot]
    cdef int j, k
    for k in range(solver.count):
        j = solver.moving[k]
        solver.follow[k] = 0.0 if solver.pivot == last else inverse * (
            z if j == last else -solver.target.weights[j]
        )


cdef inline void meet_target(const Solver* solver, double* point) noexcept nogil:
    cdef const Target* target = solver.target
    cdef int last = solver.sample.size - 1
    cdef double rest
    if target.kind == LOG_SIGMA:
        point[last] = exp(solver.held_at)
        return
    point[solver.pivot] = 0.0
    rest = held_position(solver) - dot(last, target.weights, point) - held_z(solver) * point[last]
    point[solver.pivot] = rest / (held_z(solver) if solver.pivot == last else target.weights[solver.pivot])


cdef inline void restrict(
    const Solver* solver, const double* score, const double* information, double* gradient, double* matrix
) noexcept nogil:
    """The score and information in the moving entries, with the pivot following."""
    cdef int size = solver.sample.size
    cdef int count = solver.count
    cdef const double* row
    cdef const double* pivot_row
    cdef int k, m
    for k in range(count):
        row = information + solver.moving[k] * size
        gradient[k] = score[solver.moving[k]]
        for m in range(k + 1):
            matrix[k * count + m] = row[solver.moving[m]]
        if solver.pivot >= 0:
            pivot_row = information + solver.pivot * size
            gradient[k] += solver.follow[k] * score[solver.pivot]
            for m in range(k + 1):
                matrix[k * count + m] += solver.follow[m] * row[solver.pivot] + solver.follow[k] * (
                    pivot_row[solver.moving[m]] + solver.follow[m] * pivot_row[solver.pivot]
                )


cdef inline void expand(const Solver* solver, const double* step, double* whole) noexcept nogil:
    cdef int j
    for j in range(solver.sample.size):
        whole[j] = 0.0
    for j in range(solver.count):
        whole[solver.moving[j]] = step[j]
    if solver.pivot >= 0:
        whole[solver.pivot] = dot(solver.count, solver.follow, step)


cdef double solver_objective(void* context, const double* point, double* gradient, double* matrix) noexcept nogil:
    cdef Solver* solver = <Solver*>context
    cdef Sample* sample = solver.sample
    cdef double value
    # Below this spread, z is mostly the rounding of y.
    if is_free(sample, sample.size - 1) and not point[sample.size - 1] > 1e-11 * sample.y_scale:
        return -INFINITY
    value = log_likelihood(sample, point, solver.knot.score, solver.knot.information)
    if isfinite(value):
        restrict(solver, solver.knot.score, solver.knot.information, gradient, matrix)
    return value


cdef void solver_move(void* context, const double* point, const double* step, double* out) noexcept nogil:
    cdef Solver* solver = <Solver*>context
    cdef double whole[MOST_SIZE]
    expand(solver, step, whole)
    apply_step(solver.sample.size, point, whole, out)
    if solver.pivot >= 0:
        meet_target(solver, out)


cdef bint is_narrow_peak(const Solver* solver, Ascent* ascent, double sigma) noexcept nogil:
    """Steps are in units of z, where a tiny sigma blows up the rounding of a slope that is in fact found."""
    cdef int count = solver.count
    if not (solver.sample.stepped and count and solver.moving[count - 1] == solver.sample.size - 1):
        return False
    return (
        propose_step(ascent, count, INFINITY) and promised_gain(ascent, count) < 1e-8
        and fabs(ascent.step[count - 1]) < 1e-4 and sigma * largest_entry(count, ascent.step) < 1e-4
    )


cdef void solve_from(Solver* solver, Knot* knot, double enough) noexcept nogil:
    """Climbs from knot.point, which must meet the target, and fills in the knot."""
    cdef int size = solver.sample.size
    cdef int last = size - 1
    cdef double whole[MOST_SIZE]
    cdef double pull
    cdef Ascent ascent
    cdef int j
    solver.knot = knot
    if solver.pivot >= 0:
        set_follow(solver, held_z(solver))
    prepare_ascent(&ascent, solver, solver_objective, solver.count, solver.scratch)
    ascent.move = solver_move
    ascent.point_size = size
    ascent.enough = enough
    ascent.mark = solver.mark
    ascent.trace = solver.trace
    if solver.count and solver.moving[solver.count - 1] == last:
        # Sigma changes at most tenfold in a step, and so stays positive.
        ascent.last_low = -0.9
        ascent.last_high = 9.0
    knot.outcome = maximise(&ascent, knot.point)
    knot.value = ascent.value
    knot.slope = NAN
    knot.settled = False
    if knot.outcome == BAD_START:
        knot.value = -INFINITY
        return
    # A climb that is pinned against the range of the arithmetic also stops, but on a steep slope.
    knot.settled = knot.outcome == CONVERGED or (
        largest_entry(solver.count, ascent.gradient) < 1e-3 * sqrt(1.0 + solver.sample.failures)
    )
    if knot.outcome == CONVERGED:
        expand(solver, ascent.step, whole)
        for j in range(size):
            knot.score[j] -= dot(size, knot.information + j * size, whole)
    else:
        log_likelihood(solver.sample, knot.point, knot.score, knot.information)
        if solver.pivot < 0 and is_narrow_peak(solver, &ascent, knot.point[last]):
            knot.outcome = CONVERGED
            knot.settled = True
    if solver.pivot < 0:
        return
    # Only the pivot's score is left, and it prices the target (a Lagrange multiplier).
    pull = knot.score[solver.pivot]
    if solver.target.kind == LOG_SIGMA:
        knot.slope = -pull
        return
    pull /= -held_z(solver) if solver.pivot == last else solver.target.weights[solver.pivot]
    knot.slope = pull / knot.point[last] if solver.target.kind == LOCATION else -pull


cdef void predict(Solver* solver, const Knot* source, double* point) noexcept nogil:
    """The point that meets the target and is highest on the quadratic about a nearby knot.

    Under steps the profile is nearer a straight line in (mu, slopes, ln sigma), so it follows that tangent.
    """
    cdef int size = solver.sample.size
    cdef int last = size - 1
    cdef int count = solver.count
    cdef double* matrix = solver.scratch
    cdef double* factor = solver.scratch + count * count
    cdef double score[MOST_SIZE]
    cdef double gradient[MOST_SIZE]
    cdef double step[MOST_SIZE]
    cdef double whole[MOST_SIZE]
    cdef bint straight = solver.sample.stepped
    cdef double z = 0.0
    cdef double jump
    cdef int j
    for j in range(size):
        point[j] = source.point[j]
    if solver.pivot == last:
        meet_target(solver, point)
        jump = log(source.point[last] / point[last]) if straight else source.point[last] / point[last] - 1.0
        point[last] = source.point[last]
    else:
        z = (held_position(solver) - dot(last, solver.target.weights, point)) / point[last]
        jump = (z - held_z(solver)) / solver.target.weights[solver.pivot]
    set_follow(solver, held_z(solver) if straight and solver.target.kind == LOCATION else z)
    for j in range(size):
        score[j] = source.score[j] - jump * source.information[j * size + solver.pivot]
    restrict(solver, score, source.information, gradient, matrix)
    if count and factorise(count, matrix, 0.0, factor):
        solve_forward(count, factor, gradient, step)
        if solver.moving[count - 1] == last:
            step[count - 1] = min(max(step[count - 1], -2.3 if straight else -0.9), 2.3 if straight else 9.0)
        solve_backward(count, factor, step)
        expand(solver, step, whole)
        whole[solver.pivot] += jump
        if straight:
            for j in range(last):
                point[j] += point[last] * whole[j]
            point[last] *= exp(-whole[last])
        else:
            apply_step(size, point, whole, point)
    meet_target(solver, point)


cdef void profile_at(Solver* solver, double held_at, const Knot* source, Knot* knot, double enough) noexcept nogil:
    """The profile at one value of the held target, starting from a nearby knot."""
    solver.held_at = held_at
    predict(solver, source, knot.point)
    solve_from(solver, knot, enough)


cdef void profile_afresh(Solver* solver, Knot* knot, double enough) noexcept nogil:
    """After profile_at did not settle: tries again from a rough start, and keeps the higher of the two."""
    cdef Sample* sample = solver.sample
    cdef double held[MOST_SIZE]
    cdef Knot fresh
    cdef int j
    for j in range(sample.size):
        held[j] = sample.held[j]
    held[solver.pivot] = knot.point[solver.pivot]
    rough_start(sample, held, fresh.point)
    meet_target(solver, fresh.point)
    solve_from(solver, &fresh, enough)
    if fresh.value > knot.value - 1e-6:
        copy_knot(sample.size, &fresh, knot)
