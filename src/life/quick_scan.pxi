# A slope's profile, cheaply: for a Weibull with one stepped stress and exact or running rows.
#
# At a fixed slope this is the plain Weibull of weibull.pxi, on converted times, so one conversion and one pass
# mostly give a point of the profile. If the profile falls all the way to hopeless, peaks.pxi has nothing to climb.
from libc.math cimport INFINITY, fabs, log

from families cimport SMALLEST_EXTREME
from vector cimport LANES, vec, vfill, vhighest, vload, vlog, vmax, vstore, vsum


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


cdef inline bint suits_quick_scan(const Sample* sample) noexcept nogil:
    return (
        sample.model.family == SMALLEST_EXTREME and sample.size == 3 and is_free(sample, 0) and is_free(sample, 2)
        and sample.groups[FOUND].size + sample.groups[BETWEEN].size + sample.groups[ENTRY].size == 0
        and not sample.failure_on_step and sample.first_failure > 1e-300
    )


cdef inline bint solve_slice(Sample* sample, Slice* at, bint curved, bint rough) noexcept nogil:
    """Finds the profile at `at.slope`, from guesses of mu and the shape. Only if `curved` has it a bend."""
    cdef double failures = sample.failures
    cdef double shape = at.shape
    cdef SliceCumulants k
    cdef double change, level, sigma, excess_g, coupling
    cdef int _
    accumulate_exposure(&sample.steps, 1, &at.slope)
    for _ in range(4):
        k = slice_cumulants(sample, at.mu, at.slope, shape, curved, rough)
        # A Newton step on the shape's equation. Over a short one, the cumulants carry the rest along.
        change = (1.0 - shape * (k.v - k.failed_v)) * shape / (1.0 + shape * shape * k.vv)
        if fabs(change) < 0.3 * shape and 1e-200 < k.total < 1e200:
            break
        shape += max(min(change, shape), -0.5 * shape)
    else:
        return False
    shape += change
    sigma = 1.0 / shape
    level = log(k.total / failures) + change * (k.v + change * (0.5 * k.vv + change * k.vvv * (1.0 / 6.0)))
    k.v += change * k.vv
    k.g += change * k.gv
    excess_g = k.g - k.failed_g
    coupling = shape * (excess_g + shape * k.gv)
    at.value = failures * (log(shape) + (shape - 1.0) * k.failed_v - level - 1.0 - at.mu - at.slope * sample.exact_x)
    at.rise = failures * (shape * excess_g + k.failed_g - sample.exact_x)
    at.log_shape_rate = coupling / (1.0 + shape * shape * k.vv)
    at.mu_rate = (k.v - level * sigma) * at.log_shape_rate - k.g
    at.bend = failures * (
        (shape - 1.0) * k.failed_spread - shape * (shape * k.gg + k.spread) + coupling * at.log_shape_rate
    )
    at.mu += level * sigma
    at.shape = shape
    return True


cdef inline void move_slice(Slice* at, double step) noexcept nogil:
    cdef double growth = max(min(step * at.log_shape_rate, 1.0), -1.0)
    at.slope += step
    at.mu += step * at.mu_rate
    at.shape *= (2.0 + growth) / (2.0 - growth)  # about exp(growth)


cdef inline bint begin_at_no_slope(Sample* sample, Slice* at) noexcept nogil:
    """Takes the logs of the times, which a slope of 0 leaves as they are. False unless the failures scatter."""
    cdef vec highest = vfill(-INFINITY)
    cdef vec total = vfill(0.0)
    cdef vec squares = total
    cdef vec y
    cdef Group rows
    cdef double variance
    cdef Py_ssize_t i
    cdef int running
    for running in range(2):
        rows = sample.groups[RUNNING if running else EXACT]
        for i from 0 <= i < rows.size by LANES:
            y = vlog(vload(rows.y + i))
            vstore(rows.y + i, y)
            highest = vmax(highest, y)
            if not running:
                total += vload(rows.weight + i) * y
                squares += vload(rows.weight + i) * y * y
    at.slope, at.mu = 0.0, vsum(total) / sample.failures
    variance = vsum(squares) / sample.failures - at.mu * at.mu
    at.shape = first_shape(variance, vhighest(highest) - at.mu)
    return variance > 1e-8 * (1.0 + at.mu * at.mu)


cdef bint approach_peak(Sample* sample, double* point) noexcept nogil:
    """A start for a newly loaded sample, by Newton's method on the profile. The solver then mostly needs one pass."""
    cdef Slice at
    cdef double step
    cdef bint rough = True
    cdef bint solved
    cdef int _
    if not (sample.stepped and suits_quick_scan(sample) and is_free(sample, 1) and begin_at_no_slope(sample, &at)):
        return False
    for _ in range(8):
        solved = solve_slice(sample, &at, True, True) if rough else solve_slice(sample, &at, True, False)
        if not (solved and 1e-3 < at.shape < 1e3):
            return False
        step = max(min(at.rise / fabs(at.bend), 1.0), -1.0)
        move_slice(&at, step)
        if not rough and fabs(step) * at.shape < 1e-3 and at.bend < 0.0:
            point[0], point[1], point[2] = at.mu, at.slope, 1.0 / at.shape
            return True
        rough = fabs(step) * at.shape > 0.1
    return False


cdef bint falls_to_hopeless(Sample* sample, Survey* survey, Slice* at, double direction) noexcept nogil:
    """Takes the strides of scan_side from the peak."""
    cdef double point[3]
    cdef double stride = 1.0
    cdef double previous = survey.best.value
    cdef double noise = 0.02 + 1e-4 * sample.failures
    cdef double drop
    while fabs(at.slope) < 40.0:
        move_slice(at, direction * stride)
        if not (solve_slice(sample, at, False, True) and at.value < previous - noise and direction * at.rise < -noise):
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
