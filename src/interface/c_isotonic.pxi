# The C interface's isotonic regression.
from libc.math cimport isfinite

include "shared.pxi"


cdef ptrdiff_t c_isotonic_work_size(ptrdiff_t size) noexcept nogil:
    if not sound_size(size, 0):
        return capi.RELCORE_BAD_ARGUMENT
    return isotonic_scratch_size(size)


cdef int c_isotonic(
    ptrdiff_t size, const double* values, const double* weights, double* out, double* work, ptrdiff_t work_size
) noexcept nogil:
    cdef ptrdiff_t bad
    if size == 0:
        return capi.RELCORE_OK
    if not sound_size(size, 1) or values == NULL or out == NULL or work == NULL:
        return capi.RELCORE_BAD_ARGUMENT
    if work_size < isotonic_scratch_size(size):
        return capi.RELCORE_SMALL_WORK
    bad = pool_adjacent_violators(size, values, weights, out, work)
    if bad < 0:
        return capi.RELCORE_OK
    return capi.RELCORE_BAD_WEIGHT if isfinite(values[bad]) else capi.RELCORE_BAD_VALUE


def add_c_functions(capsule):
    cdef capi.relcore_api* table = table_in(capsule)
    table.isotonic_work_size = c_isotonic_work_size
    table.isotonic = c_isotonic
