# Maximising ln a - K(a, c), for the fast paths with two unknowns. A pass over the rows gives K's first three
# derivatives, and so a cubic model on which steps cost no further pass.


cdef struct CubicModel:
    double total
    # Derivatives of K: each v is one in a, and each u one in c.
    double v
    double u
    double vv
    double vu
    double uu
    double vvv
    double vvu
    double vuu
    double uuu


cdef inline bint refine_pair(const CubicModel* k, double shape, double* step, double* inverse) noexcept nogil:
    """A Newton step on the cubic model, from `step`. `inverse` gets that of the information for one failure."""
    cdef double sigma = 1.0 / (shape + step[0])
    cdef double vv = k.vvv * step[0] + k.vvu * step[1]
    cdef double vu = k.vvu * step[0] + k.vuu * step[1]
    cdef double uu = k.vuu * step[0] + k.uuu * step[1]
    cdef double score_v = sigma - k.v - (k.vv + 0.5 * vv) * step[0] - (k.vu + 0.5 * vu) * step[1]
    cdef double score_u = -k.u - (k.vu + 0.5 * vu) * step[0] - (k.uu + 0.5 * uu) * step[1]
    cdef double scale
    vv += k.vv + sigma * sigma
    vu += k.vu
    uu += k.uu
    if not (uu > 1e-4 and vv * uu > 1.001 * vu * vu):
        return False
    scale = 1.0 / (vv * uu - vu * vu)
    inverse[0], inverse[1], inverse[2] = uu * scale, -vu * scale, vv * scale
    step[0] += inverse[0] * score_v + inverse[1] * score_u
    step[1] += inverse[1] * score_v + inverse[2] * score_u
    return True


cdef inline double rise_of(const CubicModel* k, const double* step) noexcept nogil:
    """Of K over a short step."""
    return step[0] * (k.v + 0.5 * k.vv * step[0] + k.vu * step[1]) + step[1] * (k.u + 0.5 * k.uu * step[1])
