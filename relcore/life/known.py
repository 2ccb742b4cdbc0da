"""A life model with known parameters."""

from typing import Any, Self

from relcore._base.summary import Summary, Table
from relcore._base.values import plain, savable
from relcore.life.doubts import known_slope_doubts
from relcore.life.simulate import Simulating
from relcore.life.solution import Solution


@savable("life_known")
class KnownLife(Simulating, Solution):
    """Made by `LifeModel.given`. It predicts and simulates as a fit does, but has no intervals."""

    _plot_function = "life:plot_result"

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(known_slope_doubts(self.model.laws, self.params))

    def _parameter_table(self) -> Table:
        energies = [
            (f"activation energy of {name} (eV)", value) for name, value in self.activation_energies.items()
        ]
        return Table("", ["parameter", "value"], [*self.params.items(), *energies])

    def summary(self) -> Summary:
        return Summary(
            f"{self.model._title()}, with given parameters", [self._parameter_table()], self.warnings
        )

    def to_dict(self) -> dict[str, Any]:
        model = self.model
        fields = {
            "distribution": model.distribution,
            "laws": [str(law) for law in model.laws],
            "params": self.params,
        }
        return plain({**fields, "warnings": self.warnings})

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "params": self.params}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return state["model"].given(**state["params"])
