# A component that need explain only the last failure can narrow its life to that one time, and the
# likelihood then grows without bound. A regular peak still counts as the estimate, as it does in a mixture,
# but only if a valley keeps the spike out of its 95% region.
from libc.math cimport INFINITY, log, sqrt
from libc.string cimport memcpy

cdef double VALLEY_DEPTH = 1.9207  # half the 95% point of chi-squared


cdef bint could_steepen(const Peaks* peaks, int component) noexcept nogil:
    """Whether the likelihood might stay high however great this component's shape."""
    cdef const Series* series = peaks.series
    cdef const Block* block = &series.every
    cdef Py_ssize_t i
    if not is_free(series, component, series.width - 1):
        return False
    # Each slope lets a spike pass through one more failure.
    if holds(peaks.spikers, component) or (series.terms > 0 and series.traced[component] <= series.terms + 1):
        return True
    # With no failure in a first step, a steep life can be nearly used up there, and finished slowly after.
    for i in range(block.count if series.stepped else 0):
        if block.cause[i] == <double>only(component) and series.steps[0].start[block.step[i]] == 0.0:
            return False
    return series.stepped


cdef void ask_about_shape(Profile* profile, int component) noexcept nogil:
    profile.kind = LOG_SHAPE
    profile.members = only(component)
    profile.place = (component + 1) * profile.series.width - 1


cdef bint slides_into_spike(Walk* walk, int peak, int component) noexcept nogil:
    """Steepens one component from a peak, and climbs whatever higher ground lies beyond a shallow valley."""
    cdef Peaks* peaks = walk.peaks
    cdef Profile* profile = &walk.profile
    cdef Series* series = peaks.series
    cdef double log_shape
    memcpy(walk.inside, peaks.points + peak * peaks.size, 8 * peaks.size)
    ask_about_shape(profile, component)
    walk.floor = peaks.values[0] - VALLEY_DEPTH
    log_shape = log(walk.inside[profile.place])
    while log_shape < log(1e-3 * RUNAWAY_SHAPE):
        set_quantity(profile, log_shape)
        find_tangent(profile, walk.inside, walk.tangent)
        log_shape += 0.25
        if profile_at(walk, log_shape, 0.25) == BAD_START or series.runaway >= 0:
            break
        if profile.ascent.value < walk.floor:
            return False
        if profile.ascent.value > peaks.values[0] + 1e-6:
            climb_from(peaks, walk.trial)
            break
        memcpy(walk.inside, walk.trial, 8 * peaks.size)
    if series.runaway >= 0:
        peaks.spiker = series.runaway
    return series.runaway >= 0


cdef int judge_peaks(Walk* walk) noexcept nogil:
    """Returns the status of a finished search. After FITTED, the slots are those of the highest peak."""
    cdef Peaks* peaks = walk.peaks
    cdef Series* series = peaks.series
    cdef int peak = 0
    cdef int j
    for j in range(0 if series.equal else series.components):
        if holds(series.could_spike, j) and is_free(series, j, series.width - 1):
            peaks.spikers |= only(j)
            peaks.spiker = j
    if peaks.count == 0:
        return UNBOUNDED if peaks.spiker >= 0 else NO_MAXIMUM if peaks.drifter >= 0 else NOT_CONVERGED
    while peak < peaks.count and peaks.values[peak] > peaks.values[0] - VALLEY_DEPTH:
        for j in range(0 if series.equal else series.components):
            if could_steepen(peaks, j) and peaks.points[peak * peaks.size + j * series.width] < INFINITY:
                if slides_into_spike(walk, peak, j):
                    return UNBOUNDED
        peak += 1
    if peaks.ridge > peaks.values[0] + 1e-6:
        return NO_MAXIMUM
    for j in range(series.components):
        if holds(peaks.spikers, j):
            # The way to the spike is open if it never fails at the peak, or if another arm leads there.
            ask_about_shape(&walk.profile, j)
            if is_absent(&walk.profile, peaks.points) or not series_limit(walk, sqrt(2.0 * VALLEY_DEPTH)) < INFINITY:
                peaks.spiker = j
                return UNBOUNDED
    assign_slots(series, peaks.points)
    return FITTED
