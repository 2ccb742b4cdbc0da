# Cumulative exposure: the time-conversion sums of a step profile.
#
# Log life is a constant plus slopes . x. A unit `elapsed` into step k has lived the equivalent of
# age[k] + elapsed at that step's own stress. With y the log of that, and past = age[k] / (age[k] + elapsed),
#     dy / dslope_j           = -past * lag[j][k]
#     d2y / dslope_j dslope_m = past * (spread[jm][k] + (1 - past) * lag[j][k] * lag[m][k])
# where lag is the exposure-weighted mean of x over the earlier steps, less x[k], and spread is its
# covariance. Measuring from the step's own stress keeps every sum in range.
from vector cimport LANES, vec, vexp, vfill, vload_some, vstore_some


cdef struct Steps:
    Py_ssize_t count      # the profiles lie end to end; each begins with a start of 0
    Py_ssize_t stride     # between the rows of x, lag and spread
    int terms
    double* start
    double* x             # terms rows
    double* age
    double* lag           # terms rows
    double* spread        # a row for each pair m <= j, at pair_index(j, m)


cdef inline int pair_index(int j, int m) noexcept nogil:
    return j * (j + 1) // 2 + m


cdef inline Py_ssize_t find_step(const double* start, Py_ssize_t count, double time) noexcept nogil:
    """The step of one profile that holds `time`. A boundary belongs to the step that ends there."""
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t half
    while count > 1:
        half = count >> 1
        low += half * (start[low + half] < time)
        count -= half
    return low


cdef inline void accumulate_exposure(Steps* steps, int terms, const double* slopes) noexcept nogil:
    """Fills age, lag and spread for these slopes."""
    cdef Py_ssize_t k, left
    cdef Py_ssize_t stride = steps.stride
    cdef double* x
    cdef double* lag = steps.lag
    cdef double* spread
    cdef double total, past
    cdef vec change
    cdef int j, m
    # First age holds the ratio of lives across each boundary.
    for k from 1 <= k < steps.count by LANES:
        left = steps.count - k
        change = vfill(0.0)
        for j in range(terms):
            x = steps.x + j * stride + k
            change += slopes[j] * (vload_some(x, left, 0.0) - vload_some(x - 1, left, 0.0))
        vstore_some(steps.age + k, left, vexp(change))
    for k in range(steps.count):
        if steps.start[k] == 0.0:
            steps.age[k] = 0.0
            for j in range(terms):
                lag[j * stride + k] = 0.0
            for j in range(pair_index(terms, 0)):
                steps.spread[j * stride + k] = 0.0
            continue
        total = steps.age[k - 1] + (steps.start[k] - steps.start[k - 1])
        past = steps.age[k - 1] / total
        steps.age[k] *= total
        for j in range(terms):
            x = steps.x + j * stride + k
            lag[j * stride + k] = past * lag[j * stride + k - 1] + ((x - 1)[0] - x[0])
            for m in range(j + 1):
                spread = steps.spread + pair_index(j, m) * stride + k
                spread[0] = past * (
                    (spread - 1)[0] + (1.0 - past) * lag[j * stride + k - 1] * lag[m * stride + k - 1]
                )


cdef void convert_to_use(
    Py_ssize_t steps, const double* start, const double* mu, double use_mu,
    Py_ssize_t size, const double* times, double* out, double* scratch,
) noexcept nogil:
    """Equivalent times at log life `use_mu`, on one profile. The scratch holds two doubles a step."""
    cdef double* factor = scratch
    cdef double* spent = scratch + steps
    cdef Py_ssize_t i, k
    for k from 0 <= k < steps by LANES:
        vstore_some(factor + k, steps - k, vexp(use_mu - vload_some(mu + k, steps - k, use_mu)))
    spent[0] = 0.0
    for k in range(1, steps):
        spent[k] = spent[k - 1] + (start[k] - start[k - 1]) * factor[k - 1]
    for i in range(size):
        k = find_step(start, steps, times[i])
        out[i] = spent[k] + (times[i] - start[k]) * factor[k]
