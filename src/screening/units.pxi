# From each unit's readings to what the lot's fit needs of it. Include after lines.pxi.
from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from vector cimport (
    LANES, vall, vand, vany, vec, vequal, vfill, vinverse, vlane_numbers, vless, vlowest, vmask, vselect,
    vstore_chosen, vsum,
)


# Sums over the units that have two distinct times. A start is a first reading, carried back to time 0
# along the unit's own line.
cdef struct Totals:
    double units
    double origin         # the starts are summed about this, so that their squares do not cancel
    double starts
    double start_squares
    double start_noise    # the starts' variance from noise, in units of the noise's
    double rss
    double freedom
    double time_spread


cdef inline vec first_readings(const Readings* readings, Py_ssize_t first, vec* time) noexcept nogil:
    cdef Lanes lanes
    # A grid never reads these, but the compiler cannot tell.
    memset(lanes.last_row, 0, sizeof(lanes.last_row))
    memset(lanes.rows, 0, sizeof(lanes.rows))
    cdef vec value, later, later_time
    cdef vmask found
    cdef Py_ssize_t j
    open_lanes(readings, first, &lanes)
    value = reading_at(readings, &lanes, 0, time)
    for j in range(1, lanes.width):
        found = vequal(value, value)
        if vall(found):
            break
        later = reading_at(readings, &lanes, j, &later_time)
        value = vselect(found, value, later)
        time[0] = vselect(found, time[0], later_time)
    return value


cdef void measure_units(
    const Readings* readings, double* rate, double* looseness, Totals* totals
) noexcept nogil:
    """Packs each usable unit's rate of fall, and that rate's variance in units of the noise's.

    Both arrays need LANES spare entries. `looseness` is NULL where all units share it.
    """
    cdef vec zero = vfill(0.0)
    cdef vec starts = zero, start_squares = zero, start_noise = zero
    cdef vec rss = zero, freedom = zero, time_spread = zero
    cdef vec time, start, loose
    cdef vmask usable
    cdef Lines lines
    cdef Py_ssize_t unit
    cdef Py_ssize_t count = 0
    totals.origin = NAN
    for unit from 0 <= unit < readings.units by LANES:
        lines = fit_lines(readings, unit)
        usable = vand(vless(zero, lines.time_spread), vless(vlane_numbers(), vfill(readings.units - unit)))
        if not vany(usable):
            continue
        start = first_readings(readings, unit, &time)
        start -= lines.rate * time
        if count == 0:
            totals.origin = vlowest(vselect(usable, start, vfill(INFINITY)))
        start = vselect(usable, start - totals.origin, zero)
        loose = vinverse(lines.time_spread)
        starts += start
        start_squares += start * start
        start_noise += vselect(usable, 1.0 + time * (2.0 * lines.mean_time - time) * loose, zero)
        rss += vselect(usable, lines.rss, zero)
        freedom += vselect(usable, lines.count - 2.0, zero)
        time_spread += vselect(usable, lines.time_spread, zero)
        if looseness != NULL:
            vstore_chosen(looseness + count, usable, loose)
        count += vstore_chosen(rate + count, usable, -lines.rate)
    totals.units = count
    totals.starts = vsum(starts)
    totals.start_squares = vsum(start_squares)
    totals.start_noise = vsum(start_noise)
    totals.rss = vsum(rss)
    totals.freedom = vsum(freedom)
    totals.time_spread = vsum(time_spread)
