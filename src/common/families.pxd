# The four standard distributions of Z, as log terms with their first two derivatives in z.
from vector cimport (
    vabs, vec, vexp, vexpm1, vfill, vinverse, vless, vlog, vlog1p, vmask, vmax, vmin, vnormal_log_tail,
    vselect,
)


# relcore/life/distributions.py uses the same numbers.
cdef enum:
    SMALLEST_EXTREME = 0
    NORMAL = 1
    LOGISTIC = 2
    LARGEST_EXTREME = 3


cdef struct Term:
    vec value
    vec slope
    vec curvature


cdef inline Term smallest_extreme_log_cdf(vec z) noexcept nogil:
    # Below -40, ln F is z to the last bit; above 7, it is 0.
    cdef vec held = vmax(vfill(-40.0), z)
    cdef vec hazard = vexp(vmin(vfill(7.0), held))
    cdef vec survival = vexp(-hazard)
    cdef vec cdf = -vexpm1(-hazard)
    cdef vec rounding = vselect(vless(survival, vfill(0.5)), (1.0 - cdf) - survival, vfill(0.0))
    cdef vec inverse = vinverse(cdf)
    cdef Term term
    term.value = vlog(cdf) + rounding * inverse + vselect(vless(z, held), z - held, vfill(0.0))
    term.slope = hazard * survival * inverse
    term.curvature = term.slope * (1.0 - hazard - term.slope)
    return term


cdef inline Term log_survival(int family, vec z) noexcept nogil:
    cdef Term term
    cdef vec hazard, small, inverse
    cdef vmask left
    if family == SMALLEST_EXTREME:
        term.value = -vexp(z)
        term.slope = term.value
        term.curvature = term.value
    elif family == NORMAL:
        term.value = vnormal_log_tail(z, &hazard)
        term.slope = -hazard
        term.curvature = hazard * (z - hazard)
    elif family == LOGISTIC:
        small = vexp(-vabs(z))
        inverse = vinverse(1.0 + small)
        left = vless(z, vfill(0.0))
        term.value = -vlog1p(small) - vselect(left, vfill(0.0), z)
        term.slope = -vselect(left, small * inverse, inverse)
        term.curvature = -small * inverse * inverse
    else:
        term = smallest_extreme_log_cdf(-z)
        term.slope = -term.slope
    return term


cdef inline int mirror_family(int family) noexcept nogil:
    """The family of -Z."""
    if family == SMALLEST_EXTREME:
        return LARGEST_EXTREME
    if family == LARGEST_EXTREME:
        return SMALLEST_EXTREME
    return family


cdef inline Term log_cdf(int family, vec z) noexcept nogil:
    cdef Term term = log_survival(mirror_family(family), -z)
    term.slope = -term.slope
    return term


cdef inline Term log_density(int family, vec z) noexcept nogil:
    cdef Term term
    cdef vec power
    if family == SMALLEST_EXTREME:
        power = vexp(z)
        term.value = z - power
        term.slope = 1.0 - power
        term.curvature = -power
    elif family == NORMAL:
        term.value = -0.5 * z * z - 0.9189385332046728  # ln sqrt(2 pi)
        term.slope = -z
        term.curvature = vfill(-1.0)
    elif family == LOGISTIC:
        term = log_survival(LOGISTIC, z)
        term.value = z + 2.0 * term.value
        term.slope = 1.0 + 2.0 * term.slope
        term.curvature = 2.0 * term.curvature
    else:
        power = vexp(-z)
        term.value = -z - power
        term.slope = power - 1.0
        term.curvature = -power
    return term
