"""What one fit and a batch of fits have in common."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relcore._base.arrays import Floats, frozen
from relcore._base.interval import Interval
from relcore._base.values import FrozenDict, computed, plain
from relcore.data.life_data import LifeData
from relcore.life.design import stress_values
from relcore.life.estimates import Estimates
from relcore.life.intervals import target_interval
from relcore.life.resampling import Limits, Resampling
from relcore.life.solution import Solution, sealed
from relcore.life.targets import measured

if TYPE_CHECKING:
    from relcore.life.fit import LifeFit


class Fitted(Solution):
    data: LifeData

    def _fitted(self) -> Self:
        return self

    def _likelihood_limits(self, rows: Floats, cutoffs: Floats, workers: int) -> Floats:
        raise NotImplementedError

    def _resampled(
        self, find: Callable[["LifeFit", Resampling], Limits], plan: Resampling, targets: int
    ) -> Limits:
        raise NotImplementedError

    def _units(self) -> Any:
        raise NotImplementedError

    def _failures(self) -> float | None:
        return None

    def _tested_range(self, name: str) -> tuple[float, float]:
        values = stress_values(self.data._stresses, name)
        return values.min(), values.max()

    @property
    def loglik(self) -> Any:
        """On the time scale, and without binomial constants."""
        return sealed(self._estimates.loglik)

    @property
    def _free_count(self) -> int:
        return len(self.model.names) - len(self.model.fixed)

    @property
    def aic(self) -> Any:
        return sealed(2 * self._free_count - 2 * self._estimates.loglik)

    @property
    def aicc(self) -> Any:
        """AIC corrected for a small sample, whose size is the number of units; inf if that is too small."""
        free = self._free_count
        spare = self._units() - free - 1
        return sealed(self.aic + np.where(spare > 0, 2 * free * (free + 1) / np.maximum(spare, 1), np.inf))

    @computed
    def cov(self) -> Floats:
        """From the observed information, in the order and on the scale of `params`; 0 for a fixed one."""
        model, estimates = self.model, self._estimates
        covariance = estimates.covariance.copy()
        # The intercept is mu less slopes . centre.
        covariance[..., 0, :] -= np.einsum("...j,...jm->...m", estimates.centre, covariance[..., 1:-1, :])
        covariance[..., :, 0] -= np.einsum("...j,...mj->...m", estimates.centre, covariance[..., :, 1:-1])
        rates = np.ones((*estimates.mu.shape, len(model.names)))
        for k, name in enumerate(model.names):
            if model._is_logged(name):
                rates[..., k] = self.params[name] * (-1 if name == "shape" else 1)
        covariance = covariance[..., model._places, :][..., model._places]
        with np.errstate(over="ignore", invalid="ignore"):
            return frozen(covariance * rates[..., None] * rates[..., None, :] + 0.0)

    @computed
    def stderr(self) -> Mapping[str, Any]:
        model = self.model
        errors = zip(model.names, measured(self._estimates, model._parameter_rows)[1].T, strict=True)
        return FrozenDict({n: sealed(e * self.params[n] if model._is_logged(n) else e) for n, e in errors})

    def interval(self, name: str, level: float = 0.95, method: str = "lr", **options: Any) -> Interval:
        """For a parameter, or "activation_energy". The methods and options are those of `quantile_interval`."""
        return target_interval(self, self.model._parameter_target(name), level, method, **options)

    def to_dict(self) -> dict[str, Any]:
        model = self.model
        return plain(
            {
                "distribution": model.distribution,
                "laws": [str(law) for law in model.laws],
                "fixed": model.fixed,
                "params": self.params,
                "stderr": self.stderr,
                "activation_energy": self.activation_energies,
                "loglik": self.loglik,
                "aic": self.aic,
                "warnings": self.warnings,
            }
        )

    def _state(self) -> dict[str, Any]:
        estimates = {name: np.array(part) for name, part in self._estimates.parts().items()}
        return {"model": self.model, "data": self.data, "estimates": estimates, "warnings": self.warnings}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        records = frozen(Estimates.assemble(**state["estimates"]).records)
        return cls._of(state["model"], records, data=state["data"], warnings=tuple(state["warnings"]))
