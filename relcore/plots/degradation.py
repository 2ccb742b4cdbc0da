"""Degradation paths with their readings, limits and extrapolation."""

from typing import Any

import numpy as np

from relcore._base.arrays import Floats, Integers, choice
from relcore._base.errors import DataError
from relcore.degradation.aged_fit import AgedFit
from relcore.degradation.limits import Limits, Shapes
from relcore.degradation.path_fit import PathFit
from relcore.degradation.pseudo_times import PseudoTimes
from relcore.plots.axes import GREY, PALETTE, axes, colour, dots, finish, literal, log_axis, marker, thin
from relcore.plots.life_view import Clock

_MOST_UNITS = 60
_MOST_POINTS = 3000
_LOG_BEYOND = 12  # times the last reading, past which a linear axis would crush the readings
_CURVE = np.linspace(0, 1, 120)


def _shown_units(order: Floats) -> Integers:
    """All units, or an even spread of them by `order`, with both extremes."""
    ranks = np.linspace(0, order.size - 1, min(order.size, _MOST_UNITS)).astype(np.int64)
    return np.sort(np.argsort(order, kind="stable")[ranks])


def _styles(fit: PathFit | AgedFit, shown: Integers) -> list[tuple[int, str]]:
    """Each shown unit's colour number and label: by stress, else by unit, else all alike."""
    stress = {} if fit.paths is None else {n: v[shown] for n, v in fit.paths.stress.items() if np.ptp(v)}
    if stress:
        levels, index = np.unique(np.column_stack(list(stress.values())), axis=0, return_inverse=True)
        if len(levels) <= len(PALETTE):
            names = [", ".join(f"{n}={x:g}" for n, x in zip(stress, row, strict=True)) for row in levels]
            return [(k, names[k]) for k in index.ravel().tolist()]
    if shown.size <= len(PALETTE):
        return [(k, f"unit {unit}") for k, unit in enumerate(fit.units[shown].tolist())]
    return [(0, "readings")] * shown.size


def _draw_points(ax: Any, points: list[tuple[Floats, Floats]], styles: list[tuple[int, str]]) -> None:
    total = sum(time.size for time, _ in points)
    for style in sorted(set(styles)):
        time, value = map(
            np.concatenate, zip(*(p for p, s in zip(points, styles, strict=True) if s == style), strict=True)
        )
        keep = thin(time.size, max(50, _MOST_POINTS * time.size // max(total, 1)))
        look = dots(min(total, _MOST_POINTS))
        ax.plot(
            time[keep],
            value[keep],
            marker=marker(style[0]),
            color=colour(style[0]),
            label=literal(style[1]),
            **look,
        )


def _draw_limits(ax: Any, limits: Limits, words: str) -> None:
    for limit in limits.finite:
        ax.axhline(limit, color="black", linewidth=1.1, label="limit" if limit == limits.finite[0] else None)
    ax.plot([], [], color=GREY, linestyle="--", linewidth=1, marker="x", label=words)


def _extend(ax: Any, time: Floats, value: Floats, index: int, meets: bool) -> None:
    """The extrapolation, which leaves the axis of values as the readings and limits set it."""
    ax.plot(time, value, color=colour(index), linestyle="--", linewidth=0.9, alpha=0.7, scaley=False)
    if meets:
        ax.plot(time[-1], value[-1], color=colour(index), marker="x", markersize=6, scaley=False, zorder=4)


def _hold_values(ax: Any) -> None:
    ax.set_ylim(ax.get_ylim())


def _title(words: str, shown: int, units: int) -> str:
    return words if shown == units else f"{words} ({shown} of {units:,} units)"


def plot_paths(
    fit: PathFit, ax: Any = None, *, threshold: Any = None, kind: str = "paths", time_unit: str = ""
) -> Any:
    """`kind` is "paths", extended to the `threshold` if one is given, or "residuals"."""
    choice(kind, "kind", ("paths", "residuals"))
    if fit.paths is None and (threshold is None or kind == "residuals"):
        raise DataError("known paths have no readings: plot them with a threshold")
    ax, label = axes(ax), Clock.of(time_unit, 1.0).heading("Time")
    pseudo = None if threshold is None else PseudoTimes(fit, threshold)
    order = fit.params["rate"] if pseudo is None else pseudo.times
    shown = _shown_units(order)
    styles = _styles(fit, shown)
    shapes = [Shapes(**{name: column[unit] for name, column in fit.params.items()}) for unit in shown]
    none = (np.zeros(0), np.zeros(0))
    points = [none if fit.paths is None else fit.paths._readings.of_unit(unit) for unit in shown]
    if kind == "residuals":
        _draw_points(ax, [(t, y - shape.at(t)) for (t, y), shape in zip(points, shapes, strict=True)], styles)
        ax.axhline(0, color="black", linewidth=0.8)
        title = _title(f"Residuals of the {fit.model.path} paths", shown.size, len(fit))
        return finish(ax, title, label, "Reading less path")

    times = np.concatenate([time for time, _ in points])
    crossings = np.zeros(0) if pseudo is None else pseudo.times[shown]
    end = max(times.max(initial=0), crossings[np.isfinite(crossings)].max(initial=0)) or 1.0
    logarithmic = times.any() and end > _LOG_BEYOND * times.max()
    least = times[times > 0].min() if logarithmic else 0.0

    def between(start: float, stop: float) -> Floats:
        start, stop = max(start, least), max(stop, least)
        return start * (stop / start) ** _CURVE if logarithmic else start + (stop - start) * _CURVE**2

    _draw_points(ax, [(time[time >= least], value[time >= least]) for time, value in points], styles)
    for (time, _), shape, (index, _) in zip(points, shapes, styles, strict=True):
        span = between(time[0], time[-1]) if time.size else np.full(1, least)
        ax.plot(span, shape.at(span), color=colour(index), linewidth=1, alpha=0.75)
    if pseudo is not None:
        _draw_limits(ax, pseudo.limits, "extrapolation to the limit")
        _hold_values(ax)
        for unit, shape, (index, _) in zip(shown, shapes, styles, strict=True):
            if fit.ok[unit]:
                stop = min(pseudo.times[unit], end)
                span = between(min(pseudo.last[unit], stop), stop)
                _extend(ax, span, shape.at(span), index, least < pseudo.times[unit] <= end)
    if logarithmic:
        log_axis(ax, "x")
    return finish(ax, _title(f"{fit.model.path.capitalize()} paths", shown.size, len(fit)), label, "Value")


def plot_aged(
    fit: AgedFit,
    ax: Any = None,
    *,
    threshold: Any = None,
    clock: str | None = None,
    time_unit: str = "",
    time_factor: float = 1.0,
) -> Any:
    """`clock` is "calendar", or "equivalent" for age in storage: the default if there is a `threshold`."""
    shown_as = Clock.of(time_unit, time_factor)
    stretches = 0 < fit.factor < np.inf
    clock = choice(
        clock or ("calendar" if threshold is None else "equivalent"), "clock", ("calendar", "equivalent")
    )
    factor = fit.factor if clock == "equivalent" and stretches else 1.0
    ax, switch = axes(ax), fit.model.switch
    shown = _shown_units(fit.params["rate"])
    styles = _styles(fit, shown)
    last = switch + np.nan_to_num(fit.heated_time)

    def age(time: Floats) -> Floats:
        return shown_as.factor * np.where(time <= switch, time, switch + factor * (time - switch))

    def heated(start: float, stop: float) -> Floats:
        return np.maximum(start + (stop - start) * _CURVE, np.nextafter(switch, np.inf))

    first = 0.0
    if fit.paths is not None:
        points = [fit.paths._readings.of_unit(unit) for unit in shown]
        _draw_points(ax, [(age(time), value) for time, value in points], styles)
        first = min(time[0] for time, _ in points)
    for span in (first + (switch - first) * _CURVE**2).clip(None, switch), heated(switch, last):
        for value, (index, _) in zip(fit.predict(span)[shown], styles, strict=True):
            ax.plot(age(span), value, color=colour(index), linewidth=1.1)
    ax.axvspan(*age(np.array([switch, last])), color=PALETTE[4], alpha=0.15, linewidth=0, label="heated")
    if threshold is not None:
        _draw_limits(ax, fit._limits(threshold)[0], "extrapolation to the limit")
        _hold_values(ax)
        lives = fit._life(threshold)[0]
        for unit, (index, _) in zip(shown, styles, strict=True):
            if stretches and switch < lives[unit] < np.inf:
                stop = switch + (lives[unit] - switch) / fit.factor
                span = heated(min(last, stop), stop)
                _extend(ax, age(span), fit.predict(span)[unit], index, True)
    words = "Time" if factor == 1 else "Equivalent age in storage"
    title = f"{fit.model.path.capitalize()} paths" + ("" if factor == 1 else f", heated time × {factor:.3g}")
    return finish(ax, _title(title, shown.size, fit.units.size), shown_as.heading(words), "Value")
