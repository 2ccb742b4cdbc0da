"""Least-squares paths in NumPy, vectorised across the units of a complete grid."""

import numpy as np

_BLOCK = 2048
_SCAN = np.geomspace(0.05, 5, 21)


def lines(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's offset, rate and residual sum of squares."""
    design = np.column_stack([np.ones(time.size), time])
    solver = np.linalg.pinv(design).T
    out = np.empty((len(values), 3))
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        coefficients = block @ solver
        residuals = block - coefficients @ design.T
        out[start : start + _BLOCK, :2] = coefficients
        out[start : start + _BLOCK, 2] = _dot(residuals, residuals)
    return out[:, 0], out[:, 1], out[:, 2]


def power_paths(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows of offset, rate, exponent and residual sum of squares: a scan, then Newton from its best point."""
    return np.hstack([_power_block(time, values[k : k + _BLOCK]) for k in range(0, len(values), _BLOCK)])


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


def _centred(rows: np.ndarray) -> np.ndarray:
    return rows - rows.mean(axis=1, keepdims=True)


def _power_block(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    begun = time > 0
    logs = np.log(np.where(begun, time / time.max(), 1.0))
    y = _centred(values)
    basis = _centred(begun * np.exp(_SCAN[:, None] * logs))
    point = np.abs(y @ (basis / np.linalg.norm(basis, axis=1, keepdims=True)).T).argmax(axis=1)
    low, exponent, high = (_SCAN[np.clip(point + k, 0, _SCAN.size - 1)] for k in (-1, 0, 1))
    active = np.arange(len(values))
    for _ in range(60):
        p, rows = exponent[active], y[active]
        power = begun * np.exp(p[:, None] * logs)
        x, first, second = _centred(power), _centred(power * logs), power * logs**2
        spread, lean = _dot(x, x), _dot(x, first)
        rate, along = _dot(rows, x) / spread, _dot(rows, first)
        slope = rate * (along - rate * lean)
        curvature = rate * (_dot(rows, second) - rate * (_dot(first, first) + _dot(x, second)))
        curvature += (along - 2 * rate * lean) ** 2 / spread
        low[active], high[active] = np.where(slope > 0, p, low[active]), np.where(slope > 0, high[active], p)
        target = p - slope / curvature
        newton = (curvature < 0) & (low[active] <= target) & (target <= high[active])
        exponent[active] = np.where(newton, target, (low[active] + high[active]) / 2)
        active = active[np.abs(exponent[active] - p) > 1e-7 * p]
        if not active.size:
            break
    power = begun * np.exp(exponent[:, None] * logs)
    x = _centred(power)
    rate = _dot(y, x) / _dot(x, x)
    residuals = y - rate[:, None] * x
    offset = values.mean(axis=1) - rate * power.mean(axis=1)
    return np.stack([offset, rate / time.max() ** exponent, exponent, _dot(residuals, residuals)])
