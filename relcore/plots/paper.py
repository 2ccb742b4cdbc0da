"""Probability paper: axes on which a distribution's share failed is a straight line."""

from typing import Any

import numpy as np

from relcore.life.distributions import Distribution
from relcore.plots.axes import log_axis, plain_ticks, tick_text

SMALLEST_SHARE, LARGEST_SHARE = 1e-30, 1 - 1e-15
_TAIL = 10.0 ** -np.arange(2, 31)
# In order of preference: a tick is left out when it would crowd an earlier one.
_TICKS = np.concatenate(
    [
        [0.1, 0.5, 0.9],
        _TAIL,
        1 - _TAIL[:4],
        [0.05, 0.2, 0.02, 0.3, 0.7, 0.95, 0.8, 0.98],
        _TAIL / 2,
        _TAIL / 5,
    ]
)
_MOST_TICKS = 17


def heights(family: Distribution, shares: Any) -> Any:
    """Where shares stand on the paper, with 0 and 1 far off it but finite."""
    return family.standard_quantile(np.clip(shares, SMALLEST_SHARE, LARGEST_SHARE))


def probability_axis(ax: Any, family: Distribution) -> None:
    """Rule the y axis, whose data stays the share failed, so that a user can draw on it too."""
    from matplotlib import ticker

    class Ticks(ticker.Locator):
        def __call__(self) -> Any:
            low, high = sorted(heights(family, ax.get_ylim()))
            chosen: dict[float, float] = {}
            for share, z in zip(_TICKS, heights(family, _TICKS), strict=True):
                apart = all(abs(z - other) > (high - low) / _MOST_TICKS for other in chosen.values())
                if low <= z <= high and apart:
                    chosen[share] = z
            return sorted(chosen)

    def shares(z: Any) -> Any:
        return family.cdf(z).reshape(np.shape(z))

    ax.set_yscale("function", functions=(lambda share: heights(family, share), shares))
    ax.yaxis.set_major_locator(Ticks())
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: _percent_text(share)))


def _percent_text(share: float) -> str:
    return f"{100 * share:.14g}%" if share > 0.5 else f"{tick_text(100 * share)}%"


def number_axis(ax: Any, which: str, logarithmic: bool) -> None:
    """An axis whose ticks are whole numbers to read, never offsets from one in the corner."""
    from matplotlib import ticker

    if logarithmic:
        log_axis(ax, which)
        return
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
    plain_ticks(axis)


def span(core: Any, extra: Any = (), *, logarithmic: bool, reach: float = 0.3) -> tuple[float, float]:
    """Axis limits that hold all of `core`, and `extra` as far as `reach` times its width beyond it."""

    def positions(parts: Any) -> Any:
        values = np.concatenate([np.empty(0), *map(np.ravel, parts)])
        values = values[~np.isnan(values)]
        return np.log(np.clip(values[values > 0], 1e-150, 1e150)) if logarithmic else values

    inner = positions(core)
    inner = inner[np.isfinite(inner)]
    low, high = (inner.min(), inner.max()) if inner.size else (0.0, 1.0)
    width = high - low or (1.0 if logarithmic else abs(high) or 1.0)
    outer = np.clip(positions(extra), low - reach * width, high + reach * width)
    low, high = outer.min(initial=low) - 0.04 * width, outer.max(initial=high) + 0.04 * width
    return (np.exp(low), np.exp(high)) if logarithmic else (low, high)
