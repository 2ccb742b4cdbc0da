"""Plots that compare fits: the groups of a batch, and ranked distributions."""

from typing import Any

import numpy as np

from relcore._base.arrays import choice
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.summary import counted, life_name
from relcore.life.batch import LifeFits
from relcore.life.prediction import Life
from relcore.life.ranking import Ranking
from relcore.plots.axes import GREY, colour, finish, literal
from relcore.plots.histogram import draw_histogram
from relcore.plots.life_curves import Curve, curves_of, draw_on_paper, draw_reliability
from relcore.plots.life_points import Rows, equivalent_rows, mildest_condition
from relcore.plots.life_view import Condition, View, condition_label, life_at
from relcore.plots.paper import number_axis, span

_MOST_LISTED = 30
_MOST_RIVALS = 4
_DASHES = ("--", "-.", ":", (0, (6, 2, 1, 2, 1, 2)))


def _one_use(view: View) -> Condition:
    if len(view.uses) > 1:
        raise DataError(f"use has {len(view.uses):,} conditions, but fits are compared at one")
    return view.uses[0] if view.uses else {}


def _require_fits(fits: LifeFits) -> None:
    if not fits.ok.any():
        raise NoEstimateError("No data set has an estimate, so there is nothing to plot.")


def estimates(fits: LifeFits, ax: Any, view: View) -> Any:
    """A life or a parameter of each data set: listed with its limits if they are few, else counted."""
    _require_fits(fits)
    model, use = fits.model, _one_use(view)
    if view.parameter or (model.laws and not use):
        name = choice(view.parameter or model.laws[0].stress, "parameter", model.names)
        values, find, argument = fits.params[name], fits.interval, name
        factor = view.clock.factor if name == "scale" else 1.0
        label = f"Slope of {literal(name)}" if name in (law.stress for law in model.laws) else name.title()
        label, positive = view.clock.heading(label) if name == "scale" else label, model._is_logged(name)
    else:
        life = Life(fits, {name: np.array(value) for name, value in use.items()})
        values, find, argument = life.quantile(view.quantile), life.quantile_interval, view.quantile  # type: ignore[assignment]
        label = f"{life_name(view.quantile)} life" + (f" at {condition_label(use)}" if use else "")
        label, factor, positive = view.clock.heading(label), view.clock.factor, model._family.logarithmic
    values = values * factor
    title = f"{model._family.title} fits to {counted(len(fits), 'data set')}"
    if len(fits) > _MOST_LISTED:
        draw_histogram(ax, values[fits.ok])
        lacking = f", {(~fits.ok).sum():,} without an estimate" if not fits.ok.all() else ""
        return finish(ax, title + lacking, label, "Data sets")
    interval = view.interval(find, argument)
    limits = np.array([interval.lower, interval.upper]) * factor if interval else np.empty((2, 0))
    _list_estimates(ax, fits, values, limits, positive)
    return finish(ax, title + (f"\n{view.confidence}" if interval else ""), label)


def _list_estimates(ax: Any, fits: LifeFits, values: Any, limits: Any, positive: bool) -> None:
    finite = limits[np.isfinite(limits) & ((limits > 0) | (not positive))]
    every = np.append(values[fits.ok], finite)
    logarithmic = positive and every.max() > 10 * every.min()
    number_axis(ax, "x", logarithmic)
    typical = np.percentile(finite, [10, 90]) if finite.size else finite
    left, right = span([values, typical], [limits], logarithmic=logarithmic, reach=0.6)
    rows = np.arange(len(fits))
    ax.plot(values, rows, "o", color=colour(0), markersize=5)
    if limits.size:
        ax.hlines(rows[fits.ok], *np.clip(limits[:, fits.ok], left, right), color=colour(0), linewidth=1.3)
        for beyond, edge, arrow in ((limits[0] < left, left, "<"), (limits[1] > right, right, ">")):
            style = {"color": colour(0), "markersize": 5, "clip_on": False, "in_layout": False}
            ax.plot([edge] * beyond.sum(), rows[beyond], arrow, **style)
    for row in rows[~fits.ok]:
        text = f"no estimate: {fits.status[row].replace('_', ' ')}"
        ax.text(0.02, row, text, transform=ax.get_yaxis_transform(), va="center", color=GREY, size="small")
    ax.set_yticks(rows, [literal(key) for key in fits.keys], fontsize="small" if len(fits) > 15 else None)
    ax.set(xlim=(left, right), ylim=(len(fits) - 0.4, -0.6))


def _group_curves(fits: LifeFits, view: View) -> tuple[list[Curve], str]:
    _require_fits(fits)
    members = {literal(fits.keys[k]): fits[k] for k in np.flatnonzero(fits.ok).tolist()}
    use = _one_use(view)
    if fits.model.laws:
        use = use or mildest_condition(next(iter(members.values())))
    curves = [
        Curve.of(fit, use, key, equivalent_rows(fit, use) if use else Rows.of(fit.data), main=False)
        for key, fit in members.items()
    ]
    return curves, view.clock.heading(f"Equivalent time at {condition_label(use)}" if use else "Time")


def _lacking(fits: LifeFits) -> str:
    keys = ", ".join(map(str, fits.keys[~fits.ok]))
    return f"\nNo estimate for {literal(keys)}" if keys else ""


def group_probability(fits: LifeFits, ax: Any, view: View) -> Any:
    curves, time_name = _group_curves(fits, view)
    draw_on_paper(ax, fits.model._family, curves, view)
    title = f"{fits.model._family.title} probability plot{_lacking(fits)}"
    return finish(ax, title, time_name, "Share failed", "below")


def group_reliability(fits: LifeFits, ax: Any, view: View) -> Any:
    curves, time_name = _group_curves(fits, view)
    draw_reliability(ax, curves, view)
    return finish(
        ax, f"Reliability, {fits.model._family.title} life{_lacking(fits)}", time_name, "Reliability"
    )


def rivals(ranking: Ranking, ax: Any, view: View) -> Any:
    """The next best distributions on the best one's paper, where their tails can be seen to part."""
    best, family = ranking.best, ranking.best.model._family
    _one_use(view)
    curves, time_name = curves_of(best, view, pooled=True)
    draw_on_paper(ax, family, [curves[0]._replace(label=f"{family.title}, the best by AICc")], view)
    left, right = family.to_axis(np.array(ax.get_xlim()))
    time = family.from_axis(np.linspace(left, right, 200))
    time = time[time >= 0]
    for k, fit in enumerate(ranking.fits[1 : _MOST_RIVALS + 1]):
        shares = np.ravel(life_at(fit, [curves[0].condition]).cdf(time / view.clock.factor))
        gap = fit.aicc - best.aicc
        label = fit.model._family.title + (f", {gap:,.1f} behind" if np.isfinite(gap) else "")
        ax.plot(time, shares, linestyle=_DASHES[k], color=colour(k + 1), linewidth=1.3, label=label)
    title = f"Distributions compared on {family.title} paper"
    return finish(ax, title, view.clock.heading(time_name), "Share failed")
