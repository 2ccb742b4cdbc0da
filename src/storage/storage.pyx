"""Isotonic regression, and minimum chi-square fits to pass/fail records.

`settings` is the tuple that relcore/storage/method.py makes. `ages` has a row for each age: its time, the
numbers tested and failed, and its weight.
"""
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from vector cimport LANES

include "buffers.pxi"
include "newton.pxi"
include "streams.pxi"
include "isotonic.pxi"
include "c_isotonic.pxi"
include "records.pxi"
include "chi_square.pxi"
include "lanes.pxi"
include "shares.pxi"
include "regular.pxi"
include "search.pxi"
include "profile.pxi"


cdef struct Workspace:
    Method method
    int width                   # series solved together
    Series group[MOST_LANES]
    Age* ages
    double* scratch


cdef int open_workspace(Workspace* work, Buffers held, settings, Py_ssize_t longest) except -1:
    cdef Method* method = &work.method
    cdef Py_ssize_t i, age
    method.family, method.logarithmic, method.fixed_spread, method.poisson = settings[:4]
    method.smooth, method.weighting, method.bins = settings[4:7]
    method.edges = held.doubles(settings[7], method.bins + 1)
    work.width = LANES if longest <= 4096 else 1
    work.ages = <Age*>held.scratch((6 + 5 * work.width) * longest)
    work.scratch = <double*>(work.ages + longest)
    for i in range(work.width):
        work.group[i].x = work.scratch + (2 + 5 * i) * longest
        work.group[i].tested = work.group[i].x + longest
        work.group[i].share = work.group[i].tested + longest
        work.group[i].own_weight = work.group[i].share + longest
        work.group[i].time = work.group[i].own_weight + longest
        for age in range(longest):
            work.group[i].time[age] = NAN
        work.group[i].line = Line(0.0, 0.0, 0.0)
    return 0


cdef inline void report(const Series* series, double* out, Py_ssize_t stride) noexcept nogil:
    cdef bint fitted = series.status == FITTED
    out[0] = series.line.centre - series.line.intercept / series.line.slope if fitted else NAN
    out[stride] = 1.0 / series.line.slope if fitted else NAN
    out[2 * stride] = series.chi2


cdef inline void draw_failures(
    uint64_t key, Py_ssize_t index, Py_ssize_t count, const double* chances, Age* ages
) noexcept nogil:
    cdef uint64_t stream = open_stream(key, index)
    cdef Py_ssize_t i
    for i in range(count):
        ages[i].failed = draw_binomial(&stream, ages[i].tested, chances[i])


def isotonic(values, weights, out, Py_ssize_t length, room):
    """Smooths each run of `length` values. Weights are None, one run for all, or one for each value.

    `room` holds 2 * length doubles: NumPy's come in huge pages, which are far quicker to touch.
    Returns -1, or the index of a value that cannot be used or whose weight cannot.
    """
    cdef Buffers held = Buffers()
    cdef Py_ssize_t size = values.size
    if length < 1 or size % length:
        raise ValueError("the values are not a whole number of series")
    cdef bint shared = weights is None or weights.size == length
    cdef const double* source = held.doubles(values, size)
    cdef const double* weight = held.doubles(weights, length if shared else size)
    cdef double* target = held.doubles_out(out, size)
    cdef double* scratch = held.doubles_out(room, isotonic_scratch_size(length))
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t bad = -1
    with nogil:
        for first from 0 <= first < size by length:
            bad = pool_adjacent_violators(
                length, source + first, weight if shared else weight + first, target + first, scratch
            )
            if bad >= 0:
                break
    return first + bad if bad >= 0 else -1


def pool(settings, lower, counts, weights, ages):
    """Pools one data set's records into the first rows of `ages`, and returns how many they are."""
    cdef Buffers held = Buffers()
    cdef Workspace work
    open_workspace(&work, held, settings, 0)
    cdef Py_ssize_t records = lower.size // 2
    cdef const double* times = held.doubles(lower, 2 * records)
    cdef const double* units = held.doubles(counts, 2 * records)
    cdef const double* weight = held.doubles(weights, records)
    cdef Age* target = <Age*>held.doubles_out(ages, 4 * records)
    with nogil:
        records = pool_records(&work.method, records, times, units, weight, target)
    return records


def fit_ages(settings, ages, bint in_lanes=True):
    """The status, mu, sigma and chi-square of one pooled data set. Tests turn the fast path off."""
    cdef Buffers held = Buffers()
    cdef Workspace work
    cdef Py_ssize_t count = len(ages)
    open_workspace(&work, held, settings, count)
    cdef const Age* source = <const Age*>held.doubles(ages, 4 * count)
    cdef double[3] answer
    with nogil:
        load_series(&work.method, count, source, work.group)
        prepare_group(&work.method, work.group, 1, work.scratch)
        if work.group[0].open and not in_lanes:
            search_series(&work.method, work.group)
        solve_group(&work.method, work.group, 1)
        report(work.group, answer, 1)
    return work.group[0].status, answer[0], answer[1], answer[2]


def fit_sets(settings, lower, counts, weights, offsets, status, answers):
    """Fits data set s to records offsets[s] to offsets[s + 1].

    Weights are None, one for each record, or one run that equally long data sets share.
    `answers` gets rows of mu, sigma and chi-square.
    """
    cdef Buffers held = Buffers()
    cdef Py_ssize_t sets = status.size
    cdef Py_ssize_t records = lower.size // 2
    cdef const int64_t* starts = held.integers(offsets, sets + 1)
    cdef Py_ssize_t s, first
    cdef Py_ssize_t longest = 0
    for s in range(sets):
        if not 0 <= starts[s] <= starts[s + 1] <= records:
            raise ValueError("the offsets do not fit the records")
        longest = max(longest, <Py_ssize_t>(starts[s + 1] - starts[s]))
    cdef Workspace work
    open_workspace(&work, held, settings, longest)
    cdef bint shared = weights is None or weights.size < records
    cdef const double* times = held.doubles(lower, 2 * records)
    cdef const double* units = held.doubles(counts, 2 * records)
    cdef const double* weight = held.doubles(weights, longest if shared else records)
    cdef uint8_t* codes = held.flags_out(status, sets)
    cdef double* target = held.doubles_out(answers, 3 * sets)
    cdef Py_ssize_t count
    cdef int i, size
    with nogil:
        for s from 0 <= s < sets by work.width:
            size = <int>min(sets - s, <Py_ssize_t>work.width)
            first = starts[s]
            if size == LANES and is_regular(&work.method, starts + s) and fit_regular(
                &work.method, <int>(starts[s + 1] - first), times + 2 * first, units + 2 * first, target + s, sets
            ):
                memset(codes + s, FITTED, LANES)
                continue
            for i in range(size):
                first = starts[s + i]
                count = pool_records(
                    &work.method, starts[s + i + 1] - first, times + 2 * first, units + 2 * first,
                    weight if shared else weight + first, work.ages,
                )
                load_series(&work.method, count, work.ages, work.group + i)
            prepare_group(&work.method, work.group, size, work.scratch)
            solve_group(&work.method, work.group, size)
            for i in range(size):
                codes[s + i] = work.group[i].status
                report(work.group + i, target + s + i, sets)


def draw(ages, chances, uint64_t key, Py_ssize_t first, failed):
    """Row r of `failed` gets the failures of draw first + r, the same that `resample` fits."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t count = len(ages)
    cdef Py_ssize_t draws = len(failed)
    cdef Age* drawn = <Age*>held.scratch(4 * count)
    cdef const double* chance = held.doubles(chances, count)
    cdef double* target = held.doubles_out(failed, draws * count)
    cdef Py_ssize_t r, i
    memcpy(drawn, held.doubles(ages, 4 * count), count * sizeof(Age))
    with nogil:
        for r in range(draws):
            draw_failures(key, first + r, count, chance, drawn)
            for i in range(count):
                target[r * count + i] = drawn[i].failed


def resample(settings, ages, chances, uint64_t key, Py_ssize_t first, point, status, answers):
    """Draws failures at these ages with these chances, from draw `first` on, and fits each draw.

    `answers` gets rows of mu, sigma and chi-square, then the signed roots at `point`, an (x, z) or None.
    """
    cdef Buffers held = Buffers()
    cdef Workspace work
    cdef Py_ssize_t count = len(ages)
    cdef Py_ssize_t draws = status.size
    cdef bint pinning = point is not None
    cdef double x, z
    x, z = point or (0.0, 0.0)
    open_workspace(&work, held, settings, count)
    cdef const double* chance = held.doubles(chances, count)
    cdef uint8_t* codes = held.flags_out(status, draws)
    cdef double* target = held.doubles_out(answers, (3 + pinning) * draws)
    cdef Py_ssize_t r
    cdef int i, size
    memcpy(work.ages, held.doubles(ages, 4 * count), count * sizeof(Age))
    with nogil:
        for r from 0 <= r < draws by work.width:
            size = <int>min(draws - r, <Py_ssize_t>work.width)
            for i in range(size):
                draw_failures(key, first + r + i, count, chance, work.ages)
                load_series(&work.method, count, work.ages, work.group + i)
            prepare_group(&work.method, work.group, size, work.scratch)
            solve_group(&work.method, work.group, size)
            for i in range(size):
                codes[r + i] = work.group[i].status
                report(work.group + i, target + r + i, draws)
            if pinning:
                signed_roots(&work.method, work.group, size, x, z, target + 3 * draws + r)


def limit(settings, ages, double x, double z, bint along_x, double cutoff):
    """The x or z at which the signed root is `cutoff`, from the point (x, z) on the fitted line.

    With it comes the slope of the best line through that limit.
    """
    cdef Buffers held = Buffers()
    cdef Workspace work
    cdef Py_ssize_t count = len(ages)
    open_workspace(&work, held, settings, count)
    cdef const Age* source = <const Age*>held.doubles(ages, 4 * count)
    cdef double found = NAN
    cdef Series pinned
    pinned.line.slope = NAN
    with nogil:
        load_series(&work.method, count, source, work.group)
        prepare_group(&work.method, work.group, 1, work.scratch)
        solve_group(&work.method, work.group, 1)
        if work.group[0].status == FITTED:
            found = find_limit(&work.method, work.group, x, z, along_x, cutoff)
        if fabs(found) < INFINITY:
            pinned = pinned_to(work.group, found if along_x else x, z if along_x else found)
            solve_group(&work.method, &pinned, 1)
    return found, pinned.line.slope
