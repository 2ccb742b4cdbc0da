"""A lot's two populations: their rates, and where a screen's limit cuts them."""

import math
from typing import Any

import numpy as np

from relcore._base.arrays import Floats, Integers, choice
from relcore._base.summary import counted, figure, percent
from relcore.plots.axes import BAND_ALPHA, GREY, axes, colour, finish
from relcore.screening import Decisions, Lot, Plan, RandomWeighting

_RUG_UNITS = 40
_BARS = "#D1D5DB"


def _bell(low: float, high: float, mean: float, sd: float, share: float) -> tuple[Floats, Floats]:
    """A normal density, drawn finely around its own mean, and never thinner than a line."""
    sd = max(sd, 1e-3 * (high - low))
    x = np.union1d(
        np.linspace(low, high, 400), np.linspace(mean - 4 * sd, mean + 4 * sd, 200).clip(low, high)
    )
    return x, share * np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))


def _shares(lot: Lot) -> dict[str, float]:
    weak = lot.params["weak_share"]
    return {"good": 1 - weak, "weak": weak} if weak else {"good": 1.0}


def _bars(ax: Any, counts: Integers, low: float, high: float, label: str) -> None:
    """A histogram of equal bins, joined up until the counts are worth showing."""
    total = counts.sum()
    joined = next((k for k in (6, 4, 3, 2) if counts.size // k > 1.5 * math.sqrt(total)), 1)
    counts = counts.reshape(-1, joined).sum(axis=1)
    edges = np.linspace(low, high, counts.size + 1)
    ax.stairs(
        counts / (total * (edges[1] - edges[0])), edges, fill=True, color=_BARS, label=label, zorder=0.8
    )


def _finish_density(ax: Any, title: str, xlabel: str) -> Any:
    # The legend gets room of its own above the curves.
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    ax.set_yticks([])
    ax.locator_params(axis="x", nbins=7)
    ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-5, 7))
    return finish(ax, title, xlabel, "Density")


def rates(lot: Lot, ax: Any = None) -> Any:
    """The units' fitted rates, and the populations as noise blurs them."""
    ax, params, pilot = axes(ax), lot.params, lot.pilot
    sign = 1 if lot.direction == "falling" else -1
    blur = 0.0 if pilot is None else params["noise_sd"] * math.sqrt(pilot.typical_looseness)
    laws = {k: (sign * params[f"{k}_rate"], math.hypot(params[f"{k}_sd"], blur)) for k in _shares(lot)}
    seen = np.empty(0) if pilot is None else sign * pilot.rates
    ends = [*seen, *(mean + side * sd for mean, sd in laws.values() for side in (-4, 4))]
    pad = 0.03 * (max(ends) - min(ends)) + 1e-6 * abs(ends[0]) or 1.0
    low, high = min(ends) - pad, max(ends) + pad
    for number, (kind, share) in enumerate(_shares(lot).items()):
        x, density = _bell(low, high, *laws[kind], share)
        ax.plot(x, density, color=colour(number), label=f"{kind} ({100 * share:.3g}%)")
    if pilot is not None:
        label = counted(pilot.units, "unit")
        if seen.size <= _RUG_UNITS:
            rug = {"transform": ax.get_xaxis_transform(), "markersize": 16, "markeredgewidth": 1.5}
            ax.plot(seen, np.full(seen.size, 0.03), "|", color="black", label=label, **rug)
        else:
            label = label if seen.size == pilot.units else f"{seen.size:,} of the {label}"
            _bars(ax, np.histogram(seen, 120 if seen.size < 500 else 60, (low, high))[0], low, high, label)
    title = "Two populations of rates" if lot.populations == 2 else "One population of rates"
    return _finish_density(ax, title, f"Rate of {'fall' if sign > 0 else 'rise'}")


def populations(plan: Plan, ax: Any = None, *, counts: Integers | None = None) -> Any:
    """What the screen judges, for each population, with the rejected part shaded."""
    ax = axes(ax)
    low, high = plan._span
    ships_above = plan.criterion == "level" and plan._sign > 0
    if counts is not None and counts.any():
        _bars(ax, counts, low, high, counted(counts.sum(), "unit"))
    weak_share = plan.lot.params["weak_share"]
    rejected = {"good": plan.good_loss, "weak": 1 - (1 - plan.purity) * plan.yield_ / (weak_share or 1.0)}
    for number, (kind, share) in enumerate(_shares(plan.lot).items()):
        x, density = _bell(low, high, *plan._score_law(kind, plan.duration), share)
        label = f"{kind} ({100 * share:.3g}% of the lot; {100 * max(rejected[kind], 0):.1f}% rejected)"
        ax.plot(x, density, color=colour(number), label=label)
        out = x <= plan.limit if ships_above else x >= plan.limit
        ax.fill_between(x, density, where=out, color=colour(number), alpha=2 * BAND_ALPHA, linewidth=0)
    if plan.needed:
        label = f"limit: ship {'above' if ships_above else 'below'} {figure(plan.limit)}"
        ax.axvline(plan.limit, color="black", linestyle="--", linewidth=1.2, label=label)
    ax.set_xlim(low, high)
    duration = f"{figure(plan.duration, 4)} {plan.time_unit}".rstrip()
    title = f"After a screen of {duration}" if plan.needed else "No screen is needed"
    drift = f"{'Fall' if plan._sign > 0 else 'Rise'} since the first reading"
    return _finish_density(ax, title, "Reading" if plan.criterion == "level" else drift)


def sorted_lot(decisions: Decisions, ax: Any = None) -> Any:
    """The plan's populations, over the readings that were taken at its duration."""
    return populations(decisions.plan, ax, counts=decisions._histogram())


def draws(result: RandomWeighting, ax: Any = None, *, of: str = "mean") -> Any:
    """The draws of the "mean" or the "variance", with its interval."""
    ax = axes(ax)
    interval = getattr(result, choice(of, "of", ("mean", "variance")))
    drawn = getattr(result, f"{of}_draws")
    pad = 1e-9 * np.abs(drawn).max() or 1.0
    low, high = drawn.min() - pad, drawn.max() + pad
    _bars(ax, np.histogram(drawn, 60, (low, high))[0], low, high, counted(drawn.size, "draw"))
    ax.axvline(interval.estimate, color=colour(0), label="estimate")
    limits = [limit for limit in (interval.lower, interval.upper) if math.isfinite(limit)]
    for number, limit in enumerate(limits):
        label = None if number else f"{percent(interval.level)} interval"
        ax.axvline(limit, color=GREY, linestyle="--", label=label)
    return _finish_density(ax, f"Random weighting of {counted(result.size, 'value')}", of.capitalize())
