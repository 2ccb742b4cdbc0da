"""Storage fits worked out with SciPy alone, and the plan that several tests share."""

import numpy as np
from scipy import optimize, stats

import relcore as rc

STANDARD = {
    "weibull": (stats.gumbel_l, True),
    "exponential": (stats.gumbel_l, True),
    "lognormal": (stats.norm, True),
    "loglogistic": (stats.logistic, True),
    "frechet": (stats.gumbel_r, True),
    "normal": (stats.norm, False),
    "logistic": (stats.logistic, False),
    "sev": (stats.gumbel_l, False),
    "gumbel": (stats.gumbel_r, False),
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


def chi_square(name, z, tested, shares, variance="binomial"):
    """Summed over the last axis of z."""
    with np.errstate(all="ignore"):
        p, q = STANDARD[name][0].cdf(z), STANDARD[name][0].sf(z)
        gap = shares * q - (1 - shares) * p
        terms = np.where(gap == 0, 0, tested * gap**2 / (p * q if variance == "binomial" else p))
        return np.minimum(terms, 1e300).sum(axis=-1)


def lowest_chi_square(name, time, tested, shares, variance="binomial"):
    """mu, sigma and chi-square, from a grid of lines through every age and then a simplex search."""
    x = axis(name, time)
    slopes = np.ones(1) if name == "exponential" else np.geomspace(0.01, 300, 40) / np.ptp(x)
    centre, height, slope = (g.ravel() for g in np.meshgrid(x, np.linspace(-8, 4, 25), slopes))
    best = chi_square(
        name, height[:, None] + slope[:, None] * (x - centre[:, None]), tested, shares, variance
    )
    centre, height, slope = (g[best.argmin()] for g in (centre, height, slope))

    def slope_at(point):
        return 1.0 if name == "exponential" else slope * np.exp(point[1])

    found = optimize.minimize(
        lambda point: chi_square(name, point[0] + slope_at(point) * (x - centre), tested, shares, variance),
        [height, 0.0],
        method="Nelder-Mead",
        options={
            "xatol": 1e-7,
            "fatol": 1e-10,
            "initial_simplex": [[height, 0], [height + 0.2, 0], [height, 0.2]],
        },
    )
    return centre - found.x[0] / slope_at(found.x), 1 / slope_at(found.x), found.fun
