# From pooled ages to a series that is ready to fit: its axis, its smoothed shares, and whether it can be.
from vector cimport LANES, vec, vfill, vfirst, vload, vlog, vmax, vmin, vstore


# Up to here the quadratic formula, which has no branches to mispredict, beats pooling adjacent violators.
cdef enum:
    MOST_FORMULA_AGES = 12


cdef inline void load_series(
    const Method* method, Py_ssize_t count, const Age* ages, Series* series
) noexcept nogil:
    """The series must hold an earlier one's ages, or NaN: most batches repeat them, which saves the logs."""
    cdef Py_ssize_t i
    series.from_new = method.logarithmic and count > 0 and ages[0].time == 0.0
    series.failed_new = series.from_new and ages[0].failed > 0.0
    count -= series.from_new
    ages += series.from_new
    series.count = count
    series.weight = series.tested if method.weighting == BY_SIZE else series.own_weight
    # Local pointers, since the compiler must assume that any store changes the series.
    cdef double* time = series.time
    cdef double* tested = series.tested
    cdef double* share = series.share
    for i in range(count):
        tested[i] = ages[i].tested
        share[i] = ages[i].failed / ages[i].tested
        if time[i] != ages[i].time:
            time[i] = ages[i].time
            series.x[i] = vfirst(vlog(vfill(time[i]))) if method.logarithmic else time[i]
    if method.weighting != BY_SIZE:
        for i in range(count):
            series.weight[i] = 1.0 if method.weighting == EQUALLY else ages[i].weight


cdef void smooth_rows(
    Py_ssize_t rows, const double* shares, const double* weights, double* smoothed
) noexcept nogil:
    """Share i becomes the most, over a <= i, of the least, over b >= i, of the mean of shares a to b."""
    # Entry b of these holds the sums from a to b.
    cdef vec[MOST_FORMULA_AGES] totals, masses, most
    cdef vec share, weight, least
    cdef Py_ssize_t a, b
    for a from rows > a >= 0:
        share, weight = vload(shares + a * LANES), vload(weights + a * LANES)
        totals[a], masses[a] = weight * share, weight
        least = vfill(1.0)
        for b from rows > b > a:
            totals[b] += totals[a]
            masses[b] += weight
            least = vmin(least, totals[b] / masses[b])
            most[b] = vmax(least, most[b])
        most[a] = vmin(least, share)
    for a in range(rows):
        vstore(smoothed + a * LANES, most[a])


cdef inline void smooth_in_lanes(Series** members, int count) noexcept nogil:
    cdef double[MOST_FORMULA_AGES * MOST_LANES] shares, weights, smoothed
    cdef const Series* series
    cdef Py_ssize_t lane
    cdef Py_ssize_t rows = 0
    for lane in range(count):
        rows = max(rows, members[lane].count)
    for lane in range(LANES):
        series = members[lane if lane < count else 0]
        # A padding share of 1 with this weight makes the mean 1, which is never the least.
        to_lane(series.count, series.share, rows, 1.0, shares + lane)
        to_lane(series.count, series.weight, rows, 1e300, weights + lane)
    smooth_rows(rows, shares, weights, smoothed)
    for lane in range(count):
        from_lane(members[lane].count, smoothed + lane, members[lane].share)


cdef void prepare_group(const Method* method, Series* group, int size, double* scratch) noexcept nogil:
    """For up to LANES loaded series. `scratch` has isotonic_scratch_size of the longest."""
    cdef Series* short_ones[MOST_LANES]
    cdef Series* series
    cdef int member
    cdef int count = 0
    for member in range(size):
        series = group + member
        if method.smooth and series.count <= MOST_FORMULA_AGES and method.weighting != AS_GIVEN:
            short_ones[count] = series
            count += 1
        elif method.smooth:
            pool_adjacent_violators(series.count, series.share, series.weight, series.share, scratch)
    if count > 0:
        smooth_in_lanes(&short_ones[0], count)
    for member in range(size):
        classify(method, group + member)
