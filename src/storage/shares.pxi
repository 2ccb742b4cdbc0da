# From pooled ages to a series that is ready to fit: its axis, its smoothed shares, and whether it can be.
from vector cimport LANES, vec, vfill, vload, vload_some, vlog, vmax, vmin, vstore, vstore_some


# Up to here the quadratic formula, which has no branches to mispredict, beats pooling adjacent violators.
cdef enum:
    MOST_FORMULA_AGES = 12


cdef inline void load_series(
    const Method* method, Py_ssize_t count, const Age* ages, Series* series
) noexcept nogil:
    """Until `prepare_group`, x holds the ages and the shares hold the failures."""
    cdef Py_ssize_t i
    series.from_new = method.logarithmic and count > 0 and ages[0].time == 0.0
    series.failed_new = series.from_new and ages[0].failed > 0.0
    series.count = count - series.from_new
    ages += series.from_new
    for i in range(series.count):
        series.x[i] = ages[i].time
        series.tested[i] = ages[i].tested
        series.share[i] = ages[i].failed
        series.weight[i] = ages[i].tested if method.weighting == BY_SIZE else (
            1.0 if method.weighting == EQUALLY else ages[i].weight
        )


cdef inline void smooth_in_lanes(Series** members, int count) noexcept nogil:
    """Share i becomes the most, over a <= i, of the least, over b >= i, of the mean of shares a to b."""
    cdef double[MOST_FORMULA_AGES * MOST_LANES] shares, weights, means, smoothed
    cdef const Series* series
    cdef vec total, weight, least
    cdef int lane, a, b
    cdef int rows = 0
    for lane in range(count):
        rows = max(rows, <int>members[lane].count)
    for lane in range(LANES):
        series = members[lane if lane < count else 0]
        for a in range(rows):
            # A padding share of 1 with this weight makes the mean 1, which is never the least.
            shares[a * LANES + lane] = series.share[a] if a < series.count else 1.0
            weights[a * LANES + lane] = series.weight[a] if a < series.count else 1e300
            smoothed[a * LANES + lane] = 0.0
    for a from 0 <= a < rows * LANES by LANES:
        weight = vload(weights + a)
        total = weight * vload(shares + a)
        vstore(means + a, vload(shares + a))
        for b from a + LANES <= b < rows * LANES by LANES:
            weight += vload(weights + b)
            total += vload(weights + b) * vload(shares + b)
            vstore(means + b, total / weight)
        least = vfill(1.0)
        for b from (rows - 1) * LANES >= b >= a by LANES:
            least = vmin(least, vload(means + b))
            vstore(smoothed + b, vmax(least, vload(smoothed + b)))
    for lane in range(count):
        for a in range(members[lane].count):
            members[lane].share[a] = smoothed[a * LANES + lane]


cdef void prepare_group(const Method* method, Series* group, int size, double* scratch) noexcept nogil:
    """For up to LANES loaded series. `scratch` has isotonic_scratch_size of the longest."""
    cdef Series* short_ones[MOST_LANES]
    cdef Series* series
    cdef Py_ssize_t i, left
    cdef vec shares
    cdef int member
    cdef int count = 0
    for member in range(size):
        series = group + member
        for i from 0 <= i < series.count by LANES:
            left = series.count - i
            shares = vload_some(series.share + i, left, 0.0) / vload_some(series.tested + i, left, 1.0)
            vstore_some(series.share + i, left, shares)
            if method.logarithmic:
                vstore_some(series.x + i, left, vlog(vload_some(series.x + i, left, 1.0)))
        if method.smooth and series.count <= MOST_FORMULA_AGES and method.weighting != AS_GIVEN:
            short_ones[count] = series
            count += 1
        elif method.smooth:
            pool_adjacent_violators(series.count, series.share, series.weight, series.share, scratch)
    if count > 0:
        smooth_in_lanes(&short_ones[0], count)
    for member in range(size):
        classify(method, group + member)
