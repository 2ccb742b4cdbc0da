"""Isotonic regression, and minimum chi-square fits to pass/fail records."""
include "buffers.pxi"
include "isotonic.pxi"
include "c_isotonic.pxi"


def isotonic(values, weights, out, Py_ssize_t length, room):
    """Smooths each run of `length` values. Weights are None, one run for all, or one for each value.

    `room` holds 2 * length doubles: NumPy's come in huge pages, which are far quicker to touch.
    Returns -1, or the index of a value that cannot be used or whose weight cannot.
    """
    cdef Buffers held = Buffers()
    cdef Py_ssize_t size = values.size
    if length < 1 or size % length:
        raise ValueError("the values are not a whole number of series")
    cdef bint shared = weights is None or weights.size == length
    cdef const double* source = held.doubles(values, size)
    cdef const double* weight = held.doubles(weights, length if shared else size)
    cdef double* target = held.doubles_out(out, size)
    cdef double* scratch = held.doubles_out(room, isotonic_scratch_size(length))
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t bad = -1
    with nogil:
        for first from 0 <= first < size by length:
            bad = pool_adjacent_violators(
                length, source + first, weight if shared else weight + first, target + first, scratch
            )
            if bad >= 0:
                break
    return first + bad if bad >= 0 else -1
