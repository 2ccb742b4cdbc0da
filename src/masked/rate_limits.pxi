# Likelihood-ratio limits for the sum of some components' expected failures in one cell.
from libc.math cimport INFINITY, NAN, exp, isinf, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef void open_other_causes(const Cell* cell, uint64_t members, double* expected) noexcept nogil:
    """Gives each candidate set some hazard outside `members` if it can, so that theirs may fall a long way."""
    cdef uint64_t others
    cdef Py_ssize_t s
    cdef int j
    for s in range(cell.sets):
        others = cell.candidates[s] & ~members
        if others != 0 and sum_over(cell.components, others, expected) == 0.0:
            j = 0
            while not holds(others, j):
                j += 1
            expected[j] = 0.5


cdef double profile_cell(Cell* cell, uint64_t members, double total, double* expected, double* slope) noexcept nogil:
    """The drop in log-likelihood when `members` must sum to `total`, or NaN; `slope` gets its derivative."""
    cdef int size = cell.components
    cdef double present = sum_over(size, members, expected)
    cdef int j
    if members == everyone(size):
        slope[0] = 1.0 - cell.total / total
        return total - cell.total - (cell.total * log(total / cell.total) if cell.total > 0.0 else 0.0)
    if present == 0.0:
        for j in range(size):
            expected[j] += holds(members, j)
        present = sum_over(size, members, expected)
    if total < 0.1 * present:
        open_other_causes(cell, members, expected)
    for j in range(size):
        expected[j] *= total / present if holds(members, j) else 1.0
    if not climb_cell(cell, expected, members, 0, 0.0):
        return NAN
    cell_derivatives(cell, expected, True)
    slope[0] = 0.0
    for j in range(size):
        slope[0] -= holds(members, j) * expected[j] * cell.gradient[j] / total
    return -cell_gain(cell, cell.expected, expected)


cdef double cell_limit(Cell* cell, uint64_t members, double cutoff) noexcept nogil:
    """Where the signed root reaches `cutoff`. Upward the distance is the rise, and downward its logarithm."""
    cdef double estimate = sum_over(cell.components, members, cell.expected)
    cdef double expected[MOST_COMPONENTS]
    cdef bint upward = cutoff > 0.0
    cdef RootSearch search
    cdef double total, drop, slope
    cdef int state = SEARCHING
    if isinf(cutoff):
        return INFINITY if upward else 0.0
    if cutoff == 0.0 or (estimate == 0.0 and not upward):
        return estimate
    memcpy(expected, cell.expected, 8 * cell.components)
    if upward:
        begin_search(&search, cutoff, cutoff * (sqrt(estimate) + 0.5 * cutoff), INFINITY)
    else:
        # One traced failure keeps the limit above estimate x exp(-cutoff^2 / 2) / e or so.
        begin_search(&search, -cutoff, -cutoff / sqrt(estimate + 0.5), 20.0 + cutoff * cutoff)
    while True:
        total = estimate + search.guess if upward else estimate * exp(-search.guess)
        if state != SEARCHING:
            return total if state == LIMIT_FOUND else 0.0 if state == LIMIT_UNBOUNDED else NAN
        drop = profile_cell(cell, members, total, expected, &slope)
        if drop != drop:
            return NAN
        state = advance_search(&search, drop, slope if upward else -slope * total)


cdef void answer_cell(
    Cell* cell, uint64_t members, const double* cutoffs, double time_on_test, double* out
) noexcept nogil:
    """The summed rate of `members`, or NaN if the data leaves it open, and both its limits."""
    cdef int side
    out[0] = sum_over(cell.components, members, cell.expected) / time_on_test
    if not sum_is_determined(cell, members):
        out[0] = NAN
    for side in range(2):
        if time_on_test > 0.0:
            out[1 + side] = cell_limit(cell, members, cutoffs[side]) / time_on_test
        else:
            out[1 + side] = INFINITY if side else 0.0
