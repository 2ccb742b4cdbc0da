"""A histogram of estimates, whose tails may be very long."""

from typing import Any

import numpy as np

from relcore._base.arrays import Floats
from relcore.plots.axes import colour
from relcore.plots.paper import number_axis, span


def draw_histogram(ax: Any, values: Floats, truth: float = np.nan) -> None:
    """Far outliers are counted in the legend, and left off the axis so that the rest can be seen."""
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [2, 98]) if finite.size else (0.0, 0.0)
    logarithmic = bool(low > 0 and high > 10 * low and not truth <= 0)
    left, right = span([low, high, truth], [finite], logarithmic=logarithmic)
    inside = finite[(finite >= left) & (finite <= right)]
    bins = int(np.clip(2 * inside.size ** (1 / 3), 8, 70))
    edges = np.geomspace(left, right, bins + 1) if logarithmic else np.linspace(left, right, bins + 1)
    beyond = values.size - inside.size
    label = f"{values.size:,} estimate{'s' * (values.size != 1)}" + (
        f", {beyond:,} off the axis" if beyond else ""
    )
    number_axis(ax, "x", logarithmic)
    ax.stairs(np.histogram(inside, edges)[0], edges, fill=True, color=colour(0), alpha=0.55, label=label)
    number_axis(ax, "y", False)
    ax.yaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10])
    ax.set_xlim(left, right)
