# Does an estimate exist?
#
# A concave likelihood has none just when some step can be repeated for ever without lowering any row's
# term: it leaves each exact failure's z alone, lowers no z of an upper end, raises no z of a lower end,
# and does not widen sigma. Those conditions are linear, so the steps form a cone; is it more than a point?
from libc.math cimport fabs, sqrt

from linear cimport dot, factorise


cdef struct Cone:
    const Sample* sample
    int size
    int entries[MOST_SIZE]    # the entries of a step that may move
    double inverse_spread     # scales the residuals to at most 1


cdef inline Py_ssize_t side_count(const Cone* cone, int kind) noexcept nogil:
    if kind == ENTRY:
        return cone.entries[cone.size - 1] == cone.sample.size - 1
    return cone.sample.groups[kind].size * (2 if kind == EXACT or kind == BETWEEN else 1)


cdef inline void cone_side(const Cone* cone, int kind, Py_ssize_t side, double* normal) noexcept nogil:
    """One condition, normal . step >= 0. The kind ENTRY stands for the condition on sigma."""
    cdef const Sample* sample = cone.sample
    cdef const Group* group = &sample.groups[kind]
    cdef bint upper_end = kind == FOUND or kind == ENTRY or (kind != RUNNING and side >= group.size)
    cdef Py_ssize_t i = side - group.size if side >= group.size else side
    cdef double value
    cdef int j, k
    for k in range(cone.size):
        j = cone.entries[k]
        if kind == ENTRY:
            value = j == sample.size - 1
        elif j == sample.size - 1:
            value = group.residual[i] + (group.gap[i] if kind == BETWEEN and upper_end else 0.0)
            value *= cone.inverse_spread
        else:
            value = -1.0 if j == 0 else -group.x[(j - 1) * sample.stride + i]
        normal[k] = value if upper_end else -value


cdef bint spans_all(const Cone* cone, double* total) noexcept nogil:
    """False if some step changes no z at all. `total` gets the sum of the normals."""
    cdef double gram[MOST_SIZE * MOST_SIZE]
    cdef double factor[MOST_SIZE * MOST_SIZE]
    cdef double normal[MOST_SIZE]
    cdef int size = cone.size
    cdef double sides = 0.0
    cdef Py_ssize_t side
    cdef int j, m, kind
    for j in range(size):
        total[j] = 0.0
        for m in range(j + 1):
            gram[j * size + m] = 0.0
    for kind in range(KINDS):
        for side in range(side_count(cone, kind)):
            cone_side(cone, kind, side, normal)
            sides += 1.0
            for j in range(size):
                total[j] += normal[j] * (kind != EXACT)
                for m in range(j + 1 if kind != ENTRY else 0):
                    gram[j * size + m] += normal[j] * normal[m]
    for j in range(size):
        gram[j * size + j] *= 1.0 - 1e-13
    return factorise(size, gram, -1e-20 * sides, factor)


cdef void project_out(
    int size, int count, const double* normals, const double* total, double* weights, double* rest
) noexcept nogil:
    """Least squares by Gram-Schmidt: the weights that make rest = total + weights . normals shortest."""
    cdef double basis[(MOST_SIZE + 1) * MOST_SIZE]
    cdef double parts[(MOST_SIZE + 1) * MOST_SIZE]
    cdef double* vector
    cdef double part
    cdef int j, k, m, _
    for k in range(count + 1):
        vector = basis + k * size
        for j in range(size):
            vector[j] = normals[k * size + j] if k < count else total[j]
            parts[k * size + j] = 0.0
        for _ in range(2):  # the second sweep removes the rounding of the first
            for m in range(k):
                part = dot(size, vector, basis + m * size)
                parts[k * size + m] += part
                for j in range(size):
                    vector[j] -= part * basis[m * size + j]
        if k < count:
            parts[k * size + k] = sqrt(dot(size, vector, vector))
            for j in range(size):
                vector[j] /= parts[k * size + k]
    for j in range(size):
        rest[j] = basis[count * size + j]
    for k in range(count - 1, -1, -1):
        part = -parts[count * size + k]
        for m in range(k + 1, count):
            part -= parts[m * size + k] * weights[m]
        weights[k] = part / parts[k * size + k]


cdef bint cone_is_open(const Cone* cone, const double* total) noexcept nogil:
    """By Stiemke's lemma, either positive weights balance the normals or the cone holds a step.

    Lawson and Hanson's non-negative least squares finds which: what it cannot balance is such a step.
    """
    cdef int size = cone.size
    cdef double normals[MOST_SIZE * MOST_SIZE]
    cdef double normal[MOST_SIZE]
    cdef double weights[MOST_SIZE]
    cdef double trial[MOST_SIZE]
    cdef double rest[MOST_SIZE]
    cdef double nothing = 1e-12 * (1.0 + sqrt(dot(size, total, total)))
    cdef double worst, breach, length, share
    cdef Py_ssize_t side
    cdef int count = 0
    cdef int j, k, kind, leaving, _
    for j in range(size):
        rest[j] = total[j]
    for _ in range(50 * size):
        length = sqrt(dot(size, rest, rest))
        if count == size or not length > nothing:
            return False
        worst = -1e-11 * length
        leaving = -1
        for kind in range(KINDS):
            for side in range(side_count(cone, kind)):
                cone_side(cone, kind, side, normal)
                breach = dot(size, normal, rest)
                if breach < worst:
                    worst = breach
                    leaving = count
                    for j in range(size):
                        normals[count * size + j] = normal[j]
        if leaving < 0:
            return True
        weights[count] = 0.0
        count += 1
        while leaving >= 0:
            project_out(size, count, normals, total, trial, rest)
            leaving = -1
            share = 1.0
            for k in range(count):
                if trial[k] < 0.0 and weights[k] < share * (weights[k] - trial[k]):
                    share = weights[k] / (weights[k] - trial[k])
                    leaving = k
            for k in range(count):
                weights[k] += share * (trial[k] - weights[k])
            if leaving >= 0:
                count -= 1
                weights[leaving] = weights[count]
                for j in range(size):
                    normals[leaving * size + j] = normals[count * size + j]
    return False


cdef int check_step_stresses(const Sample* sample) noexcept nogil:
    """Do the visited steps tell the free slopes apart?"""
    cdef const Steps* steps = &sample.steps
    cdef double gram[MOST_SIZE * MOST_SIZE]
    cdef double factor[MOST_SIZE * MOST_SIZE]
    cdef double row[MOST_SIZE]
    cdef int entries[MOST_SIZE]
    cdef int size = 0
    cdef Py_ssize_t i
    cdef int j, m
    for j in range(sample.size - 1):
        if is_free(sample, j):
            entries[size] = j
            size += 1
    for j in range(size * size):
        gram[j] = 0.0
    for i in range(steps.count):
        for j in range(size):
            row[j] = steps.x[(entries[j] - 1) * steps.stride + i] if entries[j] else 1.0
            for m in range(j + 1):
                gram[j * size + m] += row[j] * row[m]
    for j in range(size):
        if gram[j * size + j] < 1e-20:
            return CONSTANT_STRESS
    return FIT_OK if factorise(size, gram, -1e-13 * steps.count, factor) else COLLINEAR


cdef bint stress_varies(const Sample* sample, int entry) noexcept nogil:
    cdef double ends[2]
    cdef int kind
    ends[0] = ends[1] = 0.0
    for kind in range(ENTRY):
        if sample.groups[kind].size:
            widen(ends, sample.groups[kind].x + (entry - 1) * sample.stride, sample.groups[kind].size)
    return ends[1] - ends[0] > 1e-9


cdef int find_obstacle(Sample* sample, const double* start) noexcept nogil:
    """Why the data's structure allows no estimate, or FIT_OK.

    Under steps the slopes stay at `start`, and the profile scan has the last word on them.
    """
    cdef int last = sample.size - 1
    cdef double known[MOST_SIZE]
    cdef double total[MOST_SIZE]
    cdef double ends[2]
    cdef bint has_slope = False
    cdef Cone cone
    cdef Group* group
    cdef int j, kind
    cone.sample = sample
    cone.size = 0
    for j in range(last):
        known[j] = start[j]
        if is_free(sample, j) and (j == 0 or not sample.stepped):
            if j > 0 and not stress_varies(sample, j):
                return CONSTANT_STRESS
            has_slope = has_slope or j > 0
            cone.entries[cone.size] = j
            cone.size += 1
    if has_slope:
        if not spans_all(&cone, total):
            return COLLINEAR
        if cone_is_open(&cone, total):
            return STRESS_SEPARATED
    # Units on different profiles change places as the slopes change, so one value proves nothing.
    if not is_free(sample, last) or (sample.stepped and (sample.profiles_used > 1 or not is_free(sample, 0))):
        return FIT_OK

    fill_residuals(sample, ENTRY, known, 0.0)
    ends[0] = ends[1] = 0.0
    for kind in range(ENTRY):
        widen(ends, sample.groups[kind].residual, sample.groups[kind].size)
    group = &sample.groups[BETWEEN]
    widen(ends, group.gap, group.size)
    # The floor keeps the rounding of equal times from being blown up into scatter.
    cone.inverse_spread = 1.0 / max(ends[1] - ends[0], 1e-3 * (fabs(known[0]) + sample.y_scale))
    cone.entries[cone.size] = last
    cone.size += 1
    if spans_all(&cone, total):
        if not cone_is_open(&cone, total):
            return FIT_OK
        if sample.groups[EXACT].size == 0:
            return SEPARATED
    elif sample.groups[EXACT].size == 0:
        return ONE_AGE
    return LONE_FAILURE if sample.failures == 1.0 and not has_slope else NO_SCATTER
