"""Plots of series systems: shares of the failures, rates, and reliability."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relcore._base.arrays import Floats, choice
from relcore._base.errors import DataError
from relcore._base.summary import counted, percent
from relcore.data.life_data import LifeData
from relcore.life.design import condition_text
from relcore.life.nonparametric import kaplan_meier
from relcore.masked.batch import MaskedFits
from relcore.masked.causes import label
from relcore.masked.fit import MaskedFit
from relcore.masked.known import KnownSeries
from relcore.masked.lives import SeriesLife
from relcore.masked.tables import SYSTEM, estimates
from relcore.plots.axes import (
    BAND_ALPHA,
    GREY,
    PALETTE,
    axes,
    colour,
    finish,
    literal,
    log_axis,
    marker,
    thin,
    with_unit,
)

_MOST_BARS = 20
_MOST_CURVES = len(PALETTE) - 1
_MOST_STEPS = 30
_INK = "#111827"


def plot_fit(fit: MaskedFit, ax: Any = None, kind: str = "shares", **options: Any) -> Any:
    """`kind` is "shares", "rates" (exponential components without laws) or "reliability"."""
    plots: dict[str, Any] = {"shares": plot_shares, "rates": plot_rates, "reliability": plot_reliability}
    return plots[choice(kind, "kind", plots)](fit, ax, **options)


def _ranked(fit: MaskedFit) -> list[int]:
    """The components that have estimates of their own, from the largest share down."""
    return sorted(fit._units, key=lambda unit: -np.nan_to_num(fit.shares[label(unit, fit.components)]))


def plot_shares(fit: MaskedFit, ax: Any = None) -> Any:
    ax, units, failures = axes(ax), _ranked(fit), fit._failures
    total = failures.count.sum()
    names = [literal(label(unit, fit.components)) for unit in units]
    shares = np.nan_to_num([100 * fit.shares[label(unit, fit.components)] for unit in units])
    traced = 100 * np.array(failures.traced(units)) / max(total, 1)
    if len(units) > _MOST_BARS:
        kept = _MOST_BARS - 1
        names = [*names[:kept], f"{len(units) - kept} others"]
        shares, traced = (np.append(values[:kept], values[kept:].sum()) for values in (shares, traced))
    places = np.arange(len(names))
    ax.barh(places, traced, 0.6, color=colour(0), label="traced to it")
    ax.barh(
        places,
        shares - traced,
        0.6,
        traced,
        color=colour(0),
        alpha=0.35,
        label="its part of the masked failures",
    )
    for place, share in zip(places, shares, strict=True):
        ax.annotate(
            f"{share:.1f}%", (share, place), (4, 0), textcoords="offset points", va="center", size="small"
        )
    ax.set_yticks(places, names)
    # The space below the bars is for the legend.
    ax.set(xlim=(0, 1.12 * shares.max() or 100), ylim=(len(names) - 0.5 + max(0.5, 0.14 * len(names)), -0.6))
    title = f"Causes of {counted(total, 'failure')}, {failures.masked:,.0f} of them masked"
    finish(ax, title, "Estimated share of the failures (%)", legend="lower right")
    ax.grid(False, axis="y")
    return ax


def plot_rates(fit: MaskedFit, ax: Any = None, level: float = 0.95) -> Any:
    """Each rate with its limits: by component, or by step for the components that fail most."""
    if not fit._design.constant_rates:
        raise DataError(
            "only exponential components without laws have a rate for each step: plot the reliability"
        )
    ax, lines = axes(ax), estimates(fit, level, _MOST_STEPS)
    lines = [one for one in lines if one.component != SYSTEM and np.isfinite(one.estimate)]
    weight: dict[str, float] = {}
    for one in lines:
        weight[one.component] = weight.get(one.component, 0.0) + one.estimate
    stepped = fit._cells > 1
    names = sorted(weight, key=lambda name: -weight[name])[: _MOST_CURVES if stepped else _MOST_BARS]
    for k, name in enumerate(names):
        step, rate, lower, upper = np.array(
            [(o.step, o.estimate, o.lower, o.upper) for o in lines if o.component == name]
        ).T
        spans, style = [rate - lower, upper - rate], {"capsize": 3, "linestyle": "none", "clip_on": False}
        if stepped:
            place = step + 0.5 * (k - (len(names) - 1) / 2) / len(names)
            ax.errorbar(place, rate, spans, marker=marker(k), color=colour(k), label=literal(name), **style)
        else:
            ax.errorbar(rate, [k], xerr=spans, marker="o", color=colour(0), **style)
    rate_label = "Failures for each unit of time"
    chief = f": the {len(names)} highest" * (len(names) < len(weight))
    title = f"Failure rates with {percent(level)} limits{chief}"
    if not stepped:
        ax.set_yticks(range(len(names)), map(literal, names))
        ax.set(xlim=(0, None), ylim=(max(len(names), 1) - 0.5, -0.5))
        ax.locator_params("x", nbins=6)
        return finish(ax, title, rate_label)
    shown = min(fit._cells, _MOST_STEPS)
    conditions = fit._records.setting.conditions
    ticks = [
        f"{cell}\n{literal(conditions.describe(cell))}" if shown <= 3 else str(cell) for cell in range(shown)
    ]
    ax.set_xticks(range(shown), ticks, size="small")
    ax.set(xlim=(-0.5, shown - 0.5), ylim=(0, None))
    return finish(
        ax, title, "Step" + f" (the first {shown} of {fit._cells:,})" * (shown < fit._cells), rate_label
    )


def _product_limit(data: LifeData) -> tuple[Floats, Floats]:
    """The system's Kaplan-Meier estimate, from time 0 to the last time seen."""
    found = kaplan_meier(LifeData(data.time, data.failed, count=data.count))
    kept = thin(found.time.size)
    surviving = np.append(1, found.reliability[kept])
    return np.concatenate([[0], found.time[kept], [found.end]]), np.append(surviving, surviving[-1])


def _draw_curves(ax: Any, life: SeriesLife, names: list[str], time: Floats, factor: float) -> None:
    for k, name in enumerate(names[:_MOST_CURVES] if len(names) > 1 else ()):
        ax.plot(
            factor * time, life.reliability(time, name), color=colour(k), linewidth=1.4, label=literal(name)
        )
    ax.plot(factor * time, life.reliability(time), color=_INK, linewidth=2.2, label="system")
    ax.set(xlim=(0, factor * time[-1]))


def _finish_curves(ax: Any, use: Mapping[str, float] | None, unit: str) -> Any:
    ax.set_ylim(max(ax.get_ylim()[0], 0), 1 + 0.02 * (1 - max(ax.get_ylim()[0], 0)))
    ax.locator_params("x", nbins=7)
    title = "Reliability" + (f" at {condition_text(use)}" if use else "")
    return finish(ax, title, with_unit("Time", unit), "Share still working")


def plot_reliability(
    fit: MaskedFit,
    ax: Any = None,
    use: Mapping[str, float] | None = None,
    level: float = 0.95,
    unit: str = "",
    factor: float = 1.0,
) -> Any:
    """The system's curve with its limits, and the chief components' curves. `factor` multiplies the times."""
    life, data = fit.at(**(use or {})), fit.data
    ax, end = axes(ax), life.quantile(0.95) if use else np.nan
    end = end if 0 < end < np.inf else float(data.time.max()) or 1.0
    names = [label(members, fit.components) for members in _ranked(fit)]
    _draw_curves(ax, life, names, end * np.linspace(0, 1, 201) ** 2, factor)
    # Each pair of limits costs several passes over the data.
    time = (
        end * np.linspace(0, 1, 41 if data.time.size * len(names) < 20_000 and len(names) <= 8 else 13) ** 2
    )
    band = life.reliability_interval(time, level=level)
    ax.fill_between(
        factor * time,
        band.lower,
        band.upper,
        color=_INK,
        alpha=BAND_ALPHA,
        linewidth=0,
        label=f"{percent(level)} limits",
    )
    if not use and not data.entry.any():
        seen, surviving = _product_limit(data)
        ax.step(
            factor * seen, surviving, where="post", color=GREY, linewidth=1, label="observed (Kaplan-Meier)"
        )
    return _finish_curves(ax, use, unit)


def plot_known(known: KnownSeries, ax: Any = None, use: Mapping[str, float] | None = None) -> Any:
    life = known.at(**(use or {}))
    ax, end = axes(ax), life.quantile(0.95)
    end = end if 0 < end < np.inf else 1.0
    names = sorted(known.components, key=lambda name: life.reliability(end, name))
    _draw_curves(ax, life, names, end * np.linspace(0, 1, 201) ** 2, 1.0)
    return _finish_curves(ax, use, "")


def plot_batch(fits: MaskedFits, ax: Any = None, parameter: str | None = None) -> Any:
    """How one parameter's estimates spread over the data sets; by default the first parameter's."""
    parameter = next(iter(fits.params)) if parameter is None else choice(parameter, "parameter", fits.params)
    ax, drawn = axes(ax), [np.ones(1)]
    columns = [(name, values) for name, values in fits._columns() if name.startswith(f"{parameter}[")]
    for k, (name, values) in enumerate(columns[: len(PALETTE)]):
        ordered = np.sort(values[np.isfinite(values)])
        kept = thin(ordered.size)
        style = {
            "marker": marker(k) if ordered.size <= 50 else "",
            "color": colour(k),
            "label": literal(name),
        }
        ax.step(ordered[kept], 100 * (kept + 1) / max(ordered.size, 1), where="post", **style)
        drawn.append(ordered)
    if parameter in ("rate", "scale", "shape", "sigma") and np.concatenate(drawn).min() > 0 and fits.ok.any():
        log_axis(ax)
    ax.set_ylim(0, 103)
    return finish(
        ax,
        f"Estimates in {counted(fits.ok.sum(), 'data set')}",
        literal(parameter),
        "Data sets at or below (%)",
    )
