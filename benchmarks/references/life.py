"""Censored life fits in NumPy, vectorised over blocks of data sets, one set to a row.

Each gives the estimates and their covariance. None looks for a second peak or asks whether an estimate
exists, as relcore does; a set that does not converge gets NaN.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

_ROWS_IN_BLOCK = 50_000
_MOST_STEPS = 60
_Z95 = 1.959963984540054


class Fits(NamedTuple):
    """ln T = intercept + slope x + Z / shape."""

    intercept: np.ndarray
    slope: np.ndarray
    shape: np.ndarray
    covariance: np.ndarray


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


def _in_blocks(fit: Callable[[np.ndarray, np.ndarray], Fits], time: np.ndarray, failed: np.ndarray) -> Fits:
    rows, parts = max(1, _ROWS_IN_BLOCK // time.shape[1]), []
    with np.errstate(all="ignore"):
        for start in range(0, len(time), rows):
            block = time[start : start + rows]
            if not (block.min() > 0 and block.max() < np.inf):
                raise ValueError("times must be finite and above 0")
            parts.append(fit(block, failed[start : start + rows].astype(float)))
    return Fits(*map(np.concatenate, zip(*parts, strict=True)))


def _square(first: np.ndarray, cross: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.stack([first, cross, cross, second], axis=-1).reshape(-1, 2, 2)


def _weibull_block(time: np.ndarray, failed: np.ndarray) -> Fits:
    """Halley's method on the shape's equation. The covariance is of the intercept and ln shape."""
    y, failures = np.log(time), failed.sum(axis=1)
    centre = _dot(y, failed) / failures
    y -= centre[:, None]
    squares = y * y
    shape = 1.12 / np.sqrt(_dot(squares, failed) / failures)
    for _ in range(_MOST_STEPS):
        mass = np.exp(shape[:, None] * y)
        total, second = mass.sum(axis=1), _dot(mass, squares)
        mass *= y
        mean = mass.sum(axis=1) / total
        variance = second / total - mean**2
        third = _dot(mass, squares) / total - mean * (3 * variance + mean**2)
        miss, rate = mean - 1 / shape, variance + 1 / shape**2
        change = np.maximum(-miss / (rate - 0.5 * miss * (third - 2 / shape**3) / rate), -0.7 * shape)
        shape = shape + change
        if not (np.abs(change) > 1e-3 * shape).any():
            break
    level = np.log(total / failures) + change * (mean + 0.5 * change * variance)
    spread, z = 1 / (failures * (1 + shape**2 * (variance + change * third))), 1 - level
    covariance = _square((1 / failures + z * z * spread) / shape**2, z * spread / shape, spread)
    return Fits(centre + level / shape, 0 * shape, shape, covariance)


def weibull(time: np.ndarray, failed: np.ndarray) -> Fits:
    return _in_blocks(_weibull_block, time, failed)


def _lognormal_block(time: np.ndarray, failed: np.ndarray) -> Fits:
    """Newton in (mu / sigma, 1 / sigma). Failures enter by their sums, so only survivors cost a tail."""
    y, failures = np.log(time), failed.sum(axis=1)
    centre = _dot(y, failed) / failures
    y -= centre[:, None]
    squares = _dot(y * y, failed)
    owner = np.nonzero(failed == 0)[0]
    running, sets = y[failed == 0], len(y)
    precision = np.sqrt(y.shape[1] / _dot(y, y))
    level = precision * y.mean(axis=1)
    for _ in range(_MOST_STEPS):
        z = precision[owner] * running - level[owner]
        hazard = np.exp(-0.5 * z * z - 0.9189385332046728 - log_ndtr(-z))
        bend = hazard * (hazard - z)
        parts = (hazard, hazard * running, bend, bend * running, bend * running**2)
        h, hy, b, by, byy = (np.bincount(owner, part, sets) for part in parts)
        score = h - failures * level, failures / precision - precision * squares - hy
        first, cross, second = failures + b, -by, failures / precision**2 + squares + byy
        covariance = _square(second, -cross, first) / (first * second - cross**2)[:, None, None]
        step = covariance[:, 0] * score[0][:, None] + covariance[:, 1] * score[1][:, None]
        level, precision = level + step[:, 0], np.maximum(precision + step[:, 1], 0.1 * precision)
        if not (np.abs(step) > 1e-5).any():
            break
    return Fits(centre + level / precision, 0 * level, precision, covariance)


def lognormal(time: np.ndarray, failed: np.ndarray) -> Fits:
    return _in_blocks(_lognormal_block, time, failed)


def _stressed_block(time: np.ndarray, failed: np.ndarray, start: np.ndarray | None, x: np.ndarray) -> Fits:
    """Newton in (ln shape, slope), with the intercept solved for; the covariance is of those two."""
    sets, middle, span = len(time), x.mean(), np.ptp(x)
    x, failures = (x - middle) / span, failed.sum(axis=1)
    if start is None:
        logs, jacobian = np.log(time), failed @ x
        slope = logs @ x / (x @ x)
        shape = 1.1 / (logs - slope[:, None] * x).std(axis=1)
    else:
        spent = np.clip(time[:, :, None] - start, 0, np.diff(start, append=np.inf))
        jacobian = _dot(failed, x[np.searchsorted(start, time) - 1])
        slope, shape = np.zeros(sets), 1 / np.log(time).std(axis=1)
    found, live = np.full((7, sets), np.nan), np.arange(sets)
    for _ in range(_MOST_STEPS):
        flags, count = failed[live], failures[live]
        if start is None:
            y = logs[live] - slope[:, None] * x
            lag, spread = np.broadcast_to(x, y.shape), np.broadcast_to(0.0, y.shape)
        else:
            pace = np.exp(-slope[:, None] * x)
            moments = spent[live] @ np.stack([pace, pace * x, pace * x * x], axis=-1)
            y, lag = np.log(moments[..., 0]), moments[..., 1] / moments[..., 0]
            spread = moments[..., 2] / moments[..., 0] - lag * lag
        centre = _dot(y, flags) / count
        y -= centre[:, None]
        mass = np.exp(shape[:, None] * y)
        total = mass.sum(axis=1)
        mass /= total[:, None]
        by_y, by_lag = mass * y, mass * lag
        mean, mean_lag, failed_lag = by_y.sum(axis=1), by_lag.sum(axis=1), _dot(lag, flags)
        pull = shape * (count * mean_lag - failed_lag)
        score = count * (1 - shape * mean), pull + failed_lag - jacobian[live]
        first = count * shape * (mean + shape * (_dot(by_y, y) - mean**2))
        cross = -pull - count * shape**2 * (_dot(by_y, lag) - mean * mean_lag)
        second = count * shape * (_dot(mass, spread) + shape * (_dot(by_lag, lag) - mean_lag**2))
        second -= (shape - 1) * _dot(spread, flags)
        ridge = 2 * np.maximum(np.hypot((first - second) / 2, cross) - (first + second) / 2, 0)
        first, second = first + ridge, second + ridge
        inverse = np.stack([second, -cross, first]) / (first * second - cross**2)
        step = inverse[:2] * score[0] + inverse[1:] * score[1]
        length = np.abs(step).max(axis=0)
        step /= np.maximum(length, 1)
        level = np.log(total / count) / shape
        intercept = centre + level + step[0] * (mean - level) - step[1] * mean_lag
        shape, slope = shape * np.exp(step[0]), slope + step[1]
        done = length < 1e-5
        found[:6, live[done]] = np.vstack([intercept, slope, shape, inverse])[:, done]
        going = length >= 1e-5
        live, shape, slope = live[going], shape[going], slope[going]
        if not live.size:
            break
    covariance = _square(found[3], found[4] / span, found[5] / span**2)
    return Fits(found[0] - found[1] * middle / span, found[1] / span, found[2], covariance)


def constant_stress(time: np.ndarray, failed: np.ndarray, x: np.ndarray) -> Fits:
    """Weibull, with one x a unit."""
    return _in_blocks(lambda *block: _stressed_block(*block, None, x), time, failed)


def step_stress(time: np.ndarray, failed: np.ndarray, start: np.ndarray, x: np.ndarray) -> Fits:
    """Weibull, with one x a step."""
    return _in_blocks(lambda *block: _stressed_block(*block, start, x), time, failed)


def weibull_study(scale: float, shape: float, units: int, stop: float, replicates: int) -> np.ndarray:
    """For each replicate: the scale, the shape and B10, each with its Wald limits."""
    rng, rows, parts = np.random.default_rng(1), _ROWS_IN_BLOCK // units, []
    for start in range(0, replicates, rows):
        life = scale * rng.standard_exponential((min(rows, replicates - start), units)) ** (1 / shape)
        fits = _weibull_block(np.minimum(life, stop), (life <= stop).astype(float))
        (first, cross), (_, second) = fits.covariance.transpose(1, 2, 0)
        reach = np.log(-np.log(0.9)) / fits.shape
        values = np.stack([fits.intercept, np.log(fits.shape), fits.intercept + reach], axis=-1)
        errors = np.sqrt(np.stack([first, second, first - 2 * reach * cross + reach**2 * second], axis=-1))
        parts.append(np.exp(values[..., None] + errors[..., None] * [0, -_Z95, _Z95]))
    return np.concatenate(parts)
