"""The hazards of greatest likelihood when no distribution is assumed.

In the rises h of the cumulative hazard, the log-likelihood of any mix of rows, late entries included, is

    sum over failures of count x ln(1 - exp(-(the h that the failure covers)))  -  survivors . h

which is concave. So a point that passes the gradient test is the highest, and Newton's method reaches it.
"""

from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Flags, Floats, Integers
from relcore._base.errors import NoEstimateError

_TOLERANCE = 1e-10
_MOST_ITERATIONS = 300
# Keeps the Hessian regular where the likelihood is straight along some direction.
_RIDGE = 1e-11
# Past this many operations, conjugate gradients beat a banded factorisation.
_BANDED_WORK = 1e9


def covering(first: Integers, stop: Integers, weights: Floats, size: int) -> Floats:
    """For each place, the total weight of the ranges [first, stop) that hold it."""
    return np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1))[:size]


class Failures(NamedTuple):
    """`count` units failed in one of the places from `first` up to `stop`."""

    first: Integers
    stop: Integers
    count: Floats

    def take(self, rows: Any) -> "Failures":
        return Failures(*(column[rows] for column in self))

    def among(self, kept: Flags) -> "Failures":
        """With only the kept places, renumbered, and equal rows merged."""
        number = np.concatenate([[0], np.cumsum(kept)])
        keys, row = np.unique(number[self.first] * len(number) + number[self.stop], return_inverse=True)
        return Failures(keys // len(number), keys % len(number), np.bincount(row, self.count))

    def sums(self, values: Floats) -> Floats:
        """Over each row's places. A small sum after a large total needs the extra digits."""
        running = np.concatenate([[0.0], np.cumsum(values)])
        lost = np.concatenate([[0.0], np.cumsum(values - np.diff(running))])
        return (running[self.stop] - running[self.first]) + (lost[self.stop] - lost[self.first])

    def spread(self, weights: Floats, size: int) -> Floats:
        return covering(self.first, self.stop, weights, size)


class Hazards(NamedTuple):
    rise: Floats  # infinite where no unit is known to have survived
    direct: bool  # each failure had one place, so these are a life table's
    unique: bool


def best_hazards(failures: Failures, survivors: Floats) -> Hazards:
    """`survivors` counts the units seen to outlive each place. Some failure must cover every place."""
    direct = bool((failures.stop - failures.first == 1).all())
    if direct:
        with np.errstate(divide="ignore"):
            odds = np.bincount(failures.first, failures.count, survivors.size) / survivors
        return Hazards(np.log1p(odds), True, True)
    rise = np.where(survivors > 0, 0.0, np.inf)
    # A failure that covers an infinite hazard is certain, whatever the others are.
    failures = failures.take(failures.sums(1.0 * (survivors == 0)) == 0)
    if not failures.count.size:
        return Hazards(rise, False, True)
    free = failures.spread(failures.count, survivors.size) > 0
    failures = failures.among(free)
    rise[free], tight = _climb(failures, survivors[free])
    return Hazards(rise, False, _tied_down(failures.among(tight), int(tight.sum())))


def _climb(failures: Failures, survivors: Floats) -> tuple[Floats, Flags]:
    """The maximum, and the places where the gradient vanishes."""
    size = survivors.size
    at_risk = survivors + failures.spread(failures.count, size)
    # The gradient is a running sum, whose rounding error follows its largest value.
    tolerance = _TOLERANCE * at_risk + 1e-14 * at_risk.max()
    rise = _start(failures, survivors)
    for _ in range(_MOST_ITERATIONS):
        gradient = failures.spread(failures.count * _odds(failures.sums(rise)), size) - survivors
        if (np.where(rise > 0, abs(gradient), gradient) <= tolerance).all():
            return rise, gradient >= -10 * tolerance
        used = (rise > 0) | _best_in_each_gap(np.where(gradient > tolerance, gradient / at_risk, 0), rise > 0)
        rise[used] = _improved(failures.among(used), survivors[used], rise[used], gradient[used])
    raise NoEstimateError(
        "Turnbull's estimate did not converge. Round the inspection times, or fit a distribution.",
        "not_converged",
    )


def _odds(covered: Floats) -> Floats:
    """Of surviving that much hazard: the slope of a failure's term."""
    return np.exp(-covered) / -np.expm1(-covered)


def _start(failures: Failures, survivors: Floats) -> Floats:
    """A life table on few places: each failure goes to its roundest binary number, which many share."""
    bits = np.frexp(failures.first ^ failures.stop)[1] - 1
    place = (failures.stop >> bits << bits) - 1
    rise = np.log1p(np.bincount(place, failures.count, survivors.size) / survivors)
    for _ in range(5):
        rise = _self_consistent(failures, survivors, rise)
    return rise


def _self_consistent(failures: Failures, survivors: Floats, rise: Floats) -> Floats:
    """One EM step. It never descends, and mends a hazard of the wrong size faster than Newton does."""
    expected = failures.spread(failures.count / -np.expm1(-failures.sums(rise)), rise.size)
    return rise * expected / (survivors + failures.spread(failures.count, rise.size))


def _best_in_each_gap(promise: Floats, used: Flags) -> Flags:
    promise = np.where(used, 0, promise)
    gap = np.cumsum(used)
    best = np.zeros(gap[-1] + 1)
    np.maximum.at(best, gap, promise)
    return (promise > 0) & (promise == best[gap])


def _improved(failures: Failures, survivors: Floats, rise: Floats, gradient: Floats) -> Floats:
    """A Newton step that keeps every hazard at 0 or more, then an EM step."""
    covered = failures.sums(rise)
    odds = _odds(covered)
    curvature = failures._replace(count=failures.count * odds * (1 + odds))

    def gain(step: Floats) -> float:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if not (failures.sums(rise + step) > 0).all():
                return -np.inf
            return failures.count @ np.log1p(-np.expm1(-failures.sums(step)) * odds) - survivors @ step

    # Dropping every place that turns negative is quick. Dropping only unused ones is sure to climb.
    for droppable in (np.ones(rise.size, bool), rise == 0):
        step = _newton_step(curvature, gradient, rise, droppable)
        falling = (rise > 0) & (rise + step < 0)
        room = (rise[falling] / -step[falling]).min(initial=1.0) * (1 + 1e-12)
        for length in (1.0, 0.5, 0.25, *(room * 0.5 ** np.arange(40) if not droppable.all() else ())):
            taken = np.maximum(length * step, -rise)
            if gain(taken) > max(1e-4 * (gradient @ taken), 0) - 1e-15 * (survivors @ abs(taken)):
                return _self_consistent(failures, survivors, rise + taken)
    return _self_consistent(failures, survivors, rise)


def _newton_step(curvature: Failures, gradient: Floats, rise: Floats, droppable: Flags) -> Floats:
    free = np.ones(rise.size, bool)
    while True:
        step = np.where(free, 0.0, -rise)
        if free.any():
            pull = gradient - curvature.spread(curvature.count * curvature.sums(step), rise.size)
            step[free] = _solve(curvature.among(free), pull[free])
        dropped = free & droppable & (rise + step < 0)
        if not dropped.any():
            return step
        free &= ~dropped


def _solve(curvature: Failures, pull: Floats) -> Floats:
    """In cumulative hazards the Hessian is that of springs, one from each row's first place to its stop."""
    from scipy.linalg import solveh_banded
    from scipy.sparse.linalg import LinearOperator, cg

    size = pull.size
    first, stop, stiffness = curvature = curvature.take(curvature.stop > curvature.first)
    diagonal = np.maximum(curvature.spread(stiffness, size), 1e-12 * stiffness.max(initial=1.0))
    ridge = _RIDGE * diagonal
    inner = first > 0
    width = int((stop - first)[inner].max(initial=1))
    if size > 1 and size * width**2 <= _BANDED_WORK:
        bands = np.zeros((width + 1, size))
        bands[0] = (np.bincount(first, stiffness, size + 1) + np.bincount(stop, stiffness, size + 1))[1:]
        bands[(stop - first)[inner], first[inner] - 1] = -stiffness[inner]
        bands[0] += ridge + np.append(ridge[1:], 0.0)
        bands[1, :-1] -= ridge[1:]
        return np.diff(solveh_banded(bands, -np.diff(pull, append=0.0), lower=True), prepend=0.0)

    def times(step: Floats) -> Floats:
        return curvature.spread(stiffness * curvature.sums(step), size) + ridge * step

    scale = 1 / np.sqrt(diagonal)
    scaled = LinearOperator((size, size), lambda step: scale * times(scale * step), dtype=np.float64)
    return scale * cg(scaled, scale * pull, rtol=1e-4, maxiter=500)[0]


def _tied_down(failures: Failures, size: int) -> bool:
    """Whether the sums that the failures cover, which are unique, fix every hazard."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    springs = coo_array((failures.count, (failures.first, failures.stop)), shape=(size + 1, size + 1))
    return connected_components(springs, directed=False, return_labels=False) == 1
