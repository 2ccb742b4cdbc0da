# The likelihood of rates from two normal populations, each rate blurred by its own noise.
# Rates are standardised on loading. Kind 0 and kind 1 are interchangeable here.
from libc.math cimport exp, log, log1p

from vector cimport (
    LANES, vabs, vec, vexp, vfill, vinverse, vlane_numbers, vless, vload_some, vlog_normal, vmask, vmax,
    vselect, vsum,
)


# The penalty takes ln(variance 1 / variance 0) for a normal with this variance: the two spreads are
# expected to be within a factor of 2.2 of each other, and seldom 5. It is what keeps the likelihood bounded.
cdef double RATIO_VARIANCE = 2.56
# Added to every variance, as a share of the rates' own, so that exact data has a finite likelihood.
cdef double VARIANCE_FLOOR = 1e-14


cdef struct Sample:
    Py_ssize_t size
    const double* rate
    const double* looseness   # NULL if every rate has the typical noise
    const double* weight      # NULL for 1 each; only with a looseness
    double units              # the sum of the weights
    double centre             # a standardised rate is (rate - centre) * shrink
    double shrink
    double noise              # times a looseness, a standardised rate's variance from noise
    double typical            # that variance for a typical unit, with the floor


cdef struct Mixture:
    double log_odds           # of kind 1
    double mean[2]
    double variance[2]        # of the true rates


# Sums over the units, each weighted by its chance of being of this kind, of the log density's
# derivatives in the mean and the variance.
cdef struct KindSums:
    double units
    double by_mean
    double by_variance
    double precision          # minus the second derivatives: mean, mixed, variance
    double mixed
    double bend
    double precision_square


cdef struct Sums:
    double loglik             # without the constant ln(2 pi) / 2 of each unit
    KindSums kind[2]
    double lost[15]           # the information lost by not knowing the kinds: a packed lower triangle


cdef inline double logistic(double x) noexcept nogil:
    return 1.0 / (1.0 + exp(-x))


cdef inline void sweep(
    const Sample* sample, const Mixture* mixture, bint uneven, bint weighted, bint curvature, Sums* sums
) noexcept nogil:
    cdef vec zero = vfill(0.0)
    cdef vec total[14]
    cdef vec lost[15]
    cdef vec precision[2]
    cdef vec pull[2]
    cdef vec stretch[2]
    cdef vec chance[2]
    cdef vec density[2]
    cdef vec contrast[5]
    cdef vec rate, weight, noise, variance, gap, small, larger, doubt
    cdef vec loglik = zero
    cdef vec product = vfill(1.0)
    cdef vmask second
    cdef double level[2]
    cdef Py_ssize_t i, left
    cdef int k, a, b
    for k in range(14):
        total[k] = zero
    for k in range(15):
        lost[k] = zero
    level[0] = -max(mixture.log_odds, 0.0) - log1p(exp(-fabs(mixture.log_odds)))
    level[1] = level[0] + mixture.log_odds
    if not uneven:
        for k in range(2):
            precision[k] = vfill(1.0 / (mixture.variance[k] + sample.typical))
            level[k] -= 0.5 * log(mixture.variance[k] + sample.typical)

    for i from 0 <= i < sample.size by LANES:
        left = sample.size - i
        rate = (vload_some(sample.rate + i, left, sample.centre) - sample.centre) * sample.shrink
        if weighted:
            weight = vload_some(sample.weight + i, left, 0.0)
        else:
            weight = vselect(vless(vlane_numbers(), vfill(left)), vfill(1.0), zero)
        if uneven:
            noise = vload_some(sample.looseness + i, left, 0.0) * sample.noise + VARIANCE_FLOOR
        for k in range(2):
            density[k] = vfill(level[k])
            if uneven:
                variance = noise + mixture.variance[k]
                precision[k] = vinverse(variance)
                density[k] -= 0.5 * vlog_normal(variance)
            gap = rate - mixture.mean[k]
            pull[k] = gap * precision[k]
            density[k] -= 0.5 * gap * pull[k]
            stretch[k] = 0.5 * (pull[k] * pull[k] - precision[k])
        second = vless(density[0], density[1])
        # Stopping at -200 loses nothing, and keeps slow subnormal numbers out of the sums.
        small = vexp(vmax(vfill(-200.0), -vabs(density[1] - density[0])))
        larger = vinverse(1.0 + small)
        loglik += weight * vmax(density[0], density[1])
        if weighted:
            loglik += weight * vlog_normal(1.0 + small)
        else:
            # Factors of at most 2 share one logarithm, 512 at a time.
            product *= 1.0 + weight * small
            if i & (512 * LANES - 1) == 0:
                loglik += vlog_normal(product)
                product = vfill(1.0)
        doubt = weight * small * larger * larger
        larger *= weight
        chance[0] = vselect(second, small * larger, larger)
        chance[1] = vselect(second, larger, small * larger)
        for k in range(2):
            total[7 * k] += chance[k]
            total[7 * k + 1] += chance[k] * pull[k]
            total[7 * k + 2] += chance[k] * stretch[k]
            if uneven:
                chance[k] *= precision[k]
                total[7 * k + 3] += chance[k]
                total[7 * k + 4] += chance[k] * pull[k]
                total[7 * k + 5] += chance[k] * stretch[k]
                total[7 * k + 6] += chance[k] * precision[k]
        if curvature:
            contrast[0] = vfill(1.0)
            contrast[1] = -pull[0]
            contrast[2] = -stretch[0]
            contrast[3] = pull[1]
            contrast[4] = stretch[1]
            for a in range(5):
                gap = doubt * contrast[a]
                for b in range(5):
                    if b <= a:
                        lost[a * (a + 1) // 2 + b] += gap * contrast[b]

    sums.loglik = vsum(loglik + vlog_normal(product))
    for k in range(2):
        if not uneven:
            for a in range(3):
                total[7 * k + 3 + a] = total[7 * k + a] * precision[k]
            total[7 * k + 6] = total[7 * k + 3] * precision[k]
        sums.kind[k].units = vsum(total[7 * k])
        sums.kind[k].by_mean = vsum(total[7 * k + 1])
        sums.kind[k].by_variance = vsum(total[7 * k + 2])
        sums.kind[k].precision = vsum(total[7 * k + 3])
        sums.kind[k].mixed = vsum(total[7 * k + 4])
        sums.kind[k].precision_square = vsum(total[7 * k + 6])
        sums.kind[k].bend = 2.0 * vsum(total[7 * k + 5]) + 0.5 * sums.kind[k].precision_square
    if curvature:
        for k in range(15):
            sums.lost[k] = vsum(lost[k])


cdef void sum_terms(const Sample* sample, const Mixture* mixture, bint curvature, Sums* sums) noexcept nogil:
    if sample.weight != NULL:
        sweep(sample, mixture, True, True, curvature, sums)
    elif sample.looseness != NULL:
        sweep(sample, mixture, True, False, curvature, sums)
    elif curvature:
        sweep(sample, mixture, False, False, True, sums)
    else:
        sweep(sample, mixture, False, False, False, sums)


cdef void em_step(const Sample* sample, Mixture* mixture) noexcept nogil:
    """One step of EM. Each spread borrows a unit from the pooled one, so that neither collapses."""
    cdef Sums sums
    cdef KindSums* kind
    cdef double spread[2]
    cdef double pooled = 0.0
    cdef double shift
    cdef int k
    sum_terms(sample, mixture, False, &sums)
    for k in range(2):
        kind = &sums.kind[k]
        shift = kind.by_mean / kind.precision
        mixture.mean[k] += shift
        # A scoring step, which is the exact maximum when the units share their noise.
        spread[k] = mixture.variance[k] + 2.0 * kind.by_variance / kind.precision_square - shift * shift
        pooled += kind.units * spread[k] / sample.units
    for k in range(2):
        mixture.variance[k] = max((sums.kind[k].units * spread[k] + pooled) / (sums.kind[k].units + 1.0), 0.0)
    mixture.log_odds = log(sums.kind[1].units / sums.kind[0].units)


cdef double penalty(const Sample* sample, const Mixture* mixture, int kinds) noexcept nogil:
    """What is added to the log-likelihood. Each ln(variance) / 2 gives back the degree of freedom that its
    mean took, so a lone weak unit gets the good units' spread.
    """
    cdef double first = log(mixture.variance[0] + sample.typical)
    cdef double second = log(mixture.variance[1] + sample.typical)
    return 0.5 * (first + (kinds - 1) * second - (second - first) * (second - first) / RATIO_VARIANCE)


cdef double penalised(
    const Sample* sample, const Mixture* mixture, int kinds, Sums* sums, double* gradient, double* information
) noexcept nogil:
    """The penalised log-likelihood, its gradient and the lower triangle of minus its Hessian.

    For two kinds the order is log odds, mean 0, variance 0, mean 1, variance 1. For one, both kinds of the
    mixture must be alike, and the order is mean, variance.
    """
    cdef int size = 3 * kinds - 1
    cdef int k, a, b, at
    cdef double share = logistic(mixture.log_odds)
    cdef double total[2]
    cdef double ratio, slope
    sum_terms(sample, mixture, kinds == 2, sums)
    for a in range(size):
        gradient[a] = 0.0
        for b in range(a + 1):
            information[a * size + b] = -sums.lost[a * (a + 1) // 2 + b] if kinds == 2 else 0.0
    for k in range(2):
        at = 1 + 2 * k if kinds == 2 else 0
        gradient[at] += sums.kind[k].by_mean
        gradient[at + 1] += sums.kind[k].by_variance
        information[at * size + at] += sums.kind[k].precision
        information[(at + 1) * size + at] += sums.kind[k].mixed
        information[(at + 1) * size + at + 1] += sums.kind[k].bend
        total[k] = mixture.variance[k] + sample.typical
    ratio = log(total[1] / total[0])
    for k in range(kinds):
        at = kinds + 2 * k
        slope = 0.5 + (1 - 2 * k) * ratio / RATIO_VARIANCE
        gradient[at] += slope / total[k]
        information[at * size + at] += (slope + (kinds - 1) / RATIO_VARIANCE) / (total[k] * total[k])
    if kinds == 2:
        gradient[0] = sums.kind[1].units - share * sample.units
        information[0] += share * (1.0 - share) * sample.units
        information[4 * size + 2] -= 1.0 / (RATIO_VARIANCE * total[0] * total[1])
    return sums.loglik + penalty(sample, mixture, kinds)
