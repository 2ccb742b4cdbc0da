# Step stress: placing each row on its step.
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from vector cimport (
    LANES, padded, vand, vec, vfill, vgather, vless, vload, vmask, vnot, vselect, vstore, vstore_chosen,
    vstore_indices, vsum,
)


cdef inline void find_profile_ends(Sample* sample, const Profiles* profiles) noexcept nogil:
    """Lists the profiles in use, with the longest time on each."""
    cdef Group* group
    cdef Py_ssize_t profile = -1
    cdef Py_ssize_t i
    cdef double longest = 0.0
    cdef double ends[2]
    cdef double time
    cdef int kind
    if profiles.count == 1 and sample.groups[BETWEEN].size == 0:
        ends[0] = ends[1] = 0.0
        for kind in range(ENTRY):
            widen(ends, sample.groups[kind].y, sample.groups[kind].size)
        sample.profiles_used, sample.profile_list[0], sample.profile_end[0] = 1, 0, ends[1]
        return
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


cdef void copy_visited_steps(Sample* sample, const Profiles* profiles) noexcept nogil:
    """Steps that no unit reached say nothing, and must not set the scale of a stress."""
    cdef Steps* steps = &sample.steps
    cdef Py_ssize_t profile, i, k, first, count
    cdef int j
    find_profile_ends(sample, profiles)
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


cdef inline void place_on_few_steps(const Steps* steps, Group* group) noexcept nogil:
    """On one short profile, comparing a vector of times with every boundary is quicker than a search."""
    cdef Group rows = group[0]
    cdef const double* start = steps.start
    cdef Py_ssize_t count = steps.count
    cdef vec time, step, begun
    cdef vmask later
    cdef Py_ssize_t i, k
    for i from 0 <= i < rows.size by LANES:
        time = vload(rows.y + i)
        step = begun = vfill(0.0)
        for k in range(1, count):
            later = vless(vfill(start[k]), time)
            step += vselect(later, vfill(1.0), vfill(0.0))
            begun = vselect(later, vfill(start[k]), begun)
        vstore_indices(rows.step + i, step)
        vstore(rows.elapsed + i, time - begun)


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
    group.unmoved = early & ~(<Py_ssize_t>LANES - 1)
    if sample.profiles_used == 1 and sample.steps.count <= 16:
        place_on_few_steps(&sample.steps, group)
        return
    memset(step, 0, 8 * early)
    memcpy(elapsed, time, 8 * early)
    for i in range(early, size):
        first = profile_first[step[i]]
        k = step[i] = first + find_step(start + first, step_end[first] - first, time[i])
        elapsed[i] = time[i] - start[k]
    for i in range(size, padded(size)):
        step[i], elapsed[i] = step[size - 1], elapsed[size - 1]


cdef bint first_failure_ends_step(const Sample* sample) noexcept nogil:
    cdef const Group* exact = &sample.groups[EXACT]
    cdef Py_ssize_t i, k
    for i in range(exact.size):
        if exact.y[i] == sample.first_failure:
            k = exact.step[i]
            return k + 1 < sample.step_end[k] and sample.first_failure > 0.999 * sample.steps.start[k + 1]
    return False


cdef inline double mean_stress(const Group* group) noexcept nogil:
    cdef vec total = vfill(0.0)
    cdef Py_ssize_t i
    for i from 0 <= i < group.size by LANES:
        total += vload(group.weight + i) * vload(group.x + i)
    return vsum(total) / group.units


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
    sample.exact_x = mean_stress(&sample.groups[EXACT])
    sample.failure_on_step = first_failure_ends_step(sample)
