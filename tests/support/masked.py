"""Series systems drawn, and their likelihood written out, without the code under test."""

import warnings

import numpy as np
from scipy import optimize, stats

import relcore as rc

NAMES = np.array(list("abcdefgh"))
STANDARD = {
    "weibull": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
    "frechet": stats.gumbel_r,
}
CUTOFF = stats.chi2.ppf(0.95, 1) / 2


def mask(rng, lives, stop=np.inf, masking=0.3):
    """Times, and whether each candidate set holds each component. Others join a masked set by coin flips."""
    first = lives.min(axis=-1)
    others = (rng.random(lives.shape) < 0.6) & (rng.random(first.shape) < masking)[..., None]
    return np.minimum(first, stop), ((lives == first[..., None]) | others) & (first <= stop)[..., None]


def weibull_systems(rng, size, scale, shape, stop=np.inf, masking=0.3):
    return mask(rng, scale * rng.weibull(shape, (*np.atleast_1d(size), len(shape))), stop, masking)


def life_data(time, named, **columns):
    count = named.shape[-1]
    texts = np.array(
        ["|".join(NAMES[j] for j in range(count) if code >> j & 1) for code in range(1 << count)]
    )
    return rc.LifeData(time, named.any(axis=-1), cause=texts[named @ (1 << np.arange(count))], **columns)


def from_sets(counts, time_on_test=1.0, **columns):
    """Failures with these numbers of each candidate set, and one survivor, in that much time on test."""
    return rc.LifeData(
        [0.0] * len(counts) + [time_on_test],
        [True] * len(counts) + [False],
        count=[*counts.values(), 1],
        cause=[*counts, None],
        **columns,
    )


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rc.FitWarning)
        return function(*arguments, **options)


def loglik(time, named, location, shape, family="weibull", start=(0.0,), count=1.0, entry=None):
    """`location` is log life by (row,) step and component; each component ages by cumulative exposure."""
    start, standard = np.asarray(start), STANDARD[family]
    location = np.broadcast_to(location, (len(time), len(start), named.shape[1]))

    def exposure(t):
        spent = np.clip(t[:, None] - start, 0, np.diff(start, append=np.inf))
        return (spent[..., None] * np.exp(-location)).sum(axis=1)

    def log_survival(z):
        return -np.exp(z) if family == "weibull" else standard.logsf(z)

    with np.errstate(all="ignore"):
        used = exposure(time)
        z = shape * np.log(used)
        now = location[np.arange(len(time)), np.searchsorted(start, time) - 1]
        hazard = (
            np.exp((z if family == "weibull" else standard.logpdf(z) - standard.logsf(z)) - now)
            * shape
            / used
        )
        terms = log_survival(z).sum(axis=1) + np.log(
            np.where(named, hazard, 0).sum(axis=1) + ~named.any(axis=1)
        )
        if entry is not None:
            terms -= log_survival(shape * np.log(exposure(entry))).sum(axis=1)
        return float(np.nan_to_num((count * terms).sum(), nan=-1e100, neginf=-1e100, posinf=-1e100))


def climb(function, start):
    """The point and height of the maximum that SciPy finds."""
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda x: -function(x), start, method="BFGS", jac="3-point", options={"gtol": 1e-7}
        )
    return found.x, -found.fun


def extreme(quantity, function, floor, starts, sign, bounds=None):
    """The least (sign -1) or greatest quantity that SciPy finds among points where function >= floor."""
    best = -np.inf
    for start in starts:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = optimize.minimize(
                lambda x: -sign * quantity(x),
                start,
                method="SLSQP",
                bounds=bounds,
                constraints={"type": "ineq", "fun": lambda x: function(x) - floor},
                options={"ftol": 1e-11, "maxiter": 300},
            )
        if function(found.x) > floor - 1e-7:
            best = max(best, sign * quantity(found.x))
    return sign * best


def log_system_life(p, location, shape):
    """Of Weibull components."""
    target = np.log(-np.log1p(-p))
    y = np.min(location + target / shape)
    for _ in range(30):  # Newton's method, on a convex function from above
        hazards = np.exp(shape * (y - location) - target)
        step = np.log(hazards.sum()) * hazards.sum() / (hazards @ shape)
        y -= step
        if abs(step) < 1e-9:
            break
    return y
