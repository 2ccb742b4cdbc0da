"""Isotonic regression and the Weibull minimum chi-square fit in NumPy, vectorised across data sets."""

import numpy as np

from relcore._base.arrays import Floats

BLOCK = 2000


def isotonic_rows(values: Floats, weights: Floats) -> Floats:
    """For short series, one to a column: entry i is the max over a <= i of the min over b >= i of mean[a..b]."""
    sums, totals = values * weights, np.broadcast_to(weights, values.shape)
    smoothed = np.full(values.shape, -np.inf)
    for first in range(len(values)):
        means = np.cumsum(sums[first:], axis=0) / np.cumsum(totals[first:], axis=0)
        for last in range(len(means) - 2, -1, -1):
            np.minimum(means[last], means[last + 1], out=means[last])
        np.maximum(smoothed[first:], means, out=smoothed[first:])
    return smoothed


def _fit_block(x: Floats, tested: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """Newton steps on z = a + b x from a weighted least-squares start, dropping each fit once it settles."""
    weights = tested * shares * (1 - shares)
    z = np.log(-np.log1p(-np.clip(shares, 1e-12, 1 - 1e-12)))
    total, first, second = weights.sum(0), x @ weights, (x * x) @ weights
    height, tilt = (weights * z).sum(0), x @ (weights * z)
    b = (tilt - first * height / total) / (second - first**2 / total + 1e-6 * total)
    a = (height - b * first) / total
    chi2 = np.full(a.size, np.nan)
    powers = np.stack([np.ones_like(x), x, x * x])
    active = np.flatnonzero((shares[0] < shares[-1] - 1e-12) & (shares[-2] > 0))
    for _ in range(60):
        f = shares[:, active]
        hazard = np.exp(a[active] + b[active] * x[:, None])
        p = -np.expm1(-hazard)
        q = 1 - p
        density, u, v = hazard * q, f / p, (1 - f) / q
        uu, vv = u * u, v * v
        slope = tested * density * (vv - uu)
        ga, gb = powers[:2] @ slope
        haa, hab, hbb = powers @ ((1 - hazard) * slope + 2 * tested * density**2 * (uu / p + vv / q))
        pivot = haa * hbb - hab * hab
        da, db = (hab * gb - hbb * ga) / pivot, (hab * ga - haa * gb) / pivot
        length = np.maximum(np.abs(da + db * x[0]), np.abs(da + db * x[-1]))
        shrink = np.minimum(1, 4 / length)
        a[active] += shrink * da
        b[active] += shrink * db
        done = length < 1e-6
        chi2[active[done]] = (tested * (u[:, done] - v[:, done]) ** 2 * p[:, done] * q[:, done]).sum(0)
        active = active[length >= 1e-6]
        if not active.size:
            break
    return a, np.where(np.isnan(chi2), np.nan, b), chi2


def fit_weibull(time: Floats, tested: Floats, failed: Floats) -> tuple[Floats, Floats, Floats]:
    """Scale, shape and chi-square for each row of `failed`, with size weights and the binomial variance."""
    centre = np.log(time).mean()
    x, tested = np.log(time) - centre, tested[:, None]
    with np.errstate(all="ignore"):
        blocks = [
            _fit_block(
                x, tested, isotonic_rows(np.ascontiguousarray(failed[i : i + BLOCK].T) / tested, tested)
            )
            for i in range(0, len(failed), BLOCK)
        ]
        a, b, chi2 = (np.concatenate(column) for column in zip(*blocks, strict=True))
        return np.exp(centre - a / b), b, chi2
