# Likelihood-ratio limits and signed roots, by following a target's profile away from the maximum.
#
# A target arrives as a row: its kind, its constant, the weight of the intercept and those of the slopes.
from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, sqrt
from libc.string cimport memcpy

from linear cimport dot, factorise, solve


cdef double read_target(const Sample* sample, const double* row, Target* target) noexcept nogil:
    """Puts a target in the sample's terms, and returns what to add to its value to undo that."""
    cdef double shift = row[2] * sample.y_centre
    cdef int j
    target.kind = <int>row[0]
    target.constant = row[1] - shift if target.kind == STANDARD else row[1]
    target.weights[0] = row[2]
    for j in range(sample.size - 2):
        target.weights[j + 1] = (row[3 + j] - row[2] * sample.x_centre[j]) / sample.x_scale[j]
    return shift if target.kind == LOCATION else 0.0


cdef double standard_error(Solver* solver, const Target* target, const Knot* best) noexcept nogil:
    cdef int last = solver.sample.size - 1
    cdef double* matrix = solver.scratch
    cdef double* factor = solver.scratch + MOST_SIZE * MOST_SIZE
    cdef double normal[MOST_SIZE]
    cdef double solution[MOST_SIZE]
    cdef double z = target.constant if target.kind == LOCATION else target_value(last + 1, target, best.point)
    cdef int j, k
    hold_target(solver, NULL)
    restrict(solver, best.score, best.information, normal, matrix)
    factorise(solver.count, matrix, 0.0, factor)
    for k in range(solver.count):
        j = solver.moving[k]
        normal[k] = j == last if target.kind == LOG_SIGMA else -z if j == last else target.weights[j]
    solve(solver.count, factor, normal, solution)
    return sqrt(dot(solver.count, normal, solution)) * (best.point[last] if target.kind == LOCATION else 1.0)


cdef inline bint is_impossible(const Solver* solver, const Knot* knot) noexcept nogil:
    """With sigma the only way to meet the target, some values would need it negative or nil."""
    cdef int last = solver.sample.size - 1
    return solver.count == 0 and knot.outcome == BAD_START and solver.pivot == last


cdef bint is_beyond(const Sample* sample, const double* point, double slope, double spread) noexcept nogil:
    cdef int j
    for j in range(1, sample.size - 1):
        if fabs(point[j]) > slope:
            return True
    return is_remote(sample, point, spread)


cdef inline bint is_far_out(const Sample* sample, const double* point) noexcept nogil:
    return is_beyond(sample, point, 100.0, 1e3) or fabs(point[0]) > 1e2 * sample.y_scale


cdef inline bint is_at_wall(const Sample* sample, const double* point) noexcept nogil:
    """Is the point so far out that the arithmetic, and not the data, stops a walk from it?"""
    if sample.groups[ENTRY].size and fabs(point[0]) > 1e4 * sample.y_scale:
        return True
    return sample.stepped and is_beyond(sample, point, 300.0, 1e7)


cdef int doubt_bracket(RootSearch* search, int state, double drop, double drop_slope) noexcept nogil:
    """Off a concave surface, a point outside may lie on a lower branch than the one being followed.

    If this branch, from close by, cannot fall to the cutoff there, that point is tried again.
    """
    cdef double width = search.outside - search.inside
    if state == SEARCHING and width < 0.1 * search.inside and (
        drop + 8.0 * width * max(drop_slope, 0.0) < 0.5 * search.cutoff * search.cutoff
    ):
        search.guess = search.outside
        search.outside = INFINITY
    return state


cdef double walk_to_limit(
    Solver* solver, const Knot* start, double peak, double direction, double cutoff, double error
) noexcept nogil:
    """Where the held target's profile first falls to the cutoff, from a knot that is above it."""
    cdef Sample* sample = solver.sample
    cdef int size = sample.size
    cdef double origin = target_value(size, solver.target, start.point)
    cdef double floor = peak - 0.5 * cutoff * cutoff
    cdef bint concave = not sample.stepped and sample.groups[ENTRY].size == 0
    cdef Knot knots[3]
    cdef Knot* inside = &knots[0]
    cdef Knot* knot = &knots[1]
    cdef Knot* outside = &knots[2]
    cdef const Knot* source
    cdef RootSearch search
    cdef double reach, first
    cdef int state = SEARCHING
    # Beyond these, sigma, a life or a chance of failure is out of the range of a double.
    if solver.target.kind == LOG_SIGMA:
        reach = 20.0
    elif solver.target.kind == STANDARD:
        reach = 750.0 + fabs(origin)
    else:
        reach = 1e5 * error + 1500.0 * sample.y_scale * fabs(solver.target.weights[0])
    first = cutoff * error if concave else 0.5 * cutoff * error
    begin_search(&search, cutoff, first if solver.target.kind == LOCATION else min(first, 3.0), reach)
    copy_knot(size, start, inside)
    inside.slope = NAN
    outside.settled = False
    solver.mark = floor
    while state == SEARCHING:
        source = inside
        if concave and outside.settled and search.outside - search.guess < search.guess - search.inside:
            source = outside
        profile_at(solver, origin + direction * search.guess, source, knot, 1e-7)
        if not (concave or knot.settled or knot.value > floor):
            profile_afresh(solver, knot, 1e-7)
        if knot.value > floor:
            state = advance_search(&search, peak - knot.value, -direction * knot.slope)
            inside, knot = knot, inside
            if not concave:
                state = doubt_bracket(&search, state, peak - inside.value, -direction * inside.slope)
        elif is_impossible(solver, knot) or (knot.settled and (concave or not is_at_wall(sample, knot.point))):
            state = advance_search(&search, peak - knot.value, -direction * knot.slope)
            outside, knot = knot, outside
        elif is_at_wall(sample, inside.point) or (
            is_far_out(sample, inside.point)
            and 0.0 < search.inside and 100.0 * search.inside * -direction * inside.slope < inside.value - floor
        ):
            # Still inside where numbers give out, or level on the way there.
            state = LIMIT_UNBOUNDED
        else:
            state = retreat_search(&search)
    solver.mark = NAN
    # A profile has no jumps, so a bracket that closed on one did not follow it.
    if state == LIMIT_FOUND and not concave and search.last_miss > 1e-3 and solver.count:
        state = LIMIT_LOST
    if state == LIMIT_LOST and is_at_wall(sample, inside.point):
        state = LIMIT_UNBOUNDED
    if state == LIMIT_FOUND:
        return origin + direction * search.guess
    return direction * INFINITY if state == LIMIT_UNBOUNDED else NAN


cdef bint is_local_high(const Survey* survey, const double* heights, int k) noexcept nogil:
    """Each side of a scan keeps its stations in order, so neighbours lie together."""
    cdef int other
    for other in range(max(k - 1, 0), min(k + 2, survey.station_count)):
        if heights[other] > heights[k] and survey.stations[other].side == survey.stations[k].side:
            return False
    return True


cdef bint find_branch(Solver* solver, const Survey* survey, double held_at, double floor, Knot* best) noexcept nogil:
    """With the target held, the likelihood can have several peaks in a slope. Is any above the floor?

    Holding the slope too leaves a concave problem. Solve it at each station, and climb from the local highs.
    """
    cdef Sample* sample = solver.sample
    cdef const Target* target = solver.target
    cdef const Station* station
    cdef double heights[MOST_STATIONS]
    cdef double points[MOST_STATIONS * MOST_SIZE]
    cdef Knot knot
    cdef int k
    solver.held_at = held_at
    best.value = floor + 1e-5
    for k in range(survey.station_count):
        station = &survey.stations[k]
        heights[k] = -INFINITY
        sample.held[station.entry] = station.point[station.entry]
        if station.value > floor - 0.5 and choose_pivot(sample, target) >= 0:
            hold_target(solver, target)
            memcpy(knot.point, station.point, 8 * sample.size)
            meet_target(solver, knot.point)
            solve_from(solver, &knot, 0.03)
            heights[k] = knot.value
            memcpy(points + k * sample.size, knot.point, 8 * sample.size)
        sample.held[station.entry] = NAN
    hold_target(solver, target)
    for k in range(survey.station_count):
        if heights[k] > floor - 2.0 and is_local_high(survey, heights, k):
            memcpy(knot.point, points + k * sample.size, 8 * sample.size)
            solve_from(solver, &knot, 1e-7)
            if knot.value > best.value:
                copy_knot(sample.size, &knot, best)
    return best.value > floor + 1e-5


cdef double likelihood_limit(Engine* engine, const double* row, double cutoff) noexcept nogil:
    """The target's value at which the signed root is `cutoff`: infinite if there is none, NaN if lost."""
    cdef Solver* solver = &engine.solver
    cdef Survey* survey = &engine.survey
    cdef Target target
    cdef double shift = read_target(&engine.sample, row, &target)
    cdef double direction = copysign(1.0, cutoff)
    cdef double floor = survey.best.value - 0.5 * cutoff * cutoff
    cdef double error, limit, other
    cdef Knot branch
    cdef int k, _
    if not isfinite(cutoff):
        return cutoff
    if fabs(cutoff) < 1e-9 or choose_pivot(&engine.sample, &target) < 0:
        return shift + target_value(engine.sample.size, &target, survey.best.point)
    error = standard_error(solver, &target, &survey.best)
    if fabs(cutoff) < 1e-3 or error == 0.0:
        return shift + target_value(engine.sample.size, &target, survey.best.point) + cutoff * error
    hold_target(solver, &target)
    limit = walk_to_limit(solver, &survey.best, survey.best.value, direction, fabs(cutoff), error)
    # The interval spans every part of the confidence region.
    for k in range(survey.anchor_count):
        if limit != direction * INFINITY and survey.anchors[k].value > floor:
            other = walk_to_limit(solver, &survey.anchors[k], survey.best.value, direction, fabs(cutoff), error)
            if other == direction * INFINITY or (isfinite(limit) and direction * other > direction * limit):
                limit = other
    for _ in range(4 if survey.station_count else 0):
        if not (isfinite(limit) and find_branch(solver, survey, limit, floor, &branch)):
            break
        limit = walk_to_limit(solver, &branch, survey.best.value, direction, fabs(cutoff), error)
    return shift + limit


cdef double walk_to_value(Solver* solver, const Knot* start, double goal, double stride) noexcept nogil:
    """The held target's profile at `goal`, reached in strides; NaN if it was lost on the way."""
    cdef int size = solver.sample.size
    cdef double at = target_value(size, solver.target, start.point)
    cdef Knot knots[2]
    cdef Knot* knot = &knots[0]
    cdef const Knot* source = start
    cdef double ahead
    cdef int _
    for _ in range(40):
        ahead = goal if fabs(goal - at) <= stride else at + copysign(stride, goal - at)
        profile_at(solver, ahead, source, knot, 1e-7 if ahead == goal else 1e-2)
        if is_impossible(solver, knot) or (knot.settled and ahead == goal):
            return knot.value
        if knot.settled:
            at = ahead
            stride *= 2.0
            source = knot
            knot = &knots[knot == &knots[0]]
        else:
            stride = 0.25 * fabs(ahead - at)
    return NAN


cdef inline bint has_one_peak(const Sample* sample, const Target* target) noexcept nogil:
    """Is the likelihood concave while the target is held? Under steps it is once the only slope is held."""
    return sample.groups[ENTRY].size == 0 and (
        not sample.stepped
        or (sample.size == 3 and target.kind == LOCATION and target.constant == 0.0 and target.weights[0] == 0.0)
    )


cdef double signed_root(Engine* engine, const double* row, double value) noexcept nogil:
    """sqrt(2 x the profile's drop) at a value of the target, negative below the estimate."""
    cdef Solver* solver = &engine.solver
    cdef Survey* survey = &engine.survey
    cdef Target target
    cdef double goal = value - read_target(&engine.sample, row, &target)
    cdef double estimate = target_value(engine.sample.size, &target, survey.best.point)
    cdef double stride, height, other
    cdef Knot branch
    cdef int k
    if choose_pivot(&engine.sample, &target) < 0:
        return 0.0
    stride = INFINITY if has_one_peak(&engine.sample, &target) else 1.5 * standard_error(solver, &target, &survey.best)
    hold_target(solver, &target)
    height = walk_to_value(solver, &survey.best, goal, stride)
    for k in range(survey.anchor_count):
        if not survey.anchors[k].value < height:
            other = walk_to_value(solver, &survey.anchors[k], goal, stride)
            if other > height or height != height:
                height = other
    if height != height:
        return NAN
    if survey.station_count and find_branch(solver, survey, goal, height, &branch):
        height = branch.value
    return copysign(sqrt(2.0 * max(survey.best.value - height, 0.0)), goal - estimate)
