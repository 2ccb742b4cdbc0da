# One pass over exact and running rows at a fixed slope, for quick_scan.pxi.
#
# v is a row's y - mu - slope x, and g is minus its derivative in the slope. Times are converted a block at a time
# and not kept, so a large sample is read once and never written.
from libc.stdint cimport int64_t

from vector cimport LANES, vec, vexp, vexp_rough, vfill, vgather, vload, vlog, vlog_rough, vstore, vsum


cdef struct SliceSums:
    vec total
    vec v
    vec vv
    vec vvv
    vec g
    vec gv
    vec gg
    vec spread
    vec failed_v
    vec failed_g
    vec failed_spread


cdef struct SliceCumulants:
    # Means over the failures.
    double failed_v
    double failed_g
    double failed_spread
    # Under the weights exp(shape v).
    double total
    double v
    double vv
    double vvv
    double g
    double gv
    double gg
    double spread


cdef inline void add_slice_block(
    const Sample* sample, int kind, Py_ssize_t first, double mu, double slope, double shape, bint curved, bint rough,
    SliceSums* sums,
) noexcept nogil:
    cdef Steps steps = sample.steps
    cdef Group rows = sample.groups[kind]
    cdef Py_ssize_t size = min(rows.size - first, BLOCK)
    cdef Py_ssize_t unmoved = min(max(rows.unmoved - first, 0), size)
    cdef const int64_t* step = rows.step + first
    cdef const double* x = rows.x + first
    cdef const double* weights = rows.weight + first
    cdef double vs[BLOCK]
    cdef double gs[BLOCK]
    cdef double spreads[BLOCK]
    cdef double masses[BLOCK]
    cdef vec age, total, past, lag, v, g, mass
    cdef Py_ssize_t i
    for i from unmoved <= i < size by LANES:
        age, lag = vgather(steps.age, step + i), vgather(steps.lag, step + i)
        total = age + vload(rows.elapsed + first + i)
        past = age / total
        vstore(vs + i, total)
        vstore(gs + i, vload(x + i) + past * lag)
        if curved:
            vstore(spreads + i, past * (vgather(steps.spread, step + i) + (1.0 - past) * lag * lag))
    for i from 0 <= i < unmoved by LANES:
        vstore(vs + i, vload(rows.y + first + i) - (mu + slope * steps.x[0]))
        vstore(gs + i, vfill(steps.x[0]))
        if curved:
            vstore(spreads + i, vfill(0.0))
    for i from unmoved <= i < size by LANES:
        total = vload(vs + i)
        vstore(vs + i, (vlog_rough(total) if rough else vlog(total)) - (mu + slope * vload(x + i)))
    for i from 0 <= i < size by LANES:
        v, mass = vload(vs + i), vload(weights + i)
        vstore(masses + i, mass * (vexp_rough(shape * v) if rough else vexp(shape * v)))
        if kind == EXACT:
            sums.failed_v += mass * v
            sums.failed_g += mass * vload(gs + i)
            if curved:
                sums.failed_spread += mass * vload(spreads + i)
    for i from 0 <= i < size by LANES:
        v, g, mass = vload(vs + i), vload(gs + i), vload(masses + i)
        sums.total += mass
        sums.g += mass * g
        if curved:
            sums.gg += mass * g * g
            sums.spread += mass * vload(spreads + i)
        mass *= v
        sums.v += mass
        sums.gv += mass * g
        mass *= v
        sums.vv += mass
        sums.vvv += mass * v


cdef inline SliceCumulants slice_cumulants(
    const Sample* sample, double mu, double slope, double shape, bint curved, bint rough
) noexcept nogil:
    """The steps' exposure must be that of this slope. Only if `curved` are gg and the spreads found."""
    cdef SliceSums sums
    cdef SliceCumulants k
    cdef double inverse = 1.0 / sample.failures
    cdef Py_ssize_t first
    sums.total = sums.v = sums.vv = sums.vvv = sums.g = sums.gv = sums.gg = sums.spread = vfill(0.0)
    sums.failed_v = sums.failed_g = sums.failed_spread = sums.total
    for first from 0 <= first < sample.groups[EXACT].size by BLOCK:
        add_slice_block(sample, EXACT, first, mu, slope, shape, curved, rough, &sums)
    for first from 0 <= first < sample.groups[RUNNING].size by BLOCK:
        add_slice_block(sample, RUNNING, first, mu, slope, shape, curved, rough, &sums)
    k.failed_v, k.failed_g = vsum(sums.failed_v) * inverse, vsum(sums.failed_g) * inverse
    k.failed_spread = vsum(sums.failed_spread) * inverse
    k.total = vsum(sums.total)
    inverse = 1.0 / k.total
    k.v, k.g, k.spread = vsum(sums.v) * inverse, vsum(sums.g) * inverse, vsum(sums.spread) * inverse
    k.vv = vsum(sums.vv) * inverse - k.v * k.v
    k.gv = vsum(sums.gv) * inverse - k.g * k.v
    k.gg = vsum(sums.gg) * inverse - k.g * k.g
    k.vvv = vsum(sums.vvv) * inverse - k.v * (3.0 * k.vv + k.v * k.v)
    return k
