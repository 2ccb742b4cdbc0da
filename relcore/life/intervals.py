"""Confidence intervals for life fits, by each of the four methods."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats, choice, scalar_or_array, whole_number
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.interval import Interval, normal_cutoffs, tail_chances
from relcore._base.limits import MOST_DRAWS
from relcore._base.seeds import Seed, stream_key
from relcore._base.summary import counted, percent
from relcore.life.estimates import Estimates
from relcore.life.resampling import DEFAULT_DRAWS, Resampling, calibrated_limits, random_weight_limits
from relcore.life.targets import Targets, measured, target_values

if TYPE_CHECKING:
    from relcore.data.experiment import Experiment
    from relcore.life.fitted import Fitted as Fitted

METHODS = ("lr", "wald", "random_weight", "calibrated")
_FEW_FAILURES = 20


def checked_draws(draws: int, tails: tuple[float, float]) -> int:
    draws = whole_number(draws, "draws", 1, MOST_DRAWS)
    needed = int(np.ceil(1 / min(min(tail, 1 - tail) for tail in tails if tail) - 1e-6)) - 1
    if draws < needed:
        raise DataError(
            f"draws is {draws:,}, but this level needs at least {needed:,}, and better ten times that"
        )
    return draws


def wald_limits(values: Floats, errors: Floats, cutoffs: tuple[float, float]) -> Floats:
    # Column by column in memory, as the values are.
    limits = np.empty((*values.shape, 2), order="F")
    for side, cutoff in enumerate(cutoffs):
        np.add(values, cutoff * errors if math.isfinite(cutoff) else cutoff, out=limits[..., side])
    return limits


def shown_limits(targets: Targets, limits: Floats) -> tuple[Any, Any]:
    lower, upper = targets.shown(limits[..., 0]), targets.shown(limits[..., 1])
    return (upper, lower) if targets.falling else (lower, upper)


def target_interval(
    fit: Fitted,
    targets: Targets,
    level: float,
    method: str,
    *,
    side: str = "both",
    rng: Seed = None,
    draws: int = DEFAULT_DRAWS,
    experiment: Experiment | None = None,
    workers: int = 1,
) -> Interval:
    method = choice(method, "method", METHODS)
    tails, cutoffs = tail_chances(level, side), normal_cutoffs(level, side)
    if targets.falling:
        tails, cutoffs = (tails[1], tails[0]), (-cutoffs[1], -cutoffs[0])
    if experiment is not None and method != "calibrated":
        raise DataError(f"experiment is for method='calibrated', and would be ignored by {method!r}")
    values, errors = measured(fit._estimates, targets.rows)
    # The reliability at time 0 is 1 whatever the parameters.
    moving = np.isfinite(targets.rows[:, 1])
    rows = targets.rows[moving]
    notes: list[str] = []
    if method == "wald" or not len(rows):
        found = wald_limits(values[..., moving], errors[..., moving], cutoffs)
    elif method == "lr":
        found = fit._likelihood_limits(rows, np.array([cutoffs] * len(rows)), workers)
    else:
        plan = Resampling(tails, checked_draws(draws, tails), stream_key(rng), workers)
        if method == "calibrated":
            found, notes = fit._resampled(
                lambda one, part: calibrated_limits(one, rows, part, experiment), plan, len(rows)
            )
        else:
            measure = lambda estimates: target_values(estimates, rows)  # noqa: E731
            found, notes = fit._resampled(
                lambda one, part: random_weight_limits(one, measure, part), plan, len(rows)
            )
    limits = wald_limits(values, np.zeros(values.shape), (0.0, 0.0))
    limits[..., moving, :] = found
    notes += _edge_notes(fit, values[..., moving], found, tails, targets.falling, level)
    lower, upper = shown_limits(targets, limits)
    shape = (*values.shape[:-1], *targets.shape)
    estimate, lower, upper = (
        scalar_or_array(np.reshape(a, shape)) for a in (targets.shown(values), lower, upper)
    )
    return Interval(estimate, lower, upper, float(level), method, side, (*notes, *_hint(fit, method)))


def _edge_notes(
    fit: Fitted, values: Floats, limits: Floats, tails: tuple[float, float], falling: bool, level: float
) -> list[str]:
    notes = []
    lost = np.isnan(limits).any(axis=-1) & ~np.isnan(values)
    if lost.any():
        if fit._records.ndim == 1:
            raise NoEstimateError(
                "The profile likelihood could not be followed out to a limit, so no interval is given. "
                "Try method='random_weight', or fix a poorly determined parameter.",
                "not_converged",
            )
        notes.append(f"{counted(lost.sum(), 'interval')} could not be found, and got NaN.")
    for k, name in enumerate(("upper", "lower") if falling else ("lower", "upper")):
        if tails[k] and (count := np.isinf(limits[..., k]).sum()):
            where = f" in {count:,} of {values.size:,} cases" if values.size > 1 else ""
            notes.append(
                f"The {name} side is unbounded{where}: at {percent(level)} confidence the data sets no limit."
            )
    return notes


def _hint(fit: Fitted, method: str) -> list[str]:
    failures = fit._failures()
    if method == "calibrated" or failures is None or failures >= _FEW_FAILURES:
        return []
    return [
        f"With only {counted(failures, 'failure')}, {method} limits can miss more often than stated: "
        "the calibrated method is made for small samples."
    ]


def derived_interval(
    fit: Fitted,
    measure: Callable[[Estimates], Any],
    positive: bool,
    level: float,
    method: str,
    *,
    side: str = "both",
    rng: Seed = None,
    draws: int = DEFAULT_DRAWS,
    workers: int = 1,
) -> Interval:
    """For a smooth function of the parameters that has no compiled profile."""
    method = choice(method, "method", ("wald", "random_weight"))
    estimate = measure(fit._estimates)
    if np.isinf(estimate).any():
        raise NoEstimateError("The estimate is infinite, so it has no interval: use a quantile instead.")

    def flat(estimates: Estimates) -> Floats:
        values = np.reshape(measure(estimates), (*estimates.mu.shape, -1))
        with np.errstate(divide="ignore"):
            return np.log(values) if positive else values

    notes: list[str] = []
    if method == "wald":
        limits = wald_limits(
            flat(fit._estimates), _numerical_errors(fit._estimates, flat), normal_cutoffs(level, side)
        )
    else:
        tails = tail_chances(level, side)
        plan = Resampling(tails, checked_draws(draws, tails), stream_key(rng), workers)
        size = flat(fit._estimates).shape[-1]
        limits, notes = fit._resampled(lambda one, part: random_weight_limits(one, flat, part), plan, size)
    with np.errstate(over="ignore"):
        limits = np.exp(limits) if positive else limits
    lower, upper = (scalar_or_array(limits[..., k].reshape(np.shape(estimate))) for k in range(2))
    return Interval(scalar_or_array(estimate), lower, upper, float(level), method, side, tuple(notes))


def _numerical_errors(estimates: Estimates, measure: Callable[[Estimates], Floats]) -> Floats:
    """The delta method, with central differences a ten-thousandth of a standard error wide."""
    size = estimates.terms + 2
    errors = np.sqrt(np.diagonal(estimates.covariance, axis1=-2, axis2=-1))
    slopes = []
    with np.errstate(invalid="ignore"):
        for j in range(size):
            ends = []
            for shift in (1e-4 * errors[..., j], -1e-4 * errors[..., j]):
                records = estimates.records.copy()
                records[..., 1 + j] += shift if j < size - 1 else records[..., 1 + j] * np.expm1(shift)
                ends.append(measure(Estimates(records, estimates.terms)))
            width = np.where(errors[..., j] > 0, 2e-4 * errors[..., j], 1.0)
            slopes.append(np.where(ends[0] == ends[1], 0.0, ends[0] - ends[1]) / width[..., None])
        gradient = np.stack(slopes, axis=-1)
        return np.sqrt(np.einsum("...kj,...jm,...km->...k", gradient, estimates.covariance, gradient))
