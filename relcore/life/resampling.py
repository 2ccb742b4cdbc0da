"""Limits from refits: under random weights, or on data simulated from the fit."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore._base.chunks import run_chunks
from relcore._base.errors import DataError, NoEstimateError
from relcore.data.experiment import Experiment
from relcore.data.inferred import infer_experiment
from relcore.life.design import Wanted, kernel_stresses
from relcore.life.estimates import Estimates
from relcore.life.simulate import Source, checked_experiment
from relcore.life.targets import target_values

if TYPE_CHECKING:
    from relcore.life.fit import LifeFit

DEFAULT_DRAWS = 2000
Limits = tuple[Floats, list[str]]
"""A lower and an upper limit for each target, and notes on them."""


class Resampling(NamedTuple):
    tails: tuple[float, float]
    draws: int
    key: int
    workers: int = 1


def _collect(job: Callable[[int, int], Floats], plan: Resampling, rows: int) -> Floats:
    parts = run_chunks(
        lambda start, stop: partial(job, start, stop),
        plan.draws,
        seconds_each=2e-7 * (rows + 50),
        workers=plan.workers,
    )
    return np.concatenate([part for _, _, part in parts])


def _usable(drawn: Floats, what: str) -> tuple[Floats, list[str]]:
    kept = drawn[~np.isnan(drawn).any(axis=1)]
    if len(kept) < 0.1 * len(drawn):
        raise NoEstimateError(
            f"Only {len(kept):,} of {len(drawn):,} {what} have an estimate, too few to set limits. "
            "Use method='lr', or fix a poorly determined parameter.",
            "too_few_refits",
        )
    left_out = len(drawn) - len(kept)
    return kept, [
        f"{left_out:,} of {len(drawn):,} {what} had no estimate, and were left out."
    ] if left_out else []


def _percentile(ordered: Floats, share: float) -> float:
    """The (n + 1) x share-th value, which a further draw falls below with chance `share`."""
    place = min(max((ordered.size + 1) * share - 1, 0), ordered.size - 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, ordered.size - 1)]
    return (
        low + (place - int(place)) * (high - low) if np.isfinite([low, high]).all() else ordered[round(place)]
    )


def random_weight_limits(fit: LifeFit, measure: Callable[[Estimates], Floats], plan: Resampling) -> Limits:
    """Bias-corrected percentiles of refits under Dirichlet weights."""
    model, data = fit.model, fit.data
    stresses = kernel_stresses(model.laws, data._stresses)

    def refit(start: int, stop: int) -> Floats:
        records = np.empty((stop - start, model._record_size))
        _kernels.life.refit_weighted(model._spec, data, stresses, plan.key, start, records)
        return measure(Estimates(records, model._terms))

    drawn, notes = _usable(_collect(refit, plan, len(data)), "weighted refits")
    normal = NormalDist()
    limits = np.tile([-np.inf, np.inf], (drawn.shape[1], 1))
    for k, (estimate, column) in enumerate(zip(measure(fit._estimates), np.sort(drawn.T), strict=True)):
        below = ((column < estimate).sum() + 0.5 * (column == estimate).sum() + 0.5) / (column.size + 1)
        bias = 2 * normal.inv_cdf(below)
        for side, sign in enumerate((1, -1)):
            if plan.tails[side]:
                limits[k, side] = _percentile(
                    column, normal.cdf(bias + sign * normal.inv_cdf(plan.tails[side]))
                )
    return limits, notes


def calibrated_limits(fit: LifeFit, rows: Floats, plan: Resampling, experiment: Experiment | None) -> Limits:
    """Likelihood-ratio limits, with the signed root's cutoffs taken from data simulated from the fit."""
    model, notes = fit.model, []
    if experiment is None:
        experiment = infer_experiment(fit.data, [law.stress for law in model.laws])
        notes.append(f"The calibration assumes this experiment, inferred from the data: {experiment}.")
    elif checked_experiment(experiment).units != (units := int(fit.data.count.sum())):
        raise DataError(f"the experiment has {experiment.units:,} units, but the data has {units:,}")
    elif fit.data.entry.any():
        raise DataError("an Experiment watches units from new, so it cannot calibrate data with entry ages")
    source = Source.of(fit, experiment)
    stresses = kernel_stresses(model.laws, experiment._unit_stresses())
    fitted_values = target_values(fit._estimates, rows)

    def simulate_roots(start: int, stop: int) -> Floats:
        count = stop - start
        records, roots = np.empty((count, model._record_size)), np.empty((count, len(rows)))
        wanted = Wanted(rows, values=fitted_values, roots=roots)
        _kernels.life.study(
            model._spec, source, stresses, plan.key, start, records, np.empty(count, np.uint8), wanted
        )
        return roots

    drawn = _collect(simulate_roots, plan, experiment.units * (1 + len(rows)))
    cutoffs = np.tile([-np.inf, np.inf], (len(rows), 1))
    left_out: list[str] = []
    # Each target on its own, so that its limits do not depend on what else was asked for.
    for k, column in enumerate(drawn.T):
        roots, note = _usable(column[:, None], "simulated tests")
        left_out = left_out or note
        ordered = np.sort(roots[:, 0])
        for side, share in enumerate((plan.tails[0], 1 - plan.tails[1])):
            if plan.tails[side]:
                cutoffs[k, side] = _percentile(ordered, share)
    return fit._likelihood_limits(rows, cutoffs, 1), notes + left_out
