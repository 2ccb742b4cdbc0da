"""Fitted or known paths, one a unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Flags, Floats, checked_times, frozen
from relcore._base.columns import Columnar, status_words
from relcore._base.errors import DataError, warn
from relcore._base.result import Result
from relcore._base.seeds import Seed, stream_key
from relcore._base.summary import Summary, Table, counted
from relcore._base.values import plain, savable
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.data.paths import Paths
from relcore.degradation.fitting import AT_BOUND, STATUS_WORDS, TOO_FEW
from relcore.degradation.limits import Shapes
from relcore.degradation.noise import KNOWN, noisy_copies, reading_times
from relcore.degradation.pseudo_times import PseudoTimes
from relcore.degradation.wording import FORMULAS, MOST_ROWS, rows_left_out

if TYPE_CHECKING:
    from relcore.degradation.model import PathModel
    from relcore.life.fit import LifeFit
    from relcore.life.model import LifeModel


@savable("degradation_path_fit")
@dataclass(frozen=True, repr=False, eq=False)
class PathFit(Result, Columnar):
    """Every array has one entry a unit, in the order of `units`, and NaN where `ok` is False.

    A `threshold` is a pair (lower, upper), of which one may be None; or one number, which is an upper limit
    if most paths start under it and a lower limit otherwise.
    """

    model: PathModel
    paths: Paths | None
    """The readings, or None for known paths."""
    params: Mapping[str, Floats]
    stderr: Mapping[str, Floats]
    rss: Floats
    noise_sd: Floats
    """Each unit's residual standard deviation; that of all units if they share their exponent."""
    codes: np.ndarray
    warnings: tuple[str, ...] = ()

    _plot_function = "degradation:plot_paths"

    def __len__(self) -> int:
        return self.codes.size

    @property
    def units(self) -> np.ndarray:
        return np.arange(len(self)) if self.paths is None else self.paths.units

    @property
    def ok(self) -> Flags:
        """Whether each unit has a path, flagged or not."""
        return self.codes < TOO_FEW

    @property
    def flagged(self) -> Flags:
        """Whether each unit's exponent is at an end of its range."""
        return self.codes == AT_BOUND

    @property
    def status(self) -> np.ndarray:
        return status_words(self.codes, STATUS_WORDS)

    @property
    def residuals(self) -> Floats:
        """Each reading less its unit's path, in the order and shape of `paths.value`."""
        if self.paths is None:
            raise DataError("known paths have no readings, and so no residuals")
        readings = self.paths._readings
        shapes = Shapes(**{name: readings.by_row(column) for name, column in self.params.items()})
        return self.paths._as_given(readings.value - shapes.at(readings.time))

    def predict(self, time: Any) -> Floats:
        """The value of each path, with one row a unit and then the axes of `time`."""
        time = checked_times(time, "time")
        return Shapes(**{n: column.reshape(-1, *[1] * time.ndim) for n, column in self.params.items()}).at(
            time
        )

    def crossing_times(self, threshold: Any) -> Floats:
        """Pseudo failure times: inf for a path that never meets a limit, and 0 for one that starts past it."""
        pseudo = PseudoTimes(self, threshold)
        warn(pseudo.crossing_doubts())
        return pseudo.times

    def life_data(self, threshold: Any, *, horizon: float | None = None) -> LifeData:
        """The pseudo failure times with their stresses, for a LifeModel.

        A path that never meets a limit is censored at the longest pseudo time at its stress. With a
        `horizon`, every path that has not met a limit by then is censored there.
        """
        data, doubts = PseudoTimes(self, threshold).life_data(horizon)
        warn(doubts)
        return data

    def life(
        self, threshold: Any, model: LifeModel | None = None, *, horizon: float | None = None
    ) -> LifeFit:
        """The fit of a LifeModel, by default lognormal, to `life_data`. It keeps every step's warnings."""
        return PseudoTimes(self, threshold).life(model, horizon)

    def simulate(self, experiment: Experiment, *, rng: Seed = None) -> Paths:
        """Readings of these paths at the experiment's inspections, with normal noise of `noise_sd`."""
        time = reading_times(experiment, len(self))
        if np.isnan(self.noise_sd).any():
            raise DataError("simulated readings need a path and a noise_sd for every unit")
        zeros = np.zeros((experiment.units, time.size))
        noise = noisy_copies([zeros, zeros[:0]], (1.0, 0.0), KNOWN, stream_key(rng), 0, 1)[0][0]
        values = self.predict(time) + self.noise_sd[:, None] * noise
        if self.paths is None or len(self) != experiment.units:
            return Paths.grid(time, values, copy=False)
        return Paths.grid(time, values, units=self.units, stress=self.paths.stress, copy=False)

    def to_columns(self) -> dict[str, np.ndarray]:
        errors = {f"{name}_stderr": column for name, column in self.stderr.items()}
        fitted = {**self.params, **errors, "rss": self.rss, "noise_sd": self.noise_sd, "status": self.status}
        stress = {} if self.paths is None else self.paths.stress
        taken = {"unit", *fitted}
        levels = {f"stress_{name}" if name in taken else name: level for name, level in stress.items()}
        return {"unit": frozen(self.units), **levels, **fitted}

    def to_dict(self) -> dict[str, Any]:
        names = ("units", "params", "stderr", "rss", "noise_sd", "status", "warnings")
        stress = {} if self.paths is None else self.paths.stress
        return plain(
            {**self.model._state(), "stress": stress, **{name: getattr(self, name) for name in names}}
        )

    def _table(self, extra: Mapping[str, Any] | None = None) -> list[str | Table]:
        columns: dict[str, Any] = {"unit": [str(unit) for unit in self.units[:MOST_ROWS].tolist()]}
        if self.paths is not None:
            columns |= {f"{n} ": [f"{x:g}" for x in v[:MOST_ROWS]] for n, v in self.paths.stress.items()}
        own = list(self.params)[: self.model._own_parameters if self.paths else None]
        for position, name in enumerate(own):
            columns[name] = self.params[name]
            if self.paths is not None:
                errors = self.stderr[name][:MOST_ROWS]
                columns["s.e." + " " * position] = ["-" if np.isnan(x) else f"{x:.2g}" for x in errors]
        columns |= extra or {}
        if self.codes[:MOST_ROWS].any():
            columns["status"] = status_words(self.codes[:MOST_ROWS], STATUS_WORDS)
        rows = list(zip(*(column[:MOST_ROWS] for column in columns.values()), strict=True))
        return [Table("Paths", [header.strip() for header in columns], rows), *rows_left_out(len(self))]

    def _description(self) -> str:
        formula = f"Value = {FORMULAS[self.model.path]}"
        if self.paths is None:
            return f"{formula}, with known values for {counted(len(self), 'unit')}."
        if self.model.exponent == "shared":
            first = self.ok.argmax()
            exponent, error = self.params["exponent"][first], self.stderr["exponent"][first]
            formula += f", with a shared exponent of {exponent:.6g} (s.e. {error:.2g})"
        elif self.model.exponent is not None:
            formula += f", with the exponent given as {self.model.exponent:g}"
        return f"{formula}, by least squares on {self.paths}."

    def summary(self) -> Summary:
        title = f"{self.model.path.capitalize()} degradation paths"
        return Summary(title, [self._description(), *self._table()], self.warnings)
