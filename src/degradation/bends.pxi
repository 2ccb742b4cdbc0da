# The search for each unit's best bend. Noisy readings can have several peaks, so the whole range is scanned,
# and Newton's method then climbs every peak that could be the highest.
from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.stdint cimport uint8_t

from vector cimport vany, vfirst, vlane_numbers, vload_some, vnot, vor, vsum


cdef enum:
    # u changes over about 1 in ln(bend). The scans step by 0.23 (power) and 0.35 (exponential).
    POWER_POINTS = 21
    EXPONENTIAL_SIDE = 33
    MOST_POINTS = 2 * EXPONENTIAL_SIDE + 1
    CURVE_COLUMNS = 10


# The words are in relcore/degradation/fitting.py.
cdef enum:
    FITTED = 0
    AT_BOUND = 1
    FLAT = 2
    TOO_FEW = 3
    NO_ESTIMATE = 4


cdef double LEAST_EXPONENT = 0.05
cdef double MOST_EXPONENT = 5.0


cdef struct Scan:
    int size
    double bend[MOST_POINTS]
    double explained[MOST_POINTS * MOST_LANES]
    bint tabled
    double basis[MOST_POINTS * KEPT_READINGS]   # of a regular tile: u at each point, scaled to a B of 1


cdef void plan_scan(Scan* scan, int kind) noexcept nogil:
    cdef int k
    scan.tabled = False
    if kind == POWER:
        scan.size = POWER_POINTS
        for k in range(<int>POWER_POINTS):
            scan.bend[k] = LEAST_EXPONENT * pow(2.0, k / 3.0) if k < 3 else 2.0 * scan.bend[k - 3]
        scan.bend[POWER_POINTS - 1] = MOST_EXPONENT
        return
    cdef double* rising = scan.bend + EXPONENTIAL_SIDE + 1
    scan.size = MOST_POINTS
    scan.bend[<int>EXPONENTIAL_SIDE] = 0.0
    for k in range(<int>EXPONENTIAL_SIDE):
        rising[k] = 0.25 * pow(2.0, k / 2.0) if k < 2 else 2.0 * rising[k - 2]
        scan.bend[EXPONENTIAL_SIDE - 1 - k] = -rising[k]


cdef inline void scan_doublings(
    Tile* tile, int kind, Scan* scan, int point, int stride, int points
) noexcept nogil:
    """Every `stride` points the bend doubles, which squares a power: one exp serves them all."""
    cdef vec us, uu, yu, u, position, derivative
    cdef Py_ssize_t j
    cdef int _
    for j from 0 <= j < tile.width * LANES by LANES:
        vstore(tile.work + j, basis_at(tile, kind, j, vfill(scan.bend[point]), &position, &derivative))
    for _ in range(points):
        us = uu = yu = vfill(0.0)
        for j from 0 <= j < tile.width * LANES by LANES:
            u = vload(tile.work + j)
            if kind == POWER:
                us += u
                vstore(tile.work + j, u * (2.0 + u))
            else:
                # The floor keeps the squares clear of subnormal numbers, which are slow.
                vstore(tile.work + j, vmax(u * u, vfill(1e-100)))
            uu += u * u
            yu += vload(tile.value + j) * u
        vstore(scan.explained + point * LANES, yu * yu / (uu - tile.share * us * us))
        point += stride


cdef void tabulate_scan(const Tile* tile, int kind, Scan* scan) noexcept nogil:
    cdef vec position, derivative
    cdef double* row
    cdef double total, squares
    cdef Py_ssize_t j
    cdef int k
    for k in range(scan.size):
        row = scan.basis + k * tile.width
        total = squares = 0.0
        for j in range(tile.width):
            row[j] = vfirst(basis_at(tile, kind, j * LANES, vfill(scan.bend[k]), &position, &derivative))
            row[j] = row[j] if fabs(row[j]) > 1e-100 else 0.0
            total += row[j]
            squares += row[j] * row[j]
        squares = 1.0 / sqrt(squares - vfirst(tile.share) * total * total)
        for j in range(tile.width):
            row[j] *= squares
    scan.tabled = True


cdef inline void scan_from_table(const Tile* tile, Scan* scan) noexcept nogil:
    cdef vec yu
    cdef Py_ssize_t j
    cdef int k
    for k in range(scan.size):
        yu = vfill(0.0)
        for j in range(tile.width):
            yu += vload(tile.value + j * LANES) * scan.basis[k * tile.width + j]
        vstore(scan.explained + k * LANES, yu * yu)


cdef inline void scan_bends(Tile* tile, int kind, Scan* scan) noexcept nogil:
    cdef int k, side, points
    if tile.regular and tile.width <= KEPT_READINGS:
        if not scan.tabled:
            tabulate_scan(tile, kind, scan)
        scan_from_table(tile, scan)
        return
    if kind == POWER:
        for k in range(3):
            scan_doublings(tile, POWER, scan, k, 3, (POWER_POINTS + 1 - k) // 3)
        scan_doublings(tile, POWER, scan, POWER_POINTS - 1, 0, 1)
        return
    scan_doublings(tile, EXPONENTIAL, scan, EXPONENTIAL_SIDE, 0, 1)
    for side in range(-1, 2, 2):
        for k in range(1, 3):
            points = (EXPONENTIAL_SIDE + 2 - k) // 2
            scan_doublings(tile, EXPONENTIAL, scan, EXPONENTIAL_SIDE + side * k, 2 * side, points)


cdef inline vec climb_peak(
    const Tile* tile, int kind, vec* bend, vec low, vec high, vmask active
) noexcept nogil:
    """Newton's method inside a shrinking bracket. Returns the height reached; inactive lanes stand still."""
    cdef vec zero = vfill(0.0)
    cdef vec height = zero
    cdef vec step, target, size
    cdef vmask rising, newton, done
    cdef Explained explained
    cdef int iteration
    for iteration in range(80):
        explained = explained_at(tile, kind, bend[0])
        height = vselect(active, explained.value, height)
        rising = vless(zero, explained.slope)
        low = vselect(rising, bend[0], low)
        high = vselect(rising, high, bend[0])
        step = -explained.slope / explained.curvature
        target = bend[0] + step
        newton = vand(vless(explained.curvature, zero), vnot(vor(vless(target, low), vless(high, target))))
        if iteration >= 30:  # halving alone is sure to finish
            newton = vless(zero, zero)
        size = vabs(bend[0]) if kind == POWER else 1.0 + vabs(bend[0])
        # A Newton step squares the error, so one of 1e-7 leaves only rounding.
        done = vor(vand(newton, vless(vabs(step), 1e-7 * size)), vless(high - low, 1e-13 * size))
        bend[0] = vselect(active, vselect(newton, target, 0.5 * (low + high)), bend[0])
        active = vand(active, vnot(done))
        if not vany(active):
            break
    return height


cdef inline void rate_peaks(const Scan* scan, double* promise) noexcept nogil:
    """The most that a peak near each point could reach: four times a parabola's gain. -1 off the peaks."""
    cdef const double* at
    cdef vec here, margin
    cdef vmask peak
    cdef int k
    for k in range(scan.size):
        at = scan.explained + k * LANES
        here = vload(at)
        peak = vequal(here, here)
        if k > 0:
            peak = vand(peak, vless(vload(at - LANES), here))
        if k < scan.size - 1:
            peak = vand(peak, vnot(vless(here, vload(at + LANES))))
        at = scan.explained + min(max(k, 1), scan.size - 2) * LANES
        margin = vabs(vload(at) - 0.5 * (vload(at - LANES) + vload(at + LANES)))
        vstore(promise + k * LANES, vselect(peak, here + margin, vfill(-1.0)))


cdef inline vec best_bends(Tile* tile, int kind, Scan* scan, vmask wanted, vec* height) noexcept nogil:
    cdef double promise[MOST_POINTS * MOST_LANES]
    cdef double chosen[MOST_LANES]
    cdef double start[MOST_LANES]
    cdef double low[MOST_LANES]
    cdef double high[MOST_LANES]
    cdef vec best = vfill(NAN)
    cdef vec top, point, bend, reached
    cdef vmask active, higher
    cdef const double* at
    cdef double lean
    cdef int k, lane
    scan_bends(tile, kind, scan)
    rate_peaks(scan, promise)
    height[0] = vfill(-0.5)
    while True:
        top = height[0]
        point = vfill(0.0)
        for k in range(scan.size):
            higher = vless(top, vload(promise + k * LANES))
            top = vmax(vload(promise + k * LANES), top)
            point = vselect(higher, vfill(k), point)
        active = vand(wanted, vless(height[0], top))
        if not vany(active):
            break
        vstore(chosen, point)
        for lane in range(<int>LANES):
            k = <int>chosen[lane]
            promise[k * LANES + lane] = -1.0
            start[lane] = scan.bend[k]
            low[lane] = scan.bend[max(k - 1, 0)]
            high[lane] = scan.bend[min(k + 1, scan.size - 1)]
            if 0 < k < scan.size - 1:
                # The top of the parabola through three points lies within half a step of the middle one.
                at = scan.explained + k * LANES + lane
                lean = 0.5 * (at[LANES] - at[-LANES]) / ((at[0] - at[LANES]) + (at[0] - at[-LANES]))
                if -1.0 < lean < 1.0:
                    start[lane] += lean * (
                        0.5 * (high[lane] - low[lane]) + lean * (0.5 * (high[lane] + low[lane]) - start[lane])
                    )
                    start[lane] = min(max(start[lane], low[lane]), high[lane])
        bend = vload(start)
        reached = climb_peak(tile, kind, &bend, vload(low), vload(high), active)
        higher = vand(active, vless(height[0], reached))
        best = vselect(higher, bend, best)
        height[0] = vselect(higher, reached, height[0])
    return best


cdef inline vec free_bends(Tile* tile, int kind, Scan* scan, vec* status) noexcept nogil:
    cdef vmask few = vless(tile.distinct, vfill(3.0 if kind == POWER else 2.0))
    cdef vec height, ends
    cdef vec bend = best_bends(tile, kind, scan, vnot(vor(few, tile.flat)), &height)
    if kind == POWER:
        status[0] = vselect(
            vand(vless(vfill(LEAST_EXPONENT + 1e-12), bend), vless(bend, vfill(MOST_EXPONENT - 1e-10))),
            vfill(FITTED),
            vfill(AT_BOUND),
        )
        status[0] = vselect(tile.flat, vfill(FLAT), status[0])
    else:
        # At either end of the scan the path is a spike through one reading, which no finite rate attains.
        ends = vmax(vload(scan.explained), vload(scan.explained + (scan.size - 1) * LANES))
        status[0] = vselect(
            vor(tile.flat, vless(ends * (1.0 + 1e-13), height)), vfill(FITTED), vfill(NO_ESTIMATE)
        )
    status[0] = vselect(few, vfill(TOO_FEW), status[0])
    return vselect(tile.flat, vfill(1.0 if kind == POWER else 0.0), bend)


cdef inline void store_statuses(uint8_t* statuses, Py_ssize_t count, vec status) noexcept nogil:
    cdef double codes[MOST_LANES]
    cdef int lane
    vstore(codes, status)
    for lane in range(<int>LANES):
        if lane < count:
            statuses[lane] = <uint8_t>codes[lane]


cdef inline void fit_curves_into(
    const Readings* readings, Tile* tile, int kind, const double* exponents,
    Py_ssize_t start, Py_ssize_t stop, double** columns, uint8_t* statuses,
) noexcept nogil:
    """Fills entries start to stop of the columns of Curves; NULL skips one. NULL exponents are free."""
    cdef vec bend, status, blank, check
    cdef vmask stands
    cdef Curves curves
    cdef Scan scan
    cdef Py_ssize_t unit
    cdef int k
    plan_scan(&scan, kind)
    for unit from start <= unit < stop by LANES:
        load_tile(tile, kind, readings, unit)
        if exponents == NULL:
            bend = free_bends(tile, kind, &scan, &status)
        else:
            bend = vload_some(exponents + unit, stop - unit, 1.0)
            status = vselect(vless(tile.distinct, vfill(2.0)), vfill(TOO_FEW), vfill(FITTED))
        curves = curves_at(tile, kind, bend)
        check = vabs(curves.offset) + vabs(curves.rate) + curves.rss
        stands = vor(vless(check, vfill(INFINITY)), vequal(status, vfill(TOO_FEW)))
        status = vselect(stands, status, vfill(NO_ESTIMATE))
        blank = vselect(vless(status, vfill(TOO_FEW)), vfill(0.0), vfill(NAN))
        for k in range(<int>CURVE_COLUMNS):
            if columns[k] != NULL:
                vstore_some(columns[k] + unit, stop - unit, (<vec*>&curves)[k] + blank)
        store_statuses(statuses + unit, stop - unit, status)


cdef void sum_explained(
    const Readings* readings, Tile* tile, double exponent, Py_ssize_t start, Py_ssize_t stop, double* out
) noexcept nogil:
    """Over units start to stop of power paths: what one exponent explains, with its slope and curvature.

    For an exponent of NaN it is instead what each point of the scan explains.
    """
    cdef double totals[POWER_POINTS * MOST_LANES]
    cdef int size = 3 if exponent == exponent else POWER_POINTS
    cdef vmask telling
    cdef vec term
    cdef Explained explained
    cdef Scan scan
    cdef Py_ssize_t unit
    cdef int k
    plan_scan(&scan, POWER)
    for k in range(size * LANES):
        totals[k] = 0.0
    for unit from start <= unit < stop by LANES:
        load_tile(tile, POWER, readings, unit)
        telling = vand(vless(vfill(2.0), tile.distinct), vless(vlane_numbers(), vfill(stop - unit)))
        if size == 3:
            explained = explained_at(tile, POWER, vfill(exponent))
        else:
            scan_bends(tile, POWER, &scan)
        for k in range(size):
            term = (<vec*>&explained)[k] if size == 3 else vload(scan.explained + k * LANES)
            term = vselect(telling, term * tile.scale * tile.scale, vfill(0.0))
            vstore(totals + k * LANES, vload(totals + k * LANES) + term)
    for k in range(size):
        out[k] = vsum(vload(totals + k * LANES))
