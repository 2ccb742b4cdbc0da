"""The hazards of greatest likelihood when no distribution is assumed.

In the rises h of the cumulative hazard, the log-likelihood of any mix of rows, late entries included, is

    sum over failures of count x ln(1 - exp(-(the h that the failure covers)))  -  survivors . h

which is concave. So a point that passes the gradient test is the highest, and Newton's method reaches it.
"""

import itertools
from collections.abc import Callable, Iterator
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
_BAND_WIDTH = 16
# The share of its hazard that a failure keeps through one step, at the least.
_LEAST_KEPT = 0.1
_RELEASES = 6


def _totals(place: Integers, weights: Floats, size: int = 0) -> Floats:
    return np.bincount(place, weights, size).astype(np.float64, copy=False)


def covering(first: Integers, stop: Integers, weights: Floats, size: int) -> Floats:
    """For each place, the total weight of the ranges [first, stop) that hold it."""
    return np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1))[:size]


class Failures(NamedTuple):
    """`weight` units failed in one of the places from `first` up to `stop`. For the Hessian it is a curvature."""

    first: Integers
    stop: Integers
    weight: Floats

    def take(self, rows: Any) -> "Failures":
        return Failures(*(column[rows] for column in self))

    def among(self, kept: Flags) -> "Failures":
        """With only the kept places, renumbered, and equal rows merged."""
        number = np.concatenate([[0], np.cumsum(kept)])
        keys, row = np.unique(number[self.first] * len(number) + number[self.stop], return_inverse=True)
        return Failures(keys // len(number), keys % len(number), _totals(row, self.weight))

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
    loose: Flags  # another hazard there would fit as well


def best_hazards(failures: Failures, survivors: Floats) -> Hazards:
    """`survivors` counts the units seen to outlive each place. Some failure must cover every place."""
    direct = bool((failures.stop - failures.first == 1).all())
    if direct:
        with np.errstate(divide="ignore"):
            odds = np.bincount(failures.first, failures.weight, survivors.size) / survivors
        return Hazards(np.log1p(odds), True, np.zeros(survivors.size, bool))
    ending = survivors == 0
    rise = np.where(ending, np.inf, 0.0)
    # A failure that covers an infinite hazard is certain, whatever the others are. One is enough for it.
    endings = failures.sums(1.0 * ending)
    loose = ending & (failures.spread(1.0 * (endings == 1), survivors.size) == 0)
    failures = failures.take(endings == 0)
    if failures.weight.size:
        free = failures.spread(failures.weight, survivors.size) > 0
        failures = failures.among(free)
        rise[free], tight = _climb(failures, survivors[free])
        loose[np.flatnonzero(free)[tight]] = _loose(failures.among(tight), int(tight.sum()))
    return Hazards(rise, False, loose)


def _climb(failures: Failures, survivors: Floats) -> tuple[Floats, Flags]:
    """The maximum, and the places where the gradient vanishes."""
    size = survivors.size
    at_risk = survivors + failures.spread(failures.weight, size)
    # The gradient is a running sum, whose rounding error follows its largest value.
    tolerance = _TOLERANCE * at_risk + 1e-14 * at_risk.max()
    rise = _start(failures, survivors)
    for _ in range(_MOST_ITERATIONS):
        gradient = failures.spread(failures.weight * _odds(failures.sums(rise)), size) - survivors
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
    """Hazards in few places: the shortest failures choose theirs first, and longer ones share them."""
    size, first, stop = survivors.size, failures.first, failures.stop
    # The roundest binary number in a range is the one that its neighbours choose too.
    bits = np.frexp(first ^ stop)[1] - 1
    roundest, scale = (stop >> bits << bits) - 1, np.frexp(stop - first)[1]
    used = np.zeros(size, bool)
    for rows in (np.flatnonzero(scale == one) for one in np.unique(scale)):
        used[roundest[rows[failures.take(rows).sums(1.0 * used) == 0]]] = True
    shares = failures.spread(failures.weight / failures.sums(1.0 * used), size)
    rise = np.log1p(used * shares / survivors)
    for _ in range(5):
        rise = _self_consistent(failures, survivors, rise)
    return rise


def _self_consistent(failures: Failures, survivors: Floats, rise: Floats) -> Floats:
    """One EM step. It never descends, and mends a hazard of the wrong size faster than Newton does."""
    expected = failures.spread(failures.weight / -np.expm1(-failures.sums(rise)), rise.size)
    return rise * expected / (survivors + failures.spread(failures.weight, rise.size))


def _best_in_each_gap(promise: Floats, used: Flags) -> Flags:
    promise = np.where(used, 0, promise)
    gap = np.cumsum(used)
    best = np.zeros(gap[-1] + 1)
    np.maximum.at(best, gap, promise)
    return (promise > 0) & (promise == best[gap])


def _improved(failures: Failures, survivors: Floats, rise: Floats, gradient: Floats) -> Floats:
    """A Newton step that keeps every hazard at 0 or more, then an EM step."""
    odds = _odds(failures.sums(rise))
    curvature = failures._replace(weight=failures.weight * odds * (1 + odds))

    def climbs(step: Floats) -> bool:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gain = failures.weight @ np.log1p(-np.expm1(-failures.sums(step)) * odds) - survivors @ step
        enough = max(1e-4 * float(gradient @ step), 0.0) - 1e-15 * (survivors @ abs(step))
        return bool(gain > enough and (failures.sums(rise + step) > 0).all())

    for step in _trial_steps(curvature, gradient, rise):
        if climbs(step := np.maximum(step, -rise)):
            return _self_consistent(failures, survivors, rise + step)
    return _self_consistent(failures, survivors, rise)


def _trial_steps(curvature: Failures, gradient: Floats, rise: Floats) -> Iterator[Floats]:
    """First the step that may drop any place, which is quick; then one that is sure to climb."""
    step = _newton_step(curvature, gradient, rise, np.ones(rise.size, bool))
    for halvings in range(6):
        yield step / 2**halvings
    step = _newton_step(curvature, gradient, rise, rise == 0)
    falling = (rise > 0) & (rise + step < 0)
    room = (rise[falling] / -step[falling]).min(initial=1.0) * (1 + 1e-12)
    for length in (1.0, 0.25, *(room / 2.0 ** np.arange(40))):
        yield length * step


def _newton_step(curvature: Failures, gradient: Floats, rise: Floats, bounded: Flags) -> Floats:
    """The top of the quadratic, with the bounded places held where they would pass their least step."""

    def slope(step: Floats) -> Floats:
        return gradient - curvature.spread(curvature.weight * curvature.sums(step), rise.size)

    least, held = -rise, np.zeros(rise.size, bool)
    needed = _LEAST_KEPT / 2 * curvature.sums(rise)
    for attempt in itertools.count():
        step = np.where(held, least, 0.0)
        if not held.all():
            step[~held] = _solve(curvature.among(~held), slope(step)[~held])
        passing = bounded & (step < least)
        # The quadratic does not know that a failure left without hazard is impossible.
        starved = curvature.sums(np.maximum(rise + step, 0)) < needed
        raised = (
            bounded
            & (least == -rise)
            & (rise > 0)
            & (curvature.spread(starved.astype(np.float64), rise.size) > 0)
        )
        least = np.where(raised, (_LEAST_KEPT - 1) * rise, least)
        passing |= raised & (step < least)
        # Releasing places can go round in a circle, so in the end they are only ever held.
        released = held & ~raised & (slope(step) > 0) & (attempt < _RELEASES and bounded.all())
        if not (passing | released).any():
            break
        held = (held | passing) & ~released
    return step


def _solve(curvature: Failures, pull: Floats) -> Floats:
    """In cumulative hazards the Hessian is that of springs, one from each row's first place to its stop.

    Short springs make a band. With long ones, conjugate gradients are preconditioned by two banded
    stand-ins for each: a spring across every place that it covers, and its two ends tied to the ground.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator, cg

    size = pull.size
    curvature = curvature.take(curvature.stop > curvature.first)
    least = 1e-12 * curvature.weight.max(initial=1.0)
    ridge = _RIDGE * np.maximum(curvature.spread(curvature.weight, size), least)
    force = -np.diff(pull, append=0.0)
    length = np.where(curvature.first > 0, curvature.stop - curvature.first, 0)
    if size * float(length.max(initial=0)) ** 2 <= _BANDED_WORK:
        return np.diff(_banded_solver(curvature, ridge)(force), prepend=0.0)
    near, far = curvature.take(length <= _BAND_WIDTH), curvature.take(length > _BAND_WIDTH)
    chained = _banded_solver(near, ridge + np.maximum(far.spread(far.weight, size), 0))
    grounded = _banded_solver(near, ridge, _at_ends(far, size))
    first, stop, stiffness = springs = _with_chain(curvature, ridge)
    diagonal = _at_ends(springs, size)
    below = csr_array((stiffness, (stop, first)), shape=(size + 1, size + 1))[1:, 1:]
    above = below.T
    hessian = LinearOperator((size, size), lambda x: diagonal * x - below @ x - above @ x, dtype=np.float64)
    inverse = LinearOperator((size, size), lambda x: chained(x) + grounded(x), dtype=np.float64)
    return np.diff(cg(hessian, force, rtol=1e-5, maxiter=200, M=inverse)[0], prepend=0.0)


def _with_chain(springs: Failures, chain: Floats) -> Failures:
    """With one more spring across each place."""
    places = np.arange(chain.size)
    first, stop, stiffness = springs
    return Failures(np.append(first, places), np.append(stop, places + 1), np.append(stiffness, chain))


def _at_ends(springs: Failures, size: int) -> Floats:
    """The Hessian's diagonal. The cumulative hazard before the first place is 0, so it has no entry."""
    first, stop, stiffness = springs
    return (_totals(first, stiffness, size + 1) + _totals(stop, stiffness, size + 1))[1:]


def _banded_solver(springs: Failures, chain: Floats, grounding: Any = 0.0) -> Callable[[Floats], Floats]:
    from scipy.linalg import cho_solve_banded, cholesky_banded

    size, springs = chain.size, _with_chain(springs, chain)
    first, stop, stiffness = springs.take(springs.first > 0)
    bands = np.zeros(((stop - first).max(initial=0) + 1, size), order="F")
    np.subtract.at(bands, (stop - first, first - 1), stiffness)
    # The margin keeps rounding from making the matrix indefinite.
    bands[0] = _at_ends(springs, size) * (1 + 1e-14) + grounding
    factor = cholesky_banded(bands, lower=True, overwrite_ab=True)
    return lambda force: cho_solve_banded((factor, True), force, check_finite=False)


def _loose(failures: Failures, size: int) -> Flags:
    """The hazards that do not follow from the sums which the failures cover. Only those are unique."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    springs = coo_array((failures.weight, (failures.first, failures.stop)), shape=(size + 1, size + 1))
    return np.diff(connected_components(springs, directed=False)[1]) != 0
