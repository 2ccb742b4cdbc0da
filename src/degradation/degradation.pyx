"""Least-squares degradation paths, and the two-stage paths of aged units."""
from libc.math cimport isinf

from vector cimport vall

include "buffers.pxi"
include "newton.pxi"
include "streams.pxi"
include "lines.pxi"
include "curves.pxi"
include "bends.pxi"
include "line_errors.pxi"
include "time_scale.pxi"


cdef int hold_units(Buffers held, arrays, Readings* readings, Py_ssize_t start, Py_ssize_t stop) except -1:
    hold_readings(held, arrays, readings)
    if not 0 <= start <= stop <= readings.units:
        raise ValueError("a kernel was given units out of range")
    return 0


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
    hold_units(held, arrays, &readings, start, stop)
    for k in range(6):
        columns[k] = held.doubles_out(out[k], readings.units)
    with nogil:
        fit_lines_into(&readings, start, stop, columns)


def lines_with_errors(arrays, Py_ssize_t start, Py_ssize_t stop, out, status):
    """As `lines`, but `out` is 6 x units: offset, rate, rss, noise, and the two standard errors."""
    cdef Buffers held = Buffers()
    cdef Readings readings
    cdef double* columns[6]
    cdef int k
    hold_units(held, arrays, &readings, start, stop)
    cdef uint8_t* statuses = held.flags_out(status, readings.units)
    columns[0] = held.doubles_out(out, 6 * readings.units)
    for k in range(1, 6):
        columns[k] = columns[0] + k * readings.units
    with nogil:
        fit_lines_with_errors(&readings, start, stop, columns, statuses)


def curves(arrays, int kind, exponents, Py_ssize_t start, Py_ssize_t stop, out, status):
    """Fits units start to stop, at one exponent a unit or, for None, with the bend free.

    `out` has an array of one entry a unit for each field of Curves, or None for those not wanted.
    """
    cdef Buffers held = Buffers()
    cdef Readings readings
    cdef Tile tile
    cdef double* columns[CURVE_COLUMNS]
    cdef int k
    hold_units(held, arrays, &readings, start, stop)
    hold_tile(held, &readings, &tile)
    cdef const double* given = held.doubles(exponents, readings.units)
    cdef uint8_t* statuses = held.flags_out(status, readings.units)
    for k in range(<int>CURVE_COLUMNS):
        columns[k] = held.doubles_out(out[k], readings.units)
    with nogil:
        if kind == POWER:
            fit_curves_into(&readings, &tile, POWER, given, start, stop, columns, statuses)
        else:
            fit_curves_into(&readings, &tile, EXPONENTIAL, NULL, start, stop, columns, statuses)


def scanned_exponents():
    cdef Scan scan
    plan_scan(&scan, POWER)
    return [scan.bend[k] for k in range(scan.size)]


def explained_by_block(arrays, double exponent, Py_ssize_t block, Py_ssize_t start, Py_ssize_t stop, out):
    """Rows start to stop of `out` get sum_explained of `block` units each."""
    cdef Buffers held = Buffers()
    cdef Readings readings
    cdef Tile tile
    cdef Py_ssize_t size = 3 if exponent == exponent else POWER_POINTS
    cdef double* sums = held.doubles_out(out, stop * size)
    cdef Py_ssize_t row, end
    hold_units(held, arrays, &readings, start * block, (stop - 1) * block)
    hold_tile(held, &readings, &tile)
    with nogil:
        for row in range(start, stop):
            end = min((row + 1) * block, readings.units)
            sum_explained(&readings, &tile, exponent, row * block, end, sums + row * size)


def time_scales(storage_arrays, heated_arrays, double switch, exponent, start, shared, offsets, rates):
    """Fits tests whose units lie end to end in both stages. `offsets` and `rates` are tests x units.

    `shared` gets each test's factor and exponent. `start` is None, or such a pair near every answer.
    """
    cdef Buffers held = Buffers()
    cdef Readings storage, heated
    cdef Aged aged
    cdef Py_ssize_t tests = offsets.shape[0]
    cdef Py_ssize_t test
    aged.units = offsets.shape[1]
    hold_units(held, storage_arrays, &storage, 0, tests * aged.units)
    hold_units(held, heated_arrays, &heated, 0, tests * aged.units)
    cdef const double* near = held.doubles(start, 2)
    cdef double* shared_out = held.doubles_out(shared, 2 * tests)
    cdef double* offsets_out = held.doubles_out(offsets, tests * aged.units)
    cdef double* rates_out = held.doubles_out(rates, tests * aged.units)
    cdef Py_ssize_t rows = aged.units * padded(storage.width + heated.width)
    aged.offsets = <int64_t*>held.scratch(aged.units + 1)
    aged.stored = held.scratch(rows)
    aged.heated = held.scratch(rows)
    aged.present = held.scratch(rows)
    aged.value = held.scratch(rows)
    aged.mean = held.scratch(aged.units)
    aged.count = held.scratch(aged.units)
    aged.low[FACTOR], aged.high[FACTOR] = -log(MOST_FACTOR), log(MOST_FACTOR)
    aged.low[EXPONENT] = log(LEAST_EXPONENT if exponent is None else exponent)
    aged.high[EXPONENT] = log(MOST_EXPONENT if exponent is None else exponent)
    with nogil:
        for test in range(tests):
            load_aged(&aged, &storage, &heated, test * aged.units, switch)
            fit_aged(
                &aged, near, switch, shared_out + 2 * test,
                offsets_out + test * aged.units, rates_out + test * aged.units,
            )


def noisy_copies(uint64_t key, Py_ssize_t first, means, noise, freedom, out):
    """Row r of both arrays in `out` gets replicate first + r of the two stages' means plus normal noise.

    Where a stage's degrees of freedom are finite, each replicate draws its own standard deviation, as
    noise * sqrt(freedom / chi-square). Where they are 0, the stage shares the other's draw.
    """
    cdef Buffers held = Buffers()
    cdef Py_ssize_t copies = out[0].shape[0]
    cdef const double* sources[2]
    cdef double* targets[2]
    cdef Py_ssize_t sizes[2]
    cdef double spreads[2]
    cdef double degrees[2]
    cdef double stretch[2]
    cdef double* row
    cdef uint64_t stream
    cdef Py_ssize_t r, j
    cdef int k
    for k in range(2):
        sizes[k], spreads[k], degrees[k] = means[k].size, noise[k], freedom[k]
        sources[k] = held.doubles(means[k], sizes[k])
        targets[k] = held.doubles_out(out[k], copies * sizes[k])
    with nogil:
        for r in range(copies):
            stream = open_stream(key, first + r)
            for k in range(2):
                stretch[k] = 1.0
                if 0.0 < degrees[k] < INFINITY:
                    stretch[k] = sqrt(0.5 * degrees[k] / draw_gamma(&stream, 0.5 * degrees[k]))
            for k in range(2):
                if degrees[k] == 0.0:
                    stretch[k] = stretch[1 - k]
                row = targets[k] + r * sizes[k]
                draw_normals(&stream, sizes[k], row)
                for j in range(sizes[k]):
                    row[j] = sources[k][j] + spreads[k] * stretch[k] * row[j]
