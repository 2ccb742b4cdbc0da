"""Lots simulated with NumPy, and screening worked out with SciPy by other routes than the kernels take."""

import warnings

import numpy as np
from scipy import integrate, optimize, special, stats

import relcore as rc

# The worked example of docs/screening.md, without and with measurement noise.
EXACT = {
    "initial": 110.8675,
    "initial_sd": 0.0085**0.5,
    "noise_sd": 0.0,
    "weak_share": 0.2,
    "weak_rate": 7e-4,
    "weak_sd": 1e-4,
    "good_rate": 3.5e-4,
    "good_sd": 4e-5,
}
NOISY = EXACT | {"noise_sd": 0.02}
TARGETS = {"threshold": 92, "mission": 40_000, "reliability": 0.9, "purity": 0.85}
TIMES = np.linspace(0, 5000, 6)
_RULE = special.roots_legendre(600)


def given(params=NOISY, **changes):
    return rc.ScreeningModel().given(**params | changes)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rc.FitWarning)
        return function(*arguments, **options)


def fitted(values, times=TIMES, **settings):
    return quietly(rc.ScreeningModel(**settings).fit, rc.Paths.grid(times, values), rng=1)


def mirrored(params):
    """The same lot with the sign of every value turned, so that it rises."""
    return params | {name: -params[name] for name in ("initial", "weak_rate", "good_rate")}


def draw_units(params, units, times=TIMES, seed=0, weak_units=None):
    """The readings, and each unit's kind, true start and true rate."""
    rng = np.random.default_rng(seed)
    weak = rng.random(units) < params["weak_share"] if weak_units is None else np.arange(units) < weak_units
    start = rng.normal(params["initial"], params["initial_sd"], units)
    rate = rng.normal(
        np.where(weak, params["weak_rate"], params["good_rate"]),
        np.where(weak, params["weak_sd"], params["good_sd"]),
    )
    noise = rng.normal(0, params["noise_sd"], (units, len(times)))
    return start[:, None] - np.outer(rate, times) + noise, weak, start, rate


def _shipped(params, kind, time, limit, criterion, threshold, mission):
    """P(ships) and P(ships and lasts) for falling values, by quadrature over the rate.

    For the drift it takes no unit to read past the threshold during the screen.
    """
    mean, sd = params[f"{kind}_rate"], params[f"{kind}_sd"]
    initial, initial_sd, noise = params["initial"], params["initial_sd"], params["noise_sd"]
    nodes, weights = _RULE

    def integrand(z):
        rate = mean + sd * z
        needed = (threshold + rate * (time + mission) - initial) / initial_sd
        if criterion == "drift":
            ships = special.ndtr((limit - rate * time) / (2**0.5 * noise))
            both = ships * special.ndtr(-needed)
        else:
            room = initial - rate * time - limit
            ships = special.ndtr(room / np.hypot(initial_sd, noise))
            if noise:
                low = np.clip(needed, -9, 9)
                start = low + (9 - low) * (nodes + 1) / 2
                kept = special.ndtr((room + initial_sd * start) / noise) * np.exp(-(start**2) / 2)
                both = kept @ weights * (9 - low) / 2 / (2 * np.pi) ** 0.5
            else:
                both = min(ships, special.ndtr(-needed))
        return np.array([ships, both]) * np.exp(-z * z / 2) / (2 * np.pi) ** 0.5

    return integrate.quad_vec(integrand, -9, 9, epsabs=1e-10, epsrel=0, points=np.arange(-4.0, 5))[0]


def outcome(params, time, limit, criterion="level", threshold=92, mission=40_000):
    """Purity, reliability, good loss and yield."""
    good, weak = (_shipped(params, k, time, limit, criterion, threshold, mission) for k in ("good", "weak"))
    shipped, lasting = (1 - params["weak_share"]) * good + params["weak_share"] * weak
    return (1 - params["weak_share"]) * good[0] / shipped, lasting / shipped, 1 - good[0], shipped


def limit_for(params, time, good_loss, criterion="level"):
    """The limit that rejects this share of the good units."""
    fall, spread = params["good_rate"] * time, params["good_sd"] * time
    if criterion == "drift":
        return stats.norm.isf(good_loss, fall, np.hypot(spread, 2**0.5 * params["noise_sd"]))
    sd = np.linalg.norm([params["initial_sd"], params["noise_sd"], spread])
    return stats.norm.ppf(good_loss, params["initial"] - fall, sd)


def slopes(values, times=TIMES):
    """Each unit's rate of fall and that rate's variance from noise, with the noise's pooled variance."""
    rates, looseness, squares, freedom = [], [], 0.0, 0
    for row, time in zip(values, np.broadcast_to(times, values.shape), strict=True):
        time, row = time[~np.isnan(row)], row[~np.isnan(row)]
        line = np.polyfit(time, row, 1)
        rates.append(-line[0])
        looseness.append(1 / np.sum((time - time.mean()) ** 2))
        squares += np.sum((row - np.polyval(line, time)) ** 2)
        freedom += time.size - 2
    return np.array(rates), np.array(looseness) * squares / freedom, squares / freedom


def mixture_loglik(rates, blur, share, weak_rate, weak_sd, good_rate, good_sd):
    def part(weight, mean, sd):
        variance = sd**2 + blur
        return np.log(weight) - 0.5 * (np.log(2 * np.pi * variance) + (rates - mean) ** 2 / variance)

    return np.logaddexp(part(share, weak_rate, weak_sd), part(1 - share, good_rate, good_sd)).sum()


def penalised_loglik(rates, blur, *mixture):
    """The objective that docs/screening.md states."""
    weak, good = np.log(np.array([mixture[2], mixture[4]]) ** 2 + 1 / np.mean(1 / blur))
    return mixture_loglik(rates, blur, *mixture) + (weak + good) / 2 - (weak - good) ** 2 / (2 * 1.6**2)


def best_mixture(rates, blur, start):
    """The nearest peak of the penalised likelihood: share, then the weak and the good rate and spread."""
    scale = rates.std()

    def mixture(point):
        return special.expit(point[0]), *(point[1:] * scale)

    point = [special.logit(start[0]), *np.array(start[1:]) / scale]
    found = optimize.minimize(lambda x: -penalised_loglik(rates, blur, *mixture(x)), point, jac="3-point")
    share, weak_rate, weak_sd, good_rate, good_sd = mixture(found.x)
    return share, weak_rate, abs(weak_sd), good_rate, abs(good_sd)


def weak_chance(params, time, value):
    """Bayes' rule on the joint normal density of one unit's readings."""

    def density(kind):
        cov = params["initial_sd"] ** 2 + params[f"{kind}_sd"] ** 2 * np.outer(time, time)
        cov += params["noise_sd"] ** 2 * np.eye(len(time))
        return stats.multivariate_normal.logpdf(value, params["initial"] - params[f"{kind}_rate"] * time, cov)

    return special.expit(special.logit(params["weak_share"]) + density("weak") - density("good"))
