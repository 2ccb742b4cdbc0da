"""Plots that check a life fit: its profile likelihood, its solver's climb, and its residuals."""

from typing import Any

import numpy as np

from relcore._base.arrays import choice
from relcore._base.errors import NoEstimateError
from relcore._base.interval import normal_cutoffs
from relcore._base.summary import figure, percent
from relcore.life.fit import LifeFit
from relcore.life.laws import BOLTZMANN_EV
from relcore.plots.axes import BAND_ALPHA, GREY, colour, finish, literal, log_axis, marker
from relcore.plots.life_points import Rows, plotting_positions, tested_levels
from relcore.plots.life_view import View, condition_label, rounded
from relcore.plots.paper import number_axis, span


def free_parameters(fit: LifeFit) -> list[str]:
    """Slopes first, since the extrapolation rests on them; then the shape, then the scale."""
    names = fit.model.names
    return [name for name in (*names[1:], names[0]) if name not in fit.model.fixed]


def profile(fit: LifeFit, ax: Any, view: View) -> Any:
    free, thermal = free_parameters(fit), list(fit.activation_energies)
    energy = ["activation_energy"] if len(thermal) == 1 and thermal[0] in free else []
    asked = choice(view.parameter or (energy + free)[0], "parameter", free + energy)
    name, label, unit = asked, literal(asked), 1.0
    if asked == "activation_energy":
        name, label, unit = thermal[0], "activation energy (eV)", BOLTZMANN_EV
    elif asked == "scale":
        label, unit = view.clock.heading("scale"), view.clock.factor
    elif asked in (law.stress for law in fit.model.laws):
        label = f"slope of {label}"
    logged, estimate = fit.model._is_logged(name), fit.params[name]
    root = normal_cutoffs(view.level, "both")[1]
    try:
        interval = fit.interval(name, view.level)
        limits = np.array([interval.lower, interval.upper])
    except NoEstimateError:
        limits = np.full(2, np.nan)

    forward, back = (np.log, np.exp) if logged else (np.asarray, np.asarray)
    centre, error = forward(estimate), fit.stderr[name] / (estimate if logged else 1)
    with np.errstate(divide="ignore"):
        reach = 1.45 * (forward(limits) - centre)
    reach = np.where(np.isfinite(reach), reach, np.array([-3, 3]) * root * error)
    positions = centre + np.append(np.linspace(reach[0], 0, 25), np.linspace(0, reach[1], 25)[1:])
    values = back(np.clip(positions, -300, 300) if logged else positions)
    drop = fit.profile_loglik(name, values) - fit.loglik

    cutoff = -(root**2) / 2
    number_axis(ax, "x", logged and values[-1] > 8 * values[0])
    ax.plot(values * unit, drop, color=colour(0), linewidth=1.9, label="Profile likelihood")
    quadratic = -(((positions - centre) / error) ** 2) / 2
    ax.plot(values * unit, quadratic, ":", color=GREY, label="Wald's approximation")
    ax.axhline(cutoff, color=colour(1), linestyle="--", linewidth=1.2, label=f"{percent(view.level)} cutoff")
    digits = 3 + int(np.clip(np.log10(abs(estimate) / fit.stderr[name] + 1e-9), 0, 7))
    ax.plot(estimate * unit, 0, "o", color=colour(0), label=f"Estimate {rounded(estimate * unit, digits)}")
    if not np.isnan(limits).any():
        text = "Limits " + " to ".join(rounded(limit * unit, digits) for limit in limits)
        inside = np.clip(limits, values[0], values[-1]) * unit
        ax.axvspan(*inside, color=colour(0), alpha=BAND_ALPHA / 2, linewidth=0, label=text)
    ax.set(xlim=values[[0, -1]] * unit, ylim=(2.2 * cutoff, -0.1 * cutoff))
    heading = label[0].upper() + label[1:]
    return finish(ax, "Profile likelihood", heading, "Log-likelihood, less its maximum", "lower center")


def convergence(fit: LifeFit, ax: Any, view: View) -> Any:
    from matplotlib import ticker

    trace = fit._iterations()
    rounding = 1e-14 * max(abs(fit.loglik), 1.0)
    gaps = fit.loglik - (trace if trace.size else np.array([fit.loglik]))
    gaps = np.clip(gaps, rounding, 1e150)
    log_axis(ax, "y")
    ax.plot(gaps, "o-", color=colour(0), markersize=5.5 if gaps.size <= 50 else 2.5)
    ax.axhline(rounding, color=GREY, linestyle=":", label="Rounding error")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_ylim(span([gaps, rounding, 1.0], logarithmic=True))
    title = f"Solver's climb to the log-likelihood {figure(fit.loglik, 8)}"
    if gaps[-1] > max(1e-5, 1e5 * rounding):
        title += "\nThis first climb fell short, and the fit comes from another start"
    return finish(ax, title, "Iteration", "Distance below the maximum")


def residuals(fit: LifeFit, ax: Any, view: View) -> Any:
    """Cox and Snell's residuals are standard exponential, so each should equal its own cumulative hazard."""
    data, shown = fit.residuals(), []
    log_axis(ax, "x")
    log_axis(ax, "y")
    for k, (condition, rows) in enumerate(tested_levels(fit) or [({}, np.flatnonzero(fit.data.count))]):
        own = Rows.of(data, rows)
        points = plotting_positions(own, lambda hazard: np.exp(-hazard))
        hazard = -np.log1p(-points.share)
        label = condition_label(condition) or own.tally()
        points.draw(ax, points.time, hazard, marker=marker(k), color=colour(k))
        if hazard.size:
            ax.plot([], [], marker(k), color=colour(k), markersize=5, label=label)
        shown += [points.time, hazard]
    ends = span(shown, logarithmic=True)
    ax.plot(ends, ends, color=GREY, linewidth=1.2, label="A perfect fit")
    ax.set(xlim=ends, ylim=ends)
    title = f"Residuals of the {fit.model._family.title} fit"
    return finish(ax, title, "Cox-Snell residual", "Cumulative hazard of the residuals", "upper left")
