# The fast path: short series side by side, one to a lane, by plain Newton steps from a least-squares start.
# A single short fit waits on one chain of exps; this way the chains of all its ages overlap.
# A lane never depends on its neighbours, and one that does not settle stays open for the general search.
from families cimport SMALLEST_EXTREME
from vector cimport (
    LANES, vabs, vand, vany, vec, vfill, vinverse, vless, vload, vmask, vmax, vmin, vnot, vselect, vstore,
)


cdef enum:
    MOST_LANES = 8
    MOST_LANE_AGES = 32
    MOST_LANE_STEPS = 16


# Row i holds age i of every lane. Short series are padded with nothing tested, at their oldest age.
cdef struct Panel:
    int rows
    double x[MOST_LANE_AGES * MOST_LANES]
    double tested[MOST_LANE_AGES * MOST_LANES]
    double share[MOST_LANE_AGES * MOST_LANES]
    double centre[MOST_LANES]
    double intercept[MOST_LANES]
    double slope[MOST_LANES]
    double chi2[MOST_LANES]     # NaN where the lane did not settle


cdef inline void to_lane(
    Py_ssize_t count, const double* values, Py_ssize_t rows, double padding, double* lane
) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(count):
        lane[row * LANES] = values[row]
    for row in range(count, rows):
        lane[row * LANES] = padding


cdef inline void from_lane(Py_ssize_t count, const double* lane, double* values) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(count):
        values[row] = lane[row * LANES]


cdef inline void fill_panel(Panel* panel, Series** members, int count) noexcept nogil:
    """Spare lanes repeat the first series."""
    cdef int lane
    cdef const Series* series
    panel.rows = 0
    for lane in range(count):
        panel.rows = max(panel.rows, <int>members[lane].count)
    for lane in range(LANES):
        series = members[lane if lane < count else 0]
        panel.centre[lane] = series.line.centre
        panel.intercept[lane] = series.line.intercept
        to_lane(series.count, series.x, panel.rows, series.x[series.count - 1], panel.x + lane)
        to_lane(series.count, series.tested, panel.rows, 0.0, panel.tested + lane)
        to_lane(series.count, series.share, panel.rows, 0.0, panel.share + lane)


cdef inline void start_panel(const Method* method, Panel* panel, bint pinned) noexcept nogil:
    """Regresses each share's z on x, and measures x from the centre."""
    cdef vec origin = vload(panel.centre) if pinned else vload(panel.x)
    cdef vec base = vload(panel.intercept) if pinned else vfill(0.0)
    cdef Sums sums = no_sums()
    cdef vec x, z, tested, least, share, weight, shift, height, slope
    cdef int i
    for i from 0 <= i < panel.rows * LANES by LANES:
        x = vload(panel.x + i) - origin
        tested = vload(panel.tested + i)
        # A share of 0 or 1 counts as a fraction of a unit. That saves a step, on average.
        least = 0.05 * vinverse(vmax(vfill(1.0), tested))
        share = vmax(least, vmin(1.0 - least, vload(panel.share + i)))
        weight = tested * share * (1.0 - share)
        z = rough_quantile(method.family, share) - base
        sums.a += weight * z
        sums.b += weight * z * x
        sums.aa += weight
        sums.ab += weight * x
        sums.bb += weight * x * x
    shift = vfill(0.0) if pinned else sums.ab / sums.aa
    height = vfill(0.0) if pinned else sums.a / sums.aa
    slope = (sums.b - shift * sums.a) / (sums.bb - shift * sums.ab)
    vstore(panel.centre, origin + shift)
    vstore(panel.intercept, base + height)
    vstore(panel.slope, vfill(1.0) if method.fixed_spread else vmax(slope, vfill(0.0)))
    for i from 0 <= i < panel.rows * LANES by LANES:
        vstore(panel.x + i, vload(panel.x + i) - vload(panel.centre))


cdef inline Sums sum_panel(
    int family, bint poisson, const Panel* panel, vec intercept, vec slope
) noexcept nogil:
    """In three short loops: one long one outgrows the processor's window, and its rows no longer overlap."""
    cdef vec[MOST_LANE_AGES] z, power
    cdef Chances[MOST_LANE_AGES] chances
    cdef Sums sums = no_sums()
    cdef Py_ssize_t row, i
    for row in range(panel.rows):
        i = row * LANES
        z[row] = harmless(intercept + slope * vload(panel.x + i), vload(panel.tested + i))
        power[row] = first_exp(family, z[row])
    for row in range(panel.rows):
        chances[row] = chances_from(family, z[row], power[row])
    for row in range(panel.rows):
        i = row * LANES
        add_ages(
            &sums, poisson, chances[row], vload(panel.x + i), vload(panel.tested + i), vload(panel.share + i)
        )
    return sums


cdef inline void descend_panel(
    const Method* method, int family, bint poisson, Panel* panel, bint pinned
) noexcept nogil:
    cdef vec zero = vfill(0.0)
    cdef vec youngest = vload(panel.x)
    cdef vec oldest = vload(panel.x + (panel.rows - 1) * LANES)
    cdef vec intercept = vload(panel.intercept)
    cdef vec slope = vload(panel.slope)
    cdef vec chi2 = vfill(NAN)
    cdef vmask moving = vless(zero, vfill(1.0))
    cdef vmask settled
    cdef vec pivot, step_a, step_b, length, shrink
    cdef Sums sums
    cdef int _
    for _ in range(MOST_LANE_STEPS):
        sums = sum_panel(family, poisson, panel, intercept, slope)
        # A parameter that is held gets no gradient and a curvature of 1.
        if pinned:
            sums.a, sums.aa, sums.ab = zero, vfill(1.0), zero
        if method.fixed_spread:
            sums.b, sums.bb, sums.ab = zero, vfill(1.0), zero
        pivot = sums.aa * sums.bb - sums.ab * sums.ab
        moving = vand(moving, vand(vless(zero, sums.aa), vless(1e-8 * vabs(sums.aa * sums.bb), pivot)))
        pivot = vinverse(pivot)
        step_a = (sums.ab * sums.b - sums.bb * sums.a) * pivot
        step_b = (sums.ab * sums.a - sums.aa * sums.b) * pivot
        length = vmax(vabs(step_a + step_b * youngest), vabs(step_a + step_b * oldest))
        shrink = vmin(vfill(1.0), 4.0 * vinverse(length))
        intercept = vselect(moving, intercept + shrink * step_a, intercept)
        slope = vselect(moving, slope + shrink * step_b, slope)
        # No z moved by more than this, and the step just taken squares what error is left.
        settled = vand(moving, vless(length, vfill(1e-6)))
        chi2 = vselect(settled, vmax(zero, sums.value + 0.5 * (sums.a * step_a + sums.b * step_b)), chi2)
        moving = vand(moving, vnot(settled))
        if not vany(moving):
            break
    vstore(panel.intercept, intercept)
    vstore(panel.slope, slope)
    vstore(panel.chi2, chi2)


cdef void solve_panel(const Method* method, Panel* panel, bint pinned) noexcept nogil:
    start_panel(method, panel, pinned)
    # The default model gets a loop of its own.
    if method.family == SMALLEST_EXTREME and not method.poisson:
        descend_panel(method, SMALLEST_EXTREME, False, panel, pinned)
    else:
        descend_panel(method, method.family, method.poisson, panel, pinned)


cdef void solve_in_lanes(const Method* method, Series* group, int size) noexcept nogil:
    """Tries the short, open series among up to LANES. Either all of them are pinned, or none is."""
    cdef Series* members[MOST_LANES]
    cdef Series* series
    cdef Panel panel
    cdef int lane
    cdef int count = 0
    for lane in range(size):
        if group[lane].open and group[lane].count <= MOST_LANE_AGES:
            members[count] = group + lane
            count += 1
    if count == 0:
        return
    fill_panel(&panel, members, count)
    solve_panel(method, &panel, members[0].pinned)
    for lane in range(count):
        series = members[lane]
        series.chi2 = panel.chi2[lane]
        if series.chi2 < INFINITY and panel.slope[lane] > 0.0 and is_lowest_minimum(method, series):
            series.line = Line(panel.centre[lane], panel.intercept[lane], panel.slope[lane])
            series.status = FITTED
            series.open = False
