# The fast path for a plain censored Weibull, whose shape a solves one equation:
#     (mean of v under weights exp(a v)) = 1 / a,   v = ln t - (mean ln t of the failures).
# That mean is the first cumulant, and its derivatives in a are the higher ones, so one pass gives a cubic
# model of it. Two passes are usual. Anything unusual is left to the general solver.
from libc.math cimport INFINITY, fabs, isnan, log, sqrt

from families cimport SMALLEST_EXTREME
from vector cimport (
    LANES, vec, vexp, vfill, vhighest, vlane_numbers, vless, vload, vload_flags, vload_some, vlog_normal,
    vlowest, vmax, vmin, vselect, vstore, vsum,
)


cdef struct Cumulants:
    double total
    double first
    double second
    double third
    double fourth


cdef struct Logs:
    # Of ln(t / the first row's t): the failures' mean and variance, and the highest of any row.
    double failures
    double mean
    double variance
    double highest


cdef inline bint has_fast_path(const Model* model, const Rows* rows) noexcept nogil:
    """A Weibull with every parameter free, at most one constant stress, and exact or running rows alone."""
    return (
        model.family == SMALLEST_EXTREME and model.logarithmic and model.terms <= 1
        and isnan(model.fixed[0]) and isnan(model.fixed[1]) and isnan(model.fixed[model.terms + 1])
        and rows.size and rows.upper == NULL and rows.entry == NULL and rows.profiles.count == 0
    )


cdef inline bint take_logs(Group* work, const Rows* rows, bint keep_failed, Logs* logs) noexcept nogil:
    """Fills work.y and work.weight, and if asked work.residual with the weights of the failures."""
    cdef Py_ssize_t size = rows.size
    cdef double origin = rows.lower[0]
    cdef vec zero = vfill(0.0)
    cdef vec failures = zero, sum1 = zero, sum2 = zero
    cdef vec shortest = vfill(INFINITY), longest = vfill(-INFINITY)
    cdef vec time, y, weight
    cdef double inverse
    cdef Py_ssize_t i
    if not 1e-150 < origin < 1e150:
        return False
    inverse = 1.0 / origin
    for i from 0 <= i < size by LANES:
        time = vload_some(rows.lower + i, size - i, origin) * inverse
        shortest = vmin(shortest, time)
        vstore(work.y + i, vlog_normal(time))
    for i from 0 <= i < size by LANES:
        if rows.count != NULL:
            weight = vload_some(rows.count + i, size - i, 0.0)
        else:
            weight = vfill(1.0)
            if size - i < LANES:
                weight = vselect(vless(vlane_numbers(), vfill(size - i)), weight, zero)
        vstore(work.weight + i, weight)
        if rows.failed != NULL:
            weight = vselect(vload_flags(rows.failed + i, size - i), weight, zero)
        if keep_failed:
            vstore(work.residual + i, weight)
        y = vload(work.y + i)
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
    return vlowest(shortest) > 1e-300 and logs.highest < 600.0 and logs.variance > 1e-10 * (1.0 + logs.mean * logs.mean)


cdef inline Cumulants tilted_cumulants(
    const Group* group, Py_ssize_t size, double centre, double top, double shape
) noexcept nogil:
    cdef vec sum0 = vfill(0.0)
    cdef vec sum1 = sum0, sum2 = sum0, sum3 = sum0, sum4 = sum0
    cdef vec v, mass, square
    cdef Cumulants found
    cdef double inverse, mean, raw2, raw3
    cdef Py_ssize_t i
    for i from 0 <= i < size by LANES:
        v = vload(group.y + i) - centre
        mass = vload(group.weight + i) * vexp(shape * (v - top))
        square = v * v
        sum0 += mass
        sum1 += mass * v
        mass *= square
        sum2 += mass
        sum3 += mass * v
        sum4 += mass * square
    found.total = vsum(sum0)
    inverse = 1.0 / found.total
    mean = found.first = vsum(sum1) * inverse
    raw2 = vsum(sum2) * inverse
    raw3 = vsum(sum3) * inverse
    found.second = raw2 - mean * mean
    found.third = raw3 - mean * (3.0 * raw2 - 2.0 * mean * mean)
    found.fourth = (
        vsum(sum4) * inverse - mean * (4.0 * raw3 - mean * (6.0 * raw2 - 3.0 * mean * mean))
        - 3.0 * found.second * found.second
    )
    return found


cdef inline double mean_after(const Cumulants* k, double change) noexcept nogil:
    return k.first + change * (k.second + change * (0.5 * k.third + change * (1.0 / 6.0) * k.fourth))


cdef inline double variance_after(const Cumulants* k, double change) noexcept nogil:
    return k.second + change * (k.third + 0.5 * change * k.fourth)


cdef inline double refine_change(const Cumulants* k, double shape, double change) noexcept nogil:
    """A Newton step on shape x mean = 1."""
    cdef double mean = mean_after(k, change)
    return change - ((shape + change) * mean - 1.0) / (mean + (shape + change) * variance_after(k, change))


cdef bint fit_plain_weibull(Group* work, const Rows* rows, double* record) noexcept nogil:
    """Fills the record (see engine.pxi) and returns True, or declines."""
    cdef Logs logs
    cdef Cumulants k
    cdef double count, centre, top, variance, shape, change, level, z, sigma, inverse
    cdef int _
    if not take_logs(work, rows, False, &logs):
        return False
    count, centre, top = logs.failures, logs.mean, logs.highest - logs.mean
    inverse = 1.0 / count
    # Between the spread of a complete sample and the exponential tail of a heavily censored one.
    shape = min(1.12 / sqrt(logs.variance), 8.0 / top)
    for _ in range(30):
        k = tilted_cumulants(work, rows.size, centre, top, shape)
        if not k.total > 1e-200:
            return False
        change = (1.0 - shape * k.first) * shape / (1.0 + shape * shape * k.second)
        if fabs(change) < 0.4 * shape:
            change = refine_change(&k, shape, change)
            # The model's error is of the fourth order in this share: about 1e-11 of the shape.
            if fabs(change) < 2e-3 * shape:
                break
            change = refine_change(&k, shape, change)
        shape += max(min(change, 2.0 * shape), -0.7 * shape)
    else:
        return False

    change = refine_change(&k, shape, change)
    level = log(k.total * inverse) + shape * top + change * (
        k.first + change * (0.5 * k.second + change * (k.third / 6.0 + change * k.fourth / 24.0))
    )
    shape += change
    sigma = 1.0 / shape
    centre += log(rows.lower[0])
    z = 1.0 - level
    variance = inverse / (1.0 + shape * shape * variance_after(&k, change))
    record[0] = count * (log(shape) - level - 1.0 - centre)
    record[1] = centre + sigma * level
    record[2] = sigma
    record[3] = sigma * sigma * (inverse + z * z * variance)
    record[4] = record[5] = -sigma * z * variance
    record[6] = variance
    return True
