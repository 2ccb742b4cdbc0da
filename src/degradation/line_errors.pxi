# Straight paths with their standard errors.


cdef void fit_lines_with_errors(
    const Readings* readings, Py_ssize_t start, Py_ssize_t stop, double** columns, uint8_t* statuses
) noexcept nogil:
    """Fills entries start to stop of: offset, rate, rss, noise, and the offset's and rate's standard errors."""
    cdef vec zero = vfill(0.0)
    cdef vec results[6]
    cdef vec variance, inverse, status, blank
    cdef vmask finite
    cdef Lines lines
    cdef Py_ssize_t unit
    cdef int k
    for unit from start <= unit < stop by LANES:
        lines = fit_lines(readings, unit)
        variance = vselect(vless(vfill(2.0), lines.count), lines.rss / (lines.count - 2.0), vfill(NAN))
        inverse = vinverse(lines.time_spread)
        results[0] = lines.offset
        results[1] = lines.rate
        results[2] = lines.rss
        results[3] = vsqrt(variance)
        results[4] = vsqrt(variance * (vinverse(lines.count) + lines.mean_time * lines.mean_time * inverse))
        results[5] = vsqrt(variance * inverse)
        finite = vless(vabs(lines.offset) + lines.rss + lines.time_spread, vfill(INFINITY))
        status = vselect(vless(zero, lines.time_spread), vfill(NO_ESTIMATE), vfill(TOO_FEW))
        blank = vselect(finite, zero, vfill(NAN))
        for k in range(6):
            vstore_some(columns[k] + unit, stop - unit, results[k] + blank)
        store_statuses(statuses + unit, stop - unit, vselect(finite, vfill(FITTED), status))
