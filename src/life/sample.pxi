# The life engine's inputs, and the workspace that holds one data set, sorted by kind of row.
#
# A point is (mu, slopes..., sigma) in the sample's own centred and scaled stresses, and
# z = (y - mu - slopes . x) / sigma, where y is time or its log.
from libc.stdint cimport int64_t, uint8_t

from vector cimport LANES, padded


cdef extern from "guard.h" nogil:
    enum: GUARD_DOUBLES
    void guard_memory(double* gap)


cdef enum:
    MOST_TERMS = 16
    MOST_SIZE = MOST_TERMS + 2
    MOST_PAIRS = MOST_SIZE * (MOST_SIZE + 1) // 2
    # A pass is split into short loops, in which the processor overlaps more rows. They take turns over this many.
    BLOCK = 256


# relcore/life/statuses.py has a word and a message for each, in this order.
cdef enum:
    FIT_OK = 0
    NO_FAILURES = 1
    ALL_FAILED = 2
    ZERO_TIME = 3
    LONE_FAILURE = 4
    NO_SCATTER = 5
    SEPARATED = 6
    ONE_AGE = 7
    NO_AGEING = 8
    CONSTANT_STRESS = 9
    COLLINEAR = 10
    STRESS_SEPARATED = 11
    SLOPE_UNBOUNDED = 12
    FAILURE_ON_STEP = 13
    NO_PEAK = 14
    NOT_CONVERGED = 15


cdef enum:
    EXACT = 0
    FOUND = 1       # failed by its first inspection
    BETWEEN = 2     # failed between two inspections
    RUNNING = 3
    ENTRY = 4       # the age from which a row was watched; its term is subtracted
    KINDS = 5


cdef struct Model:
    int family
    bint logarithmic
    int terms
    double fixed[MOST_SIZE]   # intercept, slopes, sigma; NaN where free


cdef struct Profiles:
    Py_ssize_t count          # 0 under constant stress
    const int64_t* offsets    # profile i has the steps offsets[i] to offsets[i + 1]
    const double* start
    const double* x[MOST_TERMS]


cdef struct Rows:
    Py_ssize_t size
    const double* lower
    const double* upper       # NULL: rows are exact or running, by `failed`
    const uint8_t* failed     # NULL: all failed
    const double* count       # or NULL
    const double* entry       # or NULL
    const int64_t* profile    # NULL: all follow the first
    const double* x[MOST_TERMS]
    bint pass_fail            # a failure by time 0 is found failed, not exact
    Profiles profiles


cdef struct Group:
    # Arrays are padded to whole vectors with weightless copies of the last row.
    # Those of several rows (x, lag, spread) have them Sample.stride apart.
    Py_ssize_t size
    double units
    double* weight
    double* y                 # for BETWEEN, of the lower end; under steps, the log of the equivalent age
    double* x
    double* gap               # BETWEEN: y's rise to the upper end
    double* residual          # scratch
    # Under steps only. See exposure.pxi.
    int64_t* step
    Py_ssize_t unmoved        # so many leading rows lie in the first step, where no slope moves y
    double* elapsed
    double* lag               # minus dy / dslope
    double* spread            # d2y / dslope2
    double* width             # BETWEEN: upper - lower
    double* gap_lag
    double* gap_spread


cdef struct Sample:
    const Model* model
    int size                  # of a point
    Py_ssize_t stride
    Group groups[KINDS]
    double failures
    double survivors          # units known to have lasted beyond their entry
    double y_centre
    double y_scale            # a rough spread of y, against which sigma is absurdly small or large
    double x_centre[MOST_TERMS]
    double x_scale[MOST_TERMS]
    double held[MOST_SIZE]    # the fixed values as a point's entries; NaN where free
    # Sums over the exact failures, for the Jacobian from y to time.
    double exact_y
    double exact_lag[MOST_TERMS]
    double exact_spread[MOST_PAIRS]
    # Under steps only.
    bint stepped
    double exact_x            # the mean of the first stress at the exact failures
    double first_failure      # the earliest exact one
    bint failure_on_step      # it lies on, or just before, the end of a step
    Py_ssize_t profiles_used
    Steps steps
    int64_t* step_end         # one past the last step of the same profile
    double* profile_end       # for each profile, the longest time on it; -1 between loads
    int64_t* profile_first    # for each profile in use, its first step
    int64_t* profile_list
    double converted_at[MOST_TERMS]


cdef struct Arena:
    double* memory            # NULL only measures
    Py_ssize_t used
    bint guarded


cdef inline double* carve(Arena* arena, Py_ssize_t size) noexcept nogil:
    cdef double* part = arena.memory + arena.used if arena.memory != NULL else NULL
    arena.used += size + GUARD_DOUBLES
    if arena.guarded and part != NULL:
        guard_memory(part + size)
    return part


cdef inline void align(Arena* arena) noexcept nogil:
    """Starts an empty arena on a cache line, which keeps vector loads aligned. It takes up to 8 doubles."""
    arena.used += 8 if arena.memory == NULL else (-<Py_ssize_t>(<size_t>arena.memory >> 3)) & 7


cdef void lay_out(Sample* sample, const Model* model, const Rows* rows, Arena* arena) noexcept nogil:
    """Makes room for any data set that has the same columns as `rows` and is no longer."""
    cdef int terms = model.terms
    cdef int pairs = pair_index(terms, 0)
    cdef Py_ssize_t profiles = rows.profiles.count
    cdef Py_ssize_t steps = rows.profiles.offsets[profiles] if profiles else 0
    cdef Py_ssize_t stride = padded(rows.size) + LANES
    cdef Py_ssize_t room, i
    cdef Group* group
    cdef int kind
    sample.model = model
    sample.size = terms + 2
    sample.stride = stride
    align(arena)
    for kind in range(KINDS):
        group = &sample.groups[kind]
        room = stride
        if (kind == ENTRY and rows.entry == NULL) or ((kind == FOUND or kind == BETWEEN) and rows.upper == NULL):
            room = 0
        group.weight = carve(arena, room)
        group.y = carve(arena, room)
        group.x = carve(arena, room * terms)
        group.residual = carve(arena, room)
        group.gap = carve(arena, room * (kind == BETWEEN))
        if profiles:
            group.step = <int64_t*>carve(arena, room)
            group.elapsed = carve(arena, room)
            group.lag = carve(arena, room * terms)
            group.spread = carve(arena, room * pairs)
            room *= kind == BETWEEN
            group.width = carve(arena, room)
            group.gap_lag = carve(arena, room * terms)
            group.gap_spread = carve(arena, room * pairs)
    if not profiles:
        return
    sample.steps.terms = terms
    sample.steps.stride = steps
    sample.steps.start = carve(arena, steps)
    sample.steps.x = carve(arena, steps * terms)
    sample.steps.age = carve(arena, steps)
    sample.steps.lag = carve(arena, steps * terms)
    sample.steps.spread = carve(arena, steps * pairs)
    sample.step_end = <int64_t*>carve(arena, steps)
    sample.profile_end = carve(arena, profiles)
    sample.profile_first = <int64_t*>carve(arena, profiles)
    sample.profile_list = <int64_t*>carve(arena, profiles)
    if arena.memory != NULL:
        for i in range(profiles):
            sample.profile_end[i] = -1.0


cdef inline bint is_free(const Sample* sample, int index) noexcept nogil:
    return sample.held[index] != sample.held[index]
