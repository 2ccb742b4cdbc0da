# The highest likelihood at which one quantity has a given value.
#
# A life and a reliability are both the condition "these components have this cumulative hazard at this
# time and stress". Adding one number to all their z restores it after any step, so the maximiser climbs
# freely in one dimension fewer.
from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memset

from linear cimport dot, factorise, solve


# What a question varies; relcore/masked/questions.py uses the same numbers.
cdef enum:
    LOG_TIME = 0
    LOG_HAZARD = 1
    LOG_SHAPE = 2
    SLOPE = 3


cdef struct Profile:
    Series* series
    Ascent ascent
    double* scratch
    int kind
    uint64_t members
    Py_ssize_t place            # in a point, of the shape or slope
    double log_time
    double log_hazard
    double parameter
    double x[MOST_TERMS]
    Hazards hazards
    int pinned                  # the slot that the condition takes up
    double* gradient
    double* information         # of the Lagrangian
    double* normal              # the condition's gradient
    double* restoring           # the step that restores it
    double* pushed              # information x restoring
    double* step
    double* factor
    double condition_slope      # how far the condition moves for a unit of the quantity
    double slope                # of the profile in the quantity


cdef int prepare_profile(Profile* profile, Buffers held, Peaks* peaks) except -1:
    cdef Py_ssize_t size = peaks.size
    profile.series = peaks.series
    profile.scratch = peaks.scratch
    profile.gradient = held.scratch(size * (5 + 2 * size))
    profile.normal = profile.gradient + size
    profile.restoring = profile.normal + size
    profile.pushed = profile.restoring + size
    profile.step = profile.pushed + size
    profile.information = profile.step + size
    profile.factor = profile.information + size * size
    return 0


cdef inline bint about_hazard(const Profile* profile) noexcept nogil:
    return profile.kind <= LOG_HAZARD


cdef inline bint is_absent(const Profile* profile, const double* point) noexcept nogil:
    """Whether the component whose shape or slope is in question never fails."""
    return point[profile.place - profile.place % profile.series.width] == INFINITY


cdef void gather_hazards(Profile* profile, const double* point) noexcept nogil:
    cdef const Series* series = profile.series
    cdef Hazards* hazards = &profile.hazards
    cdef const double* own
    cdef int j, k
    hazards.count = 0
    for j in range(series.components):
        own = point + j * series.width
        if holds(profile.members, j) and own[0] < INFINITY:
            k = hazards.count
            hazards.count += 1
            hazards.component[k] = j
            hazards.family[k] = series.family[j]
            hazards.shape[k] = own[series.width - 1]
            hazards.z[k] = hazards.shape[k] * (profile.log_time - own[0] - dot(series.terms, own + 1, profile.x))


cdef double quantity_at(Profile* profile, const double* point) noexcept nogil:
    if not about_hazard(profile):
        return log(point[profile.place]) if profile.kind == LOG_SHAPE else point[profile.place]
    gather_hazards(profile, point)
    if profile.kind == LOG_HAZARD:
        return log_total_hazard(&profile.hazards, 0.0, False)
    return profile.log_time + shift_to(&profile.hazards, profile.log_hazard, True)


cdef inline void set_quantity(Profile* profile, double value) noexcept nogil:
    if profile.kind == LOG_TIME:
        profile.log_time = value
    elif profile.kind == LOG_HAZARD:
        profile.log_hazard = value
    else:
        profile.parameter = exp(value) if profile.kind == LOG_SHAPE else value


cdef void restore(Profile* profile, double* point) noexcept nogil:
    """Makes the point meet the condition."""
    cdef const Series* series = profile.series
    cdef int width = series.width
    cdef double shift = 0.0
    cdef int j
    if about_hazard(profile):
        gather_hazards(profile, point)
        shift = shift_to(&profile.hazards, profile.log_hazard, False)
    for j in range(series.components):
        if not (series.equal or holds(profile.members, j)):
            continue
        if about_hazard(profile):
            point[j * width] -= shift / point[(j + 1) * width - 1]
        else:
            point[j * width + profile.place % width] = profile.parameter


cdef inline double z_derivative(const Profile* profile, int k, int entry) noexcept nogil:
    if entry == 0:
        return -1.0
    return -profile.x[entry - 1] if entry <= profile.series.terms else profile.hazards.z[k]


cdef double lagrangian(Profile* profile, const double* point) noexcept nogil:
    """The log-likelihood. Fills the profile's arrays, with both triangles of the information."""
    cdef Series* series = profile.series
    cdef Hazards* hazards = &profile.hazards
    cdef int size = series.dimension
    cdef int width = series.width
    cdef double* information = profile.information
    cdef double value = series_likelihood(series, point, profile.gradient, information)
    cdef double multiplier
    cdef const int* slot
    cdef int k, p, q
    if value != value:
        return value
    for p in range(size):
        profile.normal[p] = profile.restoring[p] = 0.0
        for q in range(p):
            information[q * size + p] = information[p * size + q]
    if not about_hazard(profile):
        p = series.slot[profile.place]
        profile.normal[p] = profile.restoring[p] = 1.0
        profile.condition_slope = 1.0 if profile.kind == LOG_SHAPE else point[(profile.place // width + 1) * width - 1]
        profile.slope = profile.gradient[p] * profile.condition_slope
        return value

    gather_hazards(profile, point)
    log_total_hazard(hazards, 0.0, False)
    for k in range(hazards.count):
        slot = series.slot + hazards.component[k] * width
        profile.restoring[slot[0]] = -1.0 / total_slope(hazards, False)
        for p in range(width):
            if slot[p] >= 0:
                profile.normal[slot[p]] += hazards.slope[k] * z_derivative(profile, k, p)
    multiplier = dot(size, profile.gradient, profile.restoring)
    profile.condition_slope = 1.0 if profile.kind == LOG_HAZARD else -total_slope(hazards, True)
    profile.slope = multiplier * profile.condition_slope
    for p in range(size):
        for q in range(size):
            information[p * size + q] -= multiplier * profile.normal[p] * profile.normal[q]
    for k in range(hazards.count):
        slot = series.slot + hazards.component[k] * width
        for p in range(width):
            for q in range(width if slot[p] >= 0 else 0):
                if slot[q] >= 0:
                    information[slot[p] * size + slot[q]] += (
                        multiplier * hazards.curvature[k] * z_derivative(profile, k, p) * z_derivative(profile, k, q)
                    )
    return value


cdef double conditioned_likelihood(
    void* context, const double* point, double* gradient, double* information
) noexcept nogil:
    cdef Profile* profile = <Profile*>context
    cdef int size = profile.series.dimension
    cdef double value = lagrangian(profile, point)
    cdef const double* normal = profile.normal
    cdef double* pushed = profile.pushed
    cdef double multiplier, stiffness
    cdef int a, b, p, q
    if value != value:
        return value
    for p in range(size):
        pushed[p] = dot(size, profile.information + p * size, profile.restoring)
    multiplier = dot(size, profile.gradient, profile.restoring)
    stiffness = dot(size, pushed, profile.restoring)
    for a in range(size - 1):
        p = a + (a >= profile.pinned)
        gradient[a] = profile.gradient[p] - multiplier * normal[p]
        for b in range(a + 1):
            q = b + (b >= profile.pinned)
            information[a * (size - 1) + b] = (
                profile.information[p * size + q] - normal[p] * pushed[q]
                - normal[q] * (pushed[p] - normal[p] * stiffness)
            )
    return value


cdef void conditioned_move(void* context, const double* point, const double* step, double* out) noexcept nogil:
    cdef Profile* profile = <Profile*>context
    cdef int p
    for p in range(profile.series.dimension):
        profile.step[p] = 0.0 if p == profile.pinned else step[p - (p > profile.pinned)]
    move_series(profile.series, point, profile.step, out)
    restore(profile, out)


cdef int climb_conditioned(Profile* profile, double* point, double enough) noexcept nogil:
    cdef Series* series = profile.series
    cdef Hazards* hazards = &profile.hazards
    cdef int largest = 0
    cdef int k
    restore(profile, point)
    assign_slots(series, point)
    if about_hazard(profile):
        for k in range(hazards.count):
            largest = k if hazards.slope[k] > hazards.slope[largest] else largest
        profile.pinned = series.slot[hazards.component[largest] * series.width] if hazards.count > 0 else -1
    else:
        profile.pinned = series.slot[profile.place]
    if profile.pinned < 0:
        return BAD_START
    prepare_ascent(&profile.ascent, profile, conditioned_likelihood, series.dimension - 1, profile.scratch)
    profile.ascent.move = conditioned_move
    profile.ascent.point_size = series.components * series.width
    profile.ascent.enough = enough
    return maximise(&profile.ascent, point)


cdef double find_tangent(Profile* profile, const double* point, double* tangent) noexcept nogil:
    """The step that raises the quantity by 1 at least cost, from a point that meets the condition.

    Returns the quantity's standard error by the curvature there, or NaN.
    """
    cdef int size, p
    cdef double ridge = 0.0
    cdef double variance
    assign_slots(profile.series, point)
    size = profile.series.dimension
    memset(tangent, 0, 8 * size)
    if not fabs(lagrangian(profile, point)) < INFINITY:
        return NAN
    while not factorise(size, profile.information, ridge, profile.factor):
        ridge = max(1e-3, 8.0 * ridge)
        if ridge > 1e30:
            return NAN
    solve(size, profile.factor, profile.normal, tangent)
    variance = dot(size, profile.normal, tangent)
    for p in range(size):
        tangent[p] *= profile.condition_slope / variance
    return sqrt(variance) / fabs(profile.condition_slope)


cdef void follow_tangent(
    Profile* profile, const double* point, const double* tangent, double distance, double* out
) noexcept nogil:
    cdef int p
    assign_slots(profile.series, point)
    if profile.kind == LOG_SHAPE:
        # The inverse of move_series's line and hyperbola.
        distance = exp(distance) - 1.0 if distance > -log(2.0) else -0.25 * exp(-distance)
    for p in range(profile.series.dimension):
        profile.step[p] = distance * tangent[p]
    move_series(profile.series, point, profile.step, out)
