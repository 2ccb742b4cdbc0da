# Straight-line least squares for each unit, with one unit in each vector lane. Include after buffers.pxi.
# A lane never depends on its neighbours, so a unit's result does not depend on where a chunk begins.
from libc.math cimport NAN
from libc.stdint cimport int64_t

from vector cimport (
    LANES, vec, vequal, vfill, vgather, vinverse, vless, vload, vmask, vselect, vstore, vstore_some,
)


cdef enum:
    MOST_LANES = 8
    KEPT_READINGS = 64      # of each unit, held on the stack between the two passes


# What Paths._readings holds. Within a unit, times rise or repeat. A missing value is NaN.
cdef struct Readings:
    Py_ssize_t units
    Py_ssize_t width        # a grid's number of times; else the most readings that any unit has
    const int64_t* offsets  # NULL for a grid; else unit u has the rows from offsets[u] up to offsets[u + 1]
    const double* time      # a grid's times, or one a row
    const double* value
    bint complete           # a grid with nothing missing. Only then are the next two set.
    double mean_time
    double time_spread


# Up to LANES consecutive units. Spare lanes repeat the last one.
cdef struct Lanes:
    int64_t first_row[MOST_LANES]
    int64_t last_row[MOST_LANES]
    double rows[MOST_LANES]
    Py_ssize_t width        # the most rows in any lane


# value = offset + rate * time. Offset, rate and rss are NaN without two distinct times.
cdef struct Lines:
    vec offset
    vec rate
    vec rss                 # the residual sum of squares
    vec count               # of readings that are not missing
    vec mean_time
    vec time_spread         # the sum of (time - mean_time)^2: the rate's variance is the noise's over this


cdef int hold_readings(Buffers held, arrays, Readings* readings) except -1:
    """From the tuple `Paths._readings`."""
    time, value, offsets, units, width, complete = arrays
    readings.units = units
    readings.width = width
    readings.offsets = held.integers(offsets, readings.units + 1)
    cdef bint grid = readings.offsets == NULL
    cdef Py_ssize_t rows = readings.units * readings.width if grid else readings.offsets[readings.units]
    readings.time = held.doubles(time, readings.width if grid else rows)
    readings.value = held.doubles(value, rows)
    readings.complete = grid and complete
    if readings.complete:
        centre_times(readings)
    return 0


cdef void centre_times(Readings* readings) noexcept nogil:
    # Measuring from the first time makes the spread of equal times exactly 0.
    cdef double total = 0.0
    cdef Py_ssize_t j
    for j in range(readings.width):
        total += readings.time[j] - readings.time[0]
    readings.mean_time = readings.time[0] + total / readings.width
    total = 0.0
    for j in range(readings.width):
        total += (readings.time[j] - readings.mean_time) * (readings.time[j] - readings.mean_time)
    readings.time_spread = total


cdef inline void open_lanes(const Readings* readings, Py_ssize_t first, Lanes* lanes) noexcept nogil:
    cdef Py_ssize_t unit, rows
    cdef int lane
    if readings.offsets == NULL:
        lanes.width = readings.width
        for lane in range(<int>LANES):
            lanes.first_row[lane] = min(first + lane, readings.units - 1) * readings.width
        return
    lanes.width = 0
    for lane in range(<int>LANES):
        unit = min(first + lane, readings.units - 1)
        rows = readings.offsets[unit + 1] - readings.offsets[unit]
        lanes.first_row[lane] = readings.offsets[unit]
        lanes.last_row[lane] = readings.offsets[unit + 1] - 1
        lanes.rows[lane] = rows
        lanes.width = max(lanes.width, rows)


cdef inline vec reading_at(
    const Readings* readings, const Lanes* lanes, Py_ssize_t j, vec* time
) noexcept nogil:
    """Each lane's value and time number j. Past a unit's end the value is NaN and the time is its last."""
    cdef int64_t row[MOST_LANES]
    cdef int lane
    if readings.offsets == NULL:
        time[0] = vfill(readings.time[j])
        return vgather(readings.value + j, lanes.first_row)
    for lane in range(<int>LANES):
        row[lane] = min(lanes.first_row[lane] + j, lanes.last_row[lane])
    time[0] = vgather(readings.time, row)
    return vselect(vless(vfill(j), vload(lanes.rows)), vgather(readings.value, row), vfill(NAN))


cdef inline Lines fit_complete_lines(const Readings* readings, const Lanes* lanes) noexcept nogil:
    cdef double kept[KEPT_READINGS * MOST_LANES]
    cdef vec origin = vgather(readings.value, lanes.first_row)
    cdef vec mean = vfill(0.0)
    cdef vec cross = vfill(0.0)
    cdef vec value
    cdef Lines lines
    cdef Py_ssize_t j
    vstore(kept, mean)
    for j in range(1, readings.width):
        value = vgather(readings.value + j, lanes.first_row) - origin
        vstore(kept + j * LANES, value)
        mean += value
        cross += value * (readings.time[j] - readings.mean_time)
    mean *= 1.0 / readings.width
    lines.rate = cross * (1.0 / readings.time_spread)
    lines.offset = origin + (mean - lines.rate * readings.mean_time)
    # Squaring the residuals themselves keeps the digits that a difference of sums would cancel.
    lines.rss = vfill(0.0)
    for j in range(readings.width):
        value = (vload(kept + j * LANES) - mean) - lines.rate * (readings.time[j] - readings.mean_time)
        lines.rss += value * value
    lines.count = vfill(readings.width)
    lines.mean_time = vfill(readings.mean_time)
    lines.time_spread = vfill(readings.time_spread)
    return lines


cdef Lines fit_any_lines(const Readings* readings, const Lanes* lanes) noexcept nogil:
    cdef double kept_time[KEPT_READINGS * MOST_LANES]
    cdef double kept_value[KEPT_READINGS * MOST_LANES]
    cdef vec zero = vfill(0.0)
    cdef vec time_origin = zero, value_origin = zero
    cdef vec count = zero, times = zero, values = zero, squares = zero, cross = zero
    cdef vec time, value, share
    cdef vmask present, unseen
    cdef Lines lines
    cdef Py_ssize_t j
    # Sums are taken from each unit's first reading, so they cancel no more than a factor of the count.
    for j in range(lanes.width):
        value = reading_at(readings, lanes, j, &time)
        if j < KEPT_READINGS:
            vstore(kept_time + j * LANES, time)
            vstore(kept_value + j * LANES, value)
        present = vequal(value, value)
        unseen = vequal(count, zero)
        time_origin = vselect(unseen, time, time_origin)
        value_origin = vselect(unseen, value, value_origin)
        time = vselect(present, time - time_origin, zero)
        value = vselect(present, value - value_origin, zero)
        count += vselect(present, vfill(1.0), zero)
        times += time
        values += value
        squares += time * time
        cross += time * value
    share = vinverse(count)
    lines.count = count
    lines.time_spread = squares - times * (times * share)
    times *= share
    lines.rate = (cross - times * values) / lines.time_spread
    values *= share
    lines.mean_time = time_origin + times
    lines.offset = value_origin + (values - lines.rate * lines.mean_time)
    lines.rss = zero * lines.rate
    for j in range(lanes.width):
        if j < KEPT_READINGS:
            time = vload(kept_time + j * LANES)
            value = vload(kept_value + j * LANES)
        else:
            value = reading_at(readings, lanes, j, &time)
        present = vequal(value, value)
        value = ((value - value_origin) - values) - lines.rate * (time - lines.mean_time)
        value = vselect(present, value, zero)
        lines.rss += value * value
    return lines


cdef inline Lines fit_lines(const Readings* readings, Py_ssize_t first) noexcept nogil:
    """The lines of the LANES units from `first`. Lanes past the last unit repeat it."""
    cdef Lanes lanes
    open_lanes(readings, first, &lanes)
    if readings.complete and readings.width <= KEPT_READINGS and readings.time_spread > 0.0:
        return fit_complete_lines(readings, &lanes)
    return fit_any_lines(readings, &lanes)


cdef void fit_lines_into(
    const Readings* readings, Py_ssize_t start, Py_ssize_t stop, double** columns
) noexcept nogil:
    """Fills entries start to stop of six columns, in the order of the fields of Lines. NULL skips one."""
    cdef Py_ssize_t unit
    cdef Lines lines
    cdef int k
    for unit from start <= unit < stop by LANES:
        lines = fit_lines(readings, unit)
        for k in range(6):
            if columns[k] != NULL:
                vstore_some(columns[k] + unit, stop - unit, (<vec*>&lines)[k])
