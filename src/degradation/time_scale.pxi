# The time-scale fit of aged units: offset + rate * clock^exponent over both stages, where the clock is the
# time in storage and switch + factor * (time - switch) after it. Each unit has its own offset and rate, which
# are projected out as in curves.pxi. That leaves two coordinates: ln factor and ln exponent.
from libc.math cimport exp, log

from vector cimport padded


cdef enum:
    BOTH_FREE = -1
    FACTOR = 0
    EXPONENT = 1


# A factor beyond this stands for infinity, and one under its inverse for 0.
cdef double MOST_FACTOR = 1e12


# The units of one test. Each has its storage readings and then its heated ones, padded to whole vectors.
cdef struct Aged:
    Py_ssize_t units
    int64_t* offsets
    double* stored          # time spent in storage, over the switch time
    double* heated          # time spent heated, likewise; both are 0 in the padding
    double* present
    double* value           # less the unit's mean
    double* mean
    double* count
    double weight           # puts the values' sum of squares at 1e4, which suits the maximiser's tolerances
    double low[2]
    double high[2]
    double point[2]
    int free                # BOTH_FREE, or the one coordinate that moves
    double* offset_out      # NULL, or where an evaluation leaves each unit's line
    double* rate_out


cdef inline Py_ssize_t append_stage(
    Aged* aged, Py_ssize_t row, const Readings* stage, Py_ssize_t unit, double switch
) noexcept nogil:
    cdef bint grid = stage.offsets == NULL
    cdef Py_ssize_t first = unit * stage.width if grid else stage.offsets[unit]
    cdef const double* time = stage.time if grid else stage.time + first
    cdef Py_ssize_t j
    for j in range(stage.width if grid else stage.offsets[unit + 1] - first):
        aged.stored[row] = min(time[j], switch) / switch
        aged.heated[row] = max(time[j] - switch, 0.0) / switch
        aged.present[row] = 1.0
        aged.value[row] = stage.value[first + j]
        row += 1
    return row


cdef void load_aged(
    Aged* aged, const Readings* storage, const Readings* heated, Py_ssize_t first, double switch
) noexcept nogil:
    """The units from `first` of two stages, in which no reading is missing."""
    cdef Py_ssize_t unit, begin, end, j
    cdef double total
    cdef double squares = 0.0
    aged.offsets[0] = 0
    for unit in range(aged.units):
        begin = aged.offsets[unit]
        end = append_stage(aged, begin, storage, first + unit, switch)
        end = append_stage(aged, end, heated, first + unit, switch)
        total = 0.0
        for j in range(begin, end):
            total += aged.value[j] - aged.value[begin]
        aged.count[unit] = end - begin
        aged.mean[unit] = aged.value[begin] + total / (end - begin)
        for j in range(begin, end):
            aged.value[j] -= aged.mean[unit]
            squares += aged.value[j] * aged.value[j]
        aged.offsets[unit + 1] = padded(end)
        for j in range(end, padded(end)):
            aged.stored[j] = aged.heated[j] = aged.present[j] = aged.value[j] = 0.0
    aged.weight = 1e4 / squares


cdef double explained_by_clock(Aged* aged, double* gradient, double* information) noexcept nogil:
    """What aged.point explains, with its gradient and the lower triangle of minus its Hessian."""
    cdef double factor = exp(aged.point[FACTOR])
    cdef double exponent = exp(aged.point[EXPONENT])
    cdef vec zero = vfill(0.0)
    # x = clock^exponent, then its derivatives in the order of the gradient and of the information.
    cdef vec x[6]
    cdef vec sums[6]
    cdef vec with_y[6]
    cdef vec with_x[6]
    cdef vec products[3]
    cdef double total[6]
    cdef double lean[2]
    cdef double turn[2]
    cdef vec clock, heat, power, y
    cdef vmask begun
    cdef double share, spread, b, cross, second
    cdef double explained = 0.0
    cdef Py_ssize_t unit, j
    cdef int k
    gradient[0] = gradient[1] = information[0] = information[1] = information[2] = 0.0
    for unit in range(aged.units):
        for k in range(6):
            sums[k] = with_y[k] = with_x[k] = zero
        products[0] = products[1] = products[2] = zero
        for j from aged.offsets[unit] <= j < aged.offsets[unit + 1] by LANES:
            heat = factor * vload(aged.heated + j)
            clock = vload(aged.stored + j) + heat
            begun = vless(zero, clock)
            clock = vselect(begun, clock, vfill(1.0))
            heat /= clock
            power = exponent * vlog(clock)
            x[0] = vselect(begun, vexp(power), zero)
            x[1] = exponent * heat * x[0]
            x[2] = power * x[0]
            x[3] = x[1] * (1.0 + (exponent - 1.0) * heat)
            x[4] = x[1] * (1.0 + power)
            x[5] = x[2] * (1.0 + power)
            # From the value at the switch, so that readings close to it keep their differences.
            x[0] -= vload(aged.present + j)
            y = vload(aged.value + j)
            for k in range(6):
                sums[k] += x[k]
                with_y[k] += y * x[k]
                with_x[k] += x[0] * x[k]
            products[0] += x[1] * x[1]
            products[1] += x[1] * x[2]
            products[2] += x[2] * x[2]
        for k in range(6):
            total[k] = vsum(sums[k])
        share = 1.0 / aged.count[unit]
        spread = vsum(with_x[0]) - share * total[0] * total[0]
        cross = vsum(with_y[0])
        b = cross / spread
        explained += b * cross
        for k in range(2):
            lean[k] = b * (vsum(with_x[1 + k]) - share * total[0] * total[1 + k])
            cross = vsum(with_y[1 + k]) - lean[k]
            gradient[k] += 2.0 * b * cross
            turn[k] = cross - lean[k]
        for k in range(3):
            second = vsum(products[k] + with_x[3 + k]) - share * (
                total[1 + k // 2] * total[1 + (k + 1) // 2] + total[0] * total[3 + k]
            )
            information[k] -= 2.0 * (
                b * (vsum(with_y[3 + k]) - b * second) + turn[k // 2] * turn[(k + 1) // 2] / spread
            )
        if aged.offset_out != NULL:
            aged.offset_out[unit] = aged.mean[unit] - b * (1.0 + share * total[0])
            aged.rate_out[unit] = b
    return explained


cdef double aged_objective(
    void* context, const double* point, double* gradient, double* information
) noexcept nogil:
    cdef Aged* aged = <Aged*>context
    cdef double slopes[2]
    cdef double bends[3]
    cdef double explained
    cdef int k
    if aged.free == BOTH_FREE:
        aged.point[0], aged.point[1] = point[0], point[1]
    else:
        aged.point[aged.free] = point[0]
    explained = explained_by_clock(aged, slopes, bends)
    if aged.free == BOTH_FREE:
        for k in range(2):
            gradient[k] = aged.weight * slopes[k]
        for k in range(3):
            information[k + (k > 0)] = aged.weight * bends[k]
    else:
        gradient[0] = aged.weight * slopes[aged.free]
        information[0] = aged.weight * bends[2 * aged.free]
    return aged.weight * explained


cdef double height_at(Aged* aged, const double* point) noexcept nogil:
    cdef double unused[5]
    aged.point[0], aged.point[1] = point[0], point[1]
    return aged.weight * explained_by_clock(aged, unused, unused + 2)


cdef bint climb_aged(Aged* aged, int free, double* point, double* height) noexcept nogil:
    """Climbs from `point` and brings it back into range. True if it reached a peak inside the range."""
    cdef double scratch[20]
    cdef Ascent ascent
    cdef bint peak
    cdef int k
    aged.free = free
    aged.point[0], aged.point[1] = point[0], point[1]
    prepare_ascent(&ascent, aged, aged_objective, 2 if free == BOTH_FREE else 1, scratch)
    peak = maximise(&ascent, point + max(free, 0)) == CONVERGED
    for k in range(2):
        peak = peak and aged.low[k] <= point[k] <= aged.high[k]
        point[k] = min(max(point[k], aged.low[k]), aged.high[k])
    height[0] = ascent.value if peak else height_at(aged, point)
    return peak


cdef double settle_aged(Aged* aged, double* point) noexcept nogil:
    """Climbs to a peak, or to the best point on the edge of the range. Returns its height, or NaN."""
    cdef bint fixed = aged.low[EXPONENT] == aged.high[EXPONENT]
    cdef double stopped[2]
    cdef double trial[2]
    cdef double height, reached
    cdef double best = -INFINITY
    cdef int held, side
    if climb_aged(aged, FACTOR if fixed else BOTH_FREE, point, &height):
        return height
    stopped[0], stopped[1] = point[0], point[1]
    for held in range(1 if fixed else 2):
        for side in range(2):
            trial[1 - held] = stopped[1 - held]
            trial[held] = aged.high[held] if side else aged.low[held]
            if fixed:
                reached = height_at(aged, trial)
            else:
                climb_aged(aged, 1 - held, trial, &reached)
            # The factor's own edges come first and win ties, which are ridges that run out to them.
            if reached > best + 1e-9:
                best = reached
                point[0], point[1] = trial[0], trial[1]
    return best if best > height - 1e-6 else NAN


cdef bint search_aged(Aged* aged, double* point) noexcept nogil:
    """Climbs from the best of a range of factors, for each of several exponents. False if none settles."""
    cdef int exponents = 1 if aged.low[EXPONENT] == aged.high[EXPONENT] else 5
    cdef double trial[2]
    cdef double start[2]
    cdef double height, top
    cdef double best = -INFINITY
    cdef int i, k
    for i in range(exponents):
        trial[EXPONENT] = aged.low[EXPONENT] + 0.25 * i * (aged.high[EXPONENT] - aged.low[EXPONENT])
        start[FACTOR], start[EXPONENT] = 0.0, trial[EXPONENT]
        top = -INFINITY
        for k in range(-2, 11):
            trial[FACTOR] = 1.5 * k
            height = height_at(aged, trial)
            if height > top:
                top, start[FACTOR] = height, trial[FACTOR]
        height = settle_aged(aged, start)
        if height > best + 1e-9:
            best = height
            point[0], point[1] = start[0], start[1]
    return best > -INFINITY


cdef void fit_aged(
    Aged* aged, const double* start, double switch, double* shared, double* offsets, double* rates
) noexcept nogil:
    """`shared` gets the factor and the exponent, or NaN. `start` is NULL, or such a pair near the answer."""
    cdef double point[2]
    cdef bint found = False
    cdef Py_ssize_t unit
    cdef double scale
    aged.offset_out = NULL
    if start != NULL:
        point[FACTOR] = log(start[FACTOR])
        point[EXPONENT] = min(max(log(start[EXPONENT]), aged.low[EXPONENT]), aged.high[EXPONENT])
        # On the factor's edge the surface is level, and a climb from there would tell nothing.
        found = fabs(point[FACTOR]) < aged.high[FACTOR] - 1.0 and isfinite(settle_aged(aged, point))
    if not (found or search_aged(aged, point)):
        point[0] = point[1] = NAN
    aged.offset_out, aged.rate_out = offsets, rates
    height_at(aged, point)
    shared[FACTOR], shared[EXPONENT] = exp(point[FACTOR]), exp(point[EXPONENT])
    scale = pow(switch, -shared[EXPONENT])
    for unit in range(aged.units):
        rates[unit] *= scale
