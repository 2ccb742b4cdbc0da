# Finding the best mixture: EM from many starts, each finished by Newton's method.
# A large lot is searched in bins, and only the winner is then taken to the units themselves.
from libc.math cimport INFINITY, log, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from vector cimport LANES, vec, vfill, vload_some, vsum


cdef enum:
    MOST_UNBINNED = 2048
    EM_STEPS = 8
    MOST_CUTS = 40
    SEARCH_SCRATCH = 6 * MOST_BINS


cdef struct Peak:
    Mixture mixture
    double height             # penalised; -inf if there is no peak
    double loglik
    double information[25]    # as `penalised` gives it


# Newton moves each mean and standard deviation in units of the kind's spread at the start. A standard
# deviation may take either sign, which makes a variance of 0 an ordinary point and not an edge.
cdef struct Climb:
    const Sample* sample
    int kinds
    double unit[2]
    Peak* peak
    Sums sums


cdef inline void read_point(const Climb* state, const double* point, Mixture* mixture) noexcept nogil:
    cdef int k, at
    mixture.log_odds = point[0] if state.kinds == 2 else 0.0
    for k in range(2):
        at = 1 + 2 * k if state.kinds == 2 else 0
        mixture.mean[k] = point[at] * state.unit[k]
        mixture.variance[k] = point[at + 1] * state.unit[k] * point[at + 1] * state.unit[k]


cdef double mixture_objective(
    void* context, const double* point, double* gradient, double* information
) noexcept nogil:
    cdef Climb* state = <Climb*>context
    cdef Peak* peak = state.peak
    cdef int size = 3 * state.kinds - 1
    cdef double chain[5]
    cdef int k, a, b
    read_point(state, point, &peak.mixture)
    cdef double value = penalised(
        state.sample, &peak.mixture, state.kinds, &state.sums, gradient, peak.information
    )
    chain[0] = 1.0
    for k in range(state.kinds):
        a = state.kinds + 2 * k
        chain[a - 1] = state.unit[k]
        chain[a] = 2.0 * point[a] * state.unit[k] * state.unit[k]
    for a in range(size):
        for b in range(a + 1):
            information[a * size + b] = peak.information[a * size + b] * chain[a] * chain[b]
    for k in range(state.kinds):
        a = state.kinds + 2 * k
        information[a * size + a] -= 2.0 * gradient[a] * state.unit[k] * state.unit[k]
    for a in range(size):
        gradient[a] *= chain[a]
    return value


cdef void finish(const Sample* sample, int kinds, double enough, Peak* peak) noexcept nogil:
    """Climbs from `peak.mixture`. A climb that fails, or empties a kind, leaves a height of -inf."""
    cdef double scratch[96]
    cdef double point[5]
    cdef Ascent ascent
    cdef Climb state
    cdef int k
    state.sample = sample
    state.kinds = kinds
    state.peak = peak
    point[0] = peak.mixture.log_odds
    for k in range(2):
        state.unit[k] = sqrt(peak.mixture.variance[k] + sample.typical)
    for k in range(kinds):
        point[kinds + 2 * k - 1] = peak.mixture.mean[k] / state.unit[k]
        # At exactly 0 the slope vanishes whether or not the peak is there.
        point[kinds + 2 * k] = max(sqrt(peak.mixture.variance[k]) / state.unit[k], 0.02)
    prepare_ascent(&ascent, &state, mixture_objective, 3 * kinds - 1, scratch)
    ascent.enough = enough
    cdef bint found = maximise(&ascent, point) == CONVERGED
    found = found and min(state.sums.kind[0].units, state.sums.kind[1].units) > 0.5
    for k in range(kinds):
        if fabs(point[kinds + 2 * k]) < 1e-9 and sample.typical > 1e-6 * state.unit[k] * state.unit[k]:
            point[kinds + 2 * k] = 0.0
    read_point(&state, point, &peak.mixture)
    peak.height = ascent.value if found else -INFINITY
    peak.loglik = ascent.value - penalty(sample, &peak.mixture, kinds)


cdef double standardise(Sample* sample, double noise_variance, double typical_looseness) noexcept nogil:
    """Fills in a sample from its rates and looseness. Returns the rates' standard deviation."""
    cdef double origin = sample.rate[0]
    cdef vec total = vfill(0.0), squares = vfill(0.0)
    cdef vec gap
    cdef Py_ssize_t i
    for i from 0 <= i < sample.size by LANES:
        gap = vload_some(sample.rate + i, sample.size - i, origin) - origin
        total += gap
        squares += gap * gap
    sample.weight = NULL
    sample.units = sample.size
    sample.centre = origin + vsum(total) / sample.size
    cdef double spread = sqrt(max(vsum(squares) - vsum(total) * (vsum(total) / sample.size), 0.0) / (sample.size - 1))
    # Rates that differ by rounding alone are equal.
    cdef double scale = max(spread, 1e-3 * fabs(sample.centre), sqrt(noise_variance * typical_looseness))
    sample.shrink = 1.0 / scale if scale > 0.0 else 1.0
    sample.noise = noise_variance * sample.shrink * sample.shrink
    sample.typical = sample.noise * typical_looseness + VARIANCE_FLOOR
    return spread


cdef void fit_one_kind(const Sample* sample, double spread, Peak* peak) noexcept nogil:
    cdef double square = spread * sample.shrink * spread * sample.shrink
    cdef double total = max(square, sample.typical)
    cdef int k
    peak.mixture.log_odds = 0.0
    for k in range(2):
        peak.mixture.mean[k] = 0.0
        peak.mixture.variance[k] = total - sample.typical
    if sample.looseness != NULL:
        finish(sample, 1, 0.0, peak)
        return
    peak.loglik = -0.5 * (sample.units * log(total) + (sample.units - 1.0) * square / total)
    peak.height = peak.loglik + 0.5 * log(total)
    peak.information[0] = sample.units / total
    peak.information[2] = 0.0
    peak.information[3] = 0.5 * (sample.units - 1.0) / (total * total)


cdef int choose_cuts(const Sample* sample, const double* ordered, double* cuts) noexcept nogil:
    """Rates at which to split the sample for a start: ever fewer units at each end, and the widest gap."""
    cdef double below = 0.0
    cdef double last_odds = -INFINITY
    cdef double odds
    cdef Py_ssize_t i
    cdef Py_ssize_t widest = 0
    cdef int count = 0
    for i in range(sample.size - 1):
        below += sample.weight[i] if sample.weight != NULL else 1.0
        if ordered[i + 1] - ordered[i] > ordered[widest + 1] - ordered[widest]:
            widest = i
        odds = below / (sample.units - below)
        if (
            sample.size <= 12
            or i == sample.size - 2
            or odds > last_odds * (2.0 if 0.05 < odds < 20.0 else 6.0)
        ) and count < MOST_CUTS - 1:
            cuts[count] = 0.5 * (ordered[i] + ordered[i + 1])
            last_odds = odds
            count += 1
    cuts[count] = 0.5 * (ordered[widest] + ordered[widest + 1])
    return count + (sample.size > 12)


cdef bint split_at(const Sample* sample, double cut, Mixture* mixture) noexcept nogil:
    """The mixture of the two sides of a cut, with one spread. Noisy rates count for less."""
    cdef double units[2]
    cdef double weights[2]
    cdef double squares = 0.0
    cdef double weight, gap
    cdef Py_ssize_t i
    cdef int k
    for k in range(2):
        units[k] = weights[k] = mixture.mean[k] = 0.0
    for i in range(sample.size):
        k = sample.rate[i] > cut
        weight = sample.weight[i] if sample.weight != NULL else 1.0
        units[k] += weight
        if sample.looseness != NULL:
            weight /= max(sample.looseness[i] * sample.noise / sample.typical, 1.0)
        gap = (sample.rate[i] - cut) * sample.shrink
        weights[k] += weight
        mixture.mean[k] += weight * gap
        squares += weight * gap * gap
    if units[0] == 0.0 or units[1] == 0.0:
        return False
    for k in range(2):
        squares -= mixture.mean[k] * mixture.mean[k] / weights[k]
        mixture.mean[k] = mixture.mean[k] / weights[k] + (cut - sample.centre) * sample.shrink
    for k in range(2):
        mixture.variance[k] = max(squares / (weights[0] + weights[1]) - sample.typical, 0.0)
    mixture.log_odds = log(units[1] / units[0])
    return True


cdef void search_starts(const Sample* sample, const double* ordered, Peak* best) noexcept nogil:
    cdef double cuts[MOST_CUTS]
    cdef Peak peak
    cdef int c, _
    best.height = -INFINITY
    for c in range(choose_cuts(sample, ordered, cuts) if sample.size > 1 else 0):
        if split_at(sample, cuts[c], &peak.mixture):
            for _ in range(<int>EM_STEPS):
                em_step(sample, &peak.mixture)
            finish(sample, 2, 0.0, &peak)
            if peak.height > best.height + 1e-7:
                best[0] = peak


cdef bint fit_two_kinds(const Sample* sample, double useful, double* scratch, Peak* best) noexcept nogil:
    """False if the search broke down. A height of -inf means that no mixture reaches about `useful`."""
    cdef Sample bins
    cdef Sums sums
    cdef double grain[2]
    if sample.size <= MOST_UNBINNED:
        memcpy(scratch, sample.rate, 8 * sample.size)
        qsort(scratch, sample.size, 8, compare_doubles)
        search_starts(sample, scratch, best)
        return True
    condense(sample, scratch, &bins, grain)
    search_starts(&bins, bins.rate, best)
    if best.height == -INFINITY:
        return True
    # Bins hide the spread inside them, which matters for a tight population far from the median.
    if too_tight(sample, &best.mixture, grain):
        em_step(sample, &best.mixture)
    if best.loglik < useful + 0.01 * sample.units:
        sum_terms(sample, &best.mixture, False, &sums)
        # One population makes a flat surface, on which Newton would spend many passes for nothing.
        if sums.loglik < useful:
            best.height = -INFINITY
            return True
    # A last step that promises g ends about g / sqrt(units of the rarer kind) standard errors from the peak.
    finish(sample, 2, 2e-4 * sqrt(sample.units * logistic(-fabs(best.mixture.log_odds))), best)
    return best.height > -INFINITY
