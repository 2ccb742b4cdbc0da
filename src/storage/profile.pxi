# Confidence limits from the signed root of the rise in chi-square when the line is pinned to one point.
# Unlike an estimate, that root exists for every data set, so no bootstrap draw has to be thrown away.
from libc.math cimport copysign, isnan

from vector cimport vfill, vfirst


cdef inline bint outlives(const Method* method, const Series* series, double x, double z) noexcept nogil:
    """Whether the settled series has a smaller share failed at x than z stands for."""
    if series.status == FITTED:
        return series.line.intercept + series.line.slope * (x - series.line.centre) < z
    if series.status == SEPARATED:
        return series.line.centre > x
    return series.level < vfirst(chances_at(method.family, vfill(z)).failing)


cdef inline Series pinned_to(const Series* series, double x, double z) noexcept nogil:
    cdef Series pinned = series[0]
    pinned.pinned = True
    pinned.open = series.count > 0
    pinned.line = Line(x, z, 1.0)
    return pinned


cdef void signed_roots(
    const Method* method, const Series* group, int size, double x, double z, double* roots
) noexcept nogil:
    """For up to LANES settled series. A root falls with x and rises with z; NaN marks a failed search."""
    cdef Series[MOST_LANES] pinned
    cdef int i
    for i in range(size):
        pinned[i] = pinned_to(group + i, x, z)
    solve_group(method, &pinned[0], size)
    for i in range(size):
        roots[i] = pinned[i].chi2 - group[i].chi2
        if roots[i] < 0.0:
            roots[i] = 0.0
        roots[i] = sqrt(roots[i]) if outlives(method, group + i, x, z) else -sqrt(roots[i])


cdef double find_limit(
    const Method* method, const Series* series, double x, double z, bint along_x, double cutoff
) noexcept nogil:
    """From a point on the fitted line, moves x or z until the signed root is `cutoff`, and returns it.

    The answer is infinite if the root never gets there, and NaN if a search fails.
    """
    cdef double start = x if along_x else z
    cdef double direction = copysign(1.0, -cutoff if along_x else cutoff)
    cdef double stride = 0.25 / series.line.slope if along_x else 0.25
    cdef double inside = 0.0
    cdef double outside = INFINITY
    cdef double inside_gap = -fabs(cutoff)
    cdef double outside_gap = INFINITY
    cdef double distance, point, gap
    cdef int moved = 0
    cdef int _
    if cutoff == 0.0:
        return start
    for _ in range(400):
        if outside == INFINITY:
            distance = 3.0 * inside + stride
            # This far out, a pinned line is flat to within the search's accuracy, or the chance is 0 or 1.
            if (
                distance > 1e12 * (stride + series.x[series.count - 1] - series.x[0]) if along_x
                else direction * start + inside > (40.0 if method.family == NORMAL else 750.0)
            ):
                return direction * INFINITY
        elif not outside_gap < -100.0 * inside_gap:  # also when a search failed, far up a wall
            distance = inside + 0.3 * (outside - inside)
        else:
            distance = inside + (outside - inside) * inside_gap / (inside_gap - outside_gap)
        point = start + direction * distance
        signed_roots(method, series, 1, point if along_x else x, z if along_x else point, &gap)
        gap = fabs(gap) - fabs(cutoff)
        if fabs(gap) < 1e-9:
            return point
        if outside - inside < 1e-12 * distance:
            return NAN if isnan(gap) or isnan(outside_gap) else point
        # False position, halving the end that stays put (the Illinois rule).
        if gap < 0.0:
            outside_gap *= 0.5 if moved < 0 else 1.0
            inside, inside_gap, moved = distance, gap, -1
        else:
            inside_gap *= 0.5 if moved > 0 else 1.0
            outside, outside_gap, moved = distance, gap, 1
    return NAN
