"""The plot of a Kaplan-Meier or Turnbull estimate."""

from typing import Any

import numpy as np

from relcore._base.summary import percent
from relcore.life.nonparametric import NonparametricLife
from relcore.plots.axes import BAND_ALPHA, axes, colour, finish, literal, thin
from relcore.plots.life_view import Clock
from relcore.plots.paper import number_axis


def plot_estimate(
    estimate: NonparametricLife,
    ax: Any = None,
    *,
    label: str | None = None,
    time_unit: str | None = None,
    time_factor: float = 1.0,
) -> Any:
    """Steps, with a hatched box wherever the data does not say when the fall came.

    Estimates drawn on the same axes take different colours, and `label` names each.
    """
    clock, ax = Clock.of(time_unit, time_factor), axes(ax)
    ink = colour(sum(line.get_gid() == "estimate" for line in ax.lines))
    keep = thin(estimate.time.size)
    earliest, time = estimate.earliest[keep] * clock.factor, estimate.time[keep] * clock.factor
    start, end = estimate.start * clock.factor, estimate.end * clock.factor
    levels = np.append(1.0, estimate.reliability[keep])
    flats = np.column_stack([np.append(start, time), np.append(earliest, end)]).ravel()
    title = estimate.summary().title
    name = None if label is None else literal(label)
    wide = np.flatnonzero(earliest < time)
    x, y = (np.insert(values, 2 * wide + 2, np.nan) for values in (flats, np.repeat(levels, 2)))
    ax.plot(x, y, color=ink, linewidth=1.7, label=name, gid="estimate")
    if wide.size:
        x = np.column_stack([earliest[wide], time[wide], np.full(wide.size, np.nan)]).ravel()
        tops = np.append(1.0, estimate.reliability)[keep]
        box = {"facecolor": "none", "edgecolor": ink, "hatch": "////", "linewidth": 0.8}
        bottom, top = np.repeat(levels[wide + 1], 3), np.repeat(tops[wide], 3)
        ax.fill_between(x, bottom, top, label=None if name else "Falls somewhere in here", **box)
    if estimate.lower is not None and estimate.upper is not None and time.size:
        # Inside a box the curve may have either level, so the band takes in the limits of both.
        # An estimate of 0 has no limits, and a NaN would also blank the step before it.
        lower, upper = (
            np.append(1.0, np.nan_to_num(side[keep])) for side in (estimate.lower, estimate.upper)
        )
        below, above = np.append(np.repeat(lower, 2)[1:], lower[-1]), np.repeat(upper, 2)
        band = {"color": ink, "alpha": BAND_ALPHA, "linewidth": 0, "step": "post"}
        ax.fill_between(
            flats, below, above, label=None if name else f"{percent(estimate.level)} limits", **band
        )
    number_axis(ax, "x", False)
    if not time.size:
        title += ": no failures"
    reliability = f"Reliability of units that reach {start:g}" if start else "Reliability"
    return finish(ax, title, clock.heading("Time"), reliability)
