# What a small pilot leaves open about the mixture, by Gibbs sampling.
# The priors are those that give t and chi-square limits when the kinds are plain to see: flat in each mean
# and each ln(variance), Jeffreys' for the share, and a normal for the log ratio of the variances.
# Each kind keeps at least one unit, without which its mean would have no distribution.
from libc.math cimport exp, log, sqrt
from libc.stdint cimport uint64_t

from vector cimport (
    LANES, vand, vec, vexp, vfill, vinverse, vlane_numbers, vless, vload_some, vlog_normal, vmask, vnot,
    vselect, vsqrt, vstore_chosen, vsum,
)


cdef enum:
    WARM_UP_SWEEPS = 50
    SWEEPS_A_DRAW = 3

# That normal's variance. The fit's own, narrower penalty would make too sure of a lone weak unit's rate.
cdef double RATIO_PRIOR = 6.25


# The units now taken to be of one kind.
cdef struct Members:
    Py_ssize_t size
    double* rate
    double* noise         # each rate's variance from noise


cdef struct Chain:
    Sample sample
    int kinds
    uint64_t stream
    double share          # of kind 1
    double mean[2]
    double total[2]       # the variance of a typical unit's rate, noise included
    Members members[2]
    Members spare[2]


cdef bint assign_kinds(Chain* chain, bint likeliest) noexcept nogil:
    """Draws each unit's kind, or takes the likelier. Changes nothing if a kind would be left empty."""
    cdef Sample* sample = &chain.sample
    cdef vec rate, noise, odds, chance
    cdef vec variance[2]
    cdef vec gap[2]
    cdef vmask real, second, chosen
    cdef Members* members
    cdef Py_ssize_t i, left
    cdef int k
    chain.spare[0].size = chain.spare[1].size = 0
    for i from 0 <= i < sample.size by LANES:
        left = sample.size - i
        real = vless(vlane_numbers(), vfill(left))
        rate = (vload_some(sample.rate + i, left, sample.centre) - sample.centre) * sample.shrink
        noise = vload_some(sample.looseness + i, left, 0.0) * sample.noise + VARIANCE_FLOOR
        second = vnot(real)
        if chain.kinds == 2:
            for k in range(2):
                variance[k] = noise + (chain.total[k] - sample.typical)
                gap[k] = rate - chain.mean[k]
                gap[k] *= gap[k] / variance[k]
            odds = vsqrt(variance[1] / variance[0]) * vexp(0.5 * (gap[1] - gap[0]))
            chance = vfill(0.5) if likeliest else draw_uniforms(&chain.stream, left)
            second = vless(chance * odds * (1.0 - chain.share), (1.0 - chance) * chain.share)
        for k in range(chain.kinds):
            members = &chain.spare[k]
            chosen = vand(real, second if k else vnot(second))
            vstore_chosen(members.rate + members.size, chosen, rate)
            members.size += vstore_chosen(members.noise + members.size, chosen, noise)
    if chain.kinds == 2 and (chain.spare[0].size == 0 or chain.spare[1].size == 0):
        return False
    for k in range(chain.kinds):
        chain.members[k], chain.spare[k] = chain.spare[k], chain.members[k]
    return True


cdef double spread_density(Chain* chain, int k, double total, double* mean, double* weight) noexcept nogil:
    """The log density of ln(total) with the mean integrated out; that mean's centre and precision."""
    cdef Members* members = &chain.members[k]
    cdef vec zero = vfill(0.0)
    cdef vec weights = zero, pulls = zero, terms = zero
    cdef vec variance, precision, gap
    cdef vmask real
    cdef Py_ssize_t i, left
    for i from 0 <= i < members.size by LANES:
        left = members.size - i
        real = vless(vlane_numbers(), vfill(left))
        variance = vload_some(members.noise + i, left, 1.0) + (total - chain.sample.typical)
        precision = vselect(real, vinverse(variance), zero)
        gap = vload_some(members.rate + i, left, 0.0) - chain.mean[k]
        weights += precision
        pulls += precision * gap
        terms += precision * gap * gap + vselect(real, vlog_normal(variance), zero)
    weight[0] = vsum(weights)
    cdef double shift = vsum(pulls) / weight[0]
    cdef double ratio = log(total / chain.total[1 - k]) if chain.kinds == 2 else 0.0
    mean[0] = chain.mean[k] + shift
    return -0.5 * (vsum(terms) - shift * shift * weight[0] + log(weight[0]) + ratio * ratio / RATIO_PRIOR)


cdef void move_kind(Chain* chain, int k) noexcept nogil:
    """A Metropolis step in the spread, then a fresh mean."""
    cdef double normals[2]
    cdef double mean, weight, new_mean, new_weight, gain
    cdef double here = spread_density(chain, k, chain.total[k], &mean, &weight)
    draw_normals(&chain.stream, 2, normals)
    # 2.4 standard deviations is the most efficient step in one dimension.
    cdef double stride = 2.4 / sqrt(0.5 * (chain.members[k].size - 1) + 1.0 / RATIO_PRIOR)
    cdef double total = chain.total[k] * exp(stride * normals[0])
    if total >= chain.sample.typical:
        gain = spread_density(chain, k, total, &new_mean, &new_weight) - here
        if log(draw_uniform(&chain.stream)) < gain:
            chain.total[k], mean, weight = total, new_mean, new_weight
    chain.mean[k] = mean + normals[1] / sqrt(weight)


cdef void run_sweep(Chain* chain) noexcept nogil:
    cdef int k
    cdef double second
    assign_kinds(chain, False)
    for k in range(chain.kinds):
        move_kind(chain, k)
    if chain.kinds == 2:
        second = draw_gamma(&chain.stream, chain.members[1].size + 0.5)
        chain.share = second / (second + draw_gamma(&chain.stream, chain.members[0].size + 0.5))


cdef inline void set_noise(Chain* chain, double variance, double typical_looseness) noexcept nogil:
    cdef int k
    chain.sample.noise = variance * chain.sample.shrink * chain.sample.shrink
    chain.sample.typical = chain.sample.noise * typical_looseness + VARIANCE_FLOOR
    for k in range(2):
        chain.total[k] = max(chain.total[k], chain.sample.typical)


cdef bint open_members(Chain* chain, double* scratch) noexcept nogil:
    """`scratch` has room for 8 * (size + LANES). False if the units cannot be split."""
    cdef Py_ssize_t room = chain.sample.size + LANES
    cdef int k
    for k in range(2):
        chain.members[k].rate = scratch + 4 * k * room
        chain.members[k].noise = scratch + (4 * k + 1) * room
        chain.spare[k].rate = scratch + (4 * k + 2) * room
        chain.spare[k].noise = scratch + (4 * k + 3) * room
    # Where the kinds overlap much, one may be nowhere the likelier. Even shares then split the units.
    if assign_kinds(chain, True):
        return True
    chain.share = 0.5
    chain.total[0] = chain.total[1]
    chain.mean[0], chain.mean[1] = -1.0, 1.0
    return assign_kinds(chain, True)
