# What constant rates need of a data set: in each cell (a step, or a stress level), the time on test
# and the number of failures with each candidate set.
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset


cdef struct Tally:
    Py_ssize_t cells
    const int64_t* cell_of_step
    double* time_on_test
    int64_t* first          # the failures of cell c are entries first[c] to first[c + 1]
    uint64_t* candidates
    double* failures
    double* passing         # by step: the change in the number of units that run through all of it
    int64_t* row_cell
    int64_t* table
    double* totals


cdef int prepare_tally(Tally* tally, Buffers held, const Rows* rows, cell_of_step, Py_ssize_t cells) except -1:
    tally.cells = cells
    tally.cell_of_step = held.integers(cell_of_step, rows.steps)
    tally.first = <int64_t*>held.scratch(cells + 2)
    tally.candidates = <uint64_t*>held.scratch(rows.longest)
    tally.failures = held.scratch(rows.longest)
    tally.passing = held.scratch(rows.steps)
    tally.row_cell = <int64_t*>held.scratch(rows.longest)
    tally.table = <int64_t*>held.scratch(4 * rows.longest + 4)
    tally.totals = held.scratch(rows.longest)
    return 0


cdef void tally_one_step(Tally* tally, const Rows* source, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
    """With nothing to sort, and no branch on whether a row failed, which is a coin flip."""
    cdef Rows rows = source[0]
    cdef uint64_t* candidates = tally.candidates
    cdef double* failures = tally.failures
    cdef double time_on_test = 0.0
    cdef double weight
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    for i in range(begin, end):
        weight = row_weight(&rows, i)
        time_on_test += weight * (rows.time[i] if rows.entry == NULL else rows.time[i] - rows.entry[i])
        candidates[count], failures[count] = rows.candidates[i], weight
        count += (rows.candidates[i] != 0) & (weight > 0.0)
    tally.time_on_test[0], tally.first[0], tally.first[1] = time_on_test, 0, count


cdef void tally_rows(Tally* tally, const Rows* rows, Py_ssize_t data_set) noexcept nogil:
    cdef Py_ssize_t begin = rows.offsets[data_set]
    cdef Py_ssize_t end = rows.offsets[data_set + 1]
    cdef const int64_t* cell = tally.cell_of_step
    cdef Py_ssize_t i, step, entered, place
    cdef double weight, since
    cdef double running = 0.0
    if rows.steps == 1 and tally.cells == 1:
        tally_one_step(tally, rows, begin, end)
        return
    memset(tally.time_on_test, 0, 8 * tally.cells)
    memset(tally.first, 0, 8 * (tally.cells + 2))
    memset(tally.passing, 0, 8 * rows.steps)
    for i in range(begin, end):
        weight = row_weight(rows, i)
        since = 0.0 if rows.entry == NULL else rows.entry[i]
        step = row_step(rows, i, rows.time[i])
        if since < rows.start[step]:
            entered = row_step(rows, i, since)
            tally.time_on_test[cell[entered]] += weight * (rows.start[entered + 1] - since)
            tally.passing[entered + 1] += weight
            tally.passing[step] -= weight
            since = rows.start[step]
        tally.time_on_test[cell[step]] += weight * (rows.time[i] - since)
        tally.row_cell[i - begin] = cell[step]
        tally.first[cell[step] + 2] += (rows.candidates[i] != 0) & (weight > 0.0)
    for step in range(rows.steps - 1):
        running += tally.passing[step]
        if running > 0.0:
            tally.time_on_test[cell[step]] += running * (rows.start[step + 1] - rows.start[step])

    # A counting sort by cell; placing the failures moves each mark to where `first` needs it.
    for i in range(tally.cells):
        tally.first[i + 2] += tally.first[i + 1]
    for i in range(begin, end):
        if rows.candidates[i] != 0 and row_weight(rows, i) > 0.0:
            place = tally.first[tally.row_cell[i - begin] + 1]
            tally.first[tally.row_cell[i - begin] + 1] += 1
            tally.candidates[place] = rows.candidates[i]
            tally.failures[place] = row_weight(rows, i)


cdef inline Py_ssize_t merge_by_counting(
    uint64_t* candidates, double* failures, Py_ssize_t count, Py_ssize_t sets, double* totals
) noexcept nogil:
    """Few components have so few possible sets that each can have a total of its own."""
    cdef Py_ssize_t distinct = 0
    cdef Py_ssize_t i
    memset(totals, 0, 8 * sets)
    for i in range(count):
        totals[candidates[i] & (sets - 1)] += failures[i]
    for i in range(1, sets):
        if totals[i] > 0.0:
            candidates[distinct], failures[distinct] = i, totals[i]
            distinct += 1
    return distinct


cdef Py_ssize_t merge_candidates(Tally* tally, Py_ssize_t cell, int components) noexcept nogil:
    """Gathers a cell's failures at its front, one entry for each candidate set. Returns how many."""
    cdef uint64_t* candidates = tally.candidates + tally.first[cell]
    cdef double* failures = tally.failures + tally.first[cell]
    cdef Py_ssize_t count = tally.first[cell + 1] - tally.first[cell]
    cdef Py_ssize_t size = 2
    cdef Py_ssize_t distinct = 0
    cdef Py_ssize_t i, slot
    if everyone(components) < <uint64_t>count:
        return merge_by_counting(candidates, failures, count, everyone(components) + 1, tally.totals)
    while size < 2 * count and <uint64_t>(size >> 2) <= everyone(components):
        size *= 2
    memset(tally.table, 0, 8 * size)
    for i in range(count):
        slot = splitmix_hash(candidates[i]) & (size - 1)
        while tally.table[slot] != 0 and candidates[tally.table[slot] - 1] != candidates[i]:
            slot = (slot + 1) & (size - 1)
        if tally.table[slot] == 0:
            candidates[distinct] = candidates[i]
            failures[distinct] = failures[i]
            distinct += 1
            tally.table[slot] = distinct
        else:
            failures[tally.table[slot] - 1] += failures[i]
    return distinct
