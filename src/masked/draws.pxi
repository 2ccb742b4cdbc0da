# Simulated series systems: each fails with its first component, whose name may then be masked.
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint64_t

from vector cimport LANES, vexp, vfill, vload_some, vstore_some


cdef struct Truth:
    int components
    const int64_t* family
    const double* shape
    Py_ssize_t steps
    const int64_t* first_step
    const int64_t* profile      # one a group
    const double* start
    const double* spent         # these two have a row of steps for each component; see time_of_exposure
    const double* pace
    double masking
    int candidates              # in a masked set


cdef void draw_lives(
    const Truth* truth, const Plan* plan, uint64_t* stream, double* life, uint64_t* causes, double* exposure
) noexcept nogil:
    cdef Py_ssize_t units = plan.units
    cdef Py_ssize_t i, group, begin, first, steps, own
    cdef double time
    cdef int j
    for i in range(units):
        life[i] = INFINITY
        causes[i] = 1
    for j in range(truth.components):
        draw_standard(stream, truth.family[j], units, exposure)
        for i from 0 <= i < units by LANES:
            vstore_some(exposure + i, units - i, vexp(vload_some(exposure + i, units - i, 0.0) / vfill(truth.shape[j])))
        begin = 0
        for group in range(plan.groups):
            first = truth.first_step[truth.profile[group]]
            steps = truth.first_step[truth.profile[group] + 1] - first
            own = j * truth.steps + first
            for i in range(begin, begin + plan.sizes[group]):
                time = time_of_exposure(exposure[i], truth.start + first, truth.spent + own, truth.pace + own, steps)
                causes[i] = only(j) if time < life[i] else causes[i]
                life[i] = time if time < life[i] else life[i]
            begin += plan.sizes[group]


cdef void mask_causes(
    const Truth* truth, uint64_t* stream, Py_ssize_t units, const uint8_t* failed, uint64_t* causes
) noexcept nogil:
    """A masked set holds the cause and others chosen at random, so it is as likely whichever member failed."""
    cdef uint64_t members
    cdef Py_ssize_t i
    cdef int size, other
    for i in range(units):
        members = causes[i]
        if truth.masking > 0.0 and draw_uniform(stream) < truth.masking:
            size = 1
            if truth.candidates == truth.components:
                members, size = everyone(truth.components), truth.components
            while size < truth.candidates:
                other = <int>(draw_uniform(stream) * truth.components)
                size += not holds(members, other)
                members |= only(other)
        causes[i] = members if failed[i] else 0
