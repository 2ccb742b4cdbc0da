# The normal and bivariate normal distribution functions, to about 1e-15 in absolute terms.
from libc.math cimport M_PI, M_SQRT1_2, copysign, erfc, fabs, sqrt

from vector cimport LANES, vec, vexp, vfill, vload, vsum


# The positive half of the 32-point Gauss-Legendre rule, which serves an even integrand on [0, 1].
cdef double NODES[16]
cdef double NODE_WEIGHTS[16]
NODES[:] = [
    0.048307665687738324, 0.1444719615827965, 0.23928736225213706, 0.33186860228212767,
    0.42135127613063533, 0.5068999089322294, 0.5877157572407623, 0.6630442669302152,
    0.7321821187402897, 0.7944837959679424, 0.84936761373257, 0.8963211557660521,
    0.9349060759377397, 0.9647622555875064, 0.9856115115452684, 0.9972638618494816,
]
NODE_WEIGHTS[:] = [
    0.09654008851472766, 0.09563872007927471, 0.09384439908080451, 0.09117387869576378,
    0.08765209300440378, 0.08331192422694671, 0.07819389578707023, 0.07234579410884834,
    0.06582222277636168, 0.058684093478535565, 0.05099805926237609, 0.042835898022226836,
    0.034273862913021765, 0.025392065309262024, 0.016274394730905743, 0.007018610009470506,
]
# The tail beyond this many standard deviations is under 1e-17.
cdef double CERTAIN = 8.5


cdef inline double normal_cdf(double z) noexcept nogil:
    return 0.5 * erfc(-z * M_SQRT1_2)


cdef double owens_t(double h, double a) noexcept nogil:
    """Owen's T(h, a), for h from 0. A slope over 1 is reflected, which keeps the integrand smooth."""
    cdef double near, far
    cdef vec total = vfill(0.0)
    cdef vec square
    cdef int i
    if fabs(a) > 1.0:
        near, far = normal_cdf(-h), normal_cdf(-fabs(a) * h)
        return copysign(0.5 * (near + far) - near * far - owens_t(fabs(a) * h, 1.0 / fabs(a)), a)
    if h > CERTAIN:
        return 0.0
    for i from 0 <= i < 16 by LANES:
        square = vload(NODES + i) * a
        square = 1.0 + square * square
        total += vload(NODE_WEIGHTS + i) * vexp(square * (-0.5 * h * h)) / square
    return vsum(total) * a / (2.0 * M_PI)


cdef double both_below(double h, double k, double correlation) noexcept nogil:
    """P(X < h and Y < k) for standard normals, by Owen's formula."""
    if min(h, k) < -CERTAIN or max(h, k) > CERTAIN:
        return normal_cdf(min(h, k))
    cdef double rest = sqrt(max((1.0 - correlation) * (1.0 + correlation), 1e-32))
    # The formula divides by both limits, and is continuous at 0.
    h = h if fabs(h) > 1e-100 else 1e-100
    k = k if fabs(k) > 1e-100 else 1e-100
    cdef double first = normal_cdf(h)
    cdef double second = normal_cdf(k)
    cdef double both = (
        0.5 * (first + second - (h * k < 0.0))
        - owens_t(fabs(h), (k - correlation * h) / (h * rest))
        - owens_t(fabs(k), (h - correlation * k) / (k * rest))
    )
    return max(min(both, first, second), 0.0)
