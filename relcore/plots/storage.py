"""Shares failed against age, and storage life against temperature."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats
from relcore._base.summary import percent
from relcore.life.laws import Arrhenius
from relcore.plots.axes import GREY, axes, colour, dots, finish, literal, log_axis, marker, with_unit
from relcore.storage.comparison import likely_life
from relcore.storage.fit import StorageLife
from relcore.storage.method import FAILED, TESTED, TIME

if TYPE_CHECKING:
    from relcore.storage.acceleration import ArrheniusLine
    from relcore.storage.batch import StorageFits
    from relcore.storage.comparison import Comparison
    from relcore.storage.fit import StorageFit

_MOST_POINTS = 60
_MOST_CURVES = 200
_MOST_RIVALS = 4
_FARTHEST = 3.0  # the plot reaches at most this many times the oldest age


def _percent_axis(ax: Any, top: float) -> None:
    from matplotlib.ticker import FuncFormatter

    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g}%"))
    ax.set_ylim(-0.03 * top, 1.05 * top)
    ax.set_xlim(left=0)


def _records(ax: Any, ages: Floats, smoothed: Floats | None, series: int, labelled: bool) -> float:
    """Draws raw and smoothed shares, and returns the highest that the plot should show."""
    time, tested, failed = (ages[:, column] for column in (TIME, TESTED, FAILED))
    label = "raw (area by number tested)"
    if len(ages) > _MOST_POINTS:
        # Single units are all at 0 or 1, which shows nothing: pool neighbours.
        starts = np.linspace(0, len(ages), _MOST_POINTS // 2, endpoint=False).astype(np.int64)
        total, tested, failed = (
            np.add.reduceat(column, starts) for column in (time * tested, tested, failed)
        )
        time, label = total / tested, f"raw, in {len(starts)} groups of ages"
    raw = failed / tested
    tint, area = colour(series), 14 + 60 * tested / tested.max()
    ax.scatter(
        time, raw, area, "none", marker=marker(series), edgecolors=tint, zorder=3, label=label * labelled
    )
    if smoothed is not None:
        changes = np.flatnonzero(np.diff(smoothed))
        shown = np.unique(np.concatenate([[0, len(ages) - 1], changes, changes + 1]))
        line = {"drawstyle": "steps-mid", "linewidth": 1.1, "alpha": 0.6, "linestyle": "--"}
        ax.plot(ages[shown, TIME], smoothed[shown], color=tint, label="smoothed" * labelled, **line)
    # One failure in one unit would flatten all the rest.
    return float(raw[tested >= min(5, tested.max())].max())


def _mark_hidden(ax: Any, ages: Floats, top: float, series: int, labelled: bool) -> None:
    hidden = ages[:, FAILED] > 1.05 * top * ages[:, TESTED]
    if len(ages) <= _MOST_POINTS and hidden.any():
        label = "raw, above the plot (few tested)" * labelled
        ax.plot(ages[hidden, TIME], np.full(hidden.sum(), 1.03 * top), "^", color=colour(series), label=label)


def _curve(ax: Any, life: StorageLife, end: float, **style: Any) -> float:
    time = np.linspace(0, end, 301)
    shares = life._share_failed(time)
    ax.plot(time, shares, **style)
    return float(shares[-1])


def plot_life(life: StorageLife, ax: Any = None, *, time_unit: str = "") -> Any:
    ax = axes(ax)
    _curve(ax, life, max(life.quantile(0.9), life.sigma * (not life.accelerable)), color=colour(0))
    _percent_axis(ax, 1.0)
    return finish(ax, f"{life._distribution.title} storage life", with_unit("Age", time_unit), "Share failed")


def plot_fit(fit: StorageFit, ax: Any = None, *, time_unit: str = "") -> Any:
    ax = axes(ax)
    top = _records(ax, fit._ages, fit.smoothed if fit.model.isotonic else None, 0, True)
    title = fit._distribution.title
    top = max(
        top, _curve(ax, fit, 1.05 * fit.time[-1], color=colour(1), linewidth=2, label=f"fitted {title}")
    )
    _mark_hidden(ax, fit._ages, top, 0, True)
    _percent_axis(ax, top)
    return finish(ax, "Share failed by age", with_unit("Age", time_unit), "Share failed")


def plot_fits(fits: StorageFits, ax: Any = None, *, time_unit: str = "") -> Any:
    ax = axes(ax)
    shown, end, top = np.flatnonzero(fits.ok)[:_MOST_CURVES], float(fits.data.lower.max()), 1e-9
    for series, i in enumerate(shown):
        named = {"color": colour(series), "label": literal(fits.keys[i])}
        style = named if len(shown) <= 7 else {"color": colour(0), "alpha": 0.25, "linewidth": 0.8}
        top = max(top, _curve(ax, StorageLife(fits.model, fits.mu[i], fits.sigma[i]), end, **style))
    _percent_axis(ax, top)
    title = f"Fitted shares of {len(shown):,} of {len(fits):,} data sets"
    return finish(ax, title, with_unit("Age", time_unit), "Share failed")


def plot_shares(comparison: Comparison, ax: Any = None, *, label: str = "", time_unit: str = "") -> Any:
    """The recommended family on each condition's records. With one condition, also its rivals and the life."""
    ax = axes(ax)
    question, best = comparison.question, comparison.best
    oldest = max(condition.ages[:, TIME].max(initial=0.0) for condition in comparison.conditions)
    life = None if question.law else best.life
    end = 1.08 * float(np.clip(life.estimate if life else 0.0, oldest, _FARTHEST * oldest))
    top = 1e-9
    shown = [pair for pair in zip(comparison.conditions, best.answers, strict=True) if len(pair[0].ages)]
    for series, (condition, answer) in enumerate(shown):
        smoothed = condition.smoothed if condition.model.isotonic else None
        top = max(top, _records(ax, condition.ages, smoothed, series, series == 0))
        name = best.distribution.title
        if question.law:
            name = f"{literal(question.law.stress)} = {condition.temperature:g}"
        if answer.fit:
            top = max(top, _curve(ax, answer.fit, end, color=colour(series), linewidth=2, label=name))
        else:
            ax.plot([], [], marker(series), color=colour(series), fillstyle="none", label=f"{name}: no fit")
    if life:
        for series, rival in enumerate(comparison.candidates[1 : 1 + _MOST_RIVALS], 1):
            _curve(
                ax, rival.fits[0], end, color=colour(series), linewidth=0.9, label=rival.distribution.title
            )
        share = 1 - question.reliability
        if 0 < life.lower < end:
            top = max(top, 1.15 * share)
            words = f"life, from its {percent(question.level)} lower bound"
            ax.plot([life.lower, life.estimate], [share] * 2, "|-", color="black", markersize=11, label=words)
    for series, (condition, _) in enumerate(shown):
        _mark_hidden(ax, condition.ages, top, series, series == 0)
    _percent_axis(ax, top)
    ax.set_xlim(right=end)
    title = (
        f"{label and literal(label)}Share failed by age"
        + f", with {best.distribution.title} fits" * bool(question.law)
    )
    return finish(ax, title, with_unit("Age", time_unit), "Share failed")


def _temperature_axis(ax: Any, law: Arrhenius, ends: Floats) -> None:
    """Spaced by 1/kelvin, on which the law is straight, and labelled in degrees."""
    from matplotlib.ticker import MaxNLocator

    ticks = np.asarray(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(ends.min(), ends.max()))
    ticks = ticks[(ticks >= ends.min()) & (ticks <= ends.max())]
    ax.set_xticks(law.transform(ticks), [f"{tick:g}" for tick in ticks])
    ax.invert_xaxis()
    ax.set_xlabel(f"Temperature ({'' if law.unit == 'K' else '°'}{law.unit}), spaced by 1/kelvin")
    log_axis(ax, "y")


def plot_line(line: ArrheniusLine, ax: Any = None, *, time_unit: str = "") -> Any:
    ax, law = axes(ax), Arrhenius("temperature", line.unit)
    ends = np.array([line.temperatures.min(), line.temperatures.max()])
    ax.plot(
        law.transform(line.temperatures), line.lives, marker="o", color=colour(0), **dots(line.lives.size)
    )
    ax.plot(law.transform(ends), line.life_interval(ends).estimate, color=colour(0))
    _temperature_axis(ax, law, ends)
    return finish(ax, f"Arrhenius line, slope {line.slope:.5g}", "", with_unit("Life", time_unit))


def plot_lives(comparison: Comparison, ax: Any = None, *, label: str = "", time_unit: str = "") -> Any:
    ax = axes(ax)
    question, best = comparison.question, comparison.best
    law = question.law
    assert law is not None
    every = np.array([question.use, *(condition.temperature for condition in comparison.conditions)])
    grid = np.linspace(every.min(), every.max(), 25)
    bound = f"{percent(question.level)} lower bound"
    if best.line:
        ax.plot(law.transform(grid), best.line.life_interval(grid).estimate, color=colour(0), label="line")
    if best.likely:
        lives = [likely_life(best.likely, question, temperature) for temperature in grid]
        for end, style, words in (("estimate", "-", "joint fit"), ("lower", "--", f"its {bound}")):
            values = [getattr(life, end, 0.0) or np.nan for life in lives]
            ax.plot(law.transform(grid), values, style, color=colour(1), label=words)
    own = np.array(
        [(t, a.life.estimate, a.life.lower) for t, a in zip(every[1:], best.answers, strict=True) if a.life]
    )
    if len(own):
        x = law.transform(own[:, 0])
        ax.plot(x, own[:, 1], "o", color=colour(0), label=f"each temperature, down to its {bound}")
    _temperature_axis(ax, law, every)
    if len(own):
        # A bound near 0 runs off the plot instead of squeezing it.
        ax.set_ylim(bottom=max(min(ax.get_ylim()[0], 0.8 * own[:, 2].min()), own[:, 1].min() / 30))
        ax.vlines(x, np.maximum(own[:, 2], ax.get_ylim()[0]), own[:, 1], color=colour(0), linewidth=1.2)
    ax.axvline(law.transform(every[:1])[0], color=GREY, linestyle=":", label="use temperature")
    title = (
        f"{label and literal(label)}{best.distribution.title} life at reliability {question.reliability:.10g}"
    )
    return finish(ax, title, "", with_unit("Life", time_unit))
