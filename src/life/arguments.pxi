# Reading the Python layer's arguments (relcore/life/design.py) into the engine's structs.
from libc.stdint cimport int64_t, uint8_t


cdef struct Batch:
    Py_ssize_t sets
    const int64_t* offsets    # NULL: every set has first.size rows
    Rows first                # with the size of the longest set
    # Whether each column runs on from set to set; if not, all sets share it.
    bint count_runs
    bint entry_runs
    bint profile_runs
    bint x_runs[MOST_TERMS]


cdef struct Requests:
    Py_ssize_t targets
    const double* rows
    const double* cutoffs     # two a target, or NULL
    double* limits            # sets x targets x 2
    const double* values      # one a target, or NULL
    double* roots             # sets x targets


cdef int read_model(Model* model, tuple spec) except -1:
    cdef tuple fixed = spec[2]
    cdef int j
    model.family = spec[0]
    model.logarithmic = spec[1]
    model.terms = len(fixed) - 2
    if not 0 <= model.terms <= MOST_TERMS:
        raise ValueError("too many stress terms")
    for j in range(model.terms + 2):
        model.fixed[j] = fixed[j]
    return 0


cdef const void* read_column(
    Buffers held, column, const char* codes, Py_ssize_t size, Py_ssize_t total, bint* runs
) except? NULL:
    cdef const void* data = held.hold(column, size, codes, 8, 0)
    runs[0] = data != NULL and held.views[held.view_count - 1].len == 8 * total
    return data


cdef int read_stresses(Batch* batch, Buffers held, int terms, stresses, Py_ssize_t size, Py_ssize_t total) except -1:
    cdef Rows* rows = &batch.first
    cdef Profiles* profiles = &rows.profiles
    cdef Py_ssize_t steps, i
    cdef int j
    profiles.count = 0
    rows.profile = NULL
    if terms == 0:
        return 0
    x, offsets, start, index = stresses
    if offsets is None:
        for j in range(terms):
            rows.x[j] = <const double*>read_column(held, x[j], b"d", size, total, &batch.x_runs[j])
        return 0
    profiles.count = len(offsets) - 1
    profiles.offsets = held.integers(offsets, 2)
    steps = profiles.offsets[profiles.count]
    profiles.start = held.doubles(start, steps)
    for j in range(terms):
        profiles.x[j] = held.doubles(x[j], steps)
    rows.profile = <const int64_t*>read_column(held, index, b"lq", size, total, &batch.profile_runs)
    for i in range(0 if index is None else total if batch.profile_runs else size):
        if not 0 <= rows.profile[i] < profiles.count:
            raise ValueError("a row follows a profile that does not exist")
    return 0


cdef int read_batch(Batch* batch, Buffers held, int terms, data, stresses, offsets) except -1:
    """`data` is a LifeData: one set, one set to a row, or sets end to end at `offsets`."""
    cdef Rows* rows = &batch.first
    cdef Py_ssize_t total, size, i
    cdef Py_buffer* view = &held.views[held.view_count]
    rows.lower = held.doubles(data.lower, 1)
    total = view.len // 8
    size = rows.size = view.shape[view.ndim - 1]
    batch.sets = total // size
    batch.offsets = held.integers(offsets, 2)
    if offsets is not None:
        batch.sets = len(offsets) - 1
        rows.size = 0
        for i in range(batch.sets):
            if not 0 <= batch.offsets[i] <= batch.offsets[i + 1] <= size:
                raise ValueError("group offsets are out of order")
            rows.size = max(rows.size, batch.offsets[i + 1] - batch.offsets[i])
    rows.upper = held.doubles(data._upper, total)
    rows.failed = held.flags(data._failed, total)
    rows.count = <const double*>read_column(held, data._count, b"d", size, total, &batch.count_runs)
    rows.entry = <const double*>read_column(held, data._entry, b"d", size, total, &batch.entry_runs)
    rows.pass_fail = rows.upper != NULL and data._paired
    return read_stresses(batch, held, terms, stresses, size, total)


cdef inline void select_set(const Batch* batch, int terms, Py_ssize_t index, Rows* rows) noexcept nogil:
    """`rows` begins as a copy of batch.first."""
    cdef const Rows* first = &batch.first
    cdef Py_ssize_t start = index * first.size
    cdef int j
    if batch.offsets != NULL:
        start = batch.offsets[index]
        rows.size = batch.offsets[index + 1] - start
    rows.lower = first.lower + start
    if first.upper != NULL:
        rows.upper = first.upper + start
    if first.failed != NULL:
        rows.failed = first.failed + start
    if batch.count_runs:
        rows.count = first.count + start
    if batch.entry_runs:
        rows.entry = first.entry + start
    if first.profile != NULL and batch.profile_runs:
        rows.profile = first.profile + start
    for j in range(0 if first.profiles.count else terms):
        if batch.x_runs[j]:
            rows.x[j] = first.x[j] + start


cdef int read_requests(Requests* requests, Buffers held, int terms, Py_ssize_t sets, wanted) except -1:
    requests.targets = 0
    if wanted is None:
        return 0
    rows, cutoffs, limits, values, roots = wanted
    requests.targets = len(rows)
    requests.rows = held.doubles(rows, requests.targets * (terms + 3))
    requests.cutoffs = held.doubles(cutoffs, 2 * requests.targets)
    requests.limits = held.doubles_out(limits, 2 * requests.targets * sets)
    requests.values = held.doubles(values, requests.targets)
    requests.roots = held.doubles_out(roots, requests.targets * sets)
    if (requests.cutoffs == NULL) != (requests.limits == NULL) or (requests.values == NULL) != (requests.roots == NULL):
        raise ValueError("a request lacks its output")
    return 0


cdef Engine* new_engine(Buffers held, const Model* model, const Rows* rows) except NULL:
    cdef Engine* engine = <Engine*>held.scratch(sizeof(Engine) // 8 + 1)
    engine.model = model[0]
    prepare_engine(engine, rows, held.scratch(prepare_engine(engine, rows, NULL, False)), True)
    return engine


cdef int prepare_bundle(PlainWeibull* fits, Buffers held, Engine* engine, Py_ssize_t sets) except -1:
    """Gives arrays to as many fits as stay in the nearest cache together, and returns that number."""
    cdef Py_ssize_t stride = engine.sample.stride
    cdef int count = max(1, min(BUNDLE, sets, 1200 // stride))
    cdef Arena arena
    cdef int j
    borrow_arrays(&fits[0].logs, &engine.sample.groups[EXACT])
    if count > 1:
        arena.memory, arena.used, arena.guarded = held.scratch(2 * count * (stride + GUARD_DOUBLES) + 8), 0, True
        align(&arena)
    for j in range(1, count):
        fits[j].logs.y, fits[j].logs.weight = carve(&arena, stride), carve(&arena, stride)
    return count
