"""Signs that the readings are not straight lines with normal starts and noise.

A few hundred units, spread through the lot, show what is usual. The whole lot is only read again to name
a unit that is at fault.
"""

import math
from typing import NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore.data.paths import Paths, Readings
from relcore.screening.pilot import Fitted, rounding_noise, spread_evenly

_SAMPLED_UNITS = 256
_SAMPLED_READINGS = 64


class _Lines(NamedTuple):
    offset: Floats
    slope: Floats
    rss: Floats
    readings: Floats
    mean_time: Floats
    time_spread: Floats


def path_warnings(paths: Paths, fitted: Fitted, noise_given: bool) -> list[str]:
    time, value = _sample(paths._readings)
    # Lengths under this are the arithmetic's own rounding.
    exact = 1e-11 * float(np.abs(value).max(where=~np.isnan(value), initial=0.0))
    units, width = value.shape
    offsets = None if time.ndim == 1 else np.arange(units + 1) * width
    lines = _lines(Readings(time.ravel(), value, offsets, units, width, False))
    lines = _Lines(*np.array(lines)[:, lines.time_spread > 0])
    if lines.offset.size < 5:
        return []
    with np.errstate(all="ignore"):
        messages = [
            _wrong_noise(paths, fitted, lines, exact, noise_given)
            or _wild_starts(paths, fitted, lines, exact)
            or _related_starts(fitted, lines, exact),
            _curves(time, value, exact),
        ]
    return [message for message in messages if message]


def _sample(readings: Readings) -> tuple[Floats, Floats]:
    """Times, and units x times values. Each unit's readings reach from its first to its last."""
    chosen = spread_evenly(readings.units, _SAMPLED_UNITS)
    if readings.offsets is None:
        return readings.time, readings.value[chosen]
    starts, stops = readings.offsets[:-1][chosen, None], readings.offsets[1:][chosen, None]
    count = np.minimum(stops - starts, _SAMPLED_READINGS)
    steps = np.arange(count.max())
    rows = starts + np.minimum(steps, count - 1) * (stops - starts - 1) // np.maximum(count - 1, 1)
    return readings.time[rows], np.where(steps < count, readings.value[rows], np.nan)


def _lines(readings: Readings) -> _Lines:
    columns = np.empty((6, readings.units))
    _kernels.degradation.lines(readings, 0, readings.units, columns)
    return _Lines(*columns)


def _median(values: Floats) -> float:
    return float(np.partition(values, values.size // 2)[values.size // 2])


def _chance_ratio(size: int) -> float:
    """Two estimates of one standard deviation, one of them from a median, seldom part by more than this."""
    return 1.25 + 3 / math.sqrt(size) + 150 / size**2


def _wrong_noise(paths: Paths, fitted: Fitted, lines: _Lines, exact: float, noise_given: bool) -> str:
    """One wild reading can swell the noise until it explains away the weak units."""
    spare = lines.readings > 2
    if spare.sum() < 5:
        return ""
    freedom = lines.readings[spare] - 2
    # Wilson and Hilferty's median of chi-square.
    usual = max(math.sqrt(_median(lines.rss[spare] / (freedom * (1 - 2 / (9 * freedom)) ** 3))), exact)
    noise, ratio = fitted.parameters.noise_sd, _chance_ratio(freedom.size)
    if usual / ratio <= max(noise, exact) <= usual * ratio:
        return ""
    if usual < noise <= 2 * rounding_noise(paths._readings):
        return ""
    if noise_given:
        return (
            f"noise_sd was given as {noise:g}, but most readings scatter about their lines by {usual:.2g}. "
            "The populations and any plan depend on it: check it, or leave it to be estimated."
        )
    worst = int(np.nanargmax(_lines(paths._readings).rss))
    return (
        f"Some readings lie far off their lines, those of unit {paths.units[worst]} most. They raise the noise "
        f"from {usual:.2g} to {noise:.2g}, which can hide weak units: correct or blank them before you plan."
    )


def _wild_starts(paths: Paths, fitted: Fitted, lines: _Lines, exact: float) -> str:
    lot, middle = fitted.parameters, _median(lines.offset)
    usual = max(_median(np.abs(lines.offset - middle)) / 0.6745, lot.noise_sd, exact)
    ratio = _chance_ratio(lines.offset.size)
    if lot.initial_sd <= ratio * usual or lot.initial_sd <= 2 * rounding_noise(paths._readings):
        return ""
    worst = int(np.nanargmax(np.abs(_lines(paths._readings).offset - middle)))
    return (
        f"Some units start far from the rest, unit {paths.units[worst]} most. They raise initial_sd from "
        f"{usual:.2g} to {lot.initial_sd:.2g}, which distorts a plan: remove them, or fit each batch alone."
    )


def _related_starts(fitted: Fitted, lines: _Lines, exact: float) -> str:
    """A t test of the covariance of start and slope, less the part that their shared noise gives."""
    starts, slopes = lines.offset - lines.offset.mean(), lines.slope - lines.slope.mean()
    noise = np.where(lines.readings > 2, lines.rss / (lines.readings - 2), fitted.parameters.noise_sd**2)
    products = starts * slopes + (1 - 1 / starts.size) * noise * lines.mean_time / lines.time_spread
    start_sd, slope_sd = math.sqrt(np.mean(starts * starts)), math.sqrt(np.mean(slopes * slopes))
    if min(start_sd, slope_sd * lines.mean_time.max()) <= exact or not _mean_is_plain(products):
        return ""
    if abs(products.mean()) < 0.25 * start_sd * slope_sd:
        return ""
    return (
        "The units' rates go with their starting values, but the model takes the two to be independent, so "
        "a plan's figures may be off. A plan on the drift suffers least."
    )


def _curves(time: Floats, value: Floats, exact: float) -> str:
    """Whether the units' residuals share a bend: a t test, over units, on a term in time squared."""
    present = ~np.isnan(value)
    count = present.sum(1, keepdims=True)

    def centred(columns: Floats) -> Floats:
        return np.where(present, columns - np.where(present, columns, 0.0).sum(1, keepdims=True) / count, 0.0)

    time = centred(time / time.max())
    bend = centred(time * time)
    bend -= time * ((bend * time).sum(1) / (time * time).sum(1))[:, None]
    size = np.sqrt((bend * bend).sum(1))
    scores = ((bend * centred(value)).sum(1) / size)[size > 1e-8]
    if scores.size < 5 or abs(scores.mean()) <= exact or not _mean_is_plain(scores):
        return ""
    return (
        "The paths curve, but the model takes them for straight lines, so a reliability extrapolated "
        "from them is unsound. Transform the values or the times first."
    )


def _mean_is_plain(values: Floats) -> bool:
    """Whether the mean differs from 0 at about the 0.1% point of Student's t."""
    cutoff = 3.3 + 20 / (values.size - 1)
    return bool(abs(values.mean()) * math.sqrt(values.size) > cutoff * values.std(ddof=1))
