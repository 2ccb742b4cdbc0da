# Drawing one experiment's data from a true model.
from libc.math cimport exp, log
from libc.stdint cimport int64_t, uint64_t, uint8_t

from families cimport SMALLEST_EXTREME
from vector cimport (
    LANES, vand, vec, vexp, vfill, vlane_numbers, vless, vload, vload_some, vlog_normal, vmask, vmin, vselect,
    vstore, vstore_chosen, vstore_some,
)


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
    # Of the first group, for draw_plain_weibull: ln(stop time) - mu, and the chance of lasting until then.
    double log_stop
    double lasting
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
    simulator.log_stop = log(planned_end(&simulator.plan, 0)) - simulator.mu[0]
    simulator.lasting = exp(-exp(simulator.log_stop / simulator.sigma))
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


cdef bint is_plain_study(const Simulator* simulator, const Model* model, const Rows* rows) noexcept nogil:
    """Like Weibull units, watched until a set time or until all fail, and fitted as such."""
    cdef const Plan* plan = &simulator.plan
    return (
        is_plain_weibull(model, rows) and simulator.family == SMALLEST_EXTREME and simulator.logarithmic
        and simulator.offsets == NULL and plan.groups == 1 and plan.stop_failures == NULL
    )


cdef void draw_plain_weibull(const Simulator* simulator, uint64_t stream, PlainWeibull* fit) noexcept nogil:
    """Starts a fit to the data of draw_data, but stays in log time, and takes no log for a survivor."""
    cdef Py_ssize_t units = simulator.plan.units
    cdef double sigma = simulator.sigma
    cdef double* y = fit.logs.y
    cdef double* weight = fit.logs.weight
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    cdef vec lasting = vfill(simulator.lasting)
    cdef vec u
    cdef vmask failed
    for i from 0 <= i < units by LANES:
        u = draw_uniforms(&stream, LANES)
        failed = vless(lasting, u)
        if units - i < LANES:
            failed = vand(failed, vless(vlane_numbers(), vfill(units - i)))
        count += vstore_chosen(y + count, failed, u)
    vstore(y + count, vfill(0.5))
    for i from 0 <= i < count by LANES:
        vstore(y + i, -vlog_normal(vload(y + i)))
    for i from 0 <= i < count by LANES:
        vstore(y + i, sigma * vlog_normal(vload(y + i)))
        vstore(weight + i, vfill(1.0))
    vstore(y + count, vfill(simulator.log_stop if count < units else y[0]))
    vstore(weight + count, vselect(vless(vlane_numbers(), vfill(1.0)), vfill(count - units), vfill(0.0)))
    fit.state, fit.logs.size, fit.logs.origin = SOLVING, count + (count < units), simulator.mu[0]
