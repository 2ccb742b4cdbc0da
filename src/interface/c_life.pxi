# The C interface's life fit, likelihood and equivalent time, and the table that holds every function.
#
# The caller's workspace holds the Engine, then a copy of any profiles, then the engine's own arrays.
from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, NAN, isfinite, log
from libc.string cimport memcpy

include "shared.pxi"
include "c_arguments.pxi"


cdef extern from *:
    """
    /* The words of the codes from RELCORE_SMALL_WORK up. From "ok" on, they are the engine's own codes. */
    static const char *const status_words[] = {
        "small_work", "bad_steps", "bad_value", "bad_weight", "bad_flag", "bad_time", "bad_model", "bad_argument",
        "ok", "no_failures", "all_failed", "failure_at_zero", "lone_failure", "no_scatter", "separated",
        "too_few_ages", "no_ageing", "constant_stress", "collinear_stresses", "separated_by_stress",
        "slope_unbounded", "failure_on_step", "no_peak", "not_converged",
    };
    """
    const char** status_words


cdef const char* c_status_name(int status) noexcept nogil:
    if not capi.RELCORE_SMALL_WORK <= status <= capi.RELCORE_NOT_CONVERGED:
        return "unknown"
    return status_words[status - capi.RELCORE_SMALL_WORK]


cdef inline ptrdiff_t room_for_engine() noexcept nogil:
    return sizeof(Engine) // 8 + 1


cdef ptrdiff_t room_for_all(const Model* model, const Rows* rows) noexcept nogil:
    cdef Engine unused
    unused.model = model[0]
    return (
        room_for_engine() + room_for_profiles(&rows.profiles, model.terms) + prepare_engine(&unused, rows, NULL, False)
    )


cdef ptrdiff_t c_life_work_size(const capi.relcore_model* given, const capi.relcore_data* data) noexcept nogil:
    cdef Model model
    cdef Rows rows
    cdef int status = adopt_model(&model, given, False) or adopt_rows(&rows, model.terms, data)
    return status if status else room_for_all(&model, &rows)


cdef int start_engine(
    const capi.relcore_model* given, bint holding, const capi.relcore_data* data, Rows* rows,
    double* work, ptrdiff_t work_size,
) noexcept nogil:
    """Checks everything, fills `rows`, and leaves an Engine at the start of `work`."""
    cdef Engine* engine = <Engine*>work
    cdef Model model
    cdef double* arrays
    cdef int status = (
        adopt_model(&model, given, holding) or adopt_rows(rows, model.terms, data)
        or check_values(rows, model.terms, data)
    )
    if status:
        return status
    if work == NULL or <size_t>work % sizeof(double):
        return capi.RELCORE_BAD_ARGUMENT
    if work_size < room_for_all(&model, rows):
        return capi.RELCORE_SMALL_WORK
    arrays = work + room_for_engine() + room_for_profiles(&rows.profiles, model.terms)
    if rows.profiles.count:
        copy_real_steps(&rows.profiles, model.terms, data, work + room_for_engine())
    engine.model = model
    # Unguarded, since a sanitizer's poison would outlast the call in memory that is the caller's.
    prepare_engine(engine, rows, arrays, False)
    return capi.RELCORE_OK


cdef void move_to_intercept(int terms, const double* centre, double* covariance) noexcept nogil:
    """From the covariance with mu at the centre to that with the intercept, which is mu - slopes . centre."""
    cdef int size = terms + 2
    cdef int j, m
    for m in range(size):
        for j in range(terms):
            covariance[m] -= centre[j] * covariance[(j + 1) * size + m]
    for j in range(terms):
        covariance[0] -= centre[j] * covariance[j + 1]
    for m in range(size):
        covariance[m * size] = covariance[m]


cdef int c_life_fit(
    const capi.relcore_model* given, const capi.relcore_data* data, double* parameters, double* covariance,
    double* loglik, double* work, ptrdiff_t work_size,
) noexcept nogil:
    cdef double record[(MOST_SIZE + 2) * MOST_SIZE]
    cdef Rows rows
    cdef int size, j
    cdef int status = start_engine(given, True, data, &rows, work, work_size)
    if status or parameters == NULL:
        return status or capi.RELCORE_BAD_ARGUMENT
    status = fit_rows(<Engine*>work, &rows, record)
    size = given.terms + 2
    record[size] = log(record[size])
    for j in range(given.terms):
        record[1] -= record[2 + j] * record[size + 1 + j]
    for j in range(size):
        # What was fixed comes back to the last bit. `parameters` may be the array that fixes it.
        if status == FIT_OK and given.fixed != NULL and isfinite(given.fixed[j]):
            parameters[j] = given.fixed[j]
        else:
            parameters[j] = record[1 + j]
    if covariance != NULL:
        memcpy(covariance, record + 2 * size - 1, size * size * sizeof(double))
        move_to_intercept(given.terms, record + size + 1, covariance)
    if loglik != NULL:
        loglik[0] = record[0]
    return status


cdef int c_life_likelihood(
    const capi.relcore_model* given, const capi.relcore_data* data, const double* parameters, double* loglik,
    double* score, double* hessian, double* work, ptrdiff_t work_size,
) noexcept nogil:
    cdef double unwanted[(MOST_SIZE + 1) * MOST_SIZE]
    cdef Rows rows
    cdef int size, j
    cdef int status = start_engine(given, False, data, &rows, work, work_size)
    if status or parameters == NULL or loglik == NULL:
        return status or capi.RELCORE_BAD_ARGUMENT
    size = given.terms + 2
    for j in range(size):
        if not sound_parameter(given, j, parameters[j]):
            return capi.RELCORE_BAD_MODEL
    if score == NULL:
        score = &unwanted[0]
    if hessian == NULL:
        hessian = &unwanted[size]
    status = load_sample(&(<Engine*>work).sample, &rows)
    if status == FIT_OK:
        loglik[0] = likelihood_at(&(<Engine*>work).sample, parameters, score, hessian)
        # So far from the data that two terms overflow against each other.
        return capi.RELCORE_OK if loglik[0] < INFINITY else capi.RELCORE_BAD_MODEL
    loglik[0] = NAN
    for j in range(size * size):
        score[j % size] = hessian[j] = NAN
    return status


cdef ptrdiff_t c_equivalent_time_work_size(ptrdiff_t steps) noexcept nogil:
    if not sound_size(steps, 1):
        return capi.RELCORE_BAD_ARGUMENT
    return 2 * steps


cdef int c_equivalent_time(
    ptrdiff_t steps, const double* step_start, const double* step_mu, double use_mu,
    ptrdiff_t size, const double* time, double* out, double* work, ptrdiff_t work_size,
) noexcept nogil:
    if not sound_size(steps, 1) or not sound_size(size, 0) or step_start == NULL or step_mu == NULL or work == NULL:
        return capi.RELCORE_BAD_ARGUMENT
    if size and (time == NULL or out == NULL):
        return capi.RELCORE_BAD_ARGUMENT
    if not sound_starts(step_start, steps):
        return capi.RELCORE_BAD_STEPS
    # Further apart, a ratio of lives would overflow.
    if not all_within(step_mu, steps, use_mu - 700.0, use_mu + 700.0):
        return capi.RELCORE_BAD_VALUE
    if not all_within(time, size, 0.0, INFINITY):
        return capi.RELCORE_BAD_TIME
    if work_size < c_equivalent_time_work_size(steps):
        return capi.RELCORE_SMALL_WORK
    convert_to_use(steps, step_start, step_mu, use_mu, size, time, out, work)
    return capi.RELCORE_OK


cdef capi.relcore_api c_functions
c_functions.version = capi.RELCORE_API_VERSION
c_functions.status_name = c_status_name
c_functions.life_work_size = c_life_work_size
c_functions.life_fit = c_life_fit
c_functions.life_likelihood = c_life_likelihood
c_functions.equivalent_time_work_size = c_equivalent_time_work_size
c_functions.equivalent_time = c_equivalent_time


def c_table():
    """The table in a capsule. relcore/capi.py has the other kernel modules add their functions."""
    return PyCapsule_New(&c_functions, TABLE_NAME, NULL)
