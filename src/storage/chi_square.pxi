# The chi-square of a line z = intercept + slope (x - centre), where x is age or its log and p = F(z).
#
# With the binomial variance an age adds n (f - p)^2 / (p q) = n (f^2 / p + (1 - f)^2 / q - 1). In all four
# families ln p and ln q are concave in z, so the sum is convex in the line. With the Poisson variance it adds
# n (f^2 / p - 2 f + p), which is sure to be convex only while z <= 0.
from libc.math cimport NAN, sqrt

from families cimport LARGEST_EXTREME, LOGISTIC, NORMAL, SMALLEST_EXTREME, Term, log_survival
from vector cimport (
    vabs, vall, vec, vexp, vexpm1, vfill, vinverse, vless, vlog_normal, vmask, vmax, vmin, vselect, vsqrt,
)


# relcore/storage/method.py has a word for each.
cdef enum:
    FITTED = 0
    NO_FAILURES = 1
    ALL_FAILED = 2
    ONE_AGE = 3
    NOT_RISING = 4
    SEPARATED = 5
    FAILED_WHEN_NEW = 6
    NO_UNITS = 7
    NOT_CONVERGED = 8


# Smoothed shares that rise by this much favour a rising line over a constant, beyond any rounding.
cdef double PLAIN_RISE = 1e-6


cdef struct Line:
    double centre
    double intercept
    double slope


# One data set with its answer. Without an estimate, `chi2` is still the lowest that any line approaches, and
# that limit is either the constant share `level`, or (SEPARATED) a step at line.centre.
cdef struct Series:
    Py_ssize_t count
    double* time
    double* x                   # the time on the family's axis
    double* tested
    double* share
    double* weight              # for the smoothing: `tested` or `own_weight`
    double* own_weight
    bint from_new               # units that were tested at age 0 are left out, since the axis is log time
    bint failed_new
    Py_ssize_t first_failing    # the first share above 0, or count
    Py_ssize_t last_passing     # the last share under 1, or -1
    bint pinned                 # the line must keep its centre and intercept
    bint open                   # it still waits for a solver
    int status
    Line line
    double chi2
    double level


cdef struct Chances:
    vec failing
    vec passing
    vec density
    vec bend        # the slope of the log density


cdef inline vec first_exp(int family, vec z) noexcept nogil:
    """What `chances_from` begins with. It stands apart so that a loop over ages can be kept short."""
    if family == NORMAL:
        return z
    if family == LOGISTIC:
        return vexp(-vabs(z))
    return vexp(vmin(vfill(7.0), z if family == SMALLEST_EXTREME else -z))


cdef inline Chances chances_from(int family, vec z, vec power) noexcept nogil:
    """Both chances to full relative accuracy. Working from logs would take twice the exps."""
    cdef Chances chances
    cdef Term tail
    cdef vec small, large
    cdef vmask left
    if family == SMALLEST_EXTREME or family == LARGEST_EXTREME:
        large = -vexpm1(-power)
        small = 1.0 - large
        # While failures are rare, the subtraction loses nothing and saves an exp.
        left = vless(power, vfill(1.0))
        if not vall(left):
            small = vselect(left, small, vexp(-power))
        chances.density = power * small
        chances.failing = large if family == SMALLEST_EXTREME else small
        chances.passing = small if family == SMALLEST_EXTREME else large
        chances.bend = 1.0 - power if family == SMALLEST_EXTREME else power - 1.0
        return chances
    left = vless(z, vfill(0.0))
    if family == NORMAL:
        tail = log_survival(NORMAL, vabs(z))
        small = vexp(tail.value)
        large = 1.0 - small
        chances.density = -tail.slope * small
        chances.bend = -z
    else:
        large = vinverse(1.0 + power)
        small = power * large
        chances.density = small * large
        chances.bend = vselect(left, large - small, small - large)
    chances.failing = vselect(left, small, large)
    chances.passing = vselect(left, large, small)
    return chances


cdef inline Chances chances_at(int family, vec z) noexcept nogil:
    return chances_from(family, z, first_exp(family, z))


cdef inline vec harmless(vec z, vec tested) noexcept nogil:
    """Lanes with nothing tested get a z at which they add exactly nothing."""
    return vselect(vless(vfill(0.0), tested), z, vfill(0.0))


# The chi-square, then its derivatives in the intercept (a) and the slope (b).
cdef struct Sums:
    vec value
    vec a
    vec b
    vec aa
    vec ab
    vec bb


cdef inline Sums no_sums() noexcept nogil:
    cdef vec zero = vfill(0.0)
    return Sums(zero, zero, zero, zero, zero, zero)


cdef inline void add_ages(
    Sums* sums, bint poisson, Chances chances, vec x, vec tested, vec share
) noexcept nogil:
    # At this floor a share that agrees adds 0, and one that does not overflows, as both should.
    cdef vec p = vmax(vfill(1e-300), chances.failing)
    cdef vec q = vfill(1.0) if poisson else vmax(vfill(1e-300), chances.passing)
    cdef vec inverse = vinverse(p * q)
    cdef vec failing_ratio = share * q * inverse
    cdef vec passing_ratio = vfill(1.0) if poisson else (1.0 - share) * p * inverse
    cdef vec gap = passing_ratio - failing_ratio
    cdef vec slope = tested * chances.density * gap * (passing_ratio + failing_ratio)
    cdef vec pull = failing_ratio * chances.density
    cdef vec stiffness = pull * (pull * q * inverse)
    if not poisson:
        pull = passing_ratio * chances.density
        stiffness += pull * (pull * p * inverse)
    cdef vec curvature = chances.bend * slope + 2.0 * tested * stiffness
    sums.value += tested * (gap * gap) * (p * q)
    sums.a += slope
    sums.b += slope * x
    sums.aa += curvature
    sums.ab += curvature * x
    sums.bb += curvature * x * x


cdef inline vec rough_quantile(int family, vec share) noexcept nogil:
    """About the z at which each share has failed, for a start. It is finite for shares of 0 and 1 too."""
    cdef vec held = vmax(vfill(1e-15), vmin(vfill(1.0 - 1e-15), share))
    cdef vec logit
    if family == SMALLEST_EXTREME:
        return vlog_normal(-vlog_normal(1.0 - held))
    if family == LARGEST_EXTREME:
        return -vlog_normal(-vlog_normal(held))
    logit = vlog_normal(held / (1.0 - held))
    return logit if family == LOGISTIC else logit / vsqrt(2.546 + 0.35 * vabs(logit))


cdef inline bint is_lowest_minimum(const Method* method, const Series* series) noexcept nogil:
    """Whether the local minimum in hand must be the lowest of all."""
    cdef Py_ssize_t last = series.count - 1
    # Outside the convex part p is at least 1/e at the oldest age, which alone may add more than chi2.
    cdef double gap = 0.36 - series.share[last]
    return not method.poisson or (gap > 0.0 and series.tested[last] * gap * gap > 0.36 * series.chi2)


cdef inline bint fit_constant(const Method* method, Series* series) noexcept nogil:
    """True if a slightly rising line beats every constant share. If not, sets `level` and `chi2` to the best."""
    cdef double failing = 0.0
    cdef double passing = 0.0
    cdef double total = 0.0
    cdef double failing_moment = 0.0
    cdef double passing_moment = 0.0
    cdef double n, f, weight
    cdef Py_ssize_t i
    for i in range(series.count):
        n, f = series.tested[i], series.share[i]
        weight = n if method.poisson else n * (1.0 - f) * (1.0 - f)
        failing += n * f * f
        passing += weight
        failing_moment += n * f * f * (series.x[i] - series.x[0])
        passing_moment += weight * (series.x[i] - series.x[0])
    # The allowance is for rounding, when all the shares are equal.
    if failing_moment * passing > passing_moment * failing * (1.0 + 1e-14 * (100 + series.count)):
        return True
    series.level = sqrt(failing) / (sqrt(passing) + (0.0 if method.poisson else sqrt(failing)))
    for i in range(series.count):
        total += series.tested[i] * (series.share[i] - series.level) * (series.share[i] - series.level)
    series.chi2 = total / (series.level * (1.0 if method.poisson else 1.0 - series.level))
    return False


cdef inline void classify(const Method* method, Series* series) noexcept nogil:
    """Settles a series that has no estimate, and leaves any other open."""
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t last = series.count - 1
    cdef Py_ssize_t i
    for i in range(series.count):
        first += (first == i) & (series.share[i] == 0.0)
    while last >= 0 and series.share[last] == 1.0:
        last -= 1
    series.first_failing, series.last_passing = first, last
    series.pinned = False
    series.chi2 = 0.0
    series.level = NAN
    series.status = FITTED
    if series.failed_new:
        series.status, series.chi2 = FAILED_WHEN_NEW, NAN
    elif series.count == 0 and not series.from_new:
        series.status = NO_UNITS
    elif first == series.count:
        series.status, series.level = NO_FAILURES, 0.0
    elif last < 0:
        series.status, series.level = ALL_FAILED, 1.0
    elif method.fixed_spread:
        pass
    elif series.count == 1:
        series.status, series.level = ONE_AGE, series.share[0]
    elif last <= first:
        series.status = SEPARATED
        series.line.centre = 0.5 * series.x[first] + 0.5 * series.x[last]
    elif method.smooth and series.share[series.count - 1] - series.share[0] > PLAIN_RISE:
        pass
    elif not fit_constant(method, series) and is_lowest_minimum(method, series):
        series.status = NOT_RISING
    series.open = series.status == FITTED
