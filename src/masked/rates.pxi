# Constant rates in one cell. With expected[j] = rate[j] x time on test, the log-likelihood is
#     sum over candidate sets of failures x ln(sum of expected over the set) - sum of expected,
# which is concave. Its maximum often has rates of exactly 0, and need not be unique, so this is an
# active-set Newton method and not the unconstrained one of newton.pxi.
from libc.math cimport INFINITY, NAN, log, log1p, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from linear cimport factorise, invert, solve


cdef struct Cell:
    int components
    Py_ssize_t sets
    const uint64_t* candidates
    const double* failures
    double total
    double* expected          # the estimate
    double* gradient
    double* information
    double* reduced
    double* factor
    uint64_t doubtful         # the components that another, equally likely estimate may change


cdef int prepare_cell(Cell* cell, Buffers held, int components) except -1:
    cell.components = components
    cell.expected = held.scratch(components * (2 + 3 * components))
    cell.gradient = cell.expected + components
    cell.information = cell.gradient + components
    cell.reduced = cell.information + components * components
    cell.factor = cell.reduced + components * components
    return 0


cdef inline double sum_over(int components, uint64_t members, const double* values) noexcept nogil:
    cdef double total = 0.0
    cdef int j
    for j in range(components):
        total += values[j] if holds(members, j) else 0.0
    return total


cdef double cell_gain(const Cell* cell, const double* before, const double* after) noexcept nogil:
    """The rise in log-likelihood, from ratios, which keep their digits however many failures there are."""
    cdef double change[MOST_COMPONENTS]
    cdef double gain = 0.0
    cdef double old, ratio
    cdef Py_ssize_t s
    cdef int j
    for j in range(cell.components):
        change[j] = after[j] - before[j]
        gain -= change[j]
    for s in range(cell.sets):
        old = sum_over(cell.components, cell.candidates[s], before)
        ratio = sum_over(cell.components, cell.candidates[s], change) / old
        gain += cell.failures[s] * (
            log1p(ratio) if ratio > -0.5 else log(sum_over(cell.components, cell.candidates[s], after) / old)
        )
    return gain


cdef void cell_derivatives(Cell* cell, const double* expected, bint curved) noexcept nogil:
    """Fills the gradient, and if `curved` the whole of the information."""
    cdef int size = cell.components
    cdef int members[MOST_COMPONENTS]
    cdef double* gradient = cell.gradient
    cdef double* information = cell.information
    cdef double total, slope, bend
    cdef uint64_t rest
    cdef Py_ssize_t s
    cdef int j, k, count
    if curved:
        memset(information, 0, 8 * size * size)
    for j in range(size):
        gradient[j] = -1.0
    for s in range(cell.sets):
        rest, total, j, count = cell.candidates[s], 0.0, 0, 0
        while rest and j < size:
            if rest & 1:
                members[count] = j
                total += expected[j]
                count += 1
            rest >>= 1
            j += 1
        total = 1.0 / total
        slope = cell.failures[s] * total
        bend = slope * total
        for j in range(count):
            gradient[members[j]] += slope
            for k in range(count if curved else 0):
                information[members[j] * size + members[k]] += bend


cdef int reduce_information(Cell* cell, uint64_t moving, uint64_t paying, int payer, double ridge) noexcept nogil:
    """Factorises the information of `moving`; a rise in one of `paying` is a fall in `payer`.

    Returns the size, or -1 if it is singular.
    """
    cdef int size = cell.components
    cdef const double* full = cell.information
    cdef int members[MOST_COMPONENTS]
    cdef int count = 0
    cdef int a, b, j, k
    cdef double entry
    for j in range(size):
        members[count] = j
        count += holds(moving, j)
    for a in range(count):
        j = members[a]
        for b in range(a + 1):
            k = members[b]
            entry = full[j * size + k]
            if holds(paying, j):
                entry -= full[payer * size + k]
            if holds(paying, k):
                entry -= full[j * size + payer] - holds(paying, j) * full[payer * size + payer]
            cell.reduced[a * count + b] = entry
        entry = full[j * size + j] + holds(paying, j) * full[payer * size + payer]
        cell.reduced[a * count + a] += ridge * (entry + 1.0 / (1.0 + cell.total))
    return count if factorise(count, cell.reduced, 0.0, cell.factor) else -1


cdef double cell_step(Cell* cell, const double* expected, uint64_t held_sum, double* step) noexcept nogil:
    """The Newton step that keeps the sum over `held_sum`, and lowers no 0. Returns twice its promise."""
    cdef int size = cell.components
    cdef double slope[MOST_COMPONENTS]
    cdef double packed[MOST_COMPONENTS]
    cdef uint64_t moving = 0
    cdef uint64_t blocked = 1
    cdef double promise = 0.0
    cdef int payer = 0
    cdef int j, count
    for j in range(size):
        if holds(held_sum, j) and (not holds(held_sum, payer) or expected[j] > expected[payer]):
            payer = j
    for j in range(size):
        slope[j] = cell.gradient[j] - holds(held_sum, j) * cell.gradient[payer]
        if holds(held_sum, j) and (j == payer or expected[payer] == 0.0):
            continue
        if expected[j] > 0.0 or slope[j] > 1e-11:
            moving |= only(j)
    while blocked:
        # Along a direction without curvature, the ridge gives a long step that ends on a bound.
        if reduce_information(cell, moving, held_sum, payer, 1e-10) < 0:
            return NAN
        count = 0
        for j in range(size):
            packed[count] = slope[j]
            count += holds(moving, j)
        solve(count, cell.factor, packed, packed)
        count = 0
        blocked = 0
        promise = 0.0
        for j in range(size):
            step[j] = packed[count] if holds(moving, j) else 0.0
            count += holds(moving, j)
            promise += step[j] * slope[j]
            if step[j] < 0.0 and expected[j] == 0.0:
                blocked |= only(j)
        moving &= ~blocked
    step[payer] -= sum_over(size, held_sum, step)
    return promise


cdef bint climb_cell(Cell* cell, double* expected, uint64_t held_sum, uint64_t tilted, double tilt) noexcept nogil:
    """Maximises the log-likelihood plus `tilt` times the sum over `tilted`, in place."""
    cdef int size = cell.components
    cdef double step[MOST_COMPONENTS]
    cdef double trial[MOST_COMPONENTS]
    cdef double promise, length
    cdef int j, bound, _
    for _ in range(200 + 20 * size):
        cell_derivatives(cell, expected, True)
        for j in range(size):
            cell.gradient[j] += tilt * holds(tilted, j)
        promise = cell_step(cell, expected, held_sum, step)
        if not promise < INFINITY:
            return False
        length = 1.0
        bound = -1
        for j in range(size):
            if expected[j] + length * step[j] < 0.0:
                length = -expected[j] / step[j]
                bound = j
        while True:
            for j in range(size):
                trial[j] = 0.0 if j == bound else max(expected[j] + length * step[j], 0.0)
            # The function is self-concordant, so a step this short always gains.
            if length * length * promise < 0.01:
                break
            if cell_gain(cell, expected, trial) + tilt * length * sum_over(size, tilted, step) > (
                1e-4 * length * promise
            ):
                break
            length *= 0.5
            bound = -1
        memcpy(expected, trial, 8 * size)
        if bound < 0 and promise < 1e-15 + 1e-20 * cell.total:
            return True
    return False


cdef bint fit_cell(Cell* cell) noexcept nogil:
    cdef int size = cell.components
    cdef double* expected = cell.expected
    cdef uint64_t named = 0
    cdef uint64_t level = 0
    cdef double traced = 0.0
    cdef bint closed = True
    cdef Py_ssize_t s
    cdef int j, _
    cell.total = 0.0
    cell.doubtful = 0
    memset(expected, 0, 8 * size)
    for s in range(cell.sets):
        named |= cell.candidates[s]
        cell.total += cell.failures[s]
    for s in range(cell.sets):
        if several(cell.candidates[s]):
            closed &= cell.candidates[s] == named
            continue
        traced += cell.failures[s]
        for j in range(size):
            expected[j] += holds(cell.candidates[s], j) * cell.failures[s]
    if cell.sets == 0:
        return True
    if closed and traced > 0.0:
        # A set of all the candidates says nothing of the cause, so it splits as the traced failures do.
        for j in range(size):
            expected[j] *= cell.total / traced
        return True

    for j in range(size):
        expected[j] += holds(named, j)
    for _ in range(3):  # EM, for a start
        cell_derivatives(cell, expected, False)
        for j in range(size):
            expected[j] *= 1.0 + cell.gradient[j]
    if not climb_cell(cell, expected, 0, 0, 0.0):
        return False
    for j in range(size):
        # Whole counts often put the maximum just on a bound, which Newton's method reaches only in rounding.
        if expected[j] < 1e-9:
            expected[j] = 0.0
        if cell.gradient[j] > -1e-7:
            level |= only(j)
    if reduce_information(cell, level, 0, 0, -1e-9) < 0:
        cell.doubtful = level
    return True


cdef bint sum_is_determined(Cell* cell, uint64_t members) noexcept nogil:
    """Whether all maxima agree on the sum over `members`.

    A slight tilt each way picks out the extremes. Their gap shrinks with the tilt only if they agree.
    """
    cdef double trial[MOST_COMPONENTS]
    cdef double gap[2]
    cdef int k, sign
    if members & cell.doubtful == 0 or members & cell.doubtful == cell.doubtful:
        return True
    for k in range(2):
        gap[k] = 0.0
        for sign in range(-1, 2, 2):
            memcpy(trial, cell.expected, 8 * cell.components)
            climb_cell(cell, trial, 0, members, sign * (1e-6 if k else 1e-5))
            gap[k] += sign * sum_over(cell.components, members, trial)
    return gap[1] < 0.5 * gap[0] + 1e-9


cdef double cell_log_likelihood(const Cell* cell, double time_on_test) noexcept nogil:
    cdef double value = -cell.total
    cdef Py_ssize_t s
    for s in range(cell.sets):
        value += cell.failures[s] * log(sum_over(cell.components, cell.candidates[s], cell.expected) / time_on_test)
    return value


cdef void cell_errors(Cell* cell, bint equal, double* out) noexcept nogil:
    """The standard error of each expected count; NaN for one on its bound."""
    cdef uint64_t positive = 0
    cdef int j, count
    cdef int place = 0
    for j in range(cell.components):
        out[j] = sqrt(cell.total) / cell.components if equal and cell.total > 0.0 else NAN
        positive |= only(j) * (cell.expected[j] > 0.0)
    if equal:
        return
    cell_derivatives(cell, cell.expected, True)
    count = reduce_information(cell, positive, 0, 0, 1e-10 if cell.doubtful else 0.0)
    if count > 0:
        invert(count, cell.factor, cell.reduced)
        for j in range(cell.components):
            if holds(positive, j):
                out[j] = sqrt(cell.reduced[place * (count + 1)])
                place += 1


cdef void equalise(Cell* cell) noexcept nogil:
    cdef Py_ssize_t s
    cdef int j
    cell.total = 0.0
    cell.doubtful = 0
    for s in range(cell.sets):
        cell.total += cell.failures[s]
    for j in range(cell.components):
        cell.expected[j] = cell.total / cell.components
