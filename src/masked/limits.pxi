# Likelihood-ratio limits: the extremes of a quantity over all points whose likelihood is within the cutoff.
#
# That region can have several arms. A system's life at the use stress is cut short by whichever component
# extrapolates worst, which need not be the one that fails most. So a walk follows the profile to the
# cutoff, and probes from other starts then look for a point inside the region that lies further out.
from libc.math cimport INFINITY, NAN, copysign, expm1, fabs, isfinite, isinf, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef struct Walk:
    Peaks* peaks
    Profile profile
    double cutoff
    double direction
    double floor              # the least log-likelihood inside the region
    double* inside            # the last point found inside it
    double* kept
    double* trial
    double* tangent


cdef int prepare_walk(Walk* walk, Buffers held, Peaks* peaks) except -1:
    walk.peaks = peaks
    walk.inside = held.scratch(4 * peaks.size)
    walk.trial = walk.inside + peaks.size
    walk.tangent = walk.trial + peaks.size
    walk.kept = walk.tangent + peaks.size
    return prepare_profile(&walk.profile, held, peaks)


cdef inline bint toward_risk(const Walk* walk) noexcept nogil:
    return about_hazard(&walk.profile) and (walk.direction > 0.0) == (walk.profile.kind == LOG_HAZARD)


cdef double reach_from(const Walk* walk, double origin, double error) noexcept nogil:
    """How far a limit can lie before it counts as unbounded."""
    cdef int kind = walk.profile.kind
    if kind == LOG_SHAPE:
        return max(log(0.1 * RUNAWAY_SHAPE) - origin, 0.5) if walk.direction > 0.0 else 15.0
    if kind == LOG_HAZARD and walk.direction > 0.0:
        return max(7.0 - origin, 0.5)  # beyond exp(7), a reliability rounds to 0
    return 300.0 if kind == SLOPE else max(750.0, min(50.0 * error, 1e6))


cdef int profile_at(Walk* walk, double value, double distance) noexcept nogil:
    """Climbs to the profile at `value`, which is `distance` from the inside point's."""
    cdef Profile* profile = &walk.profile
    cdef int outcome
    set_quantity(profile, value)
    follow_tangent(profile, walk.inside, walk.tangent, distance, walk.trial)
    outcome = climb_conditioned(profile, walk.trial, 1e-11)
    if outcome == CONVERGED or (outcome == DRIFTING and profile.ascent.value > walk.floor):
        return outcome
    memcpy(walk.trial, walk.inside, 8 * walk.peaks.size)
    return climb_conditioned(profile, walk.trial, 1e-11)


cdef bint slope_ran_off(const Series* series, const double* point) noexcept nogil:
    """Whether some life changes by over exp(150) across the test, which is near the end of the arithmetic."""
    cdef int j, t
    for j in range(series.components):
        for t in range(series.terms if point[j * series.width] < INFINITY else 0):
            if fabs(point[j * series.width + 1 + t]) > 150.0:
                return True
    return False


cdef double walk_out(Walk* walk, bint from_peak) noexcept nogil:
    """Follows the profile outward from the inside point. Returns the limit, or NaN."""
    cdef Profile* profile = &walk.profile
    cdef double origin = quantity_at(profile, walk.inside)
    cdef double reached = 0.0
    cdef double top = walk.peaks.values[0]
    cdef RootSearch search
    cdef double error, guess, value
    cdef int outcome
    cdef int state = SEARCHING
    cdef bint level = False
    set_quantity(profile, origin)
    error = find_tangent(profile, walk.inside, walk.tangent)
    guess = walk.cutoff * error if from_peak else 0.3 * min(error, 1.0 / fabs(profile.condition_slope))
    if profile.kind == LOG_SHAPE:
        guess = min(guess, 1.0)
    if not (isfinite(origin) and guess > 0.0):
        return NAN
    begin_search(&search, walk.cutoff, guess, reach_from(walk, origin, error if from_peak else 0.0))
    while state == SEARCHING and not profile.series.stopped:
        value = origin + walk.direction * search.guess
        outcome = profile_at(walk, value, walk.direction * (search.guess - reached))
        if outcome == BAD_START or profile.series.runaway >= 0 or (
            outcome == STALLED and profile.ascent.value < walk.floor
        ):
            state = retreat_search(&search)
            continue
        guess = search.guess
        state = advance_search(
            &search, top - profile.ascent.value, -walk.direction * profile.slope if outcome != STALLED else 0.0
        )
        if profile.ascent.value > walk.floor:
            memcpy(walk.inside, walk.trial, 8 * walk.peaks.size)
            reached = guess
            if outcome != STALLED:
                level = fabs(profile.slope) < 0.01 * (profile.ascent.value - walk.floor)
            if level and reached > 100.0 and slope_ran_off(profile.series, walk.inside):
                state = LIMIT_UNBOUNDED
            if state == SEARCHING:
                find_tangent(profile, walk.inside, walk.tangent)
    # On a plateau inside the region, the search ends only where the parameters outrun the arithmetic.
    if level and (state == LIMIT_LOST or search.outside - search.inside < 1e-6 * search.outside):
        state = LIMIT_UNBOUNDED
    if state == LIMIT_FOUND:
        return origin + walk.direction * search.guess
    return walk.direction * INFINITY if state == LIMIT_UNBOUNDED else NAN


cdef bint trial_leads_inside(Walk* walk) noexcept nogil:
    cdef Profile* profile = &walk.profile
    if climb_conditioned(profile, walk.trial, 1e-5) == BAD_START or profile.series.runaway >= 0:
        return False
    if not profile.ascent.value > walk.floor + 1e-4 + 1e-13 * fabs(walk.floor):
        return False
    memcpy(walk.inside, walk.trial, 8 * walk.peaks.size)
    return True


cdef bint probe_takeover(Walk* walk, int component, double limit) noexcept nogil:
    """Starts from the estimate with this component alone made to account for the limit."""
    cdef Profile* profile = &walk.profile
    cdef uint64_t members = profile.members
    cdef const double* best = walk.peaks.points
    cdef double own
    profile.members = only(component)
    own = quantity_at(profile, best)
    set_quantity(profile, own)
    find_tangent(profile, best, walk.tangent)
    follow_tangent(profile, best, walk.tangent, limit - own, walk.trial)
    set_quantity(profile, limit)
    restore(profile, walk.trial)
    profile.members = members
    return trial_leads_inside(walk)


cdef bint probe_variant(Walk* walk, int component, double steepness, double slope, double part) noexcept nogil:
    """Starts from the inside point with one component begun afresh, with this part of a few failures."""
    cdef Series* series = walk.profile.series
    cdef double* own = walk.trial + component * series.width
    cdef int t
    memcpy(walk.trial, walk.inside, 8 * walk.peaks.size)
    reset_component(series, component, own, steepness)
    for t in range(series.terms):
        if is_free(series, component, 1 + t):
            own[1 + t] = slope / own[series.width - 1]
    if not about_hazard(&walk.profile):
        restore(&walk.profile, walk.trial)
    settle(series, component, own, part * (min(series.portion[component], series.traced[component] + 1.0) + 0.1))
    return trial_leads_inside(walk)


cdef bint probe_remainder(Walk* walk, int component, double steepness, double sensitivity) noexcept nogil:
    """Starts from the estimate with this component begun afresh, and given all the hazard that the others
    leave. One that was never traced can hide it from the test: at time 0, after the end, or at another stress."""
    cdef Profile* profile = &walk.profile
    cdef Series* series = profile.series
    cdef double* own = walk.trial + component * series.width
    cdef uint64_t members = profile.members
    cdef double target = profile.log_hazard
    cdef double others
    cdef int t
    memcpy(walk.trial, walk.peaks.points, 8 * walk.peaks.size)
    reset_component(series, component, own, steepness)
    gather_hazards(profile, walk.trial)
    others = log_total_hazard(&profile.hazards, 0.0, False)
    for t in range(series.terms):
        if is_free(series, component, 1 + t):
            own[1 + t] = -copysign(sensitivity, profile.x[t]) / own[series.width - 1]
    own[0] = profile.log_time
    profile.members = only(component)
    profile.log_hazard = target + log(max(-expm1(others - target), 0.1))
    restore(profile, walk.trial)
    profile.members, profile.log_hazard = members, target
    return trial_leads_inside(walk)


cdef bint probe_hiding(Walk* walk, int component) noexcept nogil:
    cdef Series* series = walk.profile.series
    if is_free(series, component, series.width - 1):
        if probe_remainder(walk, component, 1e-4, 0.0) or probe_remainder(walk, component, 100.0, 0.0):
            return True
    return series.terms > 0 and probe_remainder(walk, component, 1.0, 30.0)


cdef bint probe(Walk* walk, double limit) noexcept nogil:
    """True if some point well inside the region has the quantity at `limit`; it becomes the inside point."""
    cdef Profile* profile = &walk.profile
    cdef Series* series = profile.series
    cdef Peaks* peaks = walk.peaks
    cdef bint riskier = toward_risk(walk)
    cdef bint failing, revived
    cdef int j, k
    set_quantity(profile, limit)
    # A search that closed on a jump, from one arm to a lower one, has left its own arm unfinished.
    memcpy(walk.trial, walk.inside, 8 * peaks.size)
    if trial_leads_inside(walk):
        return True
    for k in range(peaks.count if peaks.count > 1 else 0):
        memcpy(walk.trial, peaks.points + k * peaks.size, 8 * peaks.size)
        if peaks.values[k] > walk.floor and trial_leads_inside(walk):
            return True
    for j in range(0 if series.equal else series.components):
        failing = peaks.points[j * series.width] < INFINITY
        if riskier and failing and holds(profile.members, j) and several(profile.members):
            if probe_takeover(walk, j, limit):
                return True
        if riskier and holds(profile.members, j) and series.traced[j] == 0.0 and probe_hiding(walk, j):
            return True
        if not about_hazard(profile) and holds(profile.members, j) and series.traced[j] == 0.0:
            if probe_variant(walk, j, 1.0, 0.0, 1e-9):  # one that all but never fails can have any parameters
                return True
        revived = riskier and not failing and holds(profile.members, j)
        if not (revived or holds(series.contested, j) or (holds(series.leaders, j) and seldom_traced(series, j))):
            continue
        if series.components > 8 and not holds(profile.members, j):
            continue  # one among so many hardly moves another's limit, and each probe is dear
        if probe_variant(walk, j, 0.3, 0.0, 1.0):
            return True
        if is_free(series, j, series.width - 1):
            if probe_variant(walk, j, 3.0, 0.0, 1.0) or probe_variant(walk, j, 20.0, 0.0, 1.0):
                return True
            if series.traced[j] < 3.0 and probe_variant(walk, j, 200.0, 0.0, 2.0):
                return True
        if series.terms > 0 and (probe_variant(walk, j, 1.0, 5.0, 1.0) or probe_variant(walk, j, 1.0, -5.0, 1.0)):
            return True
    return False


cdef double follow_members(Walk* walk, double limit) noexcept nogil:
    """A system is no safer than any member, so each member's own limit may lead further out.

    Under steps the way there bends too much for one probe.
    """
    cdef Profile* profile = &walk.profile
    cdef const double* best = walk.peaks.points
    cdef uint64_t members = profile.members
    cdef double own
    cdef int j
    for j in range(profile.series.components):
        if holds(members, j) and best[j * profile.series.width] < INFINITY and not isinf(limit):
            memcpy(walk.kept, walk.inside, 8 * walk.peaks.size)
            memcpy(walk.inside, best, 8 * walk.peaks.size)
            profile.members = only(j)
            own = walk_out(walk, True)
            profile.members = members
            if own == walk.direction * INFINITY:
                return own
            if walk.direction * (quantity_at(profile, walk.inside) - limit) > 0.0:
                limit = walk_out(walk, False)
            else:
                memcpy(walk.inside, walk.kept, 8 * walk.peaks.size)
    return limit


cdef double series_limit(Walk* walk, double cutoff) noexcept nogil:
    """Where the signed root of the profile's question reaches `cutoff`."""
    cdef Peaks* peaks = walk.peaks
    cdef Series* series = peaks.series
    cdef double limit = quantity_at(&walk.profile, peaks.points)
    cdef bint from_peak = isfinite(limit)
    cdef int j, k, _
    walk.direction = 1.0 if cutoff > 0.0 else -1.0
    walk.cutoff = fabs(cutoff)
    walk.floor = peaks.values[0] - 0.5 * cutoff * cutoff
    if isinf(cutoff) or cutoff == 0.0 or limit == walk.direction * INFINITY:
        return cutoff if isinf(cutoff) else limit
    memcpy(walk.inside, peaks.points, 8 * peaks.size)
    for j in range(0 if from_peak else series.components):
        # None of the members fails at the estimate. A trace of failure costs next to no likelihood.
        if holds(walk.profile.members, j):
            reset_component(series, j, walk.inside + j * series.width, 1.0)
            settle(series, j, walk.inside + j * series.width, 1e-3 * cutoff * cutoff)
    limit = walk_out(walk, from_peak)
    if series.stepped and toward_risk(walk) and several(walk.profile.members) and not series.equal:
        limit = follow_members(walk, limit)
    for k in range(1, peaks.count):
        memcpy(walk.trial, peaks.points + k * peaks.size, 8 * peaks.size)
        if peaks.values[k] > walk.floor and not about_hazard(&walk.profile) and is_absent(&walk.profile, walk.trial):
            return walk.direction * INFINITY
        if peaks.values[k] > walk.floor and walk.direction * (quantity_at(&walk.profile, walk.trial) - limit) > 0.0:
            memcpy(walk.inside, walk.trial, 8 * peaks.size)
            limit = quantity_at(&walk.profile, walk.inside)
            limit = walk_out(walk, False) if isfinite(limit) else limit
    for _ in range(20 + series.components):
        if not (isfinite(limit) and probe(walk, limit)):
            return limit
        limit = walk_out(walk, False)
    return NAN


cdef void answer(
    Walk* walk, int kind, uint64_t members, const double* details, const double* cutoffs, double* out
) noexcept nogil:
    """The estimate and both limits. `details` is log time, log hazard, the term's number and the stresses."""
    cdef Profile* profile = &walk.profile
    cdef Series* series = profile.series
    cdef double scale = 1.0
    cdef int term = <int>details[2]
    cdef int j, t
    out[0] = out[1] = out[2] = NAN
    profile.kind = kind
    profile.members = 0
    for j in range(series.components):
        if series.leader[j] >= 0 and holds(members, j) != holds(members, series.leader[j]):
            return  # the question parts components that are always masked together
        if holds(members, j) and (series.leader[j] == j or series.leader[j] < 0):
            profile.members |= only(j)
            profile.place = j * series.width + (1 + term if kind == SLOPE else series.width - 1)
    profile.log_time, profile.log_hazard = details[0], details[1]
    for t in range(series.terms):
        profile.x[t] = (details[3 + t] - series.centre[t]) / series.spread[t]
    if not about_hazard(profile):
        if is_absent(profile, walk.peaks.points):
            return
        scale = series.spread[term] if kind == SLOPE else 1.0
    out[0] = quantity_at(profile, walk.peaks.points) / scale
    for t in range(2):
        profile.log_time, profile.log_hazard = details[0], details[1]
        out[1 + t] = series_limit(walk, cutoffs[t]) / scale
