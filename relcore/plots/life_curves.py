"""Share failed and reliability against time: probability plots and reliability curves."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats
from relcore._base.errors import DataError
from relcore.life.distributions import Distribution
from relcore.life.fit import LifeFit
from relcore.life.solution import Solution
from relcore.plots.axes import BAND_ALPHA, GREY, colour, dots, finish, marker
from relcore.plots.life_points import (
    NO_POINTS,
    Points,
    Rows,
    equivalent_rows,
    mildest_condition,
    points_at,
    tested_levels,
)
from relcore.plots.life_view import MOST_CURVES, Condition, View, condition_label, life_at, rows_of
from relcore.plots.paper import LARGEST_SHARE, SMALLEST_SHARE, heights, number_axis, probability_axis, span

_BAND_POINTS = 25
_MOST_BANDS = 4


class Curve(NamedTuple):
    """A fitted line, and the data that belongs beside it."""

    source: Solution
    condition: Condition
    label: str
    points: Points = NO_POINTS
    last: float = 0.0  # the greatest age in its data
    main: bool = True  # it answers the question, and is not just a tested level

    @classmethod
    def of(cls, fit: LifeFit, condition: Condition, name: str, rows: Rows, main: bool = True) -> "Curve":
        label = f"{name}: {rows.tally()}" if name else rows.tally()
        return cls(fit, condition, label, points_at(fit, condition, rows), rows.last, main)


def curves_of(source: Solution, view: View, *, pooled: bool) -> tuple[list[Curve], str]:
    """The curves, uses first, and what their time axis is called."""
    if len(view.uses) > MOST_CURVES:
        raise DataError(f"use has {len(view.uses):,} conditions, but a plot shows at most {MOST_CURVES}")
    curves = [Curve(source, use, f"{condition_label(use)} (use)") for use in view.uses]
    if not isinstance(source, LifeFit):
        if source.model.laws and not curves:
            name = source.model.laws[0].stress
            raise DataError(f"life depends on {name}: give a value, as in .plot(use={{{name!r}: ...}})")
        return curves or [Curve(source, {}, "")], "Time"
    levels = [] if pooled and source.model.laws else tested_levels(source)
    for condition, rows in levels:
        name, main = condition_label(condition), not condition
        curves.append(Curve.of(source, condition, name, Rows.of(source.data, rows), main))
    if levels:
        return curves, "Time"
    condition = view.uses[0] if view.uses else mildest_condition(source)
    name = curves[0].label if curves else condition_label(condition)
    first = Curve.of(source, condition, name, equivalent_rows(source, condition))
    return [first, *curves[1:]], "Time, with the data as equivalent times" if curves[1:] else (
        f"Equivalent time at {condition_label(condition)}"
    )


def probability(source: Solution, ax: Any, view: View) -> Any:
    curves, time_name = curves_of(source, view, pooled=view.pooled)
    draw_on_paper(ax, source.model._family, curves, view)
    title = f"{source.model._family.title} probability plot"
    legend = "below" if len(curves) > 1 else "upper left"
    return finish(ax, title, view.clock.heading(time_name), "Share failed", legend)


def _height_range(family: Distribution, curves: Sequence[Curve], quantile: float) -> tuple[float, float]:
    """All the points and the marked life, and more of the line the more of it the data has seen."""
    shares = np.concatenate([curve.points.share for curve in curves])
    top = shares.max() if shares.size else 0.99
    z = heights(family, np.append(shares, [0.01, quantile, 0.9 if top > 0.3 else 0.3 if top > 0.02 else 0.1]))
    low, high = heights(family, [SMALLEST_SHARE, LARGEST_SHARE])
    return max(z.min() - 0.04 * np.ptp(z), low), min(z.max() + 0.05 * np.ptp(z), high)


def draw_on_paper(ax: Any, family: Distribution, curves: Sequence[Curve], view: View) -> None:
    number_axis(ax, "x", family.logarithmic)
    probability_axis(ax, family)
    grid = family.cdf(np.linspace(*_height_range(family, curves, view.quantile), _BAND_POINTS))
    shares = np.append(grid, view.quantile)
    lines = [rows_of(life_at(c.source, [c.condition]).quantile(shares), view.clock)[0] for c in curves]
    bands = _bands(curves, view, "quantile_interval", shares, view.clock.factor)
    times = [curve.points.time * view.clock.factor for curve in curves]
    left, right = span([*times, *lines], list(bands.values()), logarithmic=family.logarithmic)
    if marked := [band[:, -1] for k, band in bands.items() if curves[k].main]:
        limits = [limit for limit in np.ravel(marked) if 0 < limit < np.inf]
        left, right = span([left, right], [limits], logarithmic=family.logarithmic, reach=0.5)
    # A time axis need not show the negative lives that a distribution on plain time allows.
    left = max(left, -0.02 * right) if right > 0 else left
    ax.set(xlim=(left, right), ylim=grid[[0, -1]])
    far = (
        (left / 1e9, right * 1e9)
        if family.logarithmic
        else (left - 9 * (right - left), 10 * right - 9 * left)
    )
    for k, (curve, line) in enumerate(zip(curves, lines, strict=True)):
        ax.plot(line[:-1], grid, **_line_style(curves, k))
        _draw_points(ax, curves, k, times[k], curve.points.share)
        if k not in bands:
            continue
        lower, upper = np.clip(bands[k], *far)
        ax.fill_betweenx(grid, lower[:-1], upper[:-1], **_band_style(curves, k))
        if curve.main:
            label = view.life_text(line[-1], *bands[k][:, -1]) if len(view.uses) <= 3 else None
            ends = [lower[-1], upper[-1]]
            ax.plot(
                ends, [view.quantile] * 2, "|-", color=colour(k), linewidth=1.2, markersize=8, label=label
            )
    if bands:
        view.name_band(ax, colour(0) if len(bands) == 1 else GREY)


def _bands(
    curves: Sequence[Curve], view: View, function: str, at: Floats, factor: float
) -> dict[int, Floats]:
    """The lower and upper limits of each curve that gets a band, from one call for each fit."""
    few = sum(not curve.main for curve in curves) <= _MOST_BANDS
    chosen = [k for k, curve in enumerate(curves) if curve.main or few]
    bands: dict[int, Floats] = {}
    for source in {id(curves[k].source): curves[k].source for k in chosen}.values():
        own = [k for k in chosen if curves[k].source is source]
        life = life_at(source, [curves[k].condition for k in own])
        if interval := view.interval(getattr(life, function), at):
            limits = np.stack([np.atleast_2d(interval.lower), np.atleast_2d(interval.upper)], axis=1)
            with np.errstate(over="ignore"):
                bands.update(zip(own, limits * factor, strict=True))
    return bands


def _colour(index: int) -> str:
    """More curves than the palette has colours would repeat the use's."""
    return colour(index if index < 7 else 1 + index % 6)


def _line_style(curves: Sequence[Curve], k: int) -> dict[str, Any]:
    return {"color": _colour(k), "linewidth": 1.9 if curves[k].main else 1.2}


def _band_style(curves: Sequence[Curve], k: int) -> dict[str, Any]:
    return {"color": _colour(k), "alpha": BAND_ALPHA * (1 if curves[k].main else 0.6), "linewidth": 0}


def _draw_points(ax: Any, curves: Sequence[Curve], k: int, x: Floats, y: Floats) -> None:
    points = curves[k].points
    points.draw(ax, x, y, marker=marker(k), color=_colour(k))
    key = {**dots(1), "linestyle": "-", "marker": marker(k)} if points.time.size else {}
    ax.plot(
        [],
        [],
        label=curves[k].label or None,
        markerfacecolor=points.shade(_colour(k)),
        **_line_style(curves, k),
        **key,
    )


def reliability(source: Solution, ax: Any, view: View) -> Any:
    curves, time_name = curves_of(source, view, pooled=view.pooled or bool(view.uses))
    draw_reliability(ax, curves, view)
    title = f"Reliability, {source.model._family.title} life"
    return finish(ax, title, view.clock.heading(time_name), "Reliability")


def _time_grid(curves: Sequence[Curve], quantile: float) -> tuple[Floats, bool]:
    """Through the data and the marked life, and not far beyond; logarithmic if lives differ widely."""
    shares = [0.002, 0.5, 0.995, quantile]
    early, middle, late, marked = np.transpose(
        [np.ravel(life_at(c.source, [c.condition]).quantile(shares)) for c in curves]
    )
    last = np.array([curve.last or np.inf for curve in curves])
    seen = np.concatenate([curve.points.time for curve in curves])
    end = max(np.minimum(late, 1.5 * np.maximum(last, marked)).max(), 1.02 * seen.max(initial=0.0))
    end = float(np.clip(end, 1e-150, 1e150))
    first = min(early.min(), seen.min(initial=np.inf))
    if curves[0].source.model._family.logarithmic and end > 15 * middle.min():
        return np.geomspace(max(first, 1e-150), end, 241), True
    return np.linspace(first if first > 0.6 * end else 0.0, end, 241), False


def draw_reliability(ax: Any, curves: Sequence[Curve], view: View) -> None:
    time, logarithmic = _time_grid(curves, view.quantile)
    number_axis(ax, "x", logarithmic)
    coarse, factor = time[::4], view.clock.factor
    bands = _bands(curves, view, "reliability_interval", coarse, 1.0)
    lowest = 1.0
    for k, curve in enumerate(curves):
        line = np.ravel(life_at(curve.source, [curve.condition]).reliability(time))
        ax.plot(time * factor, line, **_line_style(curves, k))
        _draw_points(ax, curves, k, curve.points.time * factor, 1 - curve.points.share)
        lowest = min(lowest, line[-1], 1 - curve.points.share.max(initial=0.0))
        if k in bands:
            ax.fill_between(coarse * factor, *bands[k], **_band_style(curves, k))
    if bands:
        view.name_band(ax, colour(0) if len(bands) == 1 else GREY)
    depth = min(1.0, 2 * (1 - lowest)) or 1.0
    ax.set(xlim=time[[0, -1]] * factor, ylim=(1 - 1.02 * depth, 1 + 0.02 * depth))
