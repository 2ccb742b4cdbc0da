# The data sets of one call, end to end. A set of components is a word with one bit for each.
from cpython.exc cimport PyErr_Occurred
from libc.stdint cimport int64_t, uint64_t


cdef extern from "Python.h":
    int run_signal_handlers "PyErr_CheckSignals"()
    int pending_error "!!PyErr_Occurred"() except 1


# relcore/masked/outcomes.py has a word and a message for each status.
cdef enum:
    FITTED = 0
    NO_FAILURES = 1
    FAILURE_AT_ZERO = 2
    ONE_STRESS = 3
    UNBOUNDED = 4
    NO_MAXIMUM = 5
    NOT_CONVERGED = 6
    MOST_COMPONENTS = 64


cdef struct Rows:
    Py_ssize_t sets
    Py_ssize_t count
    Py_ssize_t longest          # rows in one data set
    const int64_t* offsets
    const double* time
    const uint64_t* candidates  # empty for a survivor
    const double* weight        # these three may be NULL
    const double* entry
    const int64_t* profile
    # Profile p has the steps first_step[p] to first_step[p + 1].
    Py_ssize_t steps
    const int64_t* first_step
    const double* start


cdef int read_rows(Rows* rows, Buffers held, source) except -1:
    """From a relcore.masked.rows.Rows."""
    cdef Py_ssize_t i
    rows.sets = source.offsets.size - 1
    rows.offsets = held.integers(source.offsets, rows.sets + 1)
    rows.count = rows.offsets[rows.sets]
    rows.time = held.doubles(source.time, rows.count)
    rows.candidates = <const uint64_t*>held.integers(source.candidates, rows.count)
    rows.weight = held.doubles(source.weight, rows.count)
    rows.entry = held.doubles(source.entry, rows.count)
    rows.profile = held.integers(source.profile, rows.count)
    rows.first_step = held.integers(source.first_step, 2)
    rows.steps = rows.first_step[source.first_step.size - 1]
    rows.start = held.doubles(source.start, rows.steps)
    rows.longest = 0
    for i in range(rows.sets):
        rows.longest = max(rows.longest, rows.offsets[i + 1] - rows.offsets[i])
    return 0


cdef inline double row_weight(const Rows* rows, Py_ssize_t row) noexcept nogil:
    return 1.0 if rows.weight == NULL else rows.weight[row]


cdef inline Py_ssize_t row_step(const Rows* rows, Py_ssize_t row, double time) noexcept nogil:
    cdef const int64_t* first = rows.first_step + (0 if rows.profile == NULL else rows.profile[row])
    return first[0] + find_step(rows.start + first[0], first[1] - first[0], time)


cdef inline uint64_t only(int component) noexcept nogil:
    return <uint64_t>1 << component


cdef inline bint holds(uint64_t members, int component) noexcept nogil:
    return (members >> component) & 1


cdef inline bint several(uint64_t members) noexcept nogil:
    return (members & (members - 1)) != 0


cdef inline uint64_t everyone(int components) noexcept nogil:
    return ~<uint64_t>0 >> (MOST_COMPONENTS - components)


cdef bint interrupted() noexcept nogil:
    """True after Ctrl-C. The exception waits for `pending_error`."""
    with gil:
        return PyErr_Occurred() != NULL or run_signal_handlers() != 0
