# A slope's profile, cheaply: for a Weibull with one stepped stress and exact or running rows.
#
# At a fixed slope this is the plain Weibull of weibull.pxi, on converted times, so one conversion and one pass
# mostly give a point of the profile. If the profile falls all the way to hopeless, peaks.pxi has nothing to climb.
from libc.math cimport INFINITY, exp, fabs, log

from families cimport SMALLEST_EXTREME
from vector cimport LANES, vec, vexp, vexp_rough, vfill, vload, vstore, vsum


cdef struct Slice:
    double slope
    double mu
    double shape
    double value
    # Derivatives along the profile, in the slope.
    double rise
    double bend               # only if asked for
    double mu_rate
    double log_shape_rate


cdef inline bint suits_quick_scan(const Sample* sample) noexcept nogil:
    return (
        sample.model.family == SMALLEST_EXTREME and sample.size == 3 and is_free(sample, 0) and is_free(sample, 2)
        and sample.groups[FOUND].size + sample.groups[BETWEEN].size + sample.groups[ENTRY].size == 0
        and not sample.failure_on_step
    )


cdef inline void add_tilted(
    const Group* group, double mu, double slope, double shape, bint curved, vec* sums
) noexcept nogil:
    """Sums 1, v, v^2, v^3, g and g v under the weights exp(shape v); if `curved`, also g^2 and the spread.

    v is a row's y - mu - slope x, and g is minus its derivative in the slope.
    """
    cdef Group rows = group[0]
    cdef double masses[BLOCK]
    cdef vec v, g, mass
    cdef Py_ssize_t first, stop, i
    for first from 0 <= first < rows.size by BLOCK:
        stop = min(first + BLOCK, rows.size)
        for i from first <= i < stop by LANES:
            v = shape * ((vload(rows.y + i) - mu) - slope * vload(rows.x + i))
            vstore(masses + (i - first), vexp(v) if curved else vexp_rough(v))
        for i from first <= i < stop by LANES:
            g = vload(rows.x + i)
            v = (vload(rows.y + i) - mu) - slope * g
            g += vload(rows.lag + i)
            mass = vload(rows.weight + i) * vload(masses + (i - first))
            sums[0] += mass
            sums[4] += mass * g
            if curved:
                sums[6] += mass * g * g
                sums[7] += mass * vload(rows.spread + i)
            mass *= v
            sums[1] += mass
            sums[5] += mass * g
            mass *= v
            sums[2] += mass
            sums[3] += mass * v


cdef inline bint solve_slice(Sample* sample, Slice* at, bint curved) noexcept nogil:
    """Finds the profile at `at.slope`, from guesses of mu and the shape."""
    cdef double inverse = 1.0 / sample.failures
    cdef vec zero = vfill(0.0)
    cdef vec sums[9]
    cdef vec mass
    cdef const Group* group
    cdef double mean_y, mean_g, mean_lag, mean_v, total, v1, v2, v3, g1, gv, change, level
    cdef double shape = at.shape, slope = at.slope, mu = at.mu
    cdef Py_ssize_t i
    cdef int k, _
    if sample.converted_at[0] != slope:
        accumulate_exposure(&sample.steps, 1, &at.slope)
        for k in range(2):
            convert_group(sample, 1, &sample.groups[RUNNING if k else EXACT], True, curved)
        # No slope equals this, so the next full pass converts the times again.
        sample.converted_at[0] = INFINITY
    group = &sample.groups[EXACT]
    sums[0] = sums[1] = sums[2] = sums[8] = zero
    for i from 0 <= i < group.size by LANES:
        mass = vload(group.weight + i)
        sums[0] += mass * vload(group.y + i)
        sums[1] += mass * vload(group.x + i)
        sums[2] += mass * vload(group.lag + i)
        if curved:
            sums[8] += mass * vload(group.spread + i)
    mean_y, mean_g, mean_lag = vsum(sums[0]) * inverse, vsum(sums[1]) * inverse, vsum(sums[2]) * inverse
    mean_v = mean_y - slope * mean_g - mu
    mean_g += mean_lag
    for _ in range(4):
        for k in range(8):
            sums[k] = zero
        for k in range(2):
            add_tilted(&sample.groups[RUNNING if k else EXACT], mu, slope, shape, curved, sums)
        total = 1.0 / vsum(sums[0])
        v1, g1 = vsum(sums[1]) * total, vsum(sums[4]) * total
        v2, gv = vsum(sums[2]) * total - v1 * v1, vsum(sums[5]) * total - g1 * v1
        v3 = vsum(sums[3]) * total - v1 * (3.0 * v2 + v1 * v1)
        # The root of (shape + change) (v1 - mean_v + change v2) = 1, by Newton's method from 0.
        change = (1.0 - shape * (v1 - mean_v)) * shape / (1.0 + shape * shape * v2)
        if fabs(change) < 0.3 * shape and 1e-200 < total < 1e200:
            break
        shape += max(min(change, shape), -0.5 * shape)
    else:
        return False
    level = change * (v1 + change * (0.5 * v2 + change * v3 * (1.0 / 6.0))) - log(total * sample.failures)
    shape += change
    at.bend = (shape - 1.0) * vsum(sums[8]) - sample.failures * shape * (
        shape * (vsum(sums[6]) * total - g1 * g1) + vsum(sums[7]) * total
    )
    g1 += change * gv
    at.value = sample.failures * (log(shape) + shape * mean_v - level - 1.0 - mean_y)
    at.rise = sample.failures * (shape * (g1 - mean_g) + mean_lag)
    at.log_shape_rate = (g1 - mean_g + shape * gv) * shape / (1.0 + shape * shape * v2)
    at.bend += sample.failures * shape * (g1 - mean_g + shape * gv) * at.log_shape_rate
    at.mu_rate = (v1 + change * v2 - level / shape) * at.log_shape_rate - g1
    at.mu += level / shape
    at.shape = shape
    return True


cdef inline void move_slice(Slice* at, double step) noexcept nogil:
    at.slope += step
    at.mu += step * at.mu_rate
    at.shape *= exp(max(min(step * at.log_shape_rate, 1.0), -1.0))


cdef void approach_peak(Sample* sample, double* point) noexcept nogil:
    """Improves a start by Newton's method on the profile, so that the general solver mostly needs one pass."""
    cdef Slice at
    cdef double step
    cdef int _
    at.mu, at.slope, at.shape = point[0], point[1], 1.0 / point[2]
    for _ in range(8):
        if not (solve_slice(sample, &at, True) and 1e-3 < at.shape < 1e3):
            return
        step = max(min(at.rise / fabs(at.bend), 1.0), -1.0)
        move_slice(&at, step)
        if fabs(step) * at.shape < 1e-3 and at.bend < 0.0:
            point[0], point[1], point[2] = at.mu, at.slope, 1.0 / at.shape
            return


cdef bint falls_to_hopeless(Sample* sample, Survey* survey, Slice* at, double direction) noexcept nogil:
    """Takes the strides of scan_side from the peak."""
    cdef double point[3]
    cdef double stride = 1.0
    cdef double previous = survey.best.value
    cdef double noise = 0.02 + 1e-4 * sample.failures
    cdef double drop
    while fabs(at.slope) < 40.0:
        move_slice(at, direction * stride)
        if not (solve_slice(sample, at, False) and at.value < previous - noise and direction * at.rise < -noise):
            return False
        previous = at.value
        drop = survey.best.value - at.value
        if drop > hopeless_drop(sample):
            return True
        if not 1e-3 < at.shape < 1e3:
            return False
        point[0], point[1], point[2] = at.mu, at.slope, 1.0 / at.shape
        keep_station(3, survey, <int>direction, at.value, point)
        stride = next_stride(fabs(at.slope), drop)
    return False


cdef bint scan_quickly(Sample* sample, Survey* survey, double direction) noexcept nogil:
    """True if this side of the peak needs no other scan."""
    cdef const double* peak = survey.best.point
    cdef const double* information = survey.best.information
    cdef int stations = survey.station_count
    cdef double scale = 1.0 / (information[0] * information[8] - information[2] * information[2])
    cdef Slice at
    cdef bint fell
    at.mu, at.slope, at.shape = peak[0], peak[1], 1.0 / peak[2]
    at.mu_rate = (information[2] * information[7] - information[8] * information[1]) * scale
    at.log_shape_rate = (information[2] * information[1] - information[0] * information[7]) * scale * at.shape
    fell = falls_to_hopeless(sample, survey, &at, direction)
    if not fell:
        survey.station_count = stations
    return fell
