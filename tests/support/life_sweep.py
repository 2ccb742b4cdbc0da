"""Random life tests, each fitted and then checked by an independent search.

For a long run: python -P tests/support/life_sweep.py FIRST STOP, with tests/ on PYTHONPATH.
"""

import contextlib
import itertools
import sys
import warnings
from collections import Counter

import numpy as np

import relcore as rc

from support.life_oracle import LOG_FAMILIES, Problem, Search

DISTRIBUTIONS = [*LOG_FAMILIES, "weibull", "weibull", "lognormal", "normal", "logistic", "sev", "gumbel"]
_DRAWS = {
    "sev": lambda rng, n: -rng.gumbel(size=n),
    "gumbel": lambda rng, n: rng.gumbel(size=n),
    "normal": lambda rng, n: rng.normal(size=n),
    "logistic": lambda rng, n: rng.logistic(size=n),
}


def _lives(rng, distribution, size):
    """Lives of about 1, and the steps of each unit."""
    z = _DRAWS[LOG_FAMILIES.get(distribution, distribution)](rng, size)
    start, x = np.zeros((size, 1)), np.zeros((size, 1, 0))
    if distribution not in LOG_FAMILIES:
        return np.abs(1 + 10 ** rng.uniform(-3, -0.5) * z), start, x
    plan = rng.choice(["none", "constant", "steps", "profiles"], p=[0.25, 0.25, 0.4, 0.1])
    sigma = 10 ** (rng.uniform(-3, 1.3) if plan in ("none", "constant") else rng.uniform(-1.2, 0.5))
    exposure = np.exp(np.clip((1 if distribution == "exponential" else sigma) * z, -100, 100))
    terms = 0 if plan == "none" else rng.choice([1, 2], p=[0.85, 0.15])
    slopes = -rng.uniform(0, 4, terms)
    if plan == "constant":
        x = rng.choice(np.linspace(0, 1, rng.integers(2, 5)), (size, 1, terms))
    elif plan != "none":
        steps, kinds = rng.integers(2, 7), 1 if plan == "steps" else 3
        levels = rng.uniform(0, 1, (kinds, steps, terms))
        levels = np.sort(levels, axis=1) if rng.random() < 0.75 else levels
        lengths = rng.uniform(0.3, 2, (kinds, steps)) / steps * np.exp(levels @ slopes)
        which = rng.integers(kinds, size=size)
        start, x = (np.cumsum(lengths, axis=1) - lengths)[which], levels[which]
    pace = np.exp(x @ slopes)
    spent = np.column_stack([np.zeros(size), np.cumsum(np.diff(start) / pace[:, :-1], axis=1)])
    rows, step = np.arange(size), (spent < exposure[:, None]).sum(axis=1) - 1
    return start[rows, step] + (exposure - spent[rows, step]) * pace[rows, step], start, x


def random_problem(seed):
    rng = np.random.default_rng(seed)
    distribution = str(rng.choice(DISTRIBUTIONS))
    size = int(rng.choice([2, 3, 4, 6, 10, 18, 40, 100]))
    life, start, x = _lives(rng, distribution, size)
    stop = np.quantile(life, rng.uniform(0.1, 1)) if rng.random() < 0.7 else np.inf
    if rng.random() < 0.2:
        stop = rng.permutation(life) * rng.uniform(0.8, 1.25, size)
    lower, failed = np.minimum(life, stop), life <= stop
    upper, entry = np.where(failed, lower, np.inf), np.zeros(size)
    watch = rng.choice(["exact", "inspected", "mixed", "once", "truncated"], p=[0.5, 0.14, 0.1, 0.12, 0.14])
    looks = np.unique(np.quantile(lower, rng.uniform(0, 1, rng.integers(1, 7))))
    if watch in ("inspected", "mixed"):
        edges = np.concatenate([[0], looks[looks < lower.max()], [lower.max()]])
        place = np.searchsorted(edges, lower)
        blurred = failed & (rng.random(size) < (1 if watch == "inspected" else 0.5))
        lower, upper = np.where(blurred, edges[place - 1], lower), np.where(blurred, edges[place], upper)
    elif watch == "once":
        age = rng.choice(looks, size)
        lower, upper = np.where(life <= age, 0, age), np.where(life <= age, age, np.inf)
    elif watch == "truncated":
        entry = (
            lower
            * rng.uniform(0.02, 0.98, size) ** rng.choice([0.05, 1])
            * (rng.random(size) < rng.choice([0.5, 1]))
        )
    count = np.where(np.isinf(upper), rng.choice([1, 1, 1, 20, 1000]), 1.0)
    unit = 10 ** rng.uniform(-9, 12)
    x = x * 10 ** rng.uniform(-4, 6, x.shape[-1])
    return Problem(distribution, unit * lower, unit * upper, count, unit * entry, unit * start, x)


def model_and_data(problem, **options):
    names = [f"s{j}" for j in range(problem.x.shape[-1])]
    if problem.start.shape[1] == 1:
        stress = dict(zip(names, problem.x[:, 0].T, strict=True))
    else:
        pairs = zip(problem.start, problem.x, strict=True)
        stress = [rc.StepProfile(start, **dict(zip(names, x.T, strict=True))) for start, x in pairs]
    entry = problem.entry if problem.entry.any() else None
    if problem.between.any():
        data = rc.LifeData.intervals(
            problem.lower, problem.upper, count=problem.count, entry=entry, stress=stress
        )
    else:
        data = rc.LifeData(problem.lower, problem.exact, count=problem.count, entry=entry, stress=stress)
    return rc.LifeModel(problem.distribution, *map(rc.Linear, names), **options), data


def oracle_parameters(fit):
    params = dict(fit.params)
    sigma = 1 / params.pop("shape") if "shape" in params else params.pop("sigma", 1.0)
    if "scale" in params:
        params["scale"] = fit._estimates.mu  # its exponential may be out of range
    return np.array([*params.values(), np.log(sigma)])


def _fit(problem, **options):
    model, data = model_and_data(problem, **options)
    with warnings.catch_warnings(action="ignore", category=rc.FitWarning):
        return model.fit(data)


def _highest_at_fixed_slopes(problem, search):
    """Along ridges too narrow for the search, relcore proposes the points and the oracle values them."""
    heights = [-np.inf]
    for j, slope in itertools.product(range(problem.x.shape[-1]), np.arange(-40, 41, 2.5)):
        with contextlib.suppress(rc.NoEstimateError):
            held = _fit(problem, fixed={f"s{j}": slope * search.basis[j + 1, j + 1]})
            heights.append(problem.loglik(oracle_parameters(held)))
    return max(heights)


def verdict(seed, starts=5):
    """The fit's status, or a word in capitals if the search shows it wrong."""
    problem = random_problem(seed)
    search, rng = Search(problem), np.random.default_rng(seed)
    best, point = search.best(rng, starts)
    try:
        fit = _fit(problem)
    except rc.NoEstimateError as error:
        # A peak refutes the error only if nothing higher is found on a closer look.
        if search.finds_peak(best, point):
            best, point = search.climb(point, search.free, thorough=True)
            if _highest_at_fixed_slopes(problem, search) < best + 1e-3 and not search.finds_higher(
                rng, best, point
            ):
                return f"HAS_A_PEAK {error.status}"
        return error.status
    if not abs(problem.loglik(oracle_parameters(fit)) - fit.loglik) < 1e-6:
        return "WRONG_LOGLIK"
    return "BEATEN" if best > fit.loglik + 1e-6 else "ok"


def limit_errors(seed):
    """At each finite 95% limit of a slope or of the spread: the search's profile, less the cutoff."""
    problem = random_problem(seed)
    search, fit = Search(problem), _fit(problem)
    peak = np.linalg.solve(search.basis, oracle_parameters(fit) - search.origin)
    errors = []
    for entry, name in list(enumerate(fit.params))[1:]:
        interval = fit.interval(name)
        for limit in {interval.lower, interval.upper} - {0.0, np.inf, -np.inf}:
            value = {"shape": -np.log(abs(limit)), "sigma": np.log(abs(limit))}.get(name, limit)
            goal = (value - search.origin[entry]) / search.basis[entry, entry]
            point, others = peak.copy(), [k for k in search.free if k != entry]
            for held in np.linspace(peak[entry], goal, 5)[1:]:
                point[entry] = held
                point = search.climb(point, others)[1]
            if point[-1] > search.floor + 2:
                height = search.climb(point, others, thorough=True)[0]
                errors.append(height - (fit.loglik - 1.920729410347062))
    return errors


if __name__ == "__main__":
    tally = Counter()
    for case in range(int(sys.argv[1]), int(sys.argv[2])):
        word = verdict(case)
        tally[word] += 1
        if not word.islower() or word == "not_converged":
            print(case, word, flush=True)
    print(dict(tally.most_common()))
