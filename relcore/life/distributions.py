"""The nine life distributions: four standard families, on log time or on time itself."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, choice, exp

# src/common/families.pxd uses the same numbers.
SMALLEST_EXTREME, NORMAL, LOGISTIC, LARGEST_EXTREME = range(4)


@dataclass(frozen=True)
class Distribution:
    """T, or ln T if `logarithmic`, is mu + sigma Z, with Z from a standard family."""

    name: str
    title: str
    family: int
    logarithmic: bool
    location_name: str  # "scale" is exp(mu)
    spread_name: str | None  # "shape" is 1 / sigma; None fixes sigma at 1

    @property
    def accelerable(self) -> bool:
        return self.logarithmic

    def log_terms(self, function: str, z: Any) -> Floats:
        """ln "density", "survival" or "cdf" of Z at z, then its first and second derivatives, on axis 0."""
        z = np.asarray(z, np.float64, "C")
        out = np.empty((3, *z.shape))
        _kernels.elementary.family_terms(self.family, function, z, out)
        return out

    def survival(self, z: Any) -> Floats:
        return np.exp(self.log_terms("survival", z)[0])

    def cdf(self, z: Any) -> Floats:
        return np.exp(self.log_terms("cdf", z)[0])

    def standard_quantile(self, p: Any) -> Any:
        """The z below which Z falls with chance p."""
        p = np.asarray(p, np.float64)
        with np.errstate(divide="ignore"):
            if self.family == SMALLEST_EXTREME:
                return np.log(-np.log1p(-p))
            if self.family == LARGEST_EXTREME:
                return -np.log(-np.log(p))
            if self.family == LOGISTIC:
                return np.log(p) - np.log1p(-p)
        if p.size <= 64 and ((p > 0) & (p < 1)).all():
            # Importing SciPy takes longer than the rest of a command.
            return np.reshape([NormalDist().inv_cdf(one) for one in p.flat], p.shape)
        from scipy.special import ndtri

        return ndtri(p)

    def z_at_log_survival(self, log_survival: Any) -> Any:
        """The inverse of ln S, exact however far into the upper tail."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            if self.family == SMALLEST_EXTREME:
                return np.log(-log_survival)
            log_cdf = np.where(
                log_survival < -1, np.log1p(-np.exp(log_survival)), np.log(-np.expm1(log_survival))
            )
            if self.family == LOGISTIC:
                return log_cdf - log_survival
            if self.family == LARGEST_EXTREME:
                return np.where(log_survival < -40, -log_survival, -np.log(-log_cdf))
        from scipy.special import ndtri_exp

        return -ndtri_exp(log_survival)

    def to_scipy(self, mu: float, sigma: float) -> Any:
        from scipy import stats

        if not self.logarithmic:
            return (stats.gumbel_l, stats.norm, stats.logistic, stats.gumbel_r)[self.family](mu, sigma)
        if self.spread_name is None:
            return stats.expon(scale=math.exp(mu))
        family = (stats.weibull_min, stats.lognorm, stats.fisk, stats.invweibull)[self.family]
        return family(sigma if self.family == NORMAL else 1 / sigma, scale=math.exp(mu))

    def to_axis(self, time: Any) -> Any:
        """Time on the scale where the distribution has a location and a spread."""
        with np.errstate(divide="ignore"):
            return np.log(time) if self.logarithmic else time

    def from_axis(self, position: Any) -> Any:
        return exp(np.asarray(position)) if self.logarithmic else position

    def mean(self, mu: Any, sigma: Any) -> Any:
        if not self.logarithmic:
            shift = {SMALLEST_EXTREME: -np.euler_gamma, LARGEST_EXTREME: np.euler_gamma}.get(self.family, 0.0)
            return mu + shift * sigma
        from scipy.special import gammaln

        if self.family == NORMAL:
            return self.from_axis(mu + sigma**2 / 2)
        log_factor = 0.0 if self.family == LARGEST_EXTREME else gammaln(1 + sigma)
        if self.family != SMALLEST_EXTREME:
            log_factor = log_factor + np.where(sigma >= 1, math.inf, gammaln(1 - sigma))
        return self.from_axis(mu + log_factor)


DISTRIBUTIONS = {
    entry.name: entry
    for entry in (
        Distribution("weibull", "Weibull", SMALLEST_EXTREME, True, "scale", "shape"),
        Distribution("exponential", "Exponential", SMALLEST_EXTREME, True, "scale", None),
        Distribution("lognormal", "Lognormal", NORMAL, True, "mu", "sigma"),
        Distribution("loglogistic", "Log-logistic", LOGISTIC, True, "scale", "shape"),
        Distribution("frechet", "Fréchet", LARGEST_EXTREME, True, "scale", "shape"),
        Distribution("normal", "Normal", NORMAL, False, "mu", "sigma"),
        Distribution("logistic", "Logistic", LOGISTIC, False, "mu", "sigma"),
        Distribution("sev", "Smallest extreme value", SMALLEST_EXTREME, False, "mu", "sigma"),
        Distribution("gumbel", "Gumbel", LARGEST_EXTREME, False, "mu", "sigma"),
    )
}


def distribution_named(name: str) -> Distribution:
    return DISTRIBUTIONS[
        choice(name.lower() if isinstance(name, str) else name, "distribution", DISTRIBUTIONS)
    ]
