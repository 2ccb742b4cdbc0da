"""Readings with known paths, and slow independent fits of them."""

import numpy as np
from scipy.optimize import minimize_scalar

import relcore as rc

SWITCH = 4745.0
AGED_TIMES = np.append(np.linspace(0, SWITCH, 14), SWITCH + np.linspace(25, 250, 10))
OFFSETS = np.array([-10.03, -10.01, -9.98])
RATES = np.array([-3.54e-5, -2.90e-5, -3.60e-5])


def power(time, offset, rate, exponent):
    return offset + rate * time**exponent


def power_grid(units, seed=1, noise=0.02):
    """Eleven readings of each unit, with exponents from 0.4 to 1.6."""
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 1000, 11)
    exponent = rng.uniform(0.4, 1.6, (units, 1))
    drift = rng.uniform(1, 3, (units, 1)) * (time / 1000) ** exponent
    return time, rng.normal(10, 0.1, (units, 1)) + drift + rng.normal(0, noise, (units, time.size))


def aged_values(definition, factor, exponent, *, units=3, noise=0.0, seed=1, time=AGED_TIMES):
    """Readings of aged units, written out from the definitions."""
    stored, heated = np.minimum(time, SWITCH), np.maximum(time - SWITCH, 0)
    if definition == "time_scale":
        clock = (stored + factor * heated) ** exponent
    else:
        clock = stored**exponent + factor * (time**exponent - stored**exponent)
    values = OFFSETS[:units, None] + RATES[:units, None] * SWITCH ** (0.9 - exponent) * clock
    return values + np.random.default_rng(seed).normal(0, noise, values.shape)


def aged_paths(*args, **options):
    return rc.Paths.grid(options.get("time", AGED_TIMES), aged_values(*args, **options))


def line_rss(x, y):
    """For each row of x."""
    x, y = x - x.mean(axis=-1, keepdims=True), y - y.mean()
    return np.sum((y - x * ((x @ y) / np.sum(x * x, axis=-1))[..., None]) ** 2, axis=-1)


def lowest(function, grid):
    """The least value of a vectorised function: a dense grid, polished by Brent's method."""
    values = function(grid)
    k = values.argmin()
    bounds = grid[max(k - 1, 0)], grid[min(k + 1, grid.size - 1)]
    found = minimize_scalar(lambda p: function(np.array([p]))[0], bounds=bounds, options={"xatol": 1e-12})
    return min(found.fun, values[k])


def least_power_rss(time, value):
    return lowest(lambda p: line_rss((time / time.max()) ** p[:, None], value), np.geomspace(0.05, 5, 600))


def least_exponential_rss(time, value):
    def rss(rates):
        logs = rates[:, None] * (time - time.min()) / np.ptp(time)
        x = np.exp(logs - logs.max(axis=1, keepdims=True))
        return np.sum((value - x * ((x @ value) / np.sum(x * x, axis=1))[:, None]) ** 2, axis=1)

    return lowest(rss, np.sinh(np.linspace(-10, 10, 1501)))
