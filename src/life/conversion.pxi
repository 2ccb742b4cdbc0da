# Step stress: placing rows on their steps, and converting their times for given slopes.
from libc.math cimport INFINITY, exp, log, log1p
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from vector cimport (
    LANES, padded, vand, vec, vfill, vgather, vless, vload, vlog, vmask, vnot, vstore, vstore_chosen, vsum,
)


cdef void copy_visited_steps(Sample* sample, const Profiles* profiles) noexcept nogil:
    """Steps that no unit reached say nothing, and must not set the scale of a stress."""
    cdef Steps* steps = &sample.steps
    cdef Group* group
    cdef Py_ssize_t profile = -1
    cdef Py_ssize_t i, k, first, count
    cdef double longest = 0.0
    cdef double time
    cdef int j, kind
    sample.profiles_used = 0
    for kind in range(ENTRY):
        group = &sample.groups[kind]
        for i in range(group.size):
            time = group.y[i] + group.gap[i] if kind == BETWEEN else group.y[i]
            # Rows mostly follow the profile of the row before.
            if group.step[i] != profile:
                if profile >= 0:
                    sample.profile_end[profile] = longest
                profile = group.step[i]
                longest = sample.profile_end[profile]
                if longest < 0.0:
                    sample.profile_list[sample.profiles_used] = profile
                    sample.profiles_used += 1
            longest = max(longest, time)
    sample.profile_end[profile] = longest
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


cdef Py_ssize_t lead_with_first_step(Group* group, double first_end) noexcept nogil:
    """On one profile: moves the rows that ended in its first step to the front, and counts them."""
    cdef Py_ssize_t early = 0
    cdef Py_ssize_t late = 0
    cdef Py_ssize_t i
    cdef vec time, weight
    cdef vmask real, moved
    for i from 0 <= i < group.size by LANES:
        time, weight = vload(group.y + i), vload(group.weight + i)
        real = vless(vfill(0.0), weight)
        moved = vless(vfill(first_end), time)
        vstore_chosen(group.residual + late, vand(real, moved), weight)
        late += vstore_chosen(group.elapsed + late, vand(real, moved), time)
        vstore_chosen(group.weight + early, vand(real, vnot(moved)), weight)
        early += vstore_chosen(group.y + early, vand(real, vnot(moved)), time)
    memcpy(group.y + early, group.elapsed, 8 * late)
    memcpy(group.weight + early, group.residual, 8 * late)
    pad(group.y, group.size)
    vstore(group.weight + group.size, vfill(0.0))
    return early


cdef inline void place_group(Sample* sample, Group* group, Py_ssize_t early) noexcept nogil:
    """Turns each row's profile into its step. The `early` leading rows are known to be in the very first."""
    cdef const double* start = sample.steps.start
    cdef const int64_t* profile_first = sample.profile_first
    cdef const int64_t* step_end = sample.step_end
    cdef int64_t* step = group.step
    cdef const double* time = group.y
    cdef double* elapsed = group.elapsed
    cdef Py_ssize_t size = group.size
    cdef Py_ssize_t i, k, first
    memset(step, 0, 8 * early)
    memcpy(elapsed, time, 8 * early)
    for i in range(early, size):
        first = profile_first[step[i]]
        k = step[i] = first + find_step(start + first, step_end[first] - first, time[i])
        elapsed[i] = time[i] - start[k]
    for i in range(size, padded(size)):
        step[i], elapsed[i] = step[size - 1], elapsed[size - 1]
    group.unmoved = early & ~(<Py_ssize_t>LANES - 1)


cdef bint first_failure_ends_step(const Sample* sample) noexcept nogil:
    cdef const Group* exact = &sample.groups[EXACT]
    cdef double ends[2]
    cdef Py_ssize_t i, k
    ends[0] = ends[1] = INFINITY
    widen(ends, exact.y, exact.size)
    for i in range(exact.size):
        if exact.y[i] == ends[0]:
            k = exact.step[i]
            return k + 1 < sample.step_end[k] and ends[0] > 0.999 * sample.steps.start[k + 1]
    return False


cdef void place_on_steps(Sample* sample, const Profiles* profiles) noexcept nogil:
    cdef Steps* steps = &sample.steps
    cdef Group* group
    cdef double ends[2]
    cdef double* x
    cdef bint sortable
    cdef Py_ssize_t i, k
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
    for kind in range(KINDS):
        group = &sample.groups[kind]
        if group.size == 0:
            group.unmoved = 0
            continue
        sortable = kind != BETWEEN and group.size > LANES and sample.stepped and sample.profiles_used == 1
        place_group(sample, group, lead_with_first_step(group, steps.start[1]) if sortable else 0)
        if kind == BETWEEN:
            memcpy(group.width, group.gap, 8 * padded(group.size))
        for j in range(steps.terms):
            for i from 0 <= i < group.size by LANES:
                vstore(group.x + j * sample.stride + i, vgather(steps.x + j * steps.stride, group.step + i))
    sample.failure_on_step = first_failure_ends_step(sample)


cdef inline void convert_group(Sample* sample, int terms, Group* group, bint again, bint curved) noexcept nogil:
    """Sets y and lag, and if `curved` the spread too."""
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
                for m in range(j + 1 if curved else 0):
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
            convert_group(sample, terms, &sample.groups[kind], again, True)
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
