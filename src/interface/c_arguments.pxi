# From the C interface's structs to the life engine's, with the checks that LifeModel and LifeData make.
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isnan
from libc.stdint cimport int64_t, uint8_t

from families cimport LARGEST_EXTREME, LOGISTIC, NORMAL, SMALLEST_EXTREME


cdef inline int family_of(int distribution) noexcept nogil:
    if distribution == capi.RELCORE_LOGNORMAL or distribution == capi.RELCORE_NORMAL:
        return NORMAL
    if distribution == capi.RELCORE_LOGLOGISTIC or distribution == capi.RELCORE_LOGISTIC:
        return LOGISTIC
    if distribution == capi.RELCORE_FRECHET or distribution == capi.RELCORE_GUMBEL:
        return LARGEST_EXTREME
    return SMALLEST_EXTREME


cdef inline bint sound_parameter(const capi.relcore_model* given, int index, double value) noexcept nogil:
    if index <= given.terms:
        return isfinite(value)
    return value == 0.0 if given.distribution == capi.RELCORE_EXPONENTIAL else fabs(value) < 700.0


cdef int adopt_model(Model* model, const capi.relcore_model* given, bint holding) noexcept nogil:
    cdef int j
    if given == NULL:
        return capi.RELCORE_BAD_ARGUMENT
    if not capi.RELCORE_WEIBULL <= given.distribution <= capi.RELCORE_GUMBEL:
        return capi.RELCORE_BAD_MODEL
    model.family = family_of(given.distribution)
    model.logarithmic = given.distribution < capi.RELCORE_NORMAL
    model.terms = given.terms
    if not 0 <= given.terms <= (<int>capi.RELCORE_MOST_TERMS if model.logarithmic else 0):
        return capi.RELCORE_BAD_MODEL
    for j in range(given.terms + 2):
        model.fixed[j] = given.fixed[j] if holding and given.fixed != NULL else NAN
        if not (isnan(model.fixed[j]) or sound_parameter(given, j, model.fixed[j])):
            return capi.RELCORE_BAD_MODEL
    if given.distribution == capi.RELCORE_EXPONENTIAL:
        model.fixed[given.terms + 1] = 1.0
    elif not isnan(model.fixed[given.terms + 1]):
        model.fixed[given.terms + 1] = exp(model.fixed[given.terms + 1])
    return capi.RELCORE_OK


cdef int adopt_rows(Rows* rows, int terms, const capi.relcore_data* data) noexcept nogil:
    """Checks what the workspace's size depends on. `check_values` does the rest."""
    cdef ptrdiff_t i
    if data == NULL or not sound_size(data.rows, 1) or not sound_size(data.profiles, 0):
        return capi.RELCORE_BAD_ARGUMENT
    if data.failed != NULL and data.upper != NULL:
        return capi.RELCORE_BAD_ARGUMENT
    rows.size = data.rows
    rows.lower = data.time
    rows.upper = data.upper
    rows.failed = data.failed
    rows.count = data.count
    rows.entry = data.entry
    rows.pass_fail = False
    rows.profiles.count = data.profiles if terms else 0
    rows.profile = data.profile if rows.profiles.count else NULL
    if data.profiles == 0 and (data.first_step != NULL or data.step_start != NULL or data.profile != NULL):
        return capi.RELCORE_BAD_STEPS
    if rows.profiles.count == 0:
        return capi.RELCORE_OK
    if data.first_step == NULL or data.step_start == NULL or (data.profiles > 1 and data.profile == NULL):
        return capi.RELCORE_BAD_ARGUMENT
    rows.profiles.offsets = data.first_step
    for i in range(data.profiles):
        if data.first_step[i] >= data.first_step[i + 1]:
            return capi.RELCORE_BAD_STEPS
    if data.first_step[0] != 0 or not sound_size(data.first_step[data.profiles], 1):
        return capi.RELCORE_BAD_STEPS
    return capi.RELCORE_OK


cdef bint sound_starts(const double* start, ptrdiff_t steps) noexcept nogil:
    cdef ptrdiff_t k
    for k in range(1, steps):
        if not start[k - 1] < start[k] < INFINITY:
            return False
    return start[0] == 0.0


cdef bint sound_times(const Rows* rows) noexcept nogil:
    cdef ptrdiff_t i
    cdef double upper, entry
    if not all_within(rows.lower, rows.size, 0.0, INFINITY):
        return False
    if rows.upper == NULL and rows.entry == NULL:
        return True
    for i in range(rows.size):
        if rows.upper != NULL:
            upper = rows.upper[i]
        else:
            upper = rows.lower[i] if rows.failed == NULL or rows.failed[i] else INFINITY
        entry = rows.entry[i] if rows.entry != NULL else 0.0
        if not upper >= rows.lower[i]:
            return False
        if not (entry == 0.0 or (0.0 < entry <= rows.lower[i] if upper == INFINITY else 0.0 < entry < upper)):
            return False
    return True


cdef int check_values(Rows* rows, int terms, const capi.relcore_data* data) noexcept nogil:
    cdef ptrdiff_t profiles = rows.profiles.count
    cdef uint8_t flags = 0
    cdef ptrdiff_t i
    cdef int j
    if rows.lower == NULL or (terms and data.x == NULL):
        return capi.RELCORE_BAD_ARGUMENT
    if not sound_times(rows):
        return capi.RELCORE_BAD_TIME
    for i in range(rows.size if rows.failed != NULL else 0):
        flags |= rows.failed[i]
    if flags > 1:
        return capi.RELCORE_BAD_FLAG
    if not sound_counts(rows.count, rows.size):
        return capi.RELCORE_BAD_WEIGHT
    for j in range(terms):
        rows.x[j] = data.x[j]
        if data.x[j] == NULL:
            return capi.RELCORE_BAD_ARGUMENT
        if not all_within(data.x[j], data.first_step[profiles] if profiles else rows.size, -DBL_MAX, INFINITY):
            return capi.RELCORE_BAD_VALUE
    for i in range(profiles):
        if not sound_starts(data.step_start + data.first_step[i], data.first_step[i + 1] - data.first_step[i]):
            return capi.RELCORE_BAD_STEPS
    for i in range(rows.size if rows.profile != NULL else 0):
        if not 0 <= rows.profile[i] < profiles:
            return capi.RELCORE_BAD_STEPS
    return capi.RELCORE_OK


cdef inline ptrdiff_t room_for_profiles(const Profiles* profiles, int terms) noexcept nogil:
    return profiles.count + 1 + (terms + 1) * profiles.offsets[profiles.count] if profiles.count else 0


cdef void copy_real_steps(Profiles* profiles, int terms, const capi.relcore_data* data, double* room) noexcept nogil:
    """A step that changes no term is no step, and the engine's tests for an estimate rely on that."""
    cdef ptrdiff_t steps = data.first_step[data.profiles]
    cdef int64_t* offsets = <int64_t*>room
    cdef double* start = room + data.profiles + 1
    cdef double* x = start + steps
    cdef ptrdiff_t kept = 0
    cdef ptrdiff_t i, k
    cdef bint changed
    cdef int j
    for i in range(data.profiles):
        offsets[i] = kept
        for k in range(data.first_step[i], data.first_step[i + 1]):
            changed = k == data.first_step[i]
            for j in range(terms):
                changed = changed or data.x[j][k] != data.x[j][k - 1]
                x[j * steps + kept] = data.x[j][k]
            start[kept] = data.step_start[k]
            kept += changed
    offsets[data.profiles] = kept
    profiles.offsets = offsets
    profiles.start = start
    for j in range(terms):
        profiles.x[j] = x + j * steps
