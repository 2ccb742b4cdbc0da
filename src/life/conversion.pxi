# Step stress: placing rows on their steps, and converting their times for given slopes.
from libc.math cimport INFINITY, exp, log, log1p
from libc.stdint cimport int64_t

from vector cimport LANES, padded, vec, vfill, vgather, vload, vlog, vstore, vsum


cdef void copy_visited_steps(Sample* sample, const Profiles* profiles) noexcept nogil:
    """Steps that no unit reached say nothing, and must not set the scale of a stress."""
    cdef Steps* steps = &sample.steps
    cdef Group* group
    cdef Py_ssize_t i, k, profile, first, count
    cdef double time
    cdef int j, kind
    sample.profiles_used = 0
    for kind in range(ENTRY):
        group = &sample.groups[kind]
        for i in range(group.size):
            profile = group.step[i]
            time = group.y[i] + group.gap[i] if kind == BETWEEN else group.y[i]
            if time > sample.profile_end[profile]:
                if sample.profile_end[profile] < 0.0:
                    sample.profile_list[sample.profiles_used] = profile
                    sample.profiles_used += 1
                sample.profile_end[profile] = time
    steps.count = 0
    for i in range(sample.profiles_used):
        profile = sample.profile_list[i]
        first = profiles.offsets[profile]
        count = profiles.offsets[profile + 1] - first
        count = find_step(profiles.start + first, count, sample.profile_end[profile]) + 1
        sample.profile_end[profile] = -1.0
        sample.profile_first[profile] = steps.count
        for k in range(count):
            steps.start[steps.count + k] = profiles.start[first + k]
            sample.step_end[steps.count + k] = steps.count + count
            for j in range(steps.terms):
                steps.x[j * steps.stride + steps.count + k] = profiles.x[j][first + k]
        steps.count += count
    sample.stepped = steps.count > sample.profiles_used


cdef void lead_with_first_steps(const Sample* sample, Group* group) noexcept nogil:
    """Rows that ended in their first step need converting only once. Free of branches, which would be guesses."""
    cdef Py_ssize_t i, first
    cdef Py_ssize_t k = 0
    cdef bint early
    for i in range(group.size):
        first = sample.profile_first[group.step[i]]
        early = first + 1 == sample.step_end[first] or group.y[i] <= sample.steps.start[first + 1]
        group.y[i], group.y[k] = group.y[k], group.y[i]
        group.weight[i], group.weight[k] = group.weight[k], group.weight[i]
        group.step[i], group.step[k] = group.step[k], group.step[i]
        k += early
    pad(group.y, group.size)
    group.unmoved = k & ~(<Py_ssize_t>LANES - 1)


cdef void place_on_steps(Sample* sample, const Profiles* profiles) noexcept nogil:
    cdef Steps* steps = &sample.steps
    cdef Group* group
    cdef double ends[2]
    cdef double* x
    cdef double earliest = INFINITY
    cdef Py_ssize_t i, k, first
    cdef int j, kind
    copy_visited_steps(sample, profiles)
    for j in range(steps.terms):
        x = steps.x + j * steps.stride
        ends[0] = INFINITY
        ends[1] = -INFINITY
        widen(ends, x, steps.count)
        choose_stress_scale(sample, j, ends)
        for k in range(steps.count):
            x[k] = (x[k] - sample.x_centre[j]) / sample.x_scale[j]
    sample.failure_on_step = False
    for kind in range(KINDS):
        group = &sample.groups[kind]
        group.unmoved = 0
        if kind != BETWEEN and group.size > LANES:
            lead_with_first_steps(sample, group)
        for i in range(padded(group.size)):
            if i < group.size:
                first = sample.profile_first[group.step[i]]
                k = first + find_step(steps.start + first, sample.step_end[first] - first, group.y[i])
            group.step[i] = k
            group.elapsed[i] = group.y[i] - steps.start[k]
            if kind == BETWEEN:
                group.width[i] = group.gap[i]
            elif kind == EXACT and group.y[i] < earliest:
                earliest = group.y[i]
                sample.failure_on_step = k + 1 < sample.step_end[k] and earliest > 0.999 * steps.start[k + 1]
        for j in range(steps.terms):
            for i from 0 <= i < group.size by LANES:
                vstore(group.x + j * sample.stride + i, vgather(steps.x + j * steps.stride, group.step + i))


cdef inline void convert_group(Sample* sample, int terms, Group* group, bint again) noexcept nogil:
    cdef Steps* steps = &sample.steps
    cdef vec lag[MOST_TERMS]
    cdef vec age, total, past, spread
    cdef const int64_t* step
    cdef Py_ssize_t i
    cdef int j, m
    for i from group.unmoved * again <= i < group.size by LANES:
        step = group.step + i
        age = vgather(steps.age, step)
        total = age + vload(group.elapsed + i)
        past = age / total
        vstore(group.y + i, vlog(total))
        for j in range(terms):
            lag[j] = vgather(steps.lag + j * steps.stride, step)
            vstore(group.lag + j * sample.stride + i, past * lag[j])
            for m in range(j + 1):
                spread = vgather(steps.spread + pair_index(j, m) * steps.stride, step)
                vstore(
                    group.spread + pair_index(j, m) * sample.stride + i,
                    past * (spread + (1.0 - past) * lag[j] * lag[m]),
                )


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


cdef inline double weighted_sum(const Group* group, const double* values, Py_ssize_t first) noexcept nogil:
    cdef vec total = vfill(0.0)
    cdef Py_ssize_t i
    for i from first <= i < group.size by LANES:
        total += vload(group.weight + i) * vload(values + i)
    return vsum(total)


cdef void convert_times(Sample* sample, const double* slopes) noexcept nogil:
    """Sets each row's y, and its derivatives, for these slopes. Profiles often repeat the last ones."""
    cdef int terms = sample.size - 2
    cdef Group* exact = &sample.groups[EXACT]
    cdef bint again = sample.converted_at[0] == sample.converted_at[0]
    cdef bint current = True
    cdef Py_ssize_t i
    cdef int j, kind
    for j in range(terms):
        current = current and sample.converted_at[j] == slopes[j]
        sample.converted_at[j] = slopes[j]
    if current:
        return
    if terms == 1:
        accumulate_exposure(&sample.steps, 1, slopes)
        for kind in range(KINDS):
            convert_group(sample, 1, &sample.groups[kind], again)
    else:
        accumulate_exposure(&sample.steps, terms, slopes)
        for kind in range(KINDS):
            convert_group(sample, terms, &sample.groups[kind], again)
    for i in range(padded(sample.groups[BETWEEN].size)):
        convert_gap(sample, i, slopes)
    sample.exact_y = weighted_sum(exact, exact.y, 0)
    for j in range(terms):
        sample.exact_lag[j] = weighted_sum(exact, exact.lag + j * sample.stride, exact.unmoved)
    for j in range(pair_index(terms, 0)):
        sample.exact_spread[j] = weighted_sum(exact, exact.spread + j * sample.stride, exact.unmoved)
