"""Random weighting: the spread of a sample's mean and variance under Dirichlet weights."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, checked, frozen, whole_number
from relcore._base.chunks import Progress, run_chunks
from relcore._base.errors import DataError, warn
from relcore._base.interval import Interval, tail_chances
from relcore._base.limits import MOST_REPLICATES
from relcore._base.result import Result
from relcore._base.seeds import Seed, stream_key
from relcore._base.summary import Summary, Table, counted, percent
from relcore._base.values import FrozenDict, plain, savable

# From this size on, the mean's interval covers within about a point of its level.
_LARGE_SAMPLE = 50


@savable("random_weighting")
@dataclass(frozen=True, repr=False, eq=False)
class RandomWeighting(Result):
    """The sample's mean and variance, each with percentile limits, and the draws behind them."""

    size: int
    mean: Interval
    variance: Interval
    mean_draws: Floats
    variance_draws: Floats
    """As the formula gives them, so some may be negative."""
    warnings: tuple[str, ...]

    _plot_function = "screening:draws"

    @property
    def params(self) -> FrozenDict[str, float]:
        return FrozenDict(mean=self.mean.estimate, variance=self.variance.estimate)

    def summary(self) -> Summary:
        rows = [
            [name, interval.estimate, interval.limits_text()]
            for name, interval in (("mean", self.mean), ("variance", self.variance))
        ]
        return Summary(
            f"Random weighting of {counted(self.size, 'value')}, {counted(self.mean_draws.size, 'draw')}",
            [Table("", ["", "estimate", f"{percent(self.mean.level)} interval"], rows)],
            self.warnings,
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("size", "params", "mean", "variance", "warnings")
        return plain({"draws": self.mean_draws.size, **{name: getattr(self, name) for name in names}})


def percentile_limits(
    draws: Floats, below: float, above: float, low: float = -math.inf, high: float = math.inf
) -> tuple[float, float]:
    """The quantiles that leave these shares outside, within a range whose ends stand for a share of 0."""
    ordered = np.sort(draws)

    def quantile(share: float) -> float:
        place = share * (ordered.size - 1)
        rank = min(int(place), ordered.size - 2)
        return float(ordered[rank] + (place - rank) * (ordered[rank + 1] - ordered[rank]))

    lower, upper = quantile(below) if below else low, quantile(1 - above) if above else high
    return min(max(lower, low), high), min(max(upper, low), high)


def random_weighting(
    values: Any,
    draws: int = 10_000,
    *,
    level: float = 0.95,
    side: str = "both",
    rng: Seed = None,
    workers: int = 1,
    progress: Progress | None = None,
) -> RandomWeighting:
    """Intervals for the mean and the variance that assume no distribution. The weights are never stored.

    They are too narrow for small samples, which earn a warning.
    """
    values = checked(values, "values")
    if values.ndim != 1 or values.size < 2:
        raise DataError(f"values must be a list of at least 2 numbers, but has shape {values.shape}")
    draws = whole_number(draws, "draws", 2, MOST_REPLICATES)
    below, above = tail_chances(level, side)
    size = values.size
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(values[0] + np.mean(values - values[0]))
        gaps = values - mean
        plain_variance = float(np.mean(gaps * gaps))
    if not math.isfinite(plain_variance * size):
        raise DataError("values are too large for their variance to be held: give them in a larger unit")

    first, second = np.empty(draws), np.empty(draws)
    kernel = partial(_kernels.screening.random_weighting, gaps, stream_key(rng))
    for _ in run_chunks(
        lambda start, stop: partial(kernel, start, stop, first, second),
        draws,
        seconds_each=2e-9 * (size + 20),
        workers=workers,
        progress=progress,
    ):
        pass
    variance = plain_variance * size / (size - 1)
    first += mean
    second -= plain_variance
    second *= -size / (size - 1)
    second += variance

    messages = []
    if size < _LARGE_SAMPLE:
        messages.append(
            f"With only {size} values these intervals are too narrow: at 8, a nominal 95% covers the mean "
            "86% and the variance 72% of the time. For normal values use t and chi-square limits."
        )
    if draws * min(below or 1, above or 1) < 5:
        messages.append(f"{draws:,} draws are too few to place {percent(level)} limits: ask for more.")
    warn(messages)

    def interval(estimate: float, drawn: Floats, low: float) -> Interval:
        lower, upper = percentile_limits(drawn, below, above, low)
        return Interval(estimate, lower, upper, float(level), "random_weight", side)

    return RandomWeighting(
        size,
        interval(mean, first, -math.inf),
        interval(variance, second, 0.0),
        frozen(first),
        frozen(second),
        tuple(messages),
    )
