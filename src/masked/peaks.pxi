# The search for the highest peak. Masking can give the likelihood several, as can steps, and a component
# that is seldom traced can take another's part, fade away, or spike at the last failure.
from libc.math cimport INFINITY, NAN, fabs, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from linear cimport invert
from vector cimport (
    LANES, vec, vexp, vfill, vhighest, vload, vload_flags, vmask, vmax, vmin, vselect, vsum,
)


cdef enum:
    MOST_PEAKS = 8


cdef struct Peaks:
    Series* series
    Ascent ascent
    Py_ssize_t size             # of a point
    double* scratch
    double* start
    double* trial
    double* inverse
    int count
    double* points              # highest first
    double values[MOST_PEAKS + 1]
    double* factor              # of the information at the highest
    double ridge                # the highest value at which a climb levelled off without a peak
    int drifter                 # the component that was still moving there
    uint64_t spikers            # the components along which the likelihood is unbounded
    int spiker                  # the one to name, or -1


cdef int prepare_peaks(Peaks* peaks, Buffers held, Series* series) except -1:
    cdef Py_ssize_t size = series.components * series.width
    peaks.series = series
    peaks.size = size
    peaks.scratch = held.scratch(ascent_scratch_size(size, size))
    peaks.start = held.scratch(size * (3 + MOST_PEAKS + 2 * size))
    peaks.trial = peaks.start + size
    peaks.points = peaks.trial + size
    peaks.factor = peaks.points + size * (MOST_PEAKS + 1)
    peaks.inverse = peaks.factor + size * size
    return 0


cdef void settle(Series* series, int component, double* own, double failures) noexcept nogil:
    """Sets mu so that a Weibull with the given slopes and shape would expect this many failures."""
    cdef const Block* block = &series.every
    cdef vec feature[MOST_WIDTH]
    cdef vec aging[MOST_PAIRS]
    cdef int last = series.width - 1
    cdef vec top = vfill(-INFINITY)
    cdef vec total = vfill(0.0)
    cdef Py_ssize_t i
    own[0] = 0.0
    if series.stepped:
        accumulate_exposure(&series.steps[component], series.terms, own + 1)
    for i from 0 <= i < block.count by LANES:
        age_rows(series, block, i, component, own, series.terms, series.stepped, feature, aging)
        top = vmax(top, feature[last])
    own[0] = vhighest(top) / own[last]
    for i from 0 <= i < block.count by LANES:
        age_rows(series, block, i, component, own, series.terms, series.stepped, feature, aging)
        total += vload(block.weight + i) * vexp(feature[last])
    own[0] += log(vsum(total) / failures) / own[last]


cdef void reset_component(const Series* series, int component, double* own, double steepness) noexcept nogil:
    """No free slope, and the shape that the spread of all failures suggests, times `steepness`."""
    cdef const double* held = series.held + component * series.width
    cdef int last = series.width - 1
    cdef int t
    own[0] = INFINITY
    for t in range(series.terms):
        own[1 + t] = 0.0 if is_free(series, component, 1 + t) else held[1 + t] * series.spread[t]
    own[last] = held[last]
    if is_free(series, component, last):
        # 1.28 is the standard deviation of the smallest-extreme-value law.
        own[last] = steepness * 1.28 / sqrt(max(series.log_time_variance, 1e-4))


cdef void plain_start(Series* series, double* point) noexcept nogil:
    cdef double* own
    cdef int j
    cdef int settled = -1
    for j in range(series.components):
        own = point + j * series.width
        reset_component(series, j, own, 1.0)
        if series.equal:
            series.portion[j] = series.failures / series.components
        if not holds(series.leaders, j):
            continue
        if settled >= 0 and modelled_alike(series, j, settled):
            own[0] = point[settled * series.width] + (
                log(series.portion[settled] / series.portion[j]) / own[series.width - 1]
            )
        else:
            settle(series, j, own, series.portion[j])
            settled = j


cdef bint keep_peak(Peaks* peaks, const double* point, double value) noexcept nogil:
    """Files a peak by its height, unless it is known. True if it is the highest so far."""
    cdef int place = peaks.count
    cdef int k
    for k in range(peaks.count):
        if fabs(value - peaks.values[k]) < 1e-7 + 1e-12 * fabs(value):
            return False
    while place > 0 and peaks.values[place - 1] < value:
        peaks.values[place] = peaks.values[place - 1]
        memcpy(peaks.points + place * peaks.size, peaks.points + (place - 1) * peaks.size, 8 * peaks.size)
        place -= 1
    peaks.values[place] = value
    memcpy(peaks.points + place * peaks.size, point, 8 * peaks.size)
    peaks.count = min(peaks.count + 1, <int>MOST_PEAKS)
    if place == 0:
        memcpy(peaks.factor, peaks.ascent.factor, 8 * peaks.ascent.dimension * peaks.ascent.dimension)
    return place == 0


cdef bint drop_faded(Series* series, double* point) noexcept nogil:
    """Takes out the components that have all but stopped failing. True if there were any."""
    cdef bint found = False
    cdef int j
    for j in range(series.components):
        if holds(series.active, j) and series.traced[j] == 0.0 and series.hazard_sum[j] < 1e-6:
            point[j * series.width] = INFINITY
            found = True
    return found


cdef int furthest_moved(const Series* series, const double* before, const double* after) noexcept nogil:
    cdef int last = series.width - 1
    cdef double most = -1.0
    cdef double moved
    cdef int j, t, own
    cdef int furthest = 0
    for j in range(series.components):
        own = j * series.width
        moved = fabs(log(after[own + last] / before[own + last]))
        for t in range(1, last):
            moved += fabs(after[own + t] - before[own + t]) * after[own + last]
        if holds(series.active, j) and moved > most:
            most, furthest = moved, j
    return furthest


cdef bint near_summit(const Peaks* peaks, const double* point, double* step) noexcept nogil:
    """Whether the point is a short step, and under one standard error, from the highest peak."""
    cdef const Series* series = peaks.series
    cdef const double* summit = peaks.points
    cdef int size = series.dimension
    cdef int last = series.width - 1
    cdef double distance = 0.0
    cdef double entry
    cdef int j, p, q, own
    for j in range(series.components):
        own = j * series.width
        if holds(series.active, j) != (summit[own] < INFINITY):
            return False
        for p in range(series.width):
            if series.slot[own + p] >= 0:
                entry = point[own + p] - summit[own + p]
                entry = entry / summit[own + p] if p == last else entry * point[own + last]
                if not fabs(entry) < 0.5:
                    return False
                step[series.slot[own + p]] = entry
    for p in range(size):
        entry = step[p]
        for q in range(p + 1, size):
            entry += peaks.factor[q * size + p] * step[q]
        distance += entry * entry / peaks.factor[p * size + p]
    return distance < 1.0


cdef double exploring_likelihood(
    void* context, const double* point, double* gradient, double* information
) noexcept nogil:
    """The log-likelihood, but level with the highest peak close to it, where a second climb may as well end."""
    cdef Peaks* peaks = <Peaks*>context
    cdef int size = peaks.series.dimension
    cdef int p
    cdef bint below = peaks.count > 0 and -INFINITY < peaks.ascent.value <= peaks.values[0]
    if not (below and near_summit(peaks, point, gradient)):
        return series_likelihood(peaks.series, point, gradient, information)
    memset(information, 0, 8 * size * size)
    for p in range(size):
        gradient[p] = 0.0
        information[p * size + p] = 1.0
    return peaks.values[0]


cdef void exploring_move(void* context, const double* point, const double* step, double* out) noexcept nogil:
    move_series((<Peaks*>context).series, point, step, out)


cdef bint climb_from(Peaks* peaks, double* point) noexcept nogil:
    """True if the climb ends on a peak higher than any before."""
    cdef Series* series = peaks.series
    cdef Ascent* ascent = &peaks.ascent
    cdef int outcome
    while True:
        assign_slots(series, point)
        prepare_ascent(ascent, peaks, exploring_likelihood, series.dimension, peaks.scratch)
        ascent.move = exploring_move
        ascent.value = -INFINITY
        ascent.point_size = peaks.size
        outcome = maximise(ascent, point)
        if series.runaway >= 0:
            peaks.spiker = series.runaway
            peaks.spikers |= only(series.runaway)
            return False
        if outcome == BAD_START or series.stopped:
            return False
        if outcome == CONVERGED:
            return keep_peak(peaks, point, ascent.value)
        # The last evaluation may have been of a step that was refused.
        series_likelihood(series, point, ascent.gradient, ascent.information)
        if not drop_faded(series, point):
            break
    if ascent.value > peaks.ridge:
        peaks.ridge = ascent.value
        peaks.drifter = furthest_moved(series, peaks.start, point)
    return False


cdef inline bint seldom_traced(const Series* series, int component) noexcept nogil:
    cdef double suspected = series.suspected[component]
    cdef double traced = series.traced[component]
    return not series.equal and suspected > 0.0 and (traced < 8.0 or traced < 0.2 * suspected)


cdef void find_contested(Series* series, const double* peak) noexcept nogil:
    """A masked failure far earlier than any candidate expects can make a peak for each that stretches to it."""
    cdef const Block* block = &series.masked
    cdef vec feature[MOST_WIDTH]
    cdef vec aging[MOST_PAIRS]
    cdef double usual[MOST_COMPONENTS]
    cdef vec surprise
    cdef vmask named
    cdef double most
    cdef Py_ssize_t i
    cdef int j
    for j in range(series.components):
        if peak[j * series.width] < INFINITY:
            usual[j] = log(series.portion[j] / series.units)
            if series.stepped:
                accumulate_exposure(&series.steps[j], series.terms, peak + j * series.width + 1)
    for i from 0 <= i < block.count by LANES:
        surprise = vfill(INFINITY)
        for j in range(series.components):
            if peak[j * series.width] < INFINITY:
                named = vload_flags(series.member + j * block.stride + i, LANES)
                age_rows(series, block, i, j, peak + j * series.width, series.terms, series.stepped, feature, aging)
                feature[0] = usual[j] - log_hazard(series.family[j], feature[series.width - 1]).value
                surprise = vmin(surprise, vselect(named, feature[0], vfill(INFINITY)))
        for j in range(series.components):
            # Its pull on a shape goes with its square, and each traced failure resists with about 1.
            named = vload_flags(series.member + j * block.stride + i, LANES)
            most = vhighest(vselect(named, surprise, vfill(0.0)))
            if most * most > (2.0 if series.weibull else 0.5) * series.traced[j]:
                series.contested |= only(j)


cdef bint restart(
    Peaks* peaks, const double* base, int component, double steepness, int term, double slope, double failures
) noexcept nogil:
    cdef Series* series = peaks.series
    cdef double* own = peaks.trial + component * series.width
    cdef int j
    memcpy(peaks.trial, base, 8 * peaks.size)
    reset_component(series, component, own, steepness)
    if slope != 0.0:
        own[1 + term] = slope / own[series.width - 1]
    settle(series, component, own, failures)
    for j in range(1, series.components if series.equal else 0):
        memcpy(peaks.trial + j * series.width, own, 8 * series.width)
    return climb_from(peaks, peaks.trial)


cdef bint vary_component(Peaks* peaks, const double* base, int j) noexcept nogil:
    """Climbs from `base` with one component made steeper, flatter, and more or less sensitive to stress."""
    cdef Series* series = peaks.series
    cdef bint seldom = seldom_traced(series, j)
    cdef bint shaped = is_free(series, j, series.width - 1)
    cdef double portion = series.portion[j]
    cdef double few = min(portion, series.traced[j] + 1.0)
    cdef bint higher = False
    cdef int t, sign
    if shaped and (seldom or holds(series.contested, j)):
        higher |= restart(peaks, base, j, 0.3, 0, 0.0, few)
    if shaped and seldom:
        higher |= restart(peaks, base, j, 3.0, 0, 0.0, portion)
        higher |= restart(peaks, base, j, 12.0, 0, 0.0, few)
        if series.traced[j] < 3.0:
            higher |= restart(peaks, base, j, 100.0, 0, 0.0, few)
            higher |= restart(peaks, base, j, 1.0, 0, 0.0, series.traced[j] + 0.9 * series.suspected[j])
    for t in range(series.terms):
        if is_free(series, j, 1 + t) and (seldom or (series.stepped and shaped)):
            for sign in range(-1, 2, 2):
                higher |= restart(peaks, base, j, 1.0, t, sign * 4.0, portion)
                if shaped and series.portion[j] < 30.0:
                    higher |= restart(peaks, base, j, 5.0, t, sign * 6.0, few)
    return higher


cdef void find_peaks(Peaks* peaks) noexcept nogil:
    cdef Series* series = peaks.series
    cdef int varied = 1 if series.equal else series.components
    cdef bint higher
    cdef int j, turn
    peaks.count = 0
    peaks.ridge = -INFINITY
    peaks.drifter = peaks.spiker = -1
    peaks.spikers = 0
    plain_start(series, peaks.start)
    memcpy(peaks.trial, peaks.start, 8 * peaks.size)
    climb_from(peaks, peaks.trial)
    series.contested = 0
    if peaks.count > 0 and not series.equal:
        find_contested(series, peaks.points)
    # The first turn varies the plain start. Once there are rival peaks, the later ones vary the highest.
    for turn in range(4):
        higher = False
        for j in range(varied):
            if holds(series.leaders, j):
                higher |= vary_component(peaks, peaks.start if turn == 0 else peaks.points, j)
        if varied == 1 or not (higher or (turn == 0 and peaks.count > 1)):
            break


cdef double caller_value(const Series* series, const double* own, int place) noexcept nogil:
    """One parameter for stresses as the caller gave them."""
    cdef double value = own[place]
    cdef int t
    if place == 0:
        for t in range(series.terms):
            value -= own[1 + t] * series.centre[t] / series.spread[t]
    elif place <= series.terms:
        value /= series.spread[place - 1]
    return value


cdef double caller_slope(const Series* series, const double* own, int place, int entry) noexcept nogil:
    """The derivative of `caller_value` in one entry of the same component's step."""
    cdef int last = series.width - 1
    if place == last or entry == last:
        return own[last] * (place == entry)
    if entry == 0:
        return (place == 0) / own[last]
    if place == 0:
        return -series.centre[entry - 1] / (own[last] * series.spread[entry - 1])
    return (place == entry) / (own[last] * series.spread[entry - 1])


cdef double caller_covariance(const Peaks* peaks, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
    cdef const Series* series = peaks.series
    cdef int width = series.width
    cdef Py_ssize_t first = one - one % width
    cdef Py_ssize_t second = other - other % width
    cdef double total = 0.0
    cdef double slope
    cdef int p, q
    if not (holds(series.active, one // width) and holds(series.active, other // width)):
        return NAN
    for p in range(width):
        slope = caller_slope(series, peaks.points + first, one - first, p)
        for q in range(width if slope != 0.0 and series.slot[first + p] >= 0 else 0):
            if series.slot[second + q] >= 0:
                total += (
                    slope * caller_slope(series, peaks.points + second, other - second, q)
                    * peaks.inverse[series.slot[first + p] * series.dimension + series.slot[second + q]]
                )
    return total


cdef void report_peak(Peaks* peaks, double* estimates, double* errors, double* covariance) noexcept nogil:
    cdef const Series* series = peaks.series
    cdef Py_ssize_t p, q
    cdef int place
    invert(series.dimension, peaks.factor, peaks.inverse)
    for p in range(peaks.size):
        place = p % series.width
        if not is_free(series, p // series.width, place):
            estimates[p] = series.held[p]
        elif holds(series.active, p // series.width):
            estimates[p] = caller_value(series, peaks.points + p - place, place)
        else:
            estimates[p] = INFINITY if place == 0 else NAN
        errors[p] = sqrt(caller_covariance(peaks, p, p))
        for q in range(peaks.size if covariance != NULL else 0):
            covariance[p * peaks.size + q] = caller_covariance(peaks, p, q)
