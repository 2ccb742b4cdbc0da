"""A lower bound on life from a test in which nothing failed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relcore._base.arrays import probability
from relcore._base.errors import DataError, warn
from relcore._base.summary import Summary, percent
from relcore._base.values import savable
from relcore.data.life_data import LifeData
from relcore.life.design import kernel_stresses
from relcore.life.doubts import stress_doubts
from relcore.life.exposure import equivalent_times
from relcore.life.known import KnownLife

if TYPE_CHECKING:
    from relcore.life.model import LifeModel


@savable("life_bound")
class ZeroFailureBound(KnownLife):
    """The shortest-lived model that a test without failures leaves standing at confidence `level`.

    Its scale, lives and reliabilities are lower bounds, not estimates.
    """

    level: float

    def summary(self) -> Summary:
        meaning = (
            f"Nothing failed, so there is no estimate. If the fixed parameters are right, the {self.model.names[0]} "
            f"below, and every life and reliability from it, is a lower bound at {percent(self.level)} confidence."
        )
        return Summary(
            f"{self.model._title()}: lower bound", [meaning, self._parameter_table()], self.warnings
        )

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "level": self.level}

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "level": self.level}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        known = state["model"].given(**state["params"])
        return cls._of(known.model, known._records, params=known.params, level=state["level"])


def can_bound(model: LifeModel) -> bool:
    return model.distribution in ("weibull", "exponential") and tuple(model.fixed) == model.names[1:]


def bound_without_failures(model: LifeModel, data: LifeData, level: float) -> ZeroFailureBound:
    level = probability(level, "level")
    if not can_bound(model):
        raise DataError(
            "the bound needs a weibull or exponential model with everything but the scale fixed, "
            'such as LifeModel("weibull", fixed={"shape": 2})'
        )
    if data.count[data.failed].any():
        raise DataError("the data has failures, so use fit: this bound is for a test without any")
    location = model.names[0]
    estimates = model.given(**{location: 0.0 if model.laws else 1.0})._estimates
    stresses = kernel_stresses(model.laws, data._stresses)
    warn(stress_doubts(model, data._stresses))
    harshest = float(np.min(estimates.mu_at(stresses.x if stresses else [])))
    watched = data.count > 0
    end, entry = (
        equivalent_times(model.laws, estimates, harshest, time, data._stresses)[watched]
        for time in (data.lower, data.entry)
    )
    if not (end > entry).any():
        raise DataError("no unit spent any time on test, so nothing can be said about life")
    # The chance of no failure is exp(-sum of hazards); the bound sets it to 1 - level.
    sigma, longest = float(estimates.sigma), end.max()
    hazard = data.count[watched] @ ((end / longest) ** (1 / sigma) - (entry / longest) ** (1 / sigma))
    mu = math.log(longest) - harshest + sigma * math.log(hazard / -math.log1p(-level))
    params = {location: mu if model.laws else math.exp(mu)}
    return ZeroFailureBound._from_state({"model": model, "params": params, "level": level})
