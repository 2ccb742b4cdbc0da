"""Plots of a Monte-Carlo study of any method."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relcore._base.arrays import Floats, choice
from relcore._base.errors import DataError
from relcore._base.summary import counted, percent
from relcore.plots.axes import GREY, axes, colour, finish, literal
from relcore.plots.histogram import draw_histogram
from relcore.plots.life_view import rounded
from relcore.simulation.study import Study

_MOST_QUANTITIES = 12
_ERRORS = 2


def _judged(study: Study) -> list[tuple[str, str]]:
    """The intervals that have a true value to miss."""
    return [
        pair for pair in study.limits if pair[0] in study.true_values and not np.isnan(study.misses(*pair)[0])
    ]


def kinds_for(study: Study) -> list[str]:
    """The kinds of plot that suit a study, best first."""
    return ["coverage", "estimates"] if _judged(study) else ["estimates"]


def plot_study(
    study: Study, ax: Any = None, kind: str | None = None, quantity: str | Sequence[str] | None = None
) -> Any:
    """Draw "coverage", the default where there are intervals, or "estimates".

    `quantity` is a name in `study.estimates`; for coverage it may be a list of them.
    """
    kinds = kinds_for(study)
    kind = choice(kind or kinds[0], "kind", ("coverage", "estimates"))
    if kind not in kinds:
        raise DataError("the study has no intervals with a true value to cover: use kind='estimates'")
    known = list(dict.fromkeys(name for name, _ in _judged(study)) if kind == "coverage" else study.estimates)
    asked = [] if quantity is None else quantity if isinstance(quantity, list | tuple) else [quantity]
    names = [choice(name, "quantity", known) for name in asked]
    if kind == "coverage":
        return _coverage(study, axes(ax), names or known[:_MOST_QUANTITIES], 0 if names else len(known))
    if len(names) > 1:
        raise DataError("kind='estimates' shows one quantity at a time")
    lives = [name for name in known if name[:1] == "B" and name[1:2].isdigit()]
    return _estimates(study, axes(ax), (names or lives or known)[0])


def _is_open(limits: Floats) -> bool:
    """A side that was not asked for stays at the end of its range."""
    given = limits[~np.isnan(limits)]
    return bool(given[0] in (0.0, 1.0, -np.inf, np.inf) and (given == given[0]).all())


def _wilson(share: float, count: int) -> Floats:
    """Limits for a share that have a width also when nothing missed."""
    extra = _ERRORS**2 / count
    half = np.sqrt(extra * share * (1 - share) + extra**2 / 4)
    return (share + extra / 2 + np.array([-half, half])) / (1 + extra)


def _coverage(study: Study, ax: Any, names: Sequence[str], total: int) -> Any:
    from matplotlib import ticker

    pairs = [pair for pair in _judged(study) if pair[0] in names]
    methods = list(dict.fromkeys(method for _, method in pairs))
    height, widest = min(0.76 / len(methods), 0.3), 0.0
    for name, method in pairs:
        row, k, limits = names.index(name), methods.index(method), study.limits[name, method]
        y = row + (k - (len(methods) - 1) / 2) * height
        count = int((~np.isnan(limits[0]) & ~np.isnan(limits[1])).sum())
        # Few replicates can all be unbounded by chance.
        sides = [side for side in (0, 1) if count < 30 or not _is_open(limits[side])] or [0, 1]
        nominal = (1 - study.level) / len(sides)
        for side in sides:
            sign, share = 2 * side - 1, study.misses(name, method)[side]
            errors = _wilson(share, count)
            ax.barh(y, sign * share, 0.88 * height, color=colour(k), alpha=0.75)
            ax.plot(sign * errors, [y, y], color="#222222", linewidth=1)
            reach = 0.5 if len(methods) == 1 else height / 2
            ax.plot([sign * nominal] * 2, [y - reach, y + reach], color="#B91C1C", linewidth=1.6)
            widest = max(widest, errors[1], 1.5 * nominal)
    for k, method in enumerate(methods):
        ax.fill([], [], color=colour(k), alpha=0.75, linewidth=0, label=literal(method))
    ax.plot([], [], "|", color="#B91C1C", markersize=11, markeredgewidth=1.6, label="Nominal")
    ax.plot([], [], color="#222222", linewidth=1, label=f"±{_ERRORS} Monte-Carlo errors")
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: percent(round(abs(share), 10))))
    columns = min(len(methods) + 2, 4)
    legend_room = 0.1 * len(names) * (1 + (len(methods) + 1) // columns)
    ax.set(xlim=(-1.08 * widest, 1.08 * widest), ylim=(len(names) - 0.5, -0.5 - legend_room))
    title = f"Misses of the {percent(study.level)} intervals in {counted(len(study), 'replicate')}"
    title += f"\nThe first {len(names)} of {total:,} quantities" if total > len(names) else ""
    finish(ax, title + _lacking(study), "← lower limit too high          upper limit too low →", legend=None)
    ax.grid(False, axis="y")
    ax.legend(loc="upper center", ncols=columns, fontsize="small", edgecolor="none", columnspacing=1.2)
    return ax


def _lacking(study: Study) -> str:
    count = int((~study.ok).sum())
    return f"\n{count:,} had no estimate, and are left out" if count else ""


def _estimates(study: Study, ax: Any, name: str) -> Any:
    values, truth = study.estimates[name], study.true_values.get(name, np.nan)
    values = values[~np.isnan(values)]
    draw_histogram(ax, values, truth)
    if np.isfinite(truth):
        ax.axvline(truth, color=colour(1), linewidth=1.9, label=f"True value {rounded(truth, 4)}")
    if values.size:
        low, median, high = np.percentile(values, [5, 50, 95], method="nearest")
        ax.axvline(
            median, color="#222222", linestyle="--", linewidth=1.2, label=f"Median {rounded(median, 4)}"
        )
        for end, label in ((low, f"Middle 90%: {rounded(low, 4)} to {rounded(high, 4)}"), (high, None)):
            ax.axvline(end, color=GREY, linestyle=":", linewidth=1.2, label=label)
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    title = f"Estimates in {counted(len(study), 'replicate')}{_lacking(study)}"
    return finish(ax, title, literal(name), "Replicates", "upper right")
