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
    double bend
    double mu_rate
    double log_shape_rate


cdef struct FailureMeans:
    double y
    double x
    double lag
    double spread


cdef struct SliceCumulants:
    # Under the weights exp(shape v), where v is a row's y - mu - slope x, and g is minus its derivative in the slope.
    double total
    double v
    double vv
    double vvv
    double g
    double gv
    double gg
    double spread


cdef inline bint suits_quick_scan(const Sample* sample) noexcept nogil:
    return (
        sample.model.family == SMALLEST_EXTREME and sample.size == 3 and is_free(sample, 0) and is_free(sample, 2)
        and sample.groups[FOUND].size + sample.groups[BETWEEN].size + sample.groups[ENTRY].size == 0
        and not sample.failure_on_step
    )


cdef inline void convert_slice(Sample* sample, double slope, bint curved) noexcept nogil:
    if sample.converted_at[0] != slope:
        accumulate_exposure(&sample.steps, 1, &slope)
        convert_group(sample, 1, &sample.groups[EXACT], True, curved)
        convert_group(sample, 1, &sample.groups[RUNNING], True, curved)
        # No slope equals this, so the next full pass converts the times again.
        sample.converted_at[0] = INFINITY


cdef inline FailureMeans failure_means(const Sample* sample, bint curved) noexcept nogil:
    cdef const Group* exact = &sample.groups[EXACT]
    cdef double inverse = 1.0 / exact.units
    cdef vec y = vfill(0.0)
    cdef vec x = y, lag = y, spread = y
    cdef vec weight
    cdef FailureMeans means
    cdef Py_ssize_t i
    for i from 0 <= i < exact.size by LANES:
        weight = vload(exact.weight + i)
        y += weight * vload(exact.y + i)
        x += weight * vload(exact.x + i)
        lag += weight * vload(exact.lag + i)
        if curved:
            spread += weight * vload(exact.spread + i)
    means.y, means.x = vsum(y) * inverse, vsum(x) * inverse
    means.lag, means.spread = vsum(lag) * inverse, vsum(spread) * inverse
    return means


cdef inline SliceCumulants slice_cumulants(
    const Sample* sample, double mu, double slope, double shape, bint curved
) noexcept nogil:
    cdef double masses[BLOCK]
    cdef vec total = vfill(0.0)
    cdef vec sum_v = total, vv = total, vvv = total, sum_g = total, gv = total, gg = total, spread = total
    cdef vec v, g, mass
    cdef Group rows
    cdef SliceCumulants k
    cdef double inverse
    cdef Py_ssize_t first, stop, i
    cdef int running
    for running in range(2):
        rows = sample.groups[RUNNING if running else EXACT]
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
                total += mass
                sum_g += mass * g
                if curved:
                    gg += mass * g * g
                    spread += mass * vload(rows.spread + i)
                mass *= v
                sum_v += mass
                gv += mass * g
                mass *= v
                vv += mass
                vvv += mass * v
    k.total = vsum(total)
    inverse = 1.0 / k.total
    k.v, k.g, k.spread = vsum(sum_v) * inverse, vsum(sum_g) * inverse, vsum(spread) * inverse
    k.vv = vsum(vv) * inverse - k.v * k.v
    k.gv = vsum(gv) * inverse - k.g * k.v
    k.gg = vsum(gg) * inverse - k.g * k.g
    k.vvv = vsum(vvv) * inverse - k.v * (3.0 * k.vv + k.v * k.v)
    return k


cdef inline bint solve_slice(Sample* sample, Slice* at, bint curved) noexcept nogil:
    """Finds the profile at `at.slope`, from guesses of mu and the shape. Only if `curved` is it exact, with a bend."""
    cdef double failures = sample.failures
    cdef double shape = at.shape
    cdef FailureMeans failed
    cdef SliceCumulants k
    cdef double failed_v, change, level, excess_g, coupling
    cdef int _
    convert_slice(sample, at.slope, curved)
    failed = failure_means(sample, curved)
    failed_v = failed.y - at.mu - at.slope * failed.x
    for _ in range(4):
        k = slice_cumulants(sample, at.mu, at.slope, shape, curved)
        # A Newton step on the shape's equation. Over a short one, the cumulants carry the rest along.
        change = (1.0 - shape * (k.v - failed_v)) * shape / (1.0 + shape * shape * k.vv)
        if fabs(change) < 0.3 * shape and 1e-200 < k.total < 1e200:
            break
        shape += max(min(change, shape), -0.5 * shape)
    else:
        return False
    shape += change
    level = log(k.total / failures) + change * (k.v + change * (0.5 * k.vv + change * k.vvv * (1.0 / 6.0)))
    k.v += change * k.vv
    k.g += change * k.gv
    excess_g = k.g - failed.x - failed.lag
    coupling = shape * (excess_g + shape * k.gv)
    at.value = failures * (log(shape) + shape * failed_v - level - 1.0 - failed.y)
    at.rise = failures * (shape * excess_g + failed.lag)
    at.log_shape_rate = coupling / (1.0 + shape * shape * k.vv)
    at.mu_rate = (k.v - level / shape) * at.log_shape_rate - k.g
    at.bend = failures * (
        (shape - 1.0) * failed.spread - shape * (shape * k.gg + k.spread) + coupling * at.log_shape_rate
    )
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
