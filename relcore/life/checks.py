"""Checks of a life model: residuals, and likelihood-ratio tests of its shape and its laws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import LARGEST, Floats, choice, frozen
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.summary import counted, figure
from relcore._base.values import Value, plain
from relcore.data.inferred import conditions
from relcore.data.life_data import LifeData
from relcore.life.design import kernel_stresses
from relcore.life.exposure import equivalent_times

if TYPE_CHECKING:
    from relcore.life.fit import LifeFit
    from relcore.life.model import LifeModel


@dataclass(frozen=True, repr=False)
class RatioTest(Value):
    """A likelihood-ratio test against the chi-square law. A small p-value speaks against the model."""

    hypothesis: str
    statistic: float
    df: int
    pvalue: float
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        result = f"chi-square {figure(self.statistic, 4)} on {self.df} df, p = {self.pvalue:.3g}"
        return " ".join([f"Test of {self.hypothesis}: {result}.", *self.notes])

    def to_dict(self) -> dict[str, Any]:
        return plain(self._state())


def residuals(fit: LifeFit, kind: str) -> LifeData | tuple[Floats, Floats]:
    kind = choice(kind, "kind", ("cox_snell", "standardized"))
    data, family, estimates = fit.data, fit.model._family, fit._estimates
    mu = float(estimates.mu)

    def z_of(time: Floats, *, open_at_zero: Any) -> Floats:
        aged = equivalent_times(fit.model.laws, estimates, mu, time, data._stresses)
        return np.where(open_at_zero & (time == 0), -np.inf, (family.to_axis(aged) - mu) / estimates.sigma)

    inspected = data.failed & (data.lower < data.upper)
    lower = z_of(np.maximum(data.lower, data.entry), open_at_zero=inspected)
    upper = np.where(data.failed, z_of(data.time, open_at_zero=False), np.inf)
    if kind == "standardized":
        return frozen(lower), frozen(upper)
    entry = z_of(data.entry, open_at_zero=True)
    lower, upper, entry = (0.0 - family.log_terms("survival", z)[0] for z in (lower, upper, entry))
    # The exponential forgets its past, so counting from entry leaves no truncation.
    return LifeData.intervals(np.minimum(lower - entry, LARGEST), upper - entry, count=data._count)


class _Levels:
    """The stress levels of a constant-stress fit, each as a data set of its own."""

    def __init__(self, fit: LifeFit) -> None:
        stresses = kernel_stresses(fit.model.laws, fit.data._stresses)
        if stresses is None or (stresses.start is not None and stresses.start.any()):
            raise DataError(
                "this test compares stress levels, so it needs a model with a law and constant stress"
            )
        keys = conditions(fit.data, [law.stress for law in fit.model.laws])[1]
        if stresses.offsets is not None:
            keys = np.column_stack(stresses.x)[keys[:, 0].astype(np.int64)]
        self.fit = fit
        self.level = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        self.count = np.unique(self.level[fit.data.count > 0]).size

    def model(self, spread: float | None) -> LifeModel:
        """Without laws, and with sigma free or fixed."""
        name = self.fit.model._family.spread_name
        fixed = {} if spread is None or name is None else {name: 1 / spread if name == "shape" else spread}
        return type(self.fit.model)(self.fit.model.distribution, fixed=fixed)

    def logliks(self, sigma: float | None) -> Floats:
        """A level in which none or all failed reaches 0 with a scale of its own, though only in the limit."""
        fits = self.model(sigma).fit_many(self.fit.data, by=self.level)
        return np.where(
            np.isin(fits.status, ["no_failures", "all_failed"]) & (sigma is not None), 0.0, fits.loglik
        )

    def with_common_shape(self, chosen: Any = slice(None)) -> float:
        """The highest log-likelihood with a scale for each chosen level and one sigma."""
        from scipy.optimize import minimize_scalar

        sigma = float(self.fit._estimates.sigma)
        if not self.has_free_shape():
            return float(self.logliks(sigma)[chosen].sum())

        def drop(log_ratio: float) -> float:
            total = self.logliks(sigma * np.exp(log_ratio))[chosen].sum()
            return -total if np.isfinite(total) else 1e300

        found = minimize_scalar(drop, bounds=(-8, 8), method="bounded", options={"xatol": 1e-8})
        return -found.fun if abs(found.x) < 7.9 and found.fun < 1e300 else np.nan

    def has_free_shape(self) -> bool:
        model = self.fit.model
        return model._family.spread_name is not None and model._family.spread_name not in model.fixed


def _ratio_test(hypothesis: str, gain: float, df: int, notes: tuple[str, ...] = ()) -> RatioTest:
    from scipy.special import chdtrc

    if not np.isfinite(gain):
        raise NoEstimateError(
            f"No test of {hypothesis} exists: with a scale for each level there is no estimate."
        )
    statistic = max(2 * float(gain), 0.0)
    return RatioTest(hypothesis, statistic, df, float(chdtrc(df, statistic)), notes)


def common_shape_test(fit: LifeFit) -> RatioTest:
    levels = _Levels(fit)
    if not levels.has_free_shape():
        raise DataError("the model has no free shape to compare between stress levels")
    separate = levels.logliks(None)
    chosen = ~np.isnan(separate)
    if chosen.sum() < 2:
        raise NoEstimateError(
            "No test of a common shape exists: it needs two stress levels with a shape each."
        )
    left_out = levels.count - int(chosen.sum())
    notes = (
        (f"{counted(left_out, 'level')} with too few failures for a shape took no part.",) if left_out else ()
    )
    gain = separate[chosen].sum() - levels.with_common_shape(chosen)
    return _ratio_test("a common shape", gain, int(chosen.sum()) - 1, notes)


def law_test(fit: LifeFit) -> RatioTest:
    levels = _Levels(fit)
    df = levels.count - (fit._free_count - levels.has_free_shape())
    if df < 1:
        raise NoEstimateError(
            f"No test of the law exists: it passes through all {levels.count} stress levels. Test at another."
        )
    empty = int((levels.logliks(float(fit._estimates.sigma)) == 0).sum())
    notes = (
        (f"With {counted(empty, 'level')} where none or all failed, the p-value is on the high side.",)
        if empty
        else ()
    )
    return _ratio_test("the stress law", levels.with_common_shape() - fit.loglik, df, notes)
