"""Least-squares degradation paths."""
from libc.math cimport INFINITY, isinf

from vector cimport vabs, vall, vload_some

include "buffers.pxi"
include "lines.pxi"


def copy_readings(values, out):
    """Copies values to out, if given. Returns the first infinity's index or -1, and whether any is NaN."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t size = values.size
    cdef const double* source = held.doubles(values, size)
    cdef double* target = held.doubles_out(out, size)
    cdef Py_ssize_t i, k
    cdef Py_ssize_t found = -1
    cdef bint missing = False
    cdef vec x
    with nogil:
        for i from 0 <= i < size by LANES:
            x = vload_some(source + i, size - i, 0.0)
            if target != NULL:
                vstore_some(target + i, size - i, x)
            if not vall(vless(vabs(x), vfill(INFINITY))):
                missing = True
                for k in range(i, min(i + LANES, size)):
                    if found < 0 and isinf(source[k]):
                        found = k
    return found, missing


def lines(arrays, Py_ssize_t start, Py_ssize_t stop, out):
    """Fits units start to stop. `out` has six arrays of one entry a unit, or None for those not wanted:
    offset, rate, residual sum of squares, count, mean time, and sum of squares of the times about it.
    """
    cdef Buffers held = Buffers()
    cdef Readings readings
    cdef double* columns[6]
    cdef int k
    hold_readings(held, arrays, &readings)
    if not 0 <= start <= stop <= readings.units:
        raise ValueError("a kernel was given units out of range")
    for k in range(6):
        columns[k] = held.doubles_out(out[k], readings.units)
    with nogil:
        fit_lines_into(&readings, start, stop, columns)
