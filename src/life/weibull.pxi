# The fast path for a plain censored Weibull, whose shape a solves one equation:
#     (mean of v under weights exp(a v)) = 1 / a,   v = ln t - (mean ln t of the failures).
# That mean is the first cumulant, and its derivatives in a are the higher ones, so one pass gives a cubic
# model of it. A rough pass and an exact one are usual. Anything unusual is left to the general solver.
#
# Between passes lies a chain of divisions, which in a small set takes as long as a pass. So the sets of a
# bundle take each stage in turn, and the processor overlaps their chains. No set's arithmetic depends on another.
from libc.math cimport fabs, log, sqrt

from families cimport SMALLEST_EXTREME
from vector cimport LANES, vec, vexp, vexp_rough, vfill, vload, vstore, vsum


cdef enum:
    BUNDLE = 8


cdef enum:
    DECLINED = 0
    SOLVING = 1
    SOLVED = 2


cdef struct Cumulants:
    double total
    double first
    double second
    double third
    double fourth


cdef struct PlainWeibull:
    int state
    Logs logs
    double shape
    double change
    double sums[5]            # of the powers of v, in the last pass
    Cumulants k


cdef inline bint is_plain_weibull(const Model* model, const Rows* rows) noexcept nogil:
    return model.family == SMALLEST_EXTREME and model.terms == 0 and has_fast_path(model, rows)


cdef inline double first_shape(double variance, double top) noexcept nogil:
    """From the failures' variance of ln t, and how far above their mean any row lies.

    It is between the spread of a complete sample and the exponential tail of a heavily censored one.
    """
    return min(1.12 / sqrt(variance), 8.0 / top)


cdef inline void sum_tilted_powers(PlainWeibull* fit, bint rough) noexcept nogil:
    cdef Logs logs = fit.logs
    cdef double shape = fit.shape
    cdef double masses[BLOCK]
    cdef vec sum0 = vfill(0.0)
    cdef vec sum1 = sum0, sum2 = sum0, sum3 = sum0, sum4 = sum0
    cdef vec v, mass, square
    cdef Py_ssize_t first, stop, i
    for first from 0 <= first < logs.size by BLOCK:
        stop = min(first + BLOCK, logs.size)
        for i from first <= i < stop by LANES:
            v = shape * (vload(logs.y + i) - logs.highest)
            vstore(masses + (i - first), vexp_rough(v) if rough else vexp(v))
        for i from first <= i < stop by LANES:
            v = vload(logs.y + i) - logs.mean
            mass = vload(logs.weight + i) * vload(masses + (i - first))
            square = v * v
            sum0 += mass
            sum1 += mass * v
            mass *= square
            sum2 += mass
            sum3 += mass * v
            sum4 += mass * square
    fit.sums[0], fit.sums[1], fit.sums[2] = vsum(sum0), vsum(sum1), vsum(sum2)
    fit.sums[3], fit.sums[4] = vsum(sum3), vsum(sum4)


cdef inline Cumulants cumulants_of(const double* sums) noexcept nogil:
    cdef double inverse = 1.0 / sums[0]
    cdef double mean = sums[1] * inverse
    cdef double raw2 = sums[2] * inverse
    cdef double raw3 = sums[3] * inverse
    cdef Cumulants k
    k.total, k.first = sums[0], mean
    k.second = raw2 - mean * mean
    k.third = raw3 - mean * (3.0 * raw2 - 2.0 * mean * mean)
    k.fourth = (
        sums[4] * inverse - mean * (4.0 * raw3 - mean * (6.0 * raw2 - 3.0 * mean * mean)) - 3.0 * k.second * k.second
    )
    return k


cdef inline double mean_after(const Cumulants* k, double change) noexcept nogil:
    return k.first + change * (k.second + change * (0.5 * k.third + change * (1.0 / 6.0) * k.fourth))


cdef inline double variance_after(const Cumulants* k, double change) noexcept nogil:
    return k.second + change * (k.third + 0.5 * change * k.fourth)


cdef inline double refine_change(const Cumulants* k, double shape, double change) noexcept nogil:
    """A Newton step on shape x mean = 1."""
    cdef double mean = mean_after(k, change)
    return change - ((shape + change) * mean - 1.0) / (mean + (shape + change) * variance_after(k, change))


cdef inline void move_shape(PlainWeibull* fit, bint rough) noexcept nogil:
    cdef Cumulants k = cumulants_of(fit.sums)
    cdef double shape = fit.shape
    cdef double change = (1.0 - shape * k.first) * shape / (1.0 + shape * shape * k.second)
    if not k.total > 1e-200:
        fit.state = DECLINED
        return
    if fabs(change) < 0.4 * shape:
        change = refine_change(&k, shape, change)
        # The model's error is of the fourth order in this share: about 1e-11 of the shape.
        if not rough and fabs(change) < 2e-3 * shape:
            fit.state, fit.k, fit.change = SOLVED, k, change
            return
        change = refine_change(&k, shape, change)
    fit.shape = shape + max(min(change, 2.0 * shape), -0.7 * shape)


cdef inline void write_plain_weibull(const PlainWeibull* fit, double* record) noexcept nogil:
    cdef const Cumulants* k = &fit.k
    cdef double count = fit.logs.failures
    cdef double inverse = 1.0 / count
    cdef double centre = fit.logs.mean + fit.logs.origin
    cdef double change = fit.change
    cdef double shape = fit.shape + change
    cdef double sigma = 1.0 / shape
    cdef double variance = inverse / (1.0 + shape * shape * variance_after(k, change))
    cdef double level = log(k.total * inverse) + fit.shape * (fit.logs.highest - fit.logs.mean) + change * (
        k.first + change * (0.5 * k.second + change * (k.third * (1.0 / 6.0) + change * k.fourth * (1.0 / 24.0)))
    )
    cdef double z = 1.0 - level
    record[0] = count * (log(shape) - level - 1.0 - centre)
    record[1] = centre + sigma * level
    record[2] = sigma
    record[3] = sigma * sigma * (inverse + z * z * variance)
    record[4] = record[5] = -sigma * z * variance
    record[6] = variance


cdef void solve_plain_weibulls(int count, PlainWeibull* fits, double* records) noexcept nogil:
    """Takes up the fits that are SOLVING, and fills the record (see engine.pxi) of each that ends SOLVED."""
    cdef PlainWeibull* fit
    cdef bint solving
    cdef int passes, j
    for j in range(count):
        fit = fits + j
        if fit.state == SOLVING and not sum_logs(&fit.logs, False):
            fit.state = DECLINED
    for j in range(count):
        fit = fits + j
        if fit.state == SOLVING:
            fit.shape = first_shape(fit.logs.variance, fit.logs.highest - fit.logs.mean)
    for passes in range(30):
        for j in range(count):
            if fits[j].state == SOLVING:
                if passes:
                    sum_tilted_powers(fits + j, False)
                else:
                    sum_tilted_powers(fits + j, True)
        solving = False
        for j in range(count):
            if fits[j].state == SOLVING:
                move_shape(fits + j, passes == 0)
                solving |= fits[j].state == SOLVING
        if not solving:
            break
    for j in range(count):
        if fits[j].state == SOLVED:
            write_plain_weibull(fits + j, records + j * record_size(0))


cdef void start_plain_weibull(PlainWeibull* fit, const Rows* rows) noexcept nogil:
    fit.state = SOLVING if rows.size and take_logs(&fit.logs, rows, False) else DECLINED


cdef inline bint fit_plain_weibull(const Group* work, const Rows* rows, double* record) noexcept nogil:
    cdef PlainWeibull fit
    borrow_arrays(&fit.logs, work)
    start_plain_weibull(&fit, rows)
    solve_plain_weibulls(1, &fit, record)
    return fit.state == SOLVED
