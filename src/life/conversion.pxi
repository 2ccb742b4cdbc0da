# Step stress: converting the rows' times for given slopes.
from libc.math cimport exp, log, log1p
from libc.stdint cimport int64_t

from vector cimport LANES, padded, vec, vfill, vgather, vload, vlog, vstore, vsum


cdef inline void convert_group(Sample* sample, int terms, Group* group, bint again) noexcept nogil:
    """Sets y, lag and spread."""
    cdef Steps steps = sample.steps
    cdef Group rows = group[0]
    cdef Py_ssize_t stride = sample.stride
    cdef vec lag[MOST_TERMS]
    cdef vec age, total, past, spread
    cdef const int64_t* step
    cdef Py_ssize_t first, stop, i
    cdef int j, m
    for first from rows.unmoved * again <= first < rows.size by BLOCK:
        stop = min(first + BLOCK, rows.size)
        for i from first <= i < stop by LANES:
            step = rows.step + i
            age = vgather(steps.age, step)
            total = age + vload(rows.elapsed + i)
            past = age / total
            vstore(rows.y + i, total)
            for j in range(terms):
                lag[j] = vgather(steps.lag + j * steps.stride, step)
                vstore(rows.lag + j * stride + i, past * lag[j])
                for m in range(j + 1):
                    spread = vgather(steps.spread + pair_index(j, m) * steps.stride, step)
                    spread += (1.0 - past) * lag[j] * lag[m]
                    vstore(rows.spread + pair_index(j, m) * stride + i, past * spread)
        for i from first <= i < stop by LANES:
            vstore(rows.y + i, vlog(vload(rows.y + i)))


cdef void convert_gap(Sample* sample, Py_ssize_t i, const double* slopes) noexcept nogil:
    """The exposure inside one interval, summed directly: a difference of two totals would lose a narrow one."""
    cdef Steps* steps = &sample.steps
    cdef Group* group = &sample.groups[BETWEEN]
    cdef Py_ssize_t stride = sample.stride
    cdef Py_ssize_t own = group.step[i]
    cdef Py_ssize_t k = own
    cdef double first[MOST_TERMS]
    cdef double second[MOST_PAIRS]
    cdef double away[MOST_TERMS]
    cdef double left = group.width[i]
    cdef double into = group.elapsed[i]
    cdef double before = steps.age[own] + into
    cdef double gained = 0.0
    cdef double spent, exponent, rise, inverse
    cdef int j, m, pair
    for j in range(steps.terms):
        first[j] = 0.0
    for pair in range(pair_index(steps.terms, 0)):
        second[pair] = 0.0
    # Moments of x in the interval, about its exposure-weighted mean at the lower end.
    while left > 0.0:
        spent = left if k + 1 == sample.step_end[own] else min(left, steps.start[k + 1] - steps.start[k] - into)
        left -= spent
        exponent = 0.0
        for j in range(steps.terms):
            rise = steps.x[j * steps.stride + k] - steps.x[j * steps.stride + own]
            exponent -= slopes[j] * rise
            away[j] = rise - group.lag[j * stride + i]
        if k != own:
            spent *= exp(exponent)
        gained += spent
        for j in range(steps.terms):
            first[j] += spent * away[j]
            for m in range(j + 1):
                second[pair_index(j, m)] += spent * away[j] * away[m]
        into = 0.0
        k += 1
    group.gap[i] = log1p(gained / before) if gained < 1e300 * before else log(gained) - log(before)
    inverse = 1.0 / (before + gained)
    for j in range(steps.terms):
        group.gap_lag[j * stride + i] = first[j] * inverse
        for m in range(j + 1):
            pair = pair_index(j, m)
            group.gap_spread[pair * stride + i] = inverse * (
                second[pair] - gained * group.spread[pair * stride + i] - first[j] * inverse * first[m]
            )


cdef inline void sum_jacobian(Sample* sample, int terms) noexcept nogil:
    cdef const Group* exact = &sample.groups[EXACT]
    cdef int pairs = pair_index(terms, 0)
    cdef vec sums[MOST_TERMS + MOST_PAIRS]
    cdef vec total = vfill(0.0)
    cdef vec weight
    cdef Py_ssize_t i
    cdef int j
    for j in range(terms + pairs):
        sums[j] = total
    for i from 0 <= i < exact.size by LANES:
        weight = vload(exact.weight + i)
        total += weight * vload(exact.y + i)
        for j in range(terms):
            sums[j] += weight * vload(exact.lag + j * sample.stride + i)
        for j in range(pairs):
            sums[terms + j] += weight * vload(exact.spread + j * sample.stride + i)
    sample.exact_y = vsum(total)
    for j in range(terms):
        sample.exact_lag[j] = vsum(sums[j])
    for j in range(pairs):
        sample.exact_spread[j] = vsum(sums[terms + j])


cdef inline void convert_points(Sample* sample, int terms, const double* slopes, bint again) noexcept nogil:
    cdef int kind
    accumulate_exposure(&sample.steps, terms, slopes)
    for kind in range(KINDS):
        if sample.groups[kind].size:
            convert_group(sample, terms, &sample.groups[kind], again)
    sum_jacobian(sample, terms)


cdef void convert_times(Sample* sample, const double* slopes) noexcept nogil:
    """Sets each row's y, and its derivatives, for these slopes. Profiles often repeat the last ones."""
    cdef int terms = sample.size - 2
    cdef bint again = sample.converted_at[0] == sample.converted_at[0]
    cdef bint current = True
    cdef Py_ssize_t i
    cdef int j
    for j in range(terms):
        current = current and sample.converted_at[j] == slopes[j]
        sample.converted_at[j] = slopes[j]
    if current:
        return
    if terms == 1:
        convert_points(sample, 1, slopes, again)
    else:
        convert_points(sample, terms, slopes, again)
    for i in range(padded(sample.groups[BETWEEN].size)):
        convert_gap(sample, i, slopes)
