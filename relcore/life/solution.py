"""What a life model with parameter values can do, whether they are fitted, known, or a batch of fits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relcore._base.arrays import Floats, exp, frozen, scalar_or_array
from relcore._base.errors import DataError, warn
from relcore._base.result import Result
from relcore._base.values import FrozenDict, computed
from relcore.life.design import checked_condition
from relcore.life.doubts import use_doubts
from relcore.life.estimates import Estimates
from relcore.life.laws import Arrhenius
from relcore.life.prediction import Life, Predictions

if TYPE_CHECKING:
    from relcore.life.intervals import Fitted
    from relcore.life.model import LifeModel


class Solution(Predictions, Result):
    """A model without laws predicts directly. One with laws predicts through `at`."""

    model: LifeModel
    warnings: tuple[str, ...] = ()
    _records: Floats

    @classmethod
    def _of(cls, model: LifeModel, records: Floats, **fields: Any) -> Self:
        solution = object.__new__(cls)
        solution.__dict__.update(fields, model=model, _records=records)
        return solution

    @property
    def _estimates(self) -> Estimates:
        return Estimates(self._records, self.model._terms)

    @property
    def _solution(self) -> Solution:
        return self

    @property
    def _levels(self) -> Mapping[str, Floats]:
        return checked_condition(self.model.laws, {})

    def _fitted(self) -> Fitted:
        raise DataError(
            "known parameters have no confidence interval: fit the model to data, or use monte_carlo"
        )

    @computed
    def params(self) -> Mapping[str, Any]:
        model, single = self.model, self._records.ndim == 1
        names, terms = model.names, model._terms
        # Python's own floats, for one fit, are far quicker than NumPy's. See estimates.py for the layout.
        parts = self._records.tolist() if single else self._records.T
        location, sigma = parts[1], parts[terms + 2]
        params = {names[0]: location}
        if terms:
            for j in range(terms):
                location = location - parts[2 + j] * parts[terms + 3 + j]
            params.update(zip(names, (location, *parts[2 : 2 + len(model.laws)]), strict=False))
        elif names[0] == "scale":
            params["scale"] = exp(location)
        if spread := model._family.spread_name:
            params[spread] = 1 / sigma if spread == "shape" else sigma
        for name in model.fixed:
            params[name] = (
                model.fixed[name] if single else np.where(np.isnan(sigma), np.nan, model.fixed[name])
            )
        return FrozenDict(params if single else {name: sealed(np.array(v)) for name, v in params.items()})

    @property
    def activation_energies(self) -> Mapping[str, Any]:
        """In eV, for each temperature law."""
        thermal = [law for law in self.model.laws if isinstance(law, Arrhenius)]
        return FrozenDict({law.stress: law.energy_for(self.params[law.stress]) for law in thermal})

    @property
    def activation_energy(self) -> Any:
        """In eV, of a model with one temperature law."""
        if len(self.activation_energies) != 1:
            raise AttributeError(
                "activation_energy needs exactly one temperature law; see activation_energies"
            )
        return next(iter(self.activation_energies.values()))

    def at(self, /, **stress: Any) -> Life:
        """Life at one constant condition, or at arrays of them."""
        levels = checked_condition(self.model.laws, stress)
        doubts = use_doubts(self.model.laws, levels, self._tested_range)
        warn(doubts)
        return Life(self, FrozenDict(levels), tuple(doubts))

    def _tested_range(self, name: str) -> tuple[float, float] | None:
        return None


def sealed(values: Any) -> Any:
    """A float, or a read-only array."""
    return float(values) if isinstance(values, float) else scalar_or_array(frozen(np.asarray(values)))
