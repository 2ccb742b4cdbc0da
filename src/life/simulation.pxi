# Drawing one experiment's data from a true model.
from libc.stdint cimport int64_t, uint64_t, uint8_t

from vector cimport LANES, vec, vexp, vfill, vload_some, vmin, vstore_some


cdef struct Simulator:
    Plan plan
    int family
    bint logarithmic
    double sigma
    const double* mu          # one a unit; under steps, that of its first step
    # Under steps only: profiles end to end, with exposure counted in time at the first step's stress.
    const int64_t* profile    # one a unit, or NULL if all follow the first
    const int64_t* offsets
    const double* start
    const double* spent
    const double* pace
    double* life
    double* lower
    double* upper
    uint8_t* failed


cdef int read_simulator(Simulator* simulator, Buffers held, source) except -1:
    """`source` is a relcore.life.simulate.Source."""
    cdef Py_ssize_t units, steps
    read_plan(&simulator.plan, held, source.experiment)
    units = simulator.plan.units
    simulator.family = source.family
    simulator.logarithmic = source.logarithmic
    simulator.sigma = source.sigma
    simulator.mu = held.doubles(source.mu, units)
    simulator.profile = held.integers(source.profile, units)
    simulator.offsets = held.integers(source.offsets, 2)
    steps = 0 if source.offsets is None else source.offsets[source.offsets.size - 1]
    simulator.start = held.doubles(source.start, steps)
    simulator.spent = held.doubles(source.spent, steps)
    simulator.pace = held.doubles(source.pace, steps)
    simulator.life = held.scratch(units)
    return 0


cdef void draw_data(Simulator* simulator, uint64_t stream) noexcept nogil:
    cdef Py_ssize_t units = simulator.plan.units
    cdef double* life = simulator.life
    cdef Py_ssize_t i, profile, first
    cdef vec y
    draw_standard(&stream, simulator.family, units, life)
    for i from 0 <= i < units by LANES:
        y = vload_some(simulator.mu + i, units - i, 0.0) + simulator.sigma * vload_some(life + i, units - i, 0.0)
        vstore_some(life + i, units - i, vexp(vmin(y, vfill(709.0))) if simulator.logarithmic else y)
    if simulator.offsets != NULL:
        for i in range(units):
            profile = simulator.profile[i] if simulator.profile != NULL else 0
            first = simulator.offsets[profile]
            life[i] = time_of_exposure(
                life[i], simulator.start + first, simulator.spent + first, simulator.pace + first,
                simulator.offsets[profile + 1] - first,
            )
    observe(&simulator.plan, life, simulator.lower, simulator.upper, simulator.failed)
