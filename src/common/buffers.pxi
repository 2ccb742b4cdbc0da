# Checked access to the arrays of one call. Memoryviews would cost more per call than a small fit,
# and treble the build time.
cimport cython
from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport strchr


cdef extern from "pages.h" nogil:
    void advise_huge_pages(void* block, size_t size)


cdef enum:
    MOST_BUFFERS = 48


@cython.final
@cython.internal
cdef class Buffers:
    """Holds arrays and scratch memory until it goes out of scope.

    Each getter wants a C-contiguous array of its type with at least `size` items, and gives NULL for None.
    """

    cdef Py_buffer views[MOST_BUFFERS]
    cdef void* blocks[MOST_BUFFERS]
    cdef int view_count
    cdef int block_count

    def __dealloc__(self):
        cdef int i
        for i in range(self.view_count):
            PyBuffer_Release(&self.views[i])
        for i in range(self.block_count):
            free(self.blocks[i])

    cdef void* hold(self, array, Py_ssize_t size, const char* codes, int itemsize, int flags) except? NULL:
        if array is None:
            return NULL
        if self.view_count == MOST_BUFFERS:
            raise ValueError("too many arrays in one kernel call")
        cdef Py_buffer* view = &self.views[self.view_count]
        PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)
        self.view_count += 1
        # An array that has been through pickle may spell out its native byte order.
        cdef const char* code = view.format + (view.format[0] == b"=" or view.format[0] == b"<")
        if view.itemsize != itemsize or strchr(codes, code[0]) == NULL:
            raise TypeError("a kernel was given an array of the wrong type")
        if size < 0 or view.len // itemsize < size:
            raise ValueError("a kernel was given too short an array")
        return view.buf

    cdef const double* doubles(self, array, Py_ssize_t size) except? NULL:
        return <const double*>self.hold(array, size, b"d", 8, 0)

    cdef double* doubles_out(self, array, Py_ssize_t size) except? NULL:
        return <double*>self.hold(array, size, b"d", 8, PyBUF_WRITABLE)

    cdef const int64_t* integers(self, array, Py_ssize_t size) except? NULL:
        return <const int64_t*>self.hold(array, size, b"lqLQ", 8, 0)

    cdef int64_t* integers_out(self, array, Py_ssize_t size) except? NULL:
        return <int64_t*>self.hold(array, size, b"lqLQ", 8, PyBUF_WRITABLE)

    cdef const uint8_t* flags(self, array, Py_ssize_t size) except? NULL:
        return <const uint8_t*>self.hold(array, size, b"?bB", 1, 0)

    cdef uint8_t* flags_out(self, array, Py_ssize_t size) except? NULL:
        return <uint8_t*>self.hold(array, size, b"?bB", 1, PyBUF_WRITABLE)

    cdef double* scratch(self, Py_ssize_t size) except NULL:
        """Room for `size` items of 8 bytes, not cleared."""
        if self.block_count == MOST_BUFFERS:
            raise ValueError("too many scratch blocks in one kernel call")
        cdef void* block = malloc(8 * <size_t>size + 1) if 0 <= size < (<int64_t>1 << 56) else NULL
        if block == NULL:
            raise MemoryError(f"could not set aside {8 * size:,} bytes")
        advise_huge_pages(block, 8 * <size_t>size)
        self.blocks[self.block_count] = block
        self.block_count += 1
        return <double*>block
