# The cumulative hazard of several components together, and its inverse.
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log

from families cimport LARGEST_EXTREME, SMALLEST_EXTREME, Term, log_cdf, log_survival
from vector cimport vfill, vfirst


cdef struct Hazards:
    int count
    int component[MOST_COMPONENTS]
    int family[MOST_COMPONENTS]
    double z[MOST_COMPONENTS]
    double shape[MOST_COMPONENTS]
    # The first and second derivatives of each cumulative hazard in its z, over the sum of them all.
    double slope[MOST_COMPONENTS]
    double curvature[MOST_COMPONENTS]


cdef double log_cumulative_hazard(int family, double z, double* slope, double* curvature) noexcept nogil:
    cdef Term term
    cdef double hazard
    if family == SMALLEST_EXTREME:
        slope[0], curvature[0] = 1.0, 0.0
        return z
    if family == LARGEST_EXTREME:
        z = max(z, -300.0)
    term = log_survival(family, vfill(z))
    hazard = -vfirst(term.value)
    if hazard < 1e-17:
        # The cumulative hazard is then the chance of failure, whose logarithm does not underflow.
        term = log_cdf(family, vfill(z))
        slope[0], curvature[0] = vfirst(term.slope), vfirst(term.curvature)
        return vfirst(term.value)
    slope[0] = -vfirst(term.slope) / hazard
    curvature[0] = -vfirst(term.curvature) / hazard - slope[0] * slope[0]
    return log(hazard)


cdef double log_total_hazard(Hazards* hazards, double shift, bint in_time) noexcept nogil:
    """With `shift` added to every z, or to log time. Fills slope and curvature."""
    cdef double share[MOST_COMPONENTS]
    cdef double top = -INFINITY
    cdef double total = 0.0
    cdef int k
    for k in range(hazards.count):
        share[k] = log_cumulative_hazard(
            hazards.family[k], hazards.z[k] + shift * (hazards.shape[k] if in_time else 1.0),
            &hazards.slope[k], &hazards.curvature[k],
        )
        top = max(top, share[k])
    for k in range(hazards.count):
        share[k] = exp(share[k] - top)
        total += share[k]
    for k in range(hazards.count):
        share[k] /= total
        hazards.curvature[k] = share[k] * (hazards.curvature[k] + hazards.slope[k] * hazards.slope[k])
        hazards.slope[k] *= share[k]
    return top + log(total)


cdef inline double total_slope(const Hazards* hazards, bint in_time) noexcept nogil:
    cdef double slope = 0.0
    cdef int k
    for k in range(hazards.count):
        slope += hazards.slope[k] * (hazards.shape[k] if in_time else 1.0)
    return slope


cdef double shift_to(Hazards* hazards, double target, bint in_time) noexcept nogil:
    """The shift at which the log total hazard is `target`, by Newton's method inside a bracket."""
    cdef double low = -INFINITY
    cdef double high = INFINITY
    cdef double shift = INFINITY
    cdef double last_miss = INFINITY
    cdef double miss, step, pace
    cdef int k, _
    if hazards.count == 0 or not isfinite(target):
        return target if target < 0.0 and hazards.count > 0 else INFINITY
    for k in range(hazards.count):
        pace = hazards.shape[k] if in_time else 1.0
        step = target if hazards.family[k] == SMALLEST_EXTREME else 0.0
        shift = min(shift, (step - hazards.z[k]) / pace)
    for _ in range(300):
        miss = target - log_total_hazard(hazards, shift, in_time)
        step = miss / total_slope(hazards, in_time)
        if miss != miss:
            break
        if fabs(miss) < 1e-9 or shift + step == shift:
            return shift + step
        if miss > 0.0:
            low = shift
        else:
            high = shift
        if isfinite(high - low) and not (low < shift + step < high and fabs(miss) < 0.3 * last_miss):
            step = 0.5 * (low + high) - shift
        if shift + step == shift:
            return shift
        last_miss = fabs(miss)
        shift += step
    return NAN
