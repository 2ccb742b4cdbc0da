# From drawn lives to what an Experiment sees of them. Include buffers.pxi and exposure.pxi first.
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t


cdef struct Plan:
    Py_ssize_t units
    Py_ssize_t groups
    const int64_t* sizes
    const double* stop_time         # one a group, or NULL
    const int64_t* stop_failures    # one a group if stop_each_group, else one; or NULL
    bint stop_each_group
    const double* inspections       # or NULL
    Py_ssize_t inspection_count
    const double* tested_at         # one a group, or NULL


cdef int read_plan(Plan* plan, Buffers held, experiment) except -1:
    plan.groups = experiment.sizes.size
    plan.sizes = held.integers(experiment.sizes, plan.groups)
    plan.units = experiment.units
    plan.stop_time = held.doubles(experiment.stop_time, plan.groups)
    plan.stop_each_group = experiment.stop_failures is not None and experiment.stop_failures.ndim == 1
    plan.stop_failures = held.integers(experiment.stop_failures, plan.groups if plan.stop_each_group else 1)
    plan.inspection_count = 0 if experiment.inspections is None else experiment.inspections.size
    plan.inspections = held.doubles(experiment.inspections, plan.inspection_count)
    plan.tested_at = held.doubles(experiment.tested_at, plan.groups)
    return 0


cdef inline double time_of_exposure(
    double exposure, const double* start, const double* spent, const double* pace, Py_ssize_t steps
) noexcept nogil:
    """When a unit on one profile has had `exposure`. Step k begins at exposure spent[k] and takes
    pace[k] of time for each unit of exposure.
    """
    cdef Py_ssize_t k = find_step(spent, steps, exposure)
    return start[k] + (exposure - spent[k]) * pace[k]


cdef double ranked_value(double* values, Py_ssize_t size, Py_ssize_t rank) noexcept nogil:
    """The value with `rank` others before it, by quickselect. Reorders the values."""
    cdef Py_ssize_t below, equal, i
    cdef double pivot, value
    while True:
        pivot = values[size >> 1]
        below = 0
        equal = 0
        # Free of branches, since the comparisons are coin flips.
        for i in range(size):
            value = values[i]
            values[i] = values[below]
            values[below] = value
            below += value < pivot
            equal += value == pivot
        if rank < below:
            size = below
        elif rank < below + equal or equal == 0:
            return pivot
        else:
            rank -= below + equal
            i = 0
            for below in range(below, size):
                values[i] = values[below]
                i += values[below] > pivot
            size = i


cdef inline double planned_end(const Plan* plan, Py_ssize_t group) noexcept nogil:
    if plan.tested_at != NULL:
        return plan.tested_at[group]
    if plan.stop_time != NULL:
        return plan.stop_time[group]
    return INFINITY if plan.inspections == NULL else plan.inspections[plan.inspection_count - 1]


cdef inline Py_ssize_t looks_before(const Plan* plan, double time) noexcept nogil:
    if plan.inspections == NULL or not plan.inspections[0] < time:
        return 0
    return find_step(plan.inspections, plan.inspection_count, time) + 1


cdef inline double next_look(const Plan* plan, double time, double end) noexcept nogil:
    """When a failure at `time` is noticed, in a group that ends at `end`."""
    cdef Py_ssize_t looks
    if plan.inspections == NULL and plan.tested_at == NULL:
        return time
    looks = looks_before(plan, max(time, 5e-324))
    return min(plan.inspections[looks], end) if looks < plan.inspection_count else end


cdef double failure_stop(
    const Plan* plan, Py_ssize_t group, Py_ssize_t groups, const double* life, int64_t failures,
    double* scratch,
) noexcept nogil:
    """When these groups, whose lives begin at `life`, are seen to have that many failures."""
    cdef Py_ssize_t g, i
    cdef Py_ssize_t size = 0
    cdef double end
    for g in range(group, group + groups):
        end = planned_end(plan, g)
        for i in range(size, size + plan.sizes[g]):
            scratch[i] = next_look(plan, life[i], end) if life[i] <= end else INFINITY
        size += plan.sizes[g]
    return ranked_value(scratch, size, failures - 1)


cdef void observe(
    const Plan* plan, const double* life, double* lower, double* upper, uint8_t* failed
) noexcept nogil:
    """Fills the rows of a LifeData, one a unit. Under continuous watch, `lower` is the time of failure
    or of stopping, and `upper` is left as scratch.
    """
    cdef Py_ssize_t g, i, looks
    cdef Py_ssize_t first = 0
    cdef double stop = INFINITY
    cdef double end
    if plan.stop_failures != NULL and not plan.stop_each_group:
        stop = failure_stop(plan, 0, plan.groups, life, plan.stop_failures[0], upper)
    for g in range(plan.groups):
        if plan.stop_each_group:
            stop = failure_stop(plan, g, 1, life + first, plan.stop_failures[g], upper + first)
        end = min(stop, planned_end(plan, g))
        for i in range(first, first + plan.sizes[g]):
            failed[i] = life[i] <= end
            lower[i] = min(life[i], end)
        if plan.inspections != NULL or plan.tested_at != NULL:
            for i in range(first, first + plan.sizes[g]):
                upper[i] = INFINITY
                if failed[i]:
                    looks = looks_before(plan, life[i])
                    lower[i] = plan.inspections[looks - 1] if looks else 0.0
                    upper[i] = next_look(plan, life[i], end)
        first += plan.sizes[g]
