# ln P(z < Z <= z + gap), with its derivatives in z and in gap.
from families cimport Term, log_cdf, log_density, log_survival
from vector cimport (
    vabs, vall, vany, vec, vexp, vexpm1, vfill, vinverse, vless, vlog, vmask, vmax, vmin, vselect,
)


cdef struct IntervalTerm:
    vec value
    vec z
    vec gap
    vec z_z
    vec z_gap
    vec gap_gap


cdef inline Term either_term(vmask first, Term a, Term b) noexcept nogil:
    a.value = vselect(first, a.value, b.value)
    a.slope = vselect(first, a.slope, b.slope)
    a.curvature = vselect(first, a.curvature, b.curvature)
    return a


cdef void tail_terms(int family, const vmask* right, const vec* z, Term* term) noexcept nogil:
    """ln S in the lanes that are `right`, and ln F in the others."""
    if vany(right[0]):
        term[0] = log_survival(family, z[0])
        if not vall(right[0]):
            term[0] = either_term(right[0], term[0], log_cdf(family, z[0]))
    else:
        term[0] = log_cdf(family, z[0])


cdef inline IntervalTerm wide_interval(int family, vec z, vec gap) noexcept nogil:
    """A difference of two tail areas, taken in whichever tail keeps them small."""
    cdef vec top = z + gap
    cdef vmask right = vless(vfill(0.0), z + top)
    cdef vec near_z = vselect(right, z, top)
    # 300 beyond the near end nothing is left of any tail, and its slope still squares without overflow.
    cdef vec far_z = vselect(
        right, vmin(top, vmax(z, vfill(0.0)) + 300.0), vmax(z, vmin(top, vfill(0.0)) - 300.0)
    )
    cdef Term near, far
    cdef IntervalTerm term
    tail_terms(family, &right, &near_z, &near)
    tail_terms(family, &right, &far_z, &far)
    cdef vec share = -vexpm1(far.value - near.value)
    cdef vec odds = vexp(far.value - near.value) / share
    cdef vec mixing = odds * (1.0 + odds)
    cdef vec near_slope = (1.0 + odds) * near.slope
    cdef vec far_slope = -odds * far.slope
    cdef vec near_bend = (1.0 + odds) * near.curvature - mixing * near.slope * near.slope
    cdef vec far_bend = -odds * far.curvature - mixing * far.slope * far.slope
    cdef vec across = mixing * near.slope * far.slope
    term.value = near.value + vlog(share)
    term.z = near_slope + far_slope
    term.gap = vselect(right, far_slope, near_slope)
    term.z_z = near_bend + 2.0 * across + far_bend
    term.gap_gap = vselect(right, far_bend, near_bend)
    term.z_gap = across + term.gap_gap
    return term


cdef inline IntervalTerm narrow_interval(int family, vec z, vec gap, Term middle) noexcept nogil:
    """Three-point Gauss-Legendre quadrature of the density, where a difference would cancel."""
    cdef vec total = vfill(0.0)
    cdef vec mass, slope, bend, inverse
    cdef Term node
    cdef IntervalTerm term
    cdef double place
    cdef int k
    term.z = term.gap = term.z_z = term.z_gap = term.gap_gap = total
    for k in range(3):
        place = 0.5 + (k - 1) * 0.3872983346207417  # sqrt(0.15)
        node = log_density(family, z + place * gap)
        mass = vexp(node.value - middle.value) * (8.0 / 18.0 if k == 1 else 5.0 / 18.0)
        slope = mass * node.slope
        bend = mass * node.curvature + slope * node.slope
        total += mass
        term.z += slope
        term.gap += place * slope
        term.z_z += bend
        term.z_gap += place * bend
        term.gap_gap += place * place * bend
    inverse = vinverse(total)
    term.z *= inverse
    term.gap *= inverse
    term.z_z = term.z_z * inverse - term.z * term.z
    term.z_gap = term.z_gap * inverse - term.z * term.gap
    term.gap_gap = term.gap_gap * inverse - term.gap * term.gap
    inverse = vinverse(gap)
    term.value = middle.value + vlog(total * gap)
    term.gap += inverse
    term.gap_gap -= inverse * inverse
    return term


cdef inline IntervalTerm interval_term(int family, vec z, vec gap) noexcept nogil:
    cdef Term middle = log_density(family, z + 0.5 * gap)
    # At this width the quadrature is good to 1e-14, and the difference has lost under two digits.
    cdef vmask narrow = vless(gap * (1.0 + vabs(middle.slope)), vfill(0.03))
    cdef IntervalTerm term, other
    if not vall(narrow):
        term = wide_interval(family, z, gap)
        if not vany(narrow):
            return term
    other = narrow_interval(family, z, gap, middle)
    if not vall(narrow):
        other.value = vselect(narrow, other.value, term.value)
        other.z = vselect(narrow, other.z, term.z)
        other.gap = vselect(narrow, other.gap, term.gap)
        other.z_z = vselect(narrow, other.z_z, term.z_z)
        other.z_gap = vselect(narrow, other.z_gap, term.z_gap)
        other.gap_gap = vselect(narrow, other.gap_gap, term.gap_gap)
    return other
