"""Life against stress, and step profiles with their failures."""

from typing import Any

import numpy as np

from relcore._base.arrays import Floats, choice
from relcore._base.errors import DataError
from relcore._base.summary import life_name
from relcore.life.design import stress_values, terms_at
from relcore.life.fit import LifeFit
from relcore.life.laws import Arrhenius, Law, PowerLaw
from relcore.life.prediction import Life
from relcore.life.solution import Solution
from relcore.plots.axes import BAND_ALPHA, GREY, colour, dots, finish, literal, log_axis, marker, thin
from relcore.plots.life_points import equivalent_rows, mildest_condition, step_at_end, stress_at_end
from relcore.plots.life_view import Condition, View, condition_label
from relcore.plots.paper import number_axis, span

_MOST_NAMED_PROFILES = 6
_MOST_DRAWN_PROFILES = 200
_MOST_COUNTED_STEPS = 12


def _stress_axis(ax: Any, law: Law, values: Floats) -> Floats:
    """Rule the x axis so that the law is straight, and return a grid across it."""
    logarithmic = isinstance(law, PowerLaw | Arrhenius)
    number_axis(ax, "x", isinstance(law, PowerLaw))
    if not isinstance(law, Arrhenius):
        low, high = span([values], logarithmic=logarithmic)
        ax.set_xlim(low, high)
        return np.geomspace(low, high, 21) if logarithmic else np.linspace(low, high, 21)
    at_zero, degree = float(law.kelvin(1.0)), float(np.diff(law.kelvin([1.0, 2.0]))[0])
    at_zero -= degree

    def position(stress: Any) -> Any:
        return -1 / np.maximum(at_zero + degree * stress, 1e-9)

    def stress(position: Any) -> Any:
        return (-1 / np.minimum(position, -1e-12) - at_zero) / degree

    kelvin = law.kelvin(values)
    ends = span([kelvin] if np.ptp(kelvin) else [0.95 * kelvin, 1.05 * kelvin], logarithmic=True)
    grid = stress(np.linspace(-1 / ends[0], -1 / ends[1], 21))
    ax.set_xscale("function", functions=(position, stress))
    number_axis(ax, "x", False)
    ax.set_xlim(grid[0], grid[-1])
    return grid


def life_stress(source: Solution, ax: Any, view: View) -> Any:
    laws = {law.stress: law for law in source.model.laws}
    name = choice(view.stress or next(iter(laws)), "stress", laws)
    fit = source if isinstance(source, LifeFit) else None
    shown = np.append([use[name] for use in view.uses], fit._tested_range(name) if fit else [])
    if not fit and np.unique(shown).size < 2:
        raise DataError(f"use must give at least two values of {name}, between which to draw the law")
    base = mildest_condition(fit) if fit and not view.uses else view.uses[0]
    held = {other: value for other, value in base.items() if other != name}
    grid = _stress_axis(ax, laws[name], shown)
    log_axis(ax, "y")

    uses = [use[name] for use in view.uses if all(use[other] == value for other, value in held.items())]
    life = Life(source, _along(base, name, np.append(grid, uses)))
    factor, size = view.clock.factor, grid.size
    lines = {p: life.quantile(p) * factor for p in sorted({0.9, 0.5, view.quantile}, reverse=True)}
    for p, line in lines.items():
        style = (
            {"color": colour(0), "linewidth": 1.9} if p == view.quantile else {"color": GREY, "linewidth": 1}
        )
        dashes = "-" if p == view.quantile else "--" if p == 0.5 else ":"
        ax.plot(grid, line[:size], dashes, label=life_name(p), **style)
    times = _draw_units(ax, fit, base, name, factor) if fit else []
    interval = view.interval(life.quantile_interval, view.quantile)
    limits = np.array([interval.lower, interval.upper]) * factor if interval else np.empty((2, 0))
    bottom, top = span([*times, *lines.values()], [limits], logarithmic=True)
    ax.set_ylim(bottom, top)
    if interval:
        lower, upper = np.clip(limits, bottom / 1e9, top * 1e9)
        ax.fill_between(grid, lower[:size], upper[:size], color=colour(0), alpha=BAND_ALPHA, linewidth=0)
        view.name_band(ax, colour(0))
        for k, value in enumerate(uses, size):
            text = view.life_text(lines[view.quantile][k], *limits[:, k])
            label = f"At {value:g}: {text}" if len(uses) <= 3 else None
            ax.plot([value] * 2, [lower[k], upper[k]], "_-", color=colour(0), linewidth=1.2, label=label)
    scale = {"linear": "", "power": " (log scale)"}.get(laws[name].word, " (reciprocal kelvin scale)")
    title = f"Life against {literal(name)}" + (f", at {condition_label(held)}" if held else "")
    return finish(ax, title, literal(name) + scale, view.clock.heading("Life"))


def _along(base: Condition, name: str, values: Floats) -> dict[str, Floats]:
    return {other: values if other == name else np.array(value) for other, value in base.items()}


def _draw_units(ax: Any, fit: LifeFit, base: Condition, name: str, factor: float) -> list[Floats]:
    """Each row at the stress where it ended, as the time that would age it as much at that stress alone."""
    data, laws = fit.data, fit.model.laws
    stress = stress_at_end(fit, name)
    rows = equivalent_rows(fit, base)
    mu = [fit._estimates.mu_at(terms_at(laws, _along(base, name, s))) for s in (stress, np.array(base[name]))]
    time = np.where(data.failed, rows.upper, rows.lower) * np.exp(mu[0] - mu[1]) * factor
    moved = "" if np.allclose(time, data.time * factor, atol=0) else " (equivalent time)"
    exact, present = data.lower == data.upper, (data.count > 0) & (time > 0)
    kinds = (
        (exact, "Failed", {"marker": "o", "color": colour(1)}),
        (data.failed & ~exact, "Found failed", {"marker": "v", "color": colour(1)}),
        (~data.failed, "Still running", {"marker": "^", **_hollow(GREY)}),
    )
    for kind, label, style in kinds:
        _draw_rows(ax, stress[kind & present], time[kind & present], by="y", label=label + moved, **style)
    return [time[present]]


def _hollow(edge: str) -> dict[str, Any]:
    return {"color": edge, "markerfacecolor": "none", "markeredgewidth": 1.0}


def _draw_rows(ax: Any, x: Floats, y: Floats, by: str, label: str | None, **style: Any) -> None:
    if not x.size:
        return
    distinct = np.unique(x + 1j * y if by == "x" else y + 1j * x)
    kept = distinct[thin(distinct.size)]
    x, y = (kept.real, kept.imag) if by == "x" else (kept.imag, kept.real)
    ax.plot(x, y, zorder=3, **{**dots(distinct.size), **style})
    ax.plot([], [], label=label, **{**dots(1), **style})


def steps(fit: LifeFit, ax: Any, view: View) -> Any:
    data, stresses, factor = fit.data, fit.data._stresses, view.clock.factor
    names = [law.stress for law in fit.model.laws] or stresses.names
    varying = [name for name in names if np.ptp(stress_values(stresses, name))] or names
    name = choice(view.stress or varying[0], "stress", stresses.names)
    number = np.zeros(len(data), np.int64) if stresses.profile_index is None else stresses.profile_index
    present, count = data.count > 0, len(stresses.profiles)
    ends = np.zeros(count)
    np.maximum.at(ends, number[present], data.time[present])
    named = 1 < count <= _MOST_NAMED_PROFILES
    for k in thin(count, _MOST_DRAWN_PROFILES):
        profile = stresses.profiles[k]
        reached = profile.step_at(ends[k]) + 1
        style = {"color": colour(k), "label": f"Profile {k + 1}"} if named else {"color": GREY}
        edges = np.append(profile.start[:reached], ends[k]) * factor
        ax.stairs(profile.stress[name][:reached], edges, baseline=None, linewidth=1.3, **style)
    time, level = data.time * factor, stress_at_end(fit, name)
    failed, running = data.failed & present, ~data.failed & present
    word = "Failed" if (data.lower == data.upper)[failed].all() else "Failed, or found failed"
    label = f"{word}: {data.count[failed].sum():,.0f}"
    for k in range(count if named else 1):
        own = failed & (number == k) if named else failed
        _draw_rows(ax, time[own], level[own], "x", None, marker=marker(0), color=colour(k if named else 1))
    ax.plot([], [], marker=marker(0), color=GREY if named else colour(1), label=label, **dots(1))
    label = f"Still running: {data.count[running].sum():,.0f}"
    _draw_rows(ax, time[running], level[running], "x", label, marker=">", markersize=8, **_hollow("#333333"))
    if count == 1:
        _count_failures(ax, fit, name, ends[0], factor)
    number_axis(ax, "x", False)
    ax.margins(x=0.03, y=0.12)
    ax.set_xlim(left=0)
    title = "Step profile and failures" if count == 1 else f"{count:,} step profiles and their failures"
    return finish(ax, title, view.clock.heading("Time"), literal(name))


def _count_failures(ax: Any, fit: LifeFit, name: str, end: float, factor: float) -> None:
    profile = fit.data._stresses.profiles[0]
    reached = profile.step_at(end) + 1
    if reached > _MOST_COUNTED_STEPS:
        return
    edges = np.append(profile.start[:reached], end) * factor
    failures = np.bincount(step_at_end(fit), fit.data.count * fit.data.failed, reached)
    for k in range(reached):
        wide = edges[k + 1] - edges[k] > 0.14 * edges[-1]
        text = f"{failures[k]:,.0f}" + (" failed" if wide else "")
        place = ((edges[k] + edges[k + 1]) / 2, profile.stress[name][k])
        ax.annotate(text, place, (0, 7), textcoords="offset points", ha="center", fontsize="small")
