# The C interface's Dirichlet weights.
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport uint64_t

include "shared.pxi"


cdef int c_dirichlet_weights(
    uint64_t seed, uint64_t draw, ptrdiff_t size, const double* counts, double total, double* out
) noexcept nogil:
    cdef uint64_t stream = open_stream(seed, draw)
    if not sound_size(size, 1) or out == NULL or out == counts:
        return capi.RELCORE_BAD_ARGUMENT
    if not (0.0 < total < INFINITY and sound_counts(counts, size)):
        return capi.RELCORE_BAD_WEIGHT
    draw_dirichlet(&stream, size, counts, total, out)
    # Counts that are all 0, or so small that every draw underflows, leave nothing to scale.
    return capi.RELCORE_OK if isfinite(out[0]) else capi.RELCORE_BAD_WEIGHT


def add_c_functions(capsule):
    table_in(capsule).dirichlet_weights = c_dirichlet_weights
