"""How estimates and intervals behaved over a study, each figure with its Monte-Carlo standard error."""

import math

import numpy as np

from relcore._base.arrays import Floats

PERCENTILES = (5, 50, 95)


def _mean_and_error(values: Floats) -> tuple[float, float]:
    if values.size < 2:
        return float(values[0]) if values.size else math.nan, math.nan
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(values.size)


def _percentile_and_error(ordered: Floats, share: float) -> tuple[float, float]:
    """The error is half the span of the order statistics one binomial deviation to each side."""
    size = ordered.size
    if not size:
        return math.nan, math.nan
    deviation = math.sqrt(size * share * (1 - share))
    low, middle, high = (
        float(ordered[min(max(round(share * (size - 1) + shift), 0), size - 1)])
        for shift in (-deviation, 0, deviation)
    )
    return middle, (high - low) / 2 if size > 1 else math.nan


def estimate_figures(estimates: Floats, truth: float) -> dict[str, float]:
    ordered = np.sort(estimates[~np.isnan(estimates)])
    figures = {"true": truth}
    with np.errstate(over="ignore", invalid="ignore"):
        figures["mean"], error = _mean_and_error(ordered)
        figures["bias"], figures["bias_se"] = figures["mean"] - truth, error if truth == truth else math.nan
        square, error = _mean_and_error((ordered - truth) ** 2)
    figures["rmse"] = math.sqrt(square)
    figures["rmse_se"] = error / (2 * figures["rmse"]) if square else 0.0
    for percentile in PERCENTILES:
        figures[f"p{percentile}"], figures[f"p{percentile}_se"] = _percentile_and_error(
            ordered, percentile / 100
        )
    return figures


def miss_shares(lower: Floats, upper: Floats, truth: float) -> tuple[float, float]:
    """Of the replicates with an interval: the shares with a lower limit too high, and an upper too low."""
    given = ~np.isnan(lower) & ~np.isnan(upper)
    count = int(given.sum())
    if not count or math.isnan(truth):
        return math.nan, math.nan
    return int((given & (lower > truth)).sum()) / count, int((given & (upper < truth)).sum()) / count


def interval_figures(lower: Floats, upper: Floats, truth: float) -> dict[str, float]:
    given = ~np.isnan(lower) & ~np.isnan(upper)
    with np.errstate(invalid="ignore"):
        widths = np.sort(np.nan_to_num(upper[given] - lower[given], nan=math.inf, posinf=math.inf))
    count = widths.size
    figures: dict[str, float] = {"intervals": count, "unbounded": int(np.isinf(widths).sum())}
    too_high, too_low = miss_shares(lower, upper, truth)
    for name, share in (
        ("lower_too_high", too_high),
        ("upper_too_low", too_low),
        ("coverage", 1 - too_high - too_low),
    ):
        figures[name], figures[f"{name}_se"] = share, math.sqrt(max(share * (1 - share), 0) / max(count, 1))
    figures["median_width"], figures["median_width_se"] = _percentile_and_error(widths, 0.5)
    return figures
