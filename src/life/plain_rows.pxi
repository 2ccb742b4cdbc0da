# The first stage of every fast path: exact and running rows, as logs of time and weights.
from libc.math cimport INFINITY, isnan
from libc.stdint cimport uint8_t
from libc.string cimport memchr

from vector cimport (
    LANES, prefetch, vabs, vand, vec, vequal, vfill, vhighest, vlane_numbers, vless, vload, vload_flags, vload_some,
    vlog_normal, vlowest, vmask, vmax, vmin, vnot, vor, vselect, vstore, vstore_chosen, vsum,
)


cdef struct Logs:
    # Arrays are padded to whole vectors with weightless rows.
    Py_ssize_t size
    double* y                 # ln t - origin
    double* weight
    double* failed            # the weight of a failure, and 0 for a survivor; not kept for a plain Weibull
    double* x
    double origin
    # Of y: the failures' mean and variance, and the highest of any row.
    double failures
    double mean
    double variance
    double highest


cdef inline bint has_fast_path(const Model* model, const Rows* rows) noexcept nogil:
    """Log life with every parameter free, at most one constant stress, and exact or running rows alone."""
    return (
        model.logarithmic and model.terms <= 1
        and isnan(model.fixed[0]) and isnan(model.fixed[1]) and isnan(model.fixed[model.terms + 1])
        and rows.size and rows.upper == NULL and rows.entry == NULL and rows.profiles.count == 0
    )


cdef inline void borrow_arrays(Logs* logs, const Group* group) noexcept nogil:
    logs.y, logs.weight, logs.failed, logs.x = group.y, group.weight, group.residual, group.x


cdef inline void gather_rows(Logs* logs, const Rows* rows, bint stressed, bint counted) noexcept nogil:
    """Copies the times to y, any stress to x, and the weights, which are negative for survivors.

    Survivors mostly share one stop time, so those that match the first become one row.
    """
    cdef Logs out = logs[0]
    cdef const double* times = rows.lower
    cdef const double* counts = rows.count
    cdef const uint8_t* flags = rows.failed
    cdef const double* stresses = rows.x[0] if stressed else NULL
    cdef Py_ssize_t size = rows.size
    cdef const uint8_t* survivor = <const uint8_t*>memchr(flags, 0, size) if flags != NULL else NULL
    cdef Py_ssize_t twin = survivor - flags if survivor != NULL else 0
    cdef vec stop = vfill(times[twin])
    cdef vec level = vfill(stresses[twin] if stressed else 0.0)
    cdef vec zero = vfill(0.0)
    cdef vec merged = zero
    cdef vec time, weight, x
    cdef vmask failed, kept
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    for i from 0 <= i < size by LANES:
        # In a batch, the next set lies there.
        prefetch(times, size + i)
        time = vload_some(times + i, size - i, times[twin])
        failed = vload_flags(flags + i, size - i) if flags != NULL else vless(vlane_numbers(), vfill(size - i))
        kept = vor(failed, vnot(vequal(time, stop)))
        if stressed:
            x = vload_some(stresses + i, size - i, stresses[twin])
            kept = vor(kept, vnot(vequal(x, level)))
        weight = vload_some(counts + i, size - i, 0.0) if counted else vfill(1.0)
        if counted:
            merged += vselect(kept, zero, weight)
            kept = vand(kept, vless(zero, weight))
        if stressed:
            vstore_chosen(out.x + count, kept, x)
        vstore_chosen(out.weight + count, kept, vselect(failed, weight, -weight))
        count += vstore_chosen(out.y + count, kept, time)
    # The merged row, and then weightless copies of it.
    weight = vfill(-vsum(merged) if counted else <double>(count - size))
    vstore(out.y + count, stop)
    vstore(out.weight + count, vselect(vequal(vlane_numbers(), zero), weight, zero))
    if stressed:
        vstore(out.x + count, level)
    logs.size = count + (survivor != NULL)


cdef inline bint sum_logs(Logs* logs, bint marked) noexcept nogil:
    """Drops the weights' signs, after filling `failed` if `marked`."""
    cdef Logs out = logs[0]
    cdef vec zero = vfill(0.0)
    cdef vec failures = zero, sum1 = zero, sum2 = zero
    cdef vec longest = vfill(-INFINITY)
    cdef vec y, weight
    cdef double inverse
    cdef Py_ssize_t i
    for i from 0 <= i < out.size by LANES:
        weight, y = vload(out.weight + i), vload(out.y + i)
        vstore(out.weight + i, vabs(weight))
        weight = vmax(weight, zero)
        if marked:
            vstore(out.failed + i, weight)
        longest = vmax(longest, y)
        failures += weight
        weight *= y
        sum1 += weight
        sum2 += weight * y
    logs.failures = vsum(failures)
    inverse = 1.0 / logs.failures
    logs.mean = vsum(sum1) * inverse
    logs.variance = vsum(sum2) * inverse - logs.mean * logs.mean
    logs.highest = vhighest(longest)
    return logs.highest - logs.mean < 600.0 and logs.variance > 1e-10 * (1.0 + logs.mean * logs.mean)


cdef inline bint take_logs(Logs* logs, const Rows* rows, bint stressed) noexcept nogil:
    """Gathers the rows for sum_logs. False if the general solver is needed."""
    cdef double* y = logs.y
    cdef vec shortest = vfill(INFINITY)
    cdef vec time
    cdef Py_ssize_t i, size
    if rows.count == NULL:
        gather_rows(logs, rows, stressed, False)
    else:
        gather_rows(logs, rows, stressed, True)
    size, logs.origin = logs.size, 0.0
    for i from 0 <= i < size by LANES:
        time = vload(y + i)
        shortest = vmin(shortest, time)
        vstore(y + i, vlog_normal(time))
    return vlowest(shortest) > 1e-300
