"""Quantities whose profile the kernel can follow, on the scale where a Wald interval is formed."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats
from relcore.life.estimates import Estimates

# src/life/solver.pxi defines these.
LOCATION, STANDARD, LOG_SIGMA = range(3)


class Targets(NamedTuple):
    """Each row is a kind, a constant, the intercept's weight and those of the slopes."""

    rows: Floats
    shape: tuple[int, ...]
    shown: Callable[[Any], Any]  # to the scale that the user asked about
    falling: bool = False  # `shown` reverses the order

    @classmethod
    def of(
        cls,
        kind: int,
        constant: Any,
        weights: Sequence[Any],
        shown: Callable[[Any], Any],
        falling: bool = False,
    ) -> "Targets":
        table = np.stack(np.broadcast_arrays(float(kind), constant, *weights), axis=-1)
        return cls(table.reshape(-1, table.shape[-1]), table.shape[:-1], shown, falling)


def target_values(estimates: Estimates, rows: Floats) -> Floats:
    """Fits along the leading axis, targets along the last."""
    kind, constant, weight, *x = rows.T
    fits = estimates.against(1)
    mu, sigma = fits.mu_at(x, weight), fits.sigma
    if (kind == LOCATION).all():
        return mu + constant * sigma
    return np.select(
        [kind == LOCATION, kind == STANDARD], [mu + constant * sigma, (constant - mu) / sigma], np.log(sigma)
    )


def target_errors(estimates: Estimates, rows: Floats, values: Floats) -> Floats:
    """Standard errors by the delta method."""
    kind, constant, weight, *x = rows.T
    fits = estimates.against(1)
    located = kind != LOG_SIGMA
    # A reliability's z varies as the quantile at that z does, over sigma.
    gradient = [
        weight * located,
        *((term - weight * fits.centre[..., j]) * located for j, term in enumerate(x)),
    ]
    z = np.where(kind == STANDARD, values, constant)
    gradient.append(np.where(located, np.where(np.isfinite(z), z, 0) * fits.sigma, 1.0))
    covariance = fits.covariance
    variance: Any = 0.0
    for j, part in enumerate(gradient):
        crossed = sum(gradient[m] * covariance[..., j, m] for m in range(j))
        variance = variance + part * (part * covariance[..., j, j] + 2 * crossed)
    return np.sqrt(np.maximum(variance, 0)) / np.where(kind == STANDARD, fits.sigma, 1.0)
