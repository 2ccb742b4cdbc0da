# The general search for the lowest chi-square, through the shared maximiser.
from vector cimport LANES, vec, vfill, vfirst, vload_some, vsum


cdef enum:
    MOST_STARTS = 24


# A point is the intercept, the slope per `unit` of x, or both.
cdef struct Search:
    const Method* method
    const Series* series
    Line line
    Py_ssize_t low      # the shares pass from 0 to 1 between these two ages
    Py_ssize_t high
    double unit
    double scale        # of the objective, so that its rounding stays under the maximiser's allowance


cdef Sums sum_ages(const Search* search, Line line) noexcept nogil:
    cdef const Series* series = search.series
    cdef Sums sums = no_sums()
    cdef double per_unit = 1.0 / search.unit
    cdef Py_ssize_t i, left
    cdef vec x, tested
    for i from 0 <= i < series.count by LANES:
        left = series.count - i
        x = vload_some(series.x + i, left, line.centre) - line.centre
        tested = vload_some(series.tested + i, left, 0.0)
        add_ages(
            &sums, search.method.poisson,
            chances_at(search.method.family, harmless(line.intercept + line.slope * x, tested)),
            x * per_unit, tested, vload_some(series.share + i, left, 0.0),
        )
    return sums


cdef inline double chi_square_in(Sums sums) noexcept nogil:
    """Where a chance sits on its floor the sum is flat, and must not pass for a minimum."""
    cdef double chi2 = vsum(sums.value)
    return chi2 if chi2 < 1e250 else INFINITY


cdef inline Line line_at(const Search* search, const double* point) noexcept nogil:
    cdef Line line = search.line
    if not search.series.pinned:
        line.intercept = point[0]
    if not search.method.fixed_spread:
        line.slope = point[0 if search.series.pinned else 1] / search.unit
    return line


cdef double minus_chi_square(
    void* context, const double* point, double* gradient, double* information
) noexcept nogil:
    cdef const Search* search = <const Search*>context
    cdef Sums sums = sum_ages(search, line_at(search, point))
    cdef bint pinned = search.series.pinned
    gradient[0] = -search.scale * vsum(sums.b if pinned else sums.a)
    information[0] = search.scale * vsum(sums.bb if pinned else sums.aa)
    if not (pinned or search.method.fixed_spread):
        gradient[1] = -search.scale * vsum(sums.b)
        information[2] = search.scale * vsum(sums.ab)
        information[3] = search.scale * vsum(sums.bb)
    return -search.scale * chi_square_in(sums)


cdef void descend_from(Search* search, Series* series, double intercept, double slope) noexcept nogil:
    """Keeps the outcome in the series if it is the lowest yet."""
    cdef double[32] scratch
    cdef double[2] point
    cdef Ascent ascent
    point[0] = slope * search.unit if series.pinned else intercept
    point[1] = slope * search.unit
    prepare_ascent(
        &ascent, search, minus_chi_square, 1 if series.pinned or search.method.fixed_spread else 2, scratch
    )
    cdef int outcome = maximise(&ascent, &point[0])
    cdef double chi2 = max(0.0, -ascent.value / search.scale)
    cdef Line line = line_at(search, &point[0])
    # A pinned line is wanted for its chi-square alone, and drifting reaches that too.
    cdef bint reached = outcome == CONVERGED or (series.pinned and outcome == DRIFTING)
    if outcome == BAD_START or line.slope * search.unit < -1e-6 or (line.slope <= 0.0 and not series.pinned):
        return
    # Of two outcomes that are equally low, the one that converged counts.
    if chi2 < series.chi2 + (1e-7 if reached else -1e-7) / search.scale:
        series.line, series.chi2 = line, chi2
        series.status = FITTED if reached else NOT_CONVERGED


cdef Search plan_search(const Method* method, const Series* series, double* share) noexcept nogil:
    """Measures x across the ages where shares pass from 0 to 1, and gives their mean share.

    The lowest line has moderate z there, and a rising line is safe from overflow everywhere else.
    """
    cdef Py_ssize_t low = max(0, min(series.first_failing, series.last_passing))
    cdef Py_ssize_t high = min(series.count - 1, max(series.first_failing, series.last_passing))
    cdef double failed = 0.0
    cdef double tested = 0.0
    cdef Py_ssize_t i
    cdef Search search = Search(method, series, series.line, low, high, 1.0, 1.0)
    for i in range(low, high + 1):
        failed += series.tested[i] * series.share[i]
        tested += series.tested[i]
    share[0] = failed / tested
    search.scale = min(1.0, 1e6 / max(1.0, min(failed, tested - failed)))
    search.line.slope = 1.0
    if method.fixed_spread:
        if not series.pinned:
            search.line.centre = series.x[high]
        return search
    if not series.pinned:
        search.line.centre = 0.5 * series.x[low] + 0.5 * series.x[high]
    search.unit = max(fabs(series.x[low] - search.line.centre), fabs(series.x[high] - search.line.centre))
    if search.unit == 0.0:
        search.unit = series.x[series.count - 1] - series.x[0] if series.count > 1 else 1.0
    return search


cdef void try_steeper_lines(Search* search, Series* series) noexcept nogil:
    """The Poisson variance charges little for p near 1, so a line that gives up the older ages may win."""
    cdef Py_ssize_t i
    cdef Py_ssize_t first = min(series.first_failing, series.count - 1)
    cdef double z = vfirst(rough_quantile(search.method.family, vfill(min(series.share[first], 0.9))))
    cdef double reach = search.line.centre - series.x[first]
    cdef double slope = 0.5 / search.unit
    cdef double nearest = INFINITY
    cdef int start
    if search.method.fixed_spread:
        for start in range(MOST_STARTS):
            descend_from(search, series, (z + reach + 1.0) * start / (MOST_STARTS - 1), 1.0)
        return
    for i in range(series.count):
        if series.x[i] > (search.line.centre if series.pinned else series.x[first]):
            nearest = min(nearest, series.x[i] - (search.line.centre if series.pinned else series.x[first]))
    for start in range(MOST_STARTS):
        slope *= 2.5
        if slope * nearest > 60.0:
            break
        descend_from(search, series, z + slope * reach, slope)


cdef void search_widely(Search* search, Series* series) noexcept nogil:
    """For the Poisson variance where it is not convex. The lowest may be no line, but a step or a constant."""
    cdef const Method* method = search.method
    cdef Series flat = series[0]
    cdef Py_ssize_t first = -1 if method.fixed_spread else series.first_failing
    cdef Py_ssize_t i
    cdef double allowance = 1e-7 / search.scale
    cdef double step = 0.0
    cdef double squares = 0.0
    cdef double tested = 0.0
    for i in range(series.count):
        squares += series.tested[i] * series.share[i] * series.share[i]
        tested += series.tested[i]
        if i > first:
            step += series.tested[i] * (1.0 - series.share[i]) * (1.0 - series.share[i])
    descend_from(search, series, vfirst(rough_quantile(method.family, vfill(sqrt(squares / tested)))), 0.0)
    try_steeper_lines(search, series)
    if not series.chi2 < step - allowance:
        series.status, series.chi2 = SEPARATED, step
        series.line.centre = -INFINITY if method.fixed_spread else series.x[first]
    if not (method.fixed_spread or fit_constant(method, &flat) or series.chi2 < flat.chi2 - allowance):
        series.status, series.chi2, series.level = NOT_RISING, flat.chi2, flat.level


cdef void try_step(const Search* search, Series* series) noexcept nogil:
    """The pinned line that is too steep to leave any other age between 0 and 1."""
    cdef Line line = search.line
    cdef Py_ssize_t i
    line.slope = 0.0
    for i in range(series.count):
        if series.x[i] != line.centre:
            line.slope = max(line.slope, (800.0 + fabs(line.intercept)) / fabs(series.x[i] - line.centre))
    cdef double chi2 = chi_square_in(sum_ages(search, line))
    if chi2 < series.chi2 + 1e-7 / search.scale:
        series.status, series.chi2, series.line = FITTED, chi2, line


cdef void search_pinned(Search* search, Series* series, double z) noexcept nogil:
    """`z` is about where a good line stands among the ages whose shares are neither 0 nor 1."""
    cdef const Method* method = search.method
    cdef Line line = search.line
    cdef Py_ssize_t i
    cdef double middle = 0.5 * series.x[search.low] + 0.5 * series.x[search.high] - line.centre
    cdef double aimed = (z - line.intercept) / middle if middle != 0.0 else 0.0
    # No distribution falls with age, so a line that wants to stops at the flat one.
    line.slope = 1.0 if method.fixed_spread else 0.0
    cdef Sums flat = sum_ages(search, line)
    cdef double chi2 = chi_square_in(flat)
    if method.fixed_spread or (chi2 < INFINITY and vsum(flat.b) >= 0.0):
        series.status, series.chi2, series.line = FITTED, chi2, line
        if method.fixed_spread or is_lowest_minimum(method, series):
            return
    descend_from(search, series, 0.0, aimed if aimed > 0.0 and fabs(middle) > 0.6 * search.unit else 0.0)
    if series.status != FITTED or not is_lowest_minimum(method, series):
        descend_from(search, series, 0.0, 0.5 / search.unit)
        for i from search.low <= i <= search.high by 1 + (search.high - search.low) // 8:
            z = vfirst(rough_quantile(method.family, vfill(min(max(series.share[i], 1e-6), 0.99))))
            aimed = (z - line.intercept) / (series.x[i] - line.centre)
            if 0.0 < aimed < INFINITY:
                descend_from(search, series, 0.0, aimed)
        try_steeper_lines(search, series)
        try_step(search, series)
    if series.chi2 == INFINITY:  # every line overflowed
        series.status = FITTED


cdef void search_series(const Method* method, Series* series) noexcept nogil:
    cdef double share
    cdef Search search = plan_search(method, series, &share)
    cdef double z = vfirst(rough_quantile(method.family, vfill(share)))
    series.open = False
    series.status, series.chi2 = NOT_CONVERGED, INFINITY
    if series.pinned:
        search_pinned(&search, series, z)
    else:
        descend_from(&search, series, z, 0.5 / search.unit)
        if not is_lowest_minimum(method, series):
            search_widely(&search, series)
    if series.status == NOT_CONVERGED:
        series.chi2 = NAN


cdef inline void refuse_if_flat(const Method* method, Series* series) noexcept nogil:
    """A line on log time can be so nearly flat that no double holds its scale."""
    if fabs(series.line.centre * series.line.slope - series.line.intercept) > 709.0 * series.line.slope:
        series.status = NOT_RISING
        series.level = vfirst(chances_at(method.family, vfill(series.line.intercept)).failing)


cdef inline void solve_group(const Method* method, Series* group, int size) noexcept nogil:
    """Settles up to LANES series."""
    cdef int i
    solve_in_lanes(method, group, size)
    for i in range(size):
        if group[i].open:
            search_series(method, group + i)
        if method.logarithmic and group[i].status == FITTED and not group[i].pinned:
            refuse_if_flat(method, group + i)
