"""Masked series systems in NumPy. `named` says whether each row's candidate set holds each component."""

from typing import Any

import numpy as np

_BLOCK = 200


def exponential_rates(time: np.ndarray, named: np.ndarray, tolerance: float = 1e-10) -> np.ndarray:
    """Data sets x components, by EM on the counts of each candidate set."""
    sets, _, count = named.shape
    codes = named @ (1 << np.arange(count)) + (np.arange(sets)[:, None] << count)
    failures = np.bincount(codes.ravel(), minlength=sets << count).reshape(sets, -1)[:, 1:]
    holds = (np.arange(1, 1 << count)[:, None] >> np.arange(count) & 1).astype(float)
    expected = failures @ (holds / holds.sum(axis=1, keepdims=True))
    for _ in range(100_000):
        updated = expected * ((failures / np.maximum(expected @ holds.T, 1e-300)) @ holds)
        change, expected = np.abs(updated - expected).max(), updated
        if change < tolerance:
            break
    return expected / time.sum(axis=1, keepdims=True)


def _weibull_terms(
    y: np.ndarray, named: np.ndarray, failed: np.ndarray, point: np.ndarray
) -> tuple[Any, ...]:
    """The log-likelihood, score and information in (a, shape), where the cumulative hazard is exp(shape y - a)."""
    count = named.shape[1]
    shape = point[:, count:, None]
    cumulative = np.exp(shape * y - point[:, :count, None])
    chance = cumulative * shape * named
    total = chance.sum(axis=1) + ~failed
    chance /= total[:, None]
    lever = y + 1 / shape
    scores = np.concatenate([-chance, chance * lever], axis=1)
    weighted = cumulative * y
    gradient = scores.sum(axis=2) + np.concatenate([cumulative.sum(axis=2), -weighted.sum(axis=2)], axis=1)
    information = scores @ scores.transpose(0, 2, 1)
    own = np.arange(count)
    information[:, own, own] += gradient[:, :count]
    information[:, own, own + count] += gradient[:, count:]
    information[:, own + count, own] += gradient[:, count:]
    information[:, own + count, own + count] += ((weighted - chance * (y + 2 / shape)) * y).sum(axis=2)
    return np.log(total).sum(axis=1) - cumulative.sum(axis=(1, 2)), gradient, information


def _weibull_block(time: np.ndarray, named: np.ndarray) -> np.ndarray:
    failed, count = named.any(axis=2), named.shape[2]
    named = np.ascontiguousarray(named.transpose(0, 2, 1), float)
    y = np.log(time)
    centre = y.mean(axis=1, where=failed, keepdims=True)
    shape = 1.28 / y.std(axis=1, where=failed, keepdims=True)
    y = (y - centre)[:, None]
    portion = (named / np.maximum(named.sum(axis=1, keepdims=True), 1)).sum(axis=2)
    point = np.hstack(
        [np.log(np.exp(shape[:, None] * y).sum(axis=2) / portion), np.repeat(shape, count, axis=1)]
    )
    value, gradient, information = _weibull_terms(y, named, failed, point)
    damping = np.ones((len(point), 1))
    for _ in range(200):
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        if np.abs(step).max() < 1e-7:
            break
        step *= damping * np.sign((step * gradient).sum(axis=1, keepdims=True))
        step /= np.maximum(1, 2 * (-step[:, count:] / point[:, count:]).max(axis=1, keepdims=True))
        trial = _weibull_terms(y, named, failed, point + step)
        gained = trial[0] > value - 1e-9
        point[gained] += step[gained]
        value[gained], gradient[gained], information[gained] = (part[gained] for part in trial)
        damping = np.where(gained[:, None], 1.0, damping / 4)
    return np.hstack([np.exp(centre + point[:, :count] / point[:, count:]), point[:, count:]])


def weibull_fits(time: np.ndarray, named: np.ndarray) -> np.ndarray:
    """Each data set's scales and then shapes, by damped Newton steps from one start, over blocks of sets."""
    return np.vstack(
        [_weibull_block(time[i : i + _BLOCK], named[i : i + _BLOCK]) for i in range(0, len(time), _BLOCK)]
    )


def weibull_by_bfgs(time: np.ndarray, named: np.ndarray) -> np.ndarray:
    """One data set's scales and then shapes, by SciPy's BFGS on their logarithms with an analytic gradient."""
    from scipy.optimize import minimize

    failed, count = named.any(axis=1), named.shape[1]
    y, running = np.log(time)[:, None], ~failed

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        shape = np.exp(point[count:])
        z = shape * (y - point[:count])
        cumulative = np.exp(z)
        hazard = cumulative * shape * named
        total = hazard.sum(axis=1) + running
        chance = hazard / total[:, None]
        slope = chance - cumulative
        gradient = np.concatenate([shape * slope.sum(axis=0), -(slope * z + chance).sum(axis=0)])
        return cumulative.sum() - np.log(total).sum(), gradient

    start = np.repeat([np.log(count * time.sum() / failed.sum()), 0.0], count)
    with np.errstate(all="ignore"):
        return np.exp(minimize(loss, start, jac=True, method="BFGS").x)
