"""Degradation screening: random weighting, the two-population fit, plans, and sorting a lot."""
from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport uint64_t

include "buffers.pxi"
include "newton.pxi"
include "streams.pxi"
include "../degradation/lines.pxi"
include "weighting.pxi"
include "units.pxi"
include "mixture.pxi"
include "bins.pxi"
include "search.pxi"
include "posterior.pxi"
include "bivariate.pxi"
include "outcome.pxi"
include "planner.pxi"
include "sorting.pxi"


def random_weighting(values, uint64_t key, Py_ssize_t start, Py_ssize_t stop, first, second):
    """Fills draws start to stop of the weighted mean of the values, and of their squares."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t size = values.size
    cdef const double* source = held.doubles(values, size)
    cdef double* means = held.doubles_out(first, stop)
    cdef double* squares = held.doubles_out(second, stop)
    cdef Py_ssize_t i
    with nogil:
        for i in range(max(start, 0), stop):
            weighted_moments(open_stream(key, i), source, size, means + i, squares + i)


def measure(arrays, rate, looseness):
    """Runs `measure_units` on `Paths._readings`, and returns its Totals. The arrays have 8 spare entries."""
    cdef Buffers held = Buffers()
    cdef Readings readings
    cdef Totals totals
    hold_readings(held, arrays, &readings)
    cdef double* rates = held.doubles_out(rate, readings.units + MOST_LANES)
    cdef double* loose = held.doubles_out(looseness, readings.units + MOST_LANES)
    with nogil:
        measure_units(&readings, rates, loose, &totals)
    return totals


cdef int hold_sample(Buffers held, rate, looseness, Sample* sample) except -1:
    sample.size = rate.size
    if sample.size < 2:
        raise ValueError("a kernel was given too few rates")
    sample.rate = held.doubles(rate, sample.size)
    sample.looseness = held.doubles(looseness, sample.size)
    return 0


cdef tuple describe_peak(const Sample* sample, const Peak* peak, int kinds):
    if peak.height == -INFINITY:
        return None
    cdef int size = 3 * kinds - 1
    cdef int k, a, b
    cdef double chain[5]
    estimates = [peak.mixture.log_odds]
    chain[0] = 1.0
    for k in range(kinds):
        estimates.append(sample.centre + peak.mixture.mean[k] / sample.shrink)
        estimates.append(sqrt(peak.mixture.variance[k]) / sample.shrink)
        chain[kinds + 2 * k] = peak.mixture.variance[k] + sample.typical
        chain[kinds + 2 * k - 1] = sqrt(chain[kinds + 2 * k])
    information = []
    for a in range(size):
        for b in range(size):
            information.append(peak.information[max(a, b) * size + min(a, b)] * chain[a] * chain[b])
    return peak.loglik + sample.units * (log(sample.shrink) - 0.9189385332046728), estimates, information


def fit_rates(rate, looseness, double noise_variance, double typical_looseness, double least_gain):
    """Fits one population and two. Each is None where it has no peak, or else a tuple of:

    - the log-likelihood;
    - the log odds of the second population, then each one's mean and standard deviation;
    - the information, flattened, in the log odds (for two), and each one's mean in units of its spread and
      the log of that spread squared. A spread includes the typical noise.

    Two populations that add much less than `least_gain` to the log-likelihood may come back as None.
    The third item is False if their search broke down.
    """
    cdef Buffers held = Buffers()
    cdef Sample sample
    cdef Peak one, two
    cdef bint sound = True
    hold_sample(held, rate, looseness, &sample)
    cdef double* scratch = held.scratch(SEARCH_SCRATCH if sample.size > MOST_UNBINNED else sample.size)
    with nogil:
        fit_one_kind(&sample, standardise(&sample, noise_variance, typical_looseness), &one)
        two.height = -INFINITY
        if least_gain < INFINITY:
            sound = fit_two_kinds(&sample, one.loglik + 0.5 * least_gain, scratch, &two)
    return describe_peak(&sample, &one, 1), describe_peak(&sample, &two, 2), sound


def draw_mixtures(rate, looseness, double typical_looseness, start, noise_variances, uint64_t key, out):
    """Gibbs draws from `start`, one for each noise variance. Both `start` and a row of `out` are the share of
    the second population, then each one's mean and standard deviation. A share of 0 means one population.
    """
    cdef Buffers held = Buffers()
    cdef Chain chain
    cdef Py_ssize_t draws = noise_variances.size
    cdef const double* noises = held.doubles(noise_variances, max(draws, 1))
    cdef const double* first = held.doubles(start, 5)
    cdef double* row = held.doubles_out(out, 5 * draws)
    cdef Sample* sample = &chain.sample
    cdef Py_ssize_t i
    cdef int k, _
    hold_sample(held, rate, looseness, sample)
    if sample.looseness == NULL:
        raise ValueError("a kernel was given no looseness")
    standardise(sample, noises[0], typical_looseness)
    chain.kinds = 2 if first[0] > 0.0 else 1
    chain.share = first[0]
    chain.stream = open_stream(key, 0)
    for k in range(2):
        chain.mean[k] = (first[1 + 2 * k] - sample.centre) * sample.shrink
        chain.total[k] = (first[2 + 2 * k] * sample.shrink) ** 2 + sample.typical
    if not open_members(&chain, held.scratch(8 * (sample.size + LANES))):
        raise ValueError("a kernel was given two populations of equal rates")
    with nogil:
        for _ in range(<int>WARM_UP_SWEEPS):
            run_sweep(&chain)
        for i in range(draws):
            set_noise(&chain, noises[i], typical_looseness)
            for _ in range(<int>SWEEPS_A_DRAW):
                run_sweep(&chain)
            row[0] = chain.share
            for k in range(2):
                row[1 + 2 * k] = sample.centre + chain.mean[k] / sample.shrink
                row[2 + 2 * k] = sqrt(chain.total[k] - sample.typical) / sample.shrink
            row += 5


def outcomes(lots, int criterion, double time, double limit, double mission, out):
    """A row of `out` gets the Outcome of one screen on each row of `lots`."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t count = len(lots)
    cdef const Lot* source = <const Lot*>held.doubles(lots, count * (sizeof(Lot) // 8))
    cdef Outcome* target = <Outcome*>held.doubles_out(out, count * (sizeof(Outcome) // 8))
    cdef Screen screen = Screen(criterion, time, limit, mission)
    cdef Py_ssize_t i
    with nogil:
        for i in range(count):
            target[i] = outcome_of(source + i, &screen, 0.0)


def shortest_screen(
    lots, Py_ssize_t allowed, int criterion, double mission, targets, double least, double most
):
    """The criterion, time and limit that meet the targets on all but `allowed` rows of `lots`, or None.

    The targets are the purity, the reliability, the good loss and its normal quantile.
    """
    cdef Buffers held = Buffers()
    cdef Request request
    cdef Screen screen = Screen(criterion, 0.0, 0.0, mission)
    cdef bint found = True
    request.count = len(lots)
    request.allowed = allowed
    if not (0 <= allowed < request.count and 0.0 <= least <= most < INFINITY and most > 0.0):
        raise ValueError("a kernel was given a search out of range")
    request.lots = <const Lot*>held.doubles(lots, request.count * (sizeof(Lot) // 8))
    request.purity, request.reliability, request.good_loss, request.loss_z = targets
    request.scratch = held.scratch(2 * request.count)
    with nogil:
        if needs_no_screen(&request, mission):
            screen.criterion = BY_LEVEL
        else:
            aim_inside(&request)
            found = find_shortest(&request, least, most, &screen)
    return (screen.criterion, screen.time, screen.limit) if found else None


def weak_probability(arrays, lot, double initial, double factor, out):
    cdef Buffers held = Buffers()
    cdef Readings readings
    hold_readings(held, arrays, &readings)
    cdef const Lot* known = <const Lot*>held.doubles(lot, sizeof(Lot) // 8)
    cdef double* target = held.doubles_out(out, readings.units)
    with nogil:
        weak_chances(&readings, known, initial, factor, target)


def judged_readings(arrays, double due, double sign, out):
    """Runs `pick_readings` on `Paths._readings`."""
    cdef Buffers held = Buffers()
    cdef Readings readings
    hold_readings(held, arrays, &readings)
    cdef double* target = held.doubles_out(out, 6 * readings.units)
    with nogil:
        pick_readings(&readings, due, sign, target)


def simulate(lot, double initial, time, uint64_t key, uint64_t index, values):
    """Draws lot `index`: each unit's readings at the times."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t units = len(values)
    cdef Py_ssize_t width = time.size
    cdef const Lot* known = <const Lot*>held.doubles(lot, sizeof(Lot) // 8)
    cdef const double* times = held.doubles(time, width)
    cdef double* row = held.doubles_out(values, units * width)
    cdef uint64_t stream = open_stream(key, index)
    cdef double normals[2]
    cdef double start, rate
    cdef Kind kind
    cdef Py_ssize_t j, _
    with nogil:
        for _ in range(units):
            kind = known.weak if draw_uniform(&stream) < known.weak_share else known.good
            draw_normals(&stream, 2, normals)
            start = initial + known.initial_sd * normals[0]
            rate = kind.rate + kind.sd * normals[1]
            draw_normals(&stream, width, row)
            for j in range(width):
                row[j] = start - rate * times[j] + known.noise_sd * row[j]
            row += width
