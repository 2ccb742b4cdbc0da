# Random weighting. Dirichlet weights are exponentials over their sum, so only a block of them is ever stored.
from libc.stdint cimport uint64_t

from vector cimport LANES, vec, vfill, vlane_numbers, vless, vload, vload_some, vlog_normal, vselect, vstore, vsum


cdef enum:
    WEIGHTS_IN_BLOCK = 256


cdef void weighted_moments(
    uint64_t stream, const double* values, Py_ssize_t size, double* first, double* second
) noexcept nogil:
    """One draw of the weighted means of the values and of their squares."""
    cdef double block[WEIGHTS_IN_BLOCK]
    cdef vec weights = vfill(0.0), sums = vfill(0.0), squares = vfill(0.0)
    cdef vec weight, value
    cdef Py_ssize_t whole = size - size % LANES
    cdef Py_ssize_t start, count, i
    for start from 0 <= start < whole by WEIGHTS_IN_BLOCK:
        count = min(whole - start, WEIGHTS_IN_BLOCK)
        fill_uniforms(&stream, count, block)
        for i from 0 <= i < count by LANES:
            vstore(block + i, -vlog_normal(vload(block + i)))
        for i from 0 <= i < count by LANES:
            weight, value = vload(block + i), vload(values + start + i)
            weights += weight
            sums += weight * value
            squares += weight * value * value
    if whole < size:
        weight = -vlog_normal(draw_uniforms(&stream, size - whole))
        value = vload_some(values + whole, size - whole, 0.0)
        weights += vselect(vless(vlane_numbers(), vfill(size - whole)), weight, vfill(0.0))
        sums += weight * value
        squares += weight * value * value
    first[0] = vsum(sums) / vsum(weights)
    second[0] = vsum(squares) / vsum(weights)
