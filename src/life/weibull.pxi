# The fast path for a plain censored Weibull, whose shape a solves one equation:
#     (mean of v under weights exp(a v)) = 1 / a,   v = ln t - (mean ln t of the failures).
# That mean is the first cumulant, and its derivatives in a are the higher ones, so one pass gives a cubic
# model of it. A rough pass and an exact one are usual.
# Anything unusual is left to the general solver.
from libc.math cimport INFINITY, fabs, isnan, log, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memchr

from families cimport SMALLEST_EXTREME
from vector cimport (
    LANES, prefetch, vabs, vand, vec, vequal, vexp, vexp_rough, vfill, vhighest, vlane_numbers, vless, vload,
    vload_flags, vload_some, vlog_normal, vlowest, vmask, vmax, vmin, vnot, vor, vselect, vstore, vstore_chosen, vsum,
)


cdef struct Cumulants:
    double total
    double first
    double second
    double third
    double fourth


cdef struct Logs:
    Py_ssize_t size
    double origin
    # Of ln t - origin: the failures' mean and variance, and the highest of any row.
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


cdef inline Py_ssize_t gather_rows(Group* work, const Rows* rows, bint stressed) noexcept nogil:
    """Copies the times to work.y, any stress to work.x, and the weights to work.weight, negative for survivors.

    Survivors mostly share one stop time, so those that match the first become one row. Returns how many are left.
    """
    cdef Group out = work[0]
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
        time = vload_some(times + i, size - i, 1.0)
        weight = vload_some(counts + i, size - i, 0.0) if counts != NULL else vfill(1.0)
        if counts == NULL and size - i < LANES:
            weight = vselect(vless(vlane_numbers(), vfill(size - i)), weight, zero)
        failed = vload_flags(flags + i, size - i) if flags != NULL else vequal(zero, zero)
        kept = vor(failed, vnot(vequal(time, stop)))
        if stressed:
            x = vload_some(stresses + i, size - i, 0.0)
            kept = vor(kept, vnot(vequal(x, level)))
        merged += vselect(kept, zero, weight)
        if counts != NULL or size - i < LANES:
            kept = vand(kept, vless(zero, weight))
        if stressed:
            vstore_chosen(out.x + count, kept, x)
        vstore_chosen(out.weight + count, kept, vselect(failed, weight, -weight))
        count += vstore_chosen(out.y + count, kept, time)
    # The merged row, and then weightless copies of it.
    vstore(out.y + count, stop)
    vstore(out.weight + count, vselect(vequal(vlane_numbers(), zero), vfill(-vsum(merged)), zero))
    if stressed:
        vstore(out.x + count, level)
    return count + (survivor != NULL)


cdef inline bint sum_logs(Group* work, bint stressed, Logs* logs) noexcept nogil:
    """Drops the weights' signs; if `stressed`, work.residual keeps those of the failures."""
    cdef Group out = work[0]
    cdef vec zero = vfill(0.0)
    cdef vec failures = zero, sum1 = zero, sum2 = zero
    cdef vec longest = vfill(-INFINITY)
    cdef vec y, weight
    cdef double inverse
    cdef Py_ssize_t size = logs.size
    cdef Py_ssize_t i
    for i from 0 <= i < size by LANES:
        weight, y = vload(out.weight + i), vload(out.y + i)
        vstore(out.weight + i, vabs(weight))
        weight = vmax(weight, zero)
        if stressed:
            vstore(out.residual + i, weight)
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


cdef inline bint take_logs(Group* work, const Rows* rows, bint stressed, Logs* logs) noexcept nogil:
    """Fills work.y and work.weight, and if `stressed` work.x. False if the general solver is needed."""
    cdef Py_ssize_t size = gather_rows(work, rows, stressed)
    cdef double* y = work.y
    cdef vec shortest = vfill(INFINITY)
    cdef vec time
    cdef Py_ssize_t i
    logs.size, logs.origin = size, 0.0
    for i from 0 <= i < size by LANES:
        time = vload(y + i)
        shortest = vmin(shortest, time)
        vstore(y + i, vlog_normal(time))
    return vlowest(shortest) > 1e-300 and sum_logs(work, stressed, logs)


cdef inline Cumulants tilted_cumulants(
    const Group* group, Py_ssize_t size, double centre, double top, double shape, bint rough
) noexcept nogil:
    cdef const double* y = group.y
    cdef double masses[BLOCK]
    cdef vec sum0 = vfill(0.0)
    cdef vec sum1 = sum0, sum2 = sum0, sum3 = sum0, sum4 = sum0
    cdef vec v, mass, square
    cdef Cumulants found
    cdef double inverse, mean, raw2, raw3
    cdef Py_ssize_t first, stop, i
    for first from 0 <= first < size by BLOCK:
        stop = min(first + BLOCK, size)
        for i from first <= i < stop by LANES:
            v = shape * (vload(y + i) - (centre + top))
            vstore(masses + (i - first), vexp_rough(v) if rough else vexp(v))
        for i from first <= i < stop by LANES:
            v = vload(y + i) - centre
            mass = vload(group.weight + i) * vload(masses + (i - first))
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


cdef bint solve_plain_weibull(Group* work, const Logs* logs, double* record) noexcept nogil:
    """Fills the record (see engine.pxi) and returns True, or declines."""
    cdef Cumulants k
    cdef double count, centre, top, variance, shape, change, level, z, sigma, inverse
    cdef int passes
    count, centre, top = logs.failures, logs.mean, logs.highest - logs.mean
    inverse = 1.0 / count
    # Between the spread of a complete sample and the exponential tail of a heavily censored one.
    shape = min(1.12 / sqrt(logs.variance), 8.0 / top)
    for passes in range(30):
        k = tilted_cumulants(work, logs.size, centre, top, shape, passes == 0)
        if not k.total > 1e-200:
            return False
        change = (1.0 - shape * k.first) * shape / (1.0 + shape * shape * k.second)
        if fabs(change) < 0.4 * shape:
            change = refine_change(&k, shape, change)
            # The model's error is of the fourth order in this share: about 1e-11 of the shape.
            if passes and fabs(change) < 2e-3 * shape:
                break
            change = refine_change(&k, shape, change)
        shape += max(min(change, 2.0 * shape), -0.7 * shape)
    else:
        return False

    level = log(k.total * inverse) + shape * top + change * (
        k.first + change * (0.5 * k.second + change * (k.third / 6.0 + change * k.fourth / 24.0))
    )
    shape += change
    sigma = 1.0 / shape
    centre += logs.origin
    z = 1.0 - level
    variance = inverse / (1.0 + shape * shape * variance_after(&k, change))
    record[0] = count * (log(shape) - level - 1.0 - centre)
    record[1] = centre + sigma * level
    record[2] = sigma
    record[3] = sigma * sigma * (inverse + z * z * variance)
    record[4] = record[5] = -sigma * z * variance
    record[6] = variance
    return True


cdef inline bint fit_plain_weibull(Group* work, const Rows* rows, double* record) noexcept nogil:
    cdef Logs logs
    return take_logs(work, rows, False, &logs) and solve_plain_weibull(work, &logs, record)
