"""Storage fits worked out with SciPy alone, and the plan that several tests share."""

import warnings

import numpy as np
from scipy import optimize, special

import relcore as rc


def _smallest_extreme(z):
    return -np.expm1(-np.exp(z)), np.exp(-np.exp(z))


def _largest_extreme(z):
    return _smallest_extreme(-z)[::-1]


def _normal(z):
    return special.ndtr(z), special.ndtr(-z)


def _logistic(z):
    return special.expit(z), special.expit(-z)


# The chances of failing and of passing at z, and whether the axis is log time.
STANDARD = {
    "weibull": (_smallest_extreme, True),
    "exponential": (_smallest_extreme, True),
    "lognormal": (_normal, True),
    "loglogistic": (_logistic, True),
    "frechet": (_largest_extreme, True),
    "normal": (_normal, False),
    "logistic": (_logistic, False),
    "sev": (_smallest_extreme, False),
    "gumbel": (_largest_extreme, False),
}

AGES = np.arange(2.0, 15, 2)
TESTED = np.array([286.0, 286, 286, 286, 286, 285, 285])
FAILED = np.array([1.0, 0, 3, 2, 6, 4, 9])


def records():
    return rc.LifeData.pass_fail(AGES, TESTED, FAILED)


def plan():
    return rc.Experiment(units=TESTED, tested_at=AGES)


def truth():
    return rc.StorageModel("weibull").given(scale=86.7149, shape=2.1871)


def axis(name, time):
    return np.log(time) if STANDARD[name][1] else np.asarray(time, float)


def _terms(p, q, tested, shares, variance):
    with np.errstate(all="ignore"):
        gap = shares * q - (1 - shares) * p
        return np.where(gap == 0, 0, tested * gap * (gap / (p * q if variance == "binomial" else p)))


def chi_square(name, z, tested, shares, variance="binomial"):
    """Summed over the last axis of z."""
    with np.errstate(over="ignore"):
        return np.minimum(_terms(*STANDARD[name][0](z), tested, shares, variance), 1e300).sum(axis=-1)


def lowest_chi_square(name, time, tested, shares, variance="binomial"):
    """mu, sigma and chi-square, from a grid of lines through every age and then a simplex search."""
    x = axis(name, time)
    steepest = 10 / np.diff(x).min(initial=1.0)
    slopes = np.ones(1) if name == "exponential" else np.geomspace(0.01 / np.ptp(x), steepest, 40)
    centre, height, slope = (g.ravel() for g in np.meshgrid(x, np.linspace(-8, 4, 25), slopes))
    z = height[:, None] + slope[:, None] * (x - centre[:, None])
    best = chi_square(name, z, tested, shares, variance).argmin()
    centre, height, slope = centre[best], height[best], slope[best]

    def slope_at(point):
        return 1.0 if name == "exponential" else slope * np.exp(np.clip(point[1], -40, 40))

    simplex = [[height, 0], [height + 0.2, 0], [height, 0.2]]
    found = optimize.minimize(
        lambda point: chi_square(name, point[0] + slope_at(point) * (x - centre), tested, shares, variance),
        simplex[0],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10, "initial_simplex": simplex},
    )
    return centre - found.x[0] / slope_at(found.x), 1 / slope_at(found.x), found.fun


def lowest_without_a_distribution(name, tested, shares, variance):
    """The chi-square at the edge of the family: a constant share or a step, or for the exponential 0 or 1."""
    ones = np.ones_like(shares)
    if name == "exponential":
        return min(_terms(p, 1 - p, tested, shares, variance).sum() for p in (0 * ones, ones))
    constant = optimize.minimize_scalar(
        lambda z: chi_square("logistic", z * ones, tested, shares, variance),
        bounds=(-40, 40),
        options={"xatol": 1e-9},
    )
    steps = np.triu(np.outer(ones, ones), 1) + np.diag(shares)
    return min(constant.fun, _terms(steps, 1 - steps, tested, shares, variance).sum(axis=1).min())


def awkward_records(rng):
    """Few ages, often close together, with from one unit to millions at each and any trend or none."""
    count = rng.choice([2, 3, 4, 5, 7, 10, 14, 36], p=[0.1, 0.15, 0.2, 0.2, 0.15, 0.1, 0.07, 0.03])
    gaps = (np.ones(count), rng.exponential(size=count), 10 ** rng.uniform(-3, 1, count))[rng.integers(3)]
    time = (np.cumsum(gaps) + rng.choice([0, 0, 0, 100])) * 10.0 ** rng.integers(-3, 6)
    tested = np.ceil(10 ** (rng.uniform(0, rng.choice([0.01, 0.7, 1.5, 3, 7]), count)) - 0.5)
    chances = special.expit(rng.uniform(-7, 1) + rng.uniform(-1, 7) * np.linspace(0, 1, count))
    noise = special.expit(special.logit(chances) + rng.choice([0, 0, 2]) * rng.normal(size=count))
    return time, tested, rng.binomial(tested.astype(int), noise)


def judge(model, time, tested, failed):
    """The fit's status, once SciPy has agreed that it is the lowest minimum or that none exists."""
    name, variance, shares = model.distribution, model.variance, failed / tested
    if model.isotonic:
        shares = optimize.isotonic_regression(shares, weights=tested if model.weights == "size" else None).x
    mu, _, lowest = lowest_chi_square(name, time, tested, shares, variance)
    edge = lowest_without_a_distribution(name, tested, shares, variance)
    allowance = 1e-6 * (1 + lowest)
    try:
        with warnings.catch_warnings(action="ignore", category=rc.FitWarning):
            fit = model.fit(rc.LifeData.pass_fail(time, tested, failed))
    except rc.NoEstimateError as error:
        overflows = STANDARD[name][1] and abs(mu) > 700
        assert overflows or lowest >= edge - allowance, (
            f"{error.status}, but a line reaches {lowest}, under {edge}"
        )
        return error.status
    reached = chi_square(name, (axis(name, time) - fit.mu) / fit.sigma, tested, shares, variance)
    assert abs(reached - fit.chi2) <= allowance, f"the parameters give {reached}, not {fit.chi2}"
    assert reached <= min(lowest, edge) + allowance, f"{reached} is above {lowest} or {edge}"
    return "ok"


def any_model(rng):
    smoothing = ({}, {"weights": "equal"}, {"isotonic": False})[rng.integers(3)]
    variance = ("binomial", "poisson")[rng.integers(2)]
    return rc.StorageModel(list(STANDARD)[rng.integers(len(STANDARD))], variance=variance, **smoothing)
