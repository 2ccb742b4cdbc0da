"""The kernel's record of a fit (src/life/engine.pxi), for one fit or, along a first axis, for many."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats


def record_size(terms: int) -> int:
    return 2 * terms + 3 + (terms + 2) ** 2


class Estimates(NamedTuple):
    records: Floats
    terms: int

    @classmethod
    def assemble(
        cls, loglik: Any, mu: Any, slopes: Any, sigma: Any, centre: Any, covariance: Any
    ) -> "Estimates":
        lead = np.shape(mu)
        parts = [np.reshape(part, (*lead, -1)) for part in (loglik, mu, slopes, sigma, centre, covariance)]
        return cls(np.concatenate(parts, axis=-1, dtype=np.float64), np.shape(slopes)[-1])

    def parts(self) -> dict[str, Floats]:
        return {
            name: getattr(self, name) for name in ("loglik", "mu", "slopes", "sigma", "centre", "covariance")
        }

    @property
    def loglik(self) -> Floats:
        return self.records[..., 0]

    @property
    def mu(self) -> Floats:
        """At the centre of the stresses."""
        return self.records[..., 1]

    @property
    def slopes(self) -> Floats:
        return self.records[..., 2 : self.terms + 2]

    @property
    def sigma(self) -> Floats:
        return self.records[..., self.terms + 2]

    @property
    def centre(self) -> Floats:
        return self.records[..., self.terms + 3 : 2 * self.terms + 3]

    @property
    def covariance(self) -> Floats:
        """Of mu, the slopes and ln sigma."""
        size = self.terms + 2
        return self.records[..., 2 * self.terms + 3 :].reshape(*self.records.shape[:-1], size, size)

    def against(self, dimensions: int) -> "Estimates":
        """With new axes, so that each fit broadcasts against an array of that many dimensions."""
        if not dimensions:
            return self
        return Estimates(self.records[(..., *[None] * dimensions, slice(None))], self.terms)

    def mu_at(self, x: Sequence[Any]) -> Any:
        """intercept + slopes . x"""
        mu = 1.0 * self.mu  # a new array, or a scalar for one fit
        for j, term in enumerate(x):
            mu = mu + self.slopes[..., j] * (term - self.centre[..., j])
        return mu
