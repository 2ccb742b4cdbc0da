"""Small, heavily masked data sets, each checked against SciPy's search from many starts."""

import numpy as np
from scipy import optimize, special

import relcore as rc

from support.masked import CUTOFF, NAMES, life_data, mask, quietly

STEEPEST = 1e5  # a search that ends on this shape is on the spike of an unbounded likelihood
STEP_AT, LEVELS, USE = 0.5, np.array([-0.5, 0.5]), -1.5
_LOG_SURVIVAL = {
    "weibull": lambda z: -np.exp(z),
    "lognormal": lambda z: special.log_ndtr(-z),
    "loglogistic": lambda z: special.log_expit(-z),
}
_LOG_HAZARD = {
    "weibull": lambda z: z,
    "lognormal": lambda z: -0.5 * np.log(np.pi / 2) - np.log(special.erfcx(z / np.sqrt(2))),
    "loglogistic": special.log_expit,
}


def _entry_is(row, component, value):
    def condition(points):
        points[:, row, component] = value
        return points

    return condition


class Case:
    """A point has rows (a, ln shape, slope) and a column for each component, with z = a + shape ln(age).

    `stress` is "none", "levels" or "steps". Age grows at the pace exp(-slope x), and is 1 for the oldest.
    """

    def __init__(self, seed, stress="none", family="weibull"):
        self.rng = rng = np.random.default_rng(seed)
        self.stress, self.family = stress, family
        count, size = rng.integers(2, 5 if stress == "none" else 4), rng.integers(8, 31)
        size += 12 * (stress != "none")
        shape, slope = np.exp(rng.uniform(-0.5, 1.4, count)), rng.uniform(-1.5, -0.3, count)
        lives = np.exp(rng.normal(0.2, 0.3, count)) * rng.weibull(shape, (size, count))
        self.x = np.resize(LEVELS, size) * (stress == "levels")
        if stress == "steps":
            early, late = np.exp(slope * LEVELS[:, None])
            lives = np.where(
                lives * early < STEP_AT, lives * early, STEP_AT + (lives - STEP_AT / early) * late
            )
        lives = lives * np.exp(slope * self.x[:, None])
        self.time, self.named = mask(rng, lives, rng.choice([0.8, 1.2, np.inf]), rng.uniform(0.5, 1.0))
        self.names = NAMES[:count].tolist()
        given = {"levels": {"x": self.x}, "steps": rc.StepProfile(start=[0, STEP_AT], x=LEVELS)}.get(stress)
        self.data = life_data(self.time, self.named, stress=given)
        self.use = {} if stress == "none" else {"x": USE}
        self.model = rc.MaskedSeries(False, self.names, family, [rc.Linear("x")] if self.use else [])

    def _ages(self, slope):
        """By point, row and component, before scaling; and each row's last stress."""
        time, x = self.time[:, None], self.x[:, None]
        if self.stress != "steps":
            return time * np.exp(-slope * x), x
        early = np.minimum(time, STEP_AT)
        age = early * np.exp(-slope * LEVELS[0]) + (time - early) * np.exp(-slope * LEVELS[1])
        return age, np.where(time > STEP_AT, LEVELS[1], LEVELS[0])

    def _log_oldest(self, slope):
        return np.log(self._ages(slope[:, None])[0].max(axis=1))

    def loglik(self, points):
        a, log_shape, slope = (points[:, None, row] for row in range(3))
        age, x = self._ages(slope)
        z = a + np.exp(log_shape) * np.log(age / age.max(axis=1, keepdims=True))
        hazard = np.where(
            self.named, _LOG_HAZARD[self.family](z) + log_shape - np.log(age) - slope * x, -np.inf
        )
        failures = np.logaddexp.reduce(hazard[:, self.named.any(axis=1)], axis=2).sum(axis=1)
        return failures + _LOG_SURVIVAL[self.family](z).sum(axis=(1, 2))

    def point_of(self, fit):
        location = fit.params["intercept" if self.use else "mu" if self.family == "lognormal" else "scale"]
        mu = np.array([location[name] for name in self.names])
        mu = np.log(mu) if "scale" in fit.params else mu
        spread = fit.params.get("shape") or fit.params["sigma"]
        shape = np.array([spread[name] for name in self.names]) ** (1 if "shape" in fit.params else -1)
        slope = np.array([fit.params["x"][name] if self.use else 0.0 for name in self.names])
        a = shape * (self._log_oldest(slope[None])[0] - mu)
        return np.where(mu < np.inf, [a, np.log(shape), slope], [[-60.0], [0.0], [0.0]])

    def _start(self, near):
        """`near` with some components begun afresh, each with a hazard of about 1 in all."""
        rng, count = self.rng, len(self.names)
        log_shape = rng.uniform(*rng.choice([(-1.2, 2), (-1.2, 2), (2, 6), (-6, -1)]), count)
        slope = rng.normal(0, 3, count) * np.exp(-log_shape * rng.integers(2)) * bool(self.use)
        if self.stress == "steps" and rng.random() < 0.3:
            log_shape = rng.uniform(2, 9, count)
            slope = log_shape - 1
        a = rng.uniform(-3, 0, count)
        fresh = (rng.random(count) < 0.4) | (np.arange(count) == rng.integers(count))
        return np.where(fresh, [a, log_shape, slope], near)

    def climbs(self, near, starts, condition=lambda points: points):
        """The (height, point) that each search reaches, highest first. `condition` pins one quantity."""
        size = near.size if self.use else near[:2].size
        nudges = 1e-6 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

        def points(flat):
            whole = np.zeros((len(flat), near.size))
            whole[:, :size] = flat
            return condition(whole.reshape(-1, *near.shape))

        def loss(flat):
            values = np.nan_to_num(-self.loglik(points(flat + nudges)), nan=1e15, posinf=1e15)
            # Far from any peak, a logarithm keeps the line search in range.
            values = np.where(values > 500, 500 + 500 * np.log(values / 500), values)
            return values[0], (values[1 : size + 1] - values[size + 1 :]) / 2e-6

        bounds = np.repeat([(None, None), (-12, np.log(STEEPEST)), (-300, 300)], len(self.names), axis=0)[
            :size
        ]
        found, options = [], {"ftol": 1e-13, "gtol": 1e-6, "maxiter": 300, "maxcor": 20}
        with np.errstate(all="ignore"):
            for start in [near, *(self._start(near) for _ in range(starts))]:
                end = optimize.minimize(loss, start.ravel()[:size], jac=True, bounds=bounds, options=options)
                found.append((-end.fun, points(end.x[None])[0]))
        return sorted(found, key=lambda one: -one[0])

    def climbs_from_hiding(self, near, condition):
        """With each untraced component in turn all but flat, or all but absent."""
        found, alone = [], self.named.sum(axis=1) == 1
        for component in np.flatnonzero(~self.named[alone].any(axis=0)):
            for own in ([-2.3, -9.0, 0.0], [-9.0, 0.0, 0.0]):
                start = near.copy()
                start[:, component] = own
                found += self.climbs(start, 0, condition)
        return found

    def hazard_is(self, hazard, time, members):
        """The condition that these components have this cumulative hazard then, at the use stress."""
        log_survival, log_hazard = _LOG_SURVIVAL[self.family], _LOG_HAZARD[self.family]

        def condition(points):
            own = points[:, :, members]
            z = own[:, 0] + np.exp(own[:, 1]) * (np.log(time) - own[:, 2] * USE - self._log_oldest(own[:, 2]))
            shift = -z.max(axis=1, keepdims=True)
            for _ in range(1 if self.family == "weibull" else 7):  # Newton's method
                total = -log_survival(z + shift).sum(axis=1, keepdims=True)
                shift -= (
                    np.log(total / hazard) * total / np.exp(log_hazard(z + shift)).sum(axis=1, keepdims=True)
                )
            points[:, 0, members] += shift
            return points

        return condition

    def limits(self, fit):
        """(Name, limit, whether it is in reach, the condition that pins it there or as far out as is)."""
        life, everyone, tenth = fit.at(**self.use), list(range(len(self.names))), -np.log(0.9)

        spread, sign = ("shape", 1) if "shape" in fit.params else ("sigma", -1)
        asked = {
            "B10": (life.quantile_interval(0.1), lambda t: self.hazard_is(tenth, t, everyone)),
            "R": (life.reliability_interval(0.6), lambda r: self.hazard_is(-np.log(r), 0.6, everyone)),
            "B10[a]": (life.quantile_interval(0.1, "a"), lambda t: self.hazard_is(tenth, t, [0])),
            "shape[a]": (fit.interval(spread, "a"), lambda value: _entry_is(1, 0, sign * np.log(value))),
        }
        if self.use:
            asked["x[a]"] = (fit.interval("x", "a"), lambda value: _entry_is(2, 0, value))
        for name, (interval, pin) in asked.items():
            for side in ("lower", "upper") if not np.isnan(interval.estimate) else ():
                value = getattr(interval, side)
                low, high = {"R": (1e-9, 1 - 1e-9), "x[a]": (-25, 25), "shape[a]": (1e-3, 1e3)}.get(
                    name, (1e-9, 1e9)
                )
                near = np.clip(value, low, high)
                if not low <= interval.estimate <= high:
                    continue
                yield f"{name} {side}", value, near == value, pin(near)


def _regular(found):
    return [one for one in found if one[1][1].max() < np.log(0.1 * STEEPEST)]


def _has_no_maximum(case):
    """Whether SciPy too runs up a spike, or is highest far out along a shape or a slope."""
    found = case.climbs(np.outer([-1.0, 0.0, 0.0], np.ones(len(case.names))), 30)
    _, log_shape, slope = found[0][1]
    far_out = np.abs(log_shape).max() > 5 or np.abs(slope * np.exp(np.maximum(log_shape, 0))).max() > 9
    return far_out or len(_regular(found)) < len(found)


def _has_ridge(case, best, floor):
    """Whether a life can steepen as it slows in the second step, which takes its life in use toward 0."""
    for component in range(len(case.names)):
        start = best.copy()
        start[:, component] = -0.5, 9.0, 8.0
        if case.climbs(start, 2, _entry_is(2, component, 8.0))[0][0] > floor:
            return True
    return False


def check(case, starts=12, limit_starts=5):
    """The outcome, the number of limits profiled, and what SciPy disputes as (what, by how much)."""
    try:
        fit = quietly(case.model.fit, case.data)
    except rc.NoEstimateError as error:
        return error.status, 0, [] if _has_no_maximum(case) else [("refused", 0.0)]
    if any("|" in name for name in fit.shares):
        return "grouped", 0, []
    best, disputes = case.point_of(fit), []
    with np.errstate(all="ignore"):
        error = case.loglik(best[None])[0] - fit.loglik
    if not abs(error) < 1e-6:
        disputes.append(("loglik", error))
    rivals = _regular(case.climbs(best, starts))
    if rivals and rivals[0][0] > fit.loglik + 1e-5:
        disputes.append(("higher peak", rivals[0][0] - fit.loglik))
    limits, floor = list(case.limits(fit)) if limit_starts else [], fit.loglik - CUTOFF
    for name, value, in_reach, condition in limits:
        if np.isnan(value):
            disputes.append((f"{name} missing", 0.0))
            continue
        ridged = case.stress == "steps" and name in ("B10 lower", "B10[a] lower", "R lower", "x[a] upper")
        if ridged and not in_reach and _has_ridge(case, best, floor):
            continue
        found = case.climbs(best, limit_starts, condition) + case.climbs_from_hiding(best, condition)
        found.sort(key=lambda one: -one[0])
        if found[0][0] < floor - 1e-3 or (in_reach and found[0][0] > floor + 1e-3):
            found += case.climbs(found[0][1], 8 * limit_starts, condition)
        regular = max((height for height, _ in _regular(found)), default=-np.inf)
        if in_reach and regular > floor + 1e-3:
            disputes.append((f"{name} narrow", regular - floor))
        elif (highest := max(height for height, _ in found)) < floor - 1e-3:
            disputes.append((f"{name} {'wide' if in_reach else 'far'}", highest - floor))
    return "ok", len(limits), disputes
