# One data set, laid out for components with their own life distributions.
#
# A point holds `width` numbers for each component: mu, a slope for each stress term, and the shape
# (1 / sigma). Stresses are centred and scaled. An infinite mu is a component that never fails.
from libc.math cimport INFINITY, isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t

from families cimport SMALLEST_EXTREME
from vector cimport (
    LANES, padded, vec, vequal, vfill, vfirst, vload, vlog, vselect, vstore, vsum,
)


cdef enum:
    MOST_TERMS = 16
    MOST_WIDTH = 18
    MOST_PAIRS = 171  # in the lower triangle of MOST_WIDTH


cdef struct Block:
    # Filled to whole vectors with weightless copies of the first row.
    Py_ssize_t count
    Py_ssize_t stride
    double* y             # log time, or under steps the time since the row's step began
    double* weight        # negative for a late entry, which gives back the hazard before it
    double* cause         # the bit of a traced failure's component, as a number; else 0
    double* x             # `terms` rows
    int64_t* step


cdef struct Series:
    int components
    int terms
    int width
    bint stepped
    bint equal                # all components share their parameters
    bint weibull              # all are Weibull or exponential
    const int64_t* family
    const double* held        # like a point, in the caller's units: a slope or shape to keep, else NaN
    const double* stress      # `terms` rows, with one entry a step if stepped, else one a row
    double centre[MOST_TERMS]
    double spread[MOST_TERMS]
    Block every
    Block masked              # the masked failures again
    uint8_t* member           # for each component, a flag for each masked failure
    Steps steps[MOST_COMPONENTS]
    # Components that are always masked together act as one: the first of them, their leader.
    uint64_t leaders
    int leader[MOST_COMPONENTS]       # -1 for a component in no candidate set
    double traced[MOST_COMPONENTS]
    double traced_y[MOST_COMPONENTS]   # their sum of y - log_time_mean
    double suspected[MOST_COMPONENTS]  # masked failures that name it
    double portion[MOST_COMPONENTS]    # traced failures, and an equal part of each masked one
    double units
    double failures
    double log_time_mean              # of the failures
    double log_time_variance
    uint64_t could_spike
    uint64_t contested                # see find_contested
    # The likelihood's own; see likelihood.pxi.
    uint64_t active
    int dimension
    int slot[MOST_COMPONENTS * MOST_WIDTH]
    double hazard_sum[MOST_COMPONENTS]
    vec* sums
    int runaway
    double work
    bint stopped


cdef int prepare_block(Block* block, Buffers held, Py_ssize_t rows, int terms) except -1:
    block.stride = padded(rows + 1)
    block.y = held.scratch((4 + terms) * block.stride)
    block.weight = block.y + block.stride
    block.cause = block.weight + block.stride
    block.step = <int64_t*>(block.cause + block.stride)
    block.x = block.cause + 2 * block.stride
    return 0


cdef int prepare_series(Series* series, Buffers held, const Rows* rows, source, design) except -1:
    """From a relcore.masked.rows.Rows and a relcore.masked.design.Design."""
    cdef int components = design.held.shape[0]
    cdef int terms = design.held.shape[1] - 2
    if not (0 < components <= MOST_COMPONENTS and 0 <= terms <= MOST_TERMS):
        raise ValueError("a kernel was given too many components or stress terms")
    cdef Py_ssize_t size = components * (terms + 2)
    cdef Py_ssize_t each = rows.steps * (1 + terms + pair_index(terms, 0))
    cdef double* tables
    cdef int j
    series.components, series.terms, series.width = components, terms, terms + 2
    series.stepped = terms > 0 and source.stepped
    series.equal = design.equal
    series.family = held.integers(design.families, components)
    series.held = held.doubles(design.held, size)
    series.stress = held.doubles(source.x, terms * (rows.steps if series.stepped else rows.count))
    series.weibull = True
    for j in range(components):
        series.weibull &= series.family[j] == SMALLEST_EXTREME
    prepare_block(&series.every, held, rows.longest * (1 if rows.entry == NULL else 2), terms)
    prepare_block(&series.masked, held, rows.longest, terms)
    series.member = <uint8_t*>held.scratch(components * series.masked.stride // 8 + 1)
    series.sums = <vec*>held.scratch(LANES * sums_size(components, terms))
    series.work = 0.0
    series.stopped = False
    if series.stepped:
        tables = held.scratch(terms * rows.steps + components * each)
        for j in range(components):
            series.steps[j].count = series.steps[j].stride = rows.steps
            series.steps[j].terms = terms
            series.steps[j].start = <double*>rows.start
            series.steps[j].x = tables
            series.steps[j].age = tables + terms * rows.steps + j * each
            series.steps[j].lag = series.steps[j].age + rows.steps
            series.steps[j].spread = series.steps[j].lag + terms * rows.steps
    return 0


cdef inline Py_ssize_t sums_size(int components, int terms) noexcept nogil:
    cdef Py_ssize_t size = components * (terms + 2)
    return size * (size + 2) + components * (1 + terms + pair_index(terms, 0))


cdef inline bint is_free(const Series* series, int component, int place) noexcept nogil:
    return isnan(series.held[component * series.width + place])


cdef bint modelled_alike(const Series* series, int one, int other) noexcept nogil:
    cdef int p
    for p in range(series.width):
        if not (is_free(series, one, p) and is_free(series, other, p)):
            if series.held[one * series.width + p] != series.held[other * series.width + p]:
                return False
    return series.family[one] == series.family[other]


cdef void find_leaders(Series* series, const Rows* rows, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
    cdef uint64_t always_with[MOST_COMPONENTS]
    cdef uint64_t named = 0
    cdef uint64_t alone = 0
    cdef uint64_t members
    cdef Py_ssize_t i
    cdef int j, k
    for i in range(begin, end):
        members = rows.candidates[i] if row_weight(rows, i) > 0.0 else 0
        named |= members
        alone |= 0 if several(members) else members
    series.leaders = 0
    for j in range(series.components):
        always_with[j] = only(j)
        series.leader[j] = j if series.equal or holds(named, j) else -1
        if holds(named & ~alone, j) and not series.equal:
            always_with[j] = named
            for i in range(begin, end):
                if holds(rows.candidates[i], j) and row_weight(rows, i) > 0.0:
                    always_with[j] &= rows.candidates[i]
            for k in range(j - 1, -1, -1):
                if holds(always_with[j], k) and holds(always_with[k], j) and modelled_alike(series, j, k):
                    series.leader[j] = k
        if series.leader[j] == j:
            series.leaders |= only(j)


cdef inline void place_row(
    const Series* series, Block* block, const Rows* rows, Py_ssize_t row, double time, double weight
) noexcept nogil:
    """Writes a row just past the block's end; the caller counts it."""
    cdef Py_ssize_t place = block.count
    cdef Py_ssize_t source = row
    cdef Py_ssize_t stride = rows.count
    cdef int t
    if series.stepped:
        source = block.step[place] = row_step(rows, row, time)
        stride = rows.steps
        time -= rows.start[source]
    block.y[place] = time
    block.weight[place] = weight
    block.cause[place] = 0.0
    for t in range(series.terms):
        block.x[t * block.stride + place] = series.stress[t * stride + source]


cdef bint same_stress_as(const Series* series, const Block* block, Py_ssize_t earlier) noexcept nogil:
    cdef Py_ssize_t place = block.count
    cdef int t
    for t in range(series.terms):
        if block.x[t * block.stride + place] != block.x[t * block.stride + earlier]:
            return False
    return not series.stepped or block.step[place] == block.step[earlier]


cdef void finish_block(Series* series, Block* block) noexcept nogil:
    cdef Py_ssize_t i
    cdef double* x
    cdef int t
    for i in range(block.count, padded(block.count)):
        block.y[i] = block.y[0]
        block.weight[i] = block.cause[i] = 0.0
        block.step[i] = block.step[0] if series.stepped else 0
        for t in range(series.terms):
            block.x[t * block.stride + i] = block.x[t * block.stride]
    for t in range(series.terms):
        x = block.x + t * block.stride
        for i from 0 <= i < block.count by LANES:
            vstore(x + i, (vload(x + i) - series.centre[t]) / vfill(series.spread[t]))
    if not series.stepped:
        for i from 0 <= i < block.count by LANES:
            vstore(block.y + i, vlog(vload(block.y + i)))


cdef bint scale_stresses(Series* series, const Rows* rows) noexcept nogil:
    """Sets the centres and spreads. False if a slope is sought for a stress that never varied."""
    cdef const Block* block = &series.every
    cdef const double* table
    cdef double low, high, total, value
    cdef Py_ssize_t i, step
    cdef int t, j
    for t in range(series.terms):
        low, high, total = INFINITY, -INFINITY, 0.0
        table = series.stress + t * rows.steps
        for i in range(block.count):
            value = block.x[t * block.stride + i]
            low, high = min(low, value), max(high, value)
            total += value
        if series.stepped:
            # The steps that units only passed through count too. Until it is used, age marks those seen.
            for step in range(rows.steps):
                series.steps[0].age[step] = 0.0
            for i in range(block.count):
                step = block.step[i]
                while rows.start[step] > 0.0 and series.steps[0].age[step] == 0.0:
                    series.steps[0].age[step] = 1.0
                    step -= 1
                    low, high = min(low, table[step]), max(high, table[step])
        series.centre[t] = total / block.count if high > low else low
        series.spread[t] = high - low if high > low else 1.0
        for j in range(series.components):
            if high == low and holds(series.leaders, j) and is_free(series, j, 1 + t):
                return False
        if series.stepped:
            for step in range(rows.steps):
                series.steps[0].x[t * rows.steps + step] = (table[step] - series.centre[t]) / series.spread[t]
    return True


cdef void count_causes(Series* series) noexcept nogil:
    """Fills traced, traced_y, suspected and portion."""
    cdef const Block* block = &series.every
    cdef Py_ssize_t i
    cdef vec total, moment, weight
    cdef double size
    cdef int j
    for j in range(series.components):
        total = moment = vfill(0.0)
        for i from 0 <= i < block.count by LANES:
            weight = vselect(vequal(vload(block.cause + i), vfill(only(j))), vload(block.weight + i), vfill(0.0))
            total += weight
            moment += weight * (vload(block.y + i) - series.log_time_mean)
        series.traced_y[j] = vsum(moment)
        series.traced[j] = series.portion[j] = vsum(total)
        series.suspected[j] = 0.0
    block = &series.masked
    for i in range(block.count):
        size = 0.0
        for j in range(series.components):
            size += series.member[j * block.stride + i]
        size = 1.0 / size
        for j in range(series.components):
            series.suspected[j] += series.member[j * block.stride + i] * block.weight[i]
            series.portion[j] += series.member[j * block.stride + i] * block.weight[i] * size


cdef void describe_failures(Series* series, const Rows* rows, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
    """Finds the moments of log failure time, and the components that could put all their hazard on the
    last time seen: those that may have caused a failure then, and need not have caused an earlier one."""
    cdef double* times = series.masked.y
    cdef double* weights = series.masked.weight
    cdef double last = 0.0
    cdef uint64_t late = 0
    cdef uint64_t early = 0
    cdef uint64_t members
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    cdef vec y, weight
    cdef vec total = vfill(0.0)
    cdef vec first = vfill(0.0)
    cdef vec second = vfill(0.0)
    for i in range(begin, end):
        last = max(last, rows.time[i] if row_weight(rows, i) > 0.0 else 0.0)
    for i in range(begin, end):
        members = rows.candidates[i] & series.leaders if row_weight(rows, i) > 0.0 else 0
        late |= members if rows.time[i] == last else 0
        early |= members if rows.time[i] < last and not several(members) else 0
        times[count] = rows.time[i]
        weights[count] = row_weight(rows, i)
        count += members != 0
    series.could_spike = late & ~early
    for i in range(count, padded(count)):
        times[i] = last
        weights[i] = 0.0
    last = vfirst(vlog(vfill(last)))
    for i from 0 <= i < count by LANES:
        y = vlog(vload(times + i)) - last
        weight = vload(weights + i)
        total += weight
        first += weight * y
        second += weight * y * y
    series.failures = vsum(total)
    series.log_time_mean = vsum(first) / series.failures
    series.log_time_variance = vsum(second) / series.failures - series.log_time_mean * series.log_time_mean
    series.log_time_mean += last


cdef int load_series(Series* series, const Rows* rows, Py_ssize_t data_set) noexcept nogil:
    cdef Py_ssize_t begin = rows.offsets[data_set]
    cdef Py_ssize_t end = rows.offsets[data_set + 1]
    cdef Block* every = &series.every
    cdef Block* masked = &series.masked
    cdef Py_ssize_t survivor = -1
    cdef Py_ssize_t i
    cdef uint64_t members
    cdef double weight
    cdef int j, t
    find_leaders(series, rows, begin, end)
    describe_failures(series, rows, begin, end)
    if series.failures == 0.0:
        return NO_FAILURES
    every.count = masked.count = 0
    series.units = 0.0
    for i in range(begin, end):
        weight = row_weight(rows, i)
        members = rows.candidates[i] & series.leaders
        if weight == 0.0 or rows.time[i] == 0.0:
            if weight > 0.0 and members != 0:
                return FAILURE_AT_ZERO
            continue
        series.units += weight
        if rows.entry != NULL and rows.entry[i] > 0.0:
            place_row(series, every, rows, i, rows.entry[i], -weight)
            every.count += 1
        place_row(series, every, rows, i, rows.time[i], weight)
        if several(members):
            place_row(series, masked, rows, i, rows.time[i], weight)
            for j in range(series.components):
                series.member[j * masked.stride + masked.count] = holds(members, j)
            masked.count += 1
        elif members != 0:
            every.cause[every.count] = members
        elif survivor >= 0 and every.y[survivor] == every.y[every.count] and same_stress_as(series, every, survivor):
            every.weight[survivor] += weight
            continue
        else:
            survivor = every.count
        every.count += 1
    for i in range(masked.count, padded(masked.count)):
        for j in range(series.components):
            series.member[j * masked.stride + i] = series.member[j * masked.stride]
    if not scale_stresses(series, rows):
        return ONE_STRESS
    finish_block(series, every)
    finish_block(series, masked)
    count_causes(series)
    for j in range(series.components):
        for t in range(series.terms):
            # With no slope, or one profile for all, the last time seen is also the greatest age.
            if not (is_free(series, j, 1 + t) or series.held[j * series.width + 1 + t] == 0.0):
                if not (series.stepped and rows.profile == NULL):
                    series.could_spike &= ~only(j)
    return FITTED
