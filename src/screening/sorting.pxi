# What sorting a lot needs of each unit's readings. Include after lines.pxi and outcome.pxi.
from libc.math cimport INFINITY, NAN, log

from vector cimport (
    LANES, vall, vec, vexp, vfill, vinverse, vless, vlog, vmask, vselect, vstore_some,
)


cdef inline vec kind_log_density(
    const Lot* lot, Kind kind, double factor, const Lines* lines, vec level
) noexcept nogil:
    """A unit's rate and mean reading hold all that its readings say. Their noises are independent."""
    cdef double unit = lot.margin
    cdef double noise = (lot.noise_sd / unit) ** 2 + 1e-26
    cdef double rate = kind.rate * factor / unit
    cdef double spread = (kind.sd * factor / unit) ** 2
    cdef vmask sloped = vless(vfill(0.0), lines.time_spread)
    cdef vec blur = noise * vinverse(lines.time_spread)
    cdef vec precision = vselect(sloped, vinverse(blur + spread), vfill(0.0))
    cdef vec gap = vselect(sloped, lines.rate * (-1.0 / unit) - rate, vfill(0.0))
    # The mean reading, given what the slope has told of the true rate.
    cdef vec left = vselect(sloped, blur * precision, vfill(1.0)) * spread
    cdef vec variance = left * lines.mean_time * lines.mean_time + noise * vinverse(lines.count)
    variance += (lot.initial_sd / unit) ** 2
    cdef vec miss = level * (1.0 / unit) + (gap * precision * spread + rate) * lines.mean_time
    return -0.5 * (
        gap * gap * precision + miss * miss / variance + vlog(variance / vselect(sloped, precision, vfill(1.0)))
    )


cdef void weak_chances(
    const Readings* readings, const Lot* lot, double initial, double factor, double* out
) noexcept nogil:
    """Here the lot keeps the readings' own signs, and its margin is any length of their size."""
    cdef double prior = log(lot.weak_share / (1.0 - lot.weak_share))
    cdef Py_ssize_t unit
    cdef Lines lines
    cdef vec level, time, odds
    cdef vmask sloped
    for unit from 0 <= unit < readings.units by LANES:
        lines = fit_lines(readings, unit)
        level = lines.offset + lines.rate * lines.mean_time
        sloped = vless(vfill(0.0), lines.time_spread)
        if not vall(sloped):
            # Readings at a single time have no line. The first of them stands for the unit.
            level = vselect(sloped, level, first_readings(readings, unit, &time))
            lines.count = vselect(sloped, lines.count, vfill(1.0))
        level -= initial
        odds = kind_log_density(lot, lot.weak, factor, &lines, level) + prior
        odds -= kind_log_density(lot, lot.good, factor, &lines, level)
        vstore_some(out + unit, readings.units - unit, vinverse(1.0 + vexp(-odds)))


cdef inline double mean_at(const double* time, const double* value, Py_ssize_t count) noexcept nogil:
    """The mean of the readings that share the first time, so that their order does not matter."""
    cdef double total = value[0]
    cdef Py_ssize_t j = 1
    while j < count and time[j] == time[0]:
        total += value[j]
        j += 1
    return total / j


cdef void pick_readings(const Readings* readings, double due, double sign, double* out) noexcept nogil:
    """Six rows, of one entry a unit: the first time and value; the first time from `due` on and its value
    (NaN if there is none); the last time; and the least of sign * value (NaN if any value is missing).
    """
    cdef Py_ssize_t units = readings.units
    cdef Py_ssize_t unit, j, judged
    cdef Py_ssize_t count = readings.width
    cdef const double* time = readings.time
    cdef const double* value
    cdef double worst
    cdef bint whole
    for unit in range(units):
        if readings.offsets == NULL:
            value = readings.value + unit * count
        else:
            time = readings.time + readings.offsets[unit]
            value = readings.value + readings.offsets[unit]
            count = readings.offsets[unit + 1] - readings.offsets[unit]
        whole = True
        worst = INFINITY
        judged = 0
        for j in range(count):
            whole &= value[j] == value[j]
            worst = min(worst, sign * value[j])
            judged += time[j] < due
        out[unit] = time[0]
        out[units + unit] = mean_at(time, value, count)
        out[2 * units + unit] = time[judged] if judged < count else NAN
        out[3 * units + unit] = mean_at(time + judged, value + judged, count - judged) if judged < count else NAN
        out[4 * units + unit] = time[count - 1]
        out[5 * units + unit] = worst if whole else NAN
