# Start values: least squares through the failures, then a spread and level that put no row far out.
from libc.math cimport INFINITY, fabs, log, sqrt

from families cimport LARGEST_EXTREME, LOGISTIC, NORMAL, SMALLEST_EXTREME
from linear cimport dot, factorise, solve
from vector cimport LANES, padded, vec, vexp, vfill, vload, vstore, vsum


cdef void fill_residuals(Sample* sample, int kinds, const double* point, double along_gap) noexcept nogil:
    """y - mu - slopes . x for the first `kinds` kinds, at a share of the way along an interval."""
    cdef Group* group
    cdef vec residual
    cdef Py_ssize_t i
    cdef int j, kind
    for kind in range(kinds):
        group = &sample.groups[kind]
        for i from 0 <= i < group.size by LANES:
            residual = vload(group.y + i) - point[0]
            for j in range(sample.size - 2):
                residual -= point[j + 1] * vload(group.x + j * sample.stride + i)
            if kind == BETWEEN:
                residual += along_gap * vload(group.gap + i)
            vstore(group.residual + i, residual)


cdef inline void add_products(
    const Sample* sample, const Group* group, int count, const int* slopes, double* sums
) noexcept nogil:
    """Adds the weighted products of (1, the listed stresses, the residual) to a lower triangle."""
    cdef int size = count + 2
    cdef vec column[MOST_SIZE]
    cdef vec total[MOST_PAIRS]
    cdef vec weighted
    cdef Py_ssize_t i
    cdef int j, m
    for j in range(pair_index(size, 0)):
        total[j] = vfill(0.0)
    column[0] = vfill(1.0)
    for i from 0 <= i < group.size by LANES:
        for j in range(count):
            column[j + 1] = vload(group.x + (slopes[j] - 1) * sample.stride + i)
        column[size - 1] = vload(group.residual + i)
        for j in range(size):
            weighted = vload(group.weight + i) * column[j]
            for m in range(j + 1):
                total[pair_index(j, m)] += weighted * column[m]
    for j in range(size):
        for m in range(j + 1):
            sums[j * size + m] += vsum(total[pair_index(j, m)])


cdef void sum_products(
    const Sample* sample, const Group* group, int count, const int* slopes, double* sums
) noexcept nogil:
    if count == 0:
        add_products(sample, group, 0, slopes, sums)
    elif count == 1:
        add_products(sample, group, 1, slopes, sums)
    else:
        add_products(sample, group, count, slopes, sums)


cdef double fit_failures(Sample* sample, int count, const int* slopes, double* point, bint* sound) noexcept nogil:
    """Least squares for mu and the listed slopes; returns the residual standard deviation.

    `sound` is set when the exact failures alone pin down every parameter.
    """
    cdef int size = count + 2
    cdef double sums[MOST_SIZE * MOST_SIZE]
    cdef double matrix[MOST_SIZE * MOST_SIZE]
    cdef double factor[MOST_SIZE * MOST_SIZE]
    cdef double change[MOST_SIZE]
    cdef double* right = sums + (size - 1) * size
    cdef double margin
    cdef int j, m, kind
    fill_residuals(sample, RUNNING, point, 0.5)
    for j in range(size * size):
        sums[j] = 0.0
    for kind in range(RUNNING):
        if sample.groups[kind].size == 0:
            continue
        sum_products(sample, &sample.groups[kind], count, slopes, sums)
        if kind == EXACT:
            margin = 1e-9 * (sums[0] + right[size - 1] / (sample.y_scale * sample.y_scale))
            sound[0] = factorise(size, sums, -margin, factor)
    for j in range(size - 1):
        for m in range(j + 1):
            matrix[j * (size - 1) + m] = sums[j * size + m]
        # The ridge holds at 0 a slope that the failures say little about.
        matrix[j * size] += 1e-5 * sums[0] * (j > 0)
    if not factorise(size - 1, matrix, 0.0, factor):
        return 0.0
    solve(size - 1, factor, right, change)
    point[0] += change[0]
    for j in range(count):
        point[slopes[j]] += change[j + 1]
    return sqrt(max(right[size - 1] - dot(size - 1, right, change), 0.0) / sums[0])


cdef double balance_hazard(const Sample* sample, double top, double sigma) noexcept nogil:
    """The shift of mu at which a smallest-extreme model expects as many failures as there were."""
    cdef const Group* group
    cdef vec total = vfill(0.0)
    cdef double precision = 1.0 / sigma
    cdef Py_ssize_t i
    cdef int kind
    for kind in range(ENTRY):
        group = &sample.groups[kind]
        for i from 0 <= i < group.size by LANES:
            total += vload(group.weight + i) * vexp((vload(group.residual + i) - top) * precision)
    return top + sigma * log(vsum(total) / sample.failures)


cdef bint rough_start(Sample* sample, const double* held, double* point) noexcept nogil:
    """Fills the point where `held` is NaN. True if it is plain on the way that an estimate exists."""
    cdef int last = sample.size - 1
    cdef int family = sample.model.family
    cdef int slopes[MOST_TERMS]
    cdef int count = 0
    cdef double ends[2]
    cdef double spread = 0.0
    cdef double bottom, sigma
    cdef bint sound = False
    cdef Group* group
    cdef int j, kind
    point[0] = 0.0
    for j in range(1, last):
        point[j] = held[j] if held[j] == held[j] else 0.0
        # Ages at inspection say nothing of a slope, and under steps a line through y would mislead.
        if held[j] != held[j] and not sample.stepped and sample.failures > sample.groups[FOUND].units:
            slopes[count] = j
            count += 1
    if sample.stepped:
        convert_times(sample, point + 1)
    for kind in range(ENTRY):
        group = &sample.groups[kind]
        if group.size:
            point[0] = group.y[0]
            for j in range(1, last):
                point[0] -= point[j] * group.x[(j - 1) * sample.stride]
            break
    if sample.failures > 0.0:
        spread = fit_failures(sample, count, slopes, point, &sound)
    if held[0] == held[0]:
        # Keep the line through the failures, by a free slope if there is one.
        for j in range(1, last):
            if held[j] != held[j] and group.size and fabs(group.x[(j - 1) * sample.stride]) > 0.1:
                point[j] += (point[0] - held[0]) / group.x[(j - 1) * sample.stride]
                break
        point[0] = held[0]
        if sample.stepped:
            convert_times(sample, point + 1)

    fill_residuals(sample, ENTRY, point, 0.5)
    ends[0] = ends[1] = 0.0
    for kind in range(ENTRY):
        bottom = ends[0]
        widen(ends, sample.groups[kind].residual, padded(sample.groups[kind].size))
    sigma = held[last]
    if sigma != sigma:
        sigma = spread * (1.0 if family == NORMAL else 0.6 if family == LOGISTIC else 0.85)
        sigma = max(sigma, ends[1] / 4.0, -bottom / (4.0 if family == LARGEST_EXTREME else 12.0))
        if sample.groups[EXACT].size == 0:
            sigma = max(sigma, (ends[1] - ends[0]) / 4.0)
            if sample.groups[BETWEEN].size:
                sigma = max(sigma, sample.groups[BETWEEN].gap[0] / 4.0)
        if not 0.0 < sigma < INFINITY:
            sigma = sample.y_scale
    point[last] = sigma
    if held[0] != held[0] and sample.failures > 0.0:
        if family == SMALLEST_EXTREME:
            point[0] += balance_hazard(sample, ends[1], sigma)
        elif family == LARGEST_EXTREME:
            point[0] += min(0.0, bottom + 4.0 * sigma)
    return sound
