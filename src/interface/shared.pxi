# What the three parts of the C interface (relcore/include/relcore.h) have in common. Each part lives in the
# kernel module that has its engine, and checks what the Python layer would have: kernels trust their input.
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

from relcore cimport capi
from vector cimport LANES, vall, vand, vec, vfill, vless, vload_some, vmask, vnot


cdef const char* TABLE_NAME = "relcore.capi.table"


cdef inline capi.relcore_api* table_in(capsule) except NULL:
    return <capi.relcore_api*>PyCapsule_GetPointer(capsule, TABLE_NAME)


cdef inline bint sound_size(int64_t size, int64_t least) noexcept nogil:
    # Under this limit no workspace's size overflows.
    return least <= size < (<int64_t>1 << 40)


cdef bint all_within(const double* values, ptrdiff_t size, double low, double beyond) noexcept nogil:
    """Whether low <= value < beyond throughout, which no NaN is."""
    cdef vmask sound = vless(vfill(low), vfill(beyond))
    cdef ptrdiff_t i
    cdef vec value
    for i from 0 <= i < size by LANES:
        value = vload_some(values + i, size - i, low)
        sound = vand(sound, vand(vless(value, vfill(beyond)), vnot(vless(value, vfill(low)))))
    return vall(sound)


cdef inline bint sound_counts(const double* counts, ptrdiff_t size) noexcept nogil:
    """NULL, or all from 0 to 2^53."""
    return counts == NULL or all_within(counts, size, 0.0, 9007199254740994.0)
