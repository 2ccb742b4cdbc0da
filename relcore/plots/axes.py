"""What every plot shares. Nothing here changes Matplotlib's global settings."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from relcore._base.arrays import Integers
from relcore._base.summary import printable

# Okabe and Ito's colours, which stay apart for colour-blind readers, without their faint yellow.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#6B7280"
BAND_ALPHA = 0.16
SIZE = (7.0, 4.6)

_LONGEST_LABEL = 60
_LONGEST_PAIRED_LABEL = 48
_CJK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "Microsoft YaHei", "PingFang SC"),
    *("Hiragino Sans GB", "SimHei", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei", "Arial Unicode MS"),
)


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        message = "plots need Matplotlib. Install it with: pip install 'relcore[plot]'"
        raise ModuleNotFoundError(message, name="matplotlib")


def axes(ax: Any = None) -> Any:
    """The caller's axes, or new ones on a pyplot figure."""
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(figsize=SIZE, layout="constrained")[1]


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def darker(ink: str) -> tuple[float, ...]:
    return tuple(0.4 * int(ink[k : k + 2], 16) / 255 for k in (1, 3, 5))


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def literal(label: Any) -> str:
    """A user's label, fit for a plot: short, without control characters, and not hidden from the legend."""
    text = printable(str(label))
    text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return f" {text}" if text.startswith("_") else text


def with_unit(words: str, unit: str | None) -> str:
    return f"{words} ({literal(unit)})" if unit else words


def dots(count: int) -> dict[str, Any]:
    """Keywords for `ax.plot` that draw this many points legibly."""
    size = 5.5 if count <= 50 else 4.0 if count <= 500 else 2.2
    return {
        "linestyle": "none",
        "markersize": size,
        "markeredgewidth": 0,
        "alpha": 0.9 if count <= 500 else 0.6,
    }


def thin(count: int, most: int = 2000) -> Integers:
    """At most `most` indices into `count` sorted points: evenly spread, with both tails in detail."""
    if count <= most:
        return np.arange(count)
    tail = np.geomspace(1, count / 2, most // 4).astype(np.int64) - 1
    even = np.linspace(0, count - 1, most - 2 * len(tail)).astype(np.int64)
    return np.unique(np.concatenate([tail, even, count - 1 - tail]))


def log_axis(ax: Any, which: str = "x") -> None:
    """Make an axis logarithmic, with ticks written as plain numbers that do not collide."""
    from matplotlib import ticker

    class Ticks(ticker.LogLocator):
        def tick_values(self, vmin: float, vmax: float) -> Any:
            low, high = sorted((max(vmin, 1e-300), max(vmax, 1e-300)))
            decades = np.log10(high) - np.log10(low)
            if decades < 0.8:
                return ticker.MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high)
            return ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,), numticks=9).tick_values(
                low, high
            )

    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(Ticks())
    plain_ticks(axis)
    axis.set_minor_formatter(ticker.NullFormatter())


def plain_ticks(axis: Any) -> None:
    """Write each tick in full, or all of them with exponents if any in view needs one."""
    from matplotlib import ticker

    class Numbers(ticker.Formatter):
        def __call__(self, value: float, pos: int | None = None) -> str:
            return tick_text(value)

        def format_ticks(self, values: Any) -> list[str]:
            low, high = sorted(axis.get_view_interval())
            powers = any("e" in tick_text(value) for value in values if low <= value <= high)
            return [tick_text(value, powers) for value in values]

    axis.set_major_formatter(Numbers())


def tick_text(value: float, powers: bool = False) -> str:
    least, most = (0.01, 1e3) if powers else (1e-4, 1e7)
    if value == 0 or least <= abs(value) < most:
        return f"{value:,.10g}"
    digits, exponent = f"{value:.9e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"


def finish(ax: Any, title: str = "", xlabel: str = "", ylabel: str = "", legend: str | None = "best") -> Any:
    """Label the axes, add a light grid and a legend at `legend` (None for no legend), and return them.

    A legend "below" stands clear of the curves, where the figure's layout can make room for it.
    Call this last: it also makes every label literal, never mathematics, and finds a font for Chinese.
    """
    from matplotlib.transforms import offset_copy

    for setter, text in ((ax.set_title, title), (ax.set_xlabel, xlabel), (ax.set_ylabel, ylabel)):
        if text:
            setter("\n".join(map(printable, text.split("\n"))))
    ax.grid(True, color="#E5E7EB", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    if legend and (labels := ax.get_legend_handles_labels()[1]):
        place: dict[str, Any] = {
            "loc": "best" if legend == "below" else legend,
            "ncols": 1 + len(labels) // 11,
        }
        if legend == "below" and ax.figure.get_constrained_layout():
            under = offset_copy(ax.transAxes, ax.figure, y=-32, units="points")
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
            place["ncols"] = 2 if max(map(len, labels)) <= _LONGEST_PAIRED_LABEL else 1
        ax.legend(fontsize="small", framealpha=0.9, edgecolor="none", **place)
    _keep_literal(ax)
    return ax


def _keep_literal(ax: Any) -> None:
    from matplotlib import font_manager, ticker

    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
    if legend := ax.get_legend():
        texts += [legend.get_title(), *legend.get_texts()]
    for axis in (ax.xaxis, ax.yaxis):
        # Matplotlib's own tick labels may be mathematics.
        if not isinstance(axis.get_major_formatter(), ticker.LogFormatter | ticker.ScalarFormatter):
            texts += axis.get_ticklabels()
    for text in texts:
        if "$" in text.get_text():
            text.set_parse_math(False)
        if max(text.get_text(), default="") >= "\u2e80":
            installed = {font.name for font in font_manager.fontManager.ttflist}
            fallback = [name for name in _CJK_FONTS if name in installed][:1]
            text.set_fontfamily([*text.get_fontfamily(), *fallback])
