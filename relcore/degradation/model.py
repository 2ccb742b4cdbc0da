"""The description of a degradation path, and its fit to each unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore._base.arrays import choice, frozen, number, refuse_where
from relcore._base.chunks import Progress
from relcore._base.errors import DataError, NoEstimateError, warn
from relcore._base.values import FrozenDict, Value, savable
from relcore.data.paths import Paths, require_paths
from relcore.degradation import fitting
from relcore.degradation.noise import per_unit, repeats_warning
from relcore.degradation.path_fit import PathFit
from relcore.degradation.wording import FORMULAS, named

_MOST_GIVEN_EXPONENT = 20.0


def given_exponent(value: Any) -> float:
    exponent = number(value, "exponent", positive=True)
    if exponent > _MOST_GIVEN_EXPONENT:
        raise DataError.at("exponent", (), f"is {exponent:g}, but it cannot exceed {_MOST_GIVEN_EXPONENT:g}")
    return exponent


@savable("degradation_path_model")
@dataclass(frozen=True)
class PathModel(Value):
    """A least-squares path for each unit: "linear", "power" or "exponential".

    A power path is offset + rate * t^exponent. Its `exponent` is None for each unit's own, sought from 0.05
    to 5; "shared" for one fitted to all units; or a number. An exponential path is offset * exp(rate * t).

    >>> paths = Paths.grid([0, 100, 200], [[5.0, 5.2, 5.4], [5.0, 5.4, 5.8]])
    >>> PathModel("linear").fit(paths).crossing_times(7.0).round()
    array([1000.,  500.])
    """

    path: str = "linear"
    exponent: float | str | None = None

    def __post_init__(self) -> None:
        choice(self.path, "path", FORMULAS)
        if self.exponent is None:
            return
        if self.path != "power":
            raise DataError(f"only a power path takes an exponent; this one is {self.path}")
        if isinstance(self.exponent, str):
            choice(self.exponent, "exponent", ["shared"])
        else:
            object.__setattr__(self, "exponent", given_exponent(self.exponent))

    @property
    def _own_parameters(self) -> int:
        return 3 if self.path == "power" and self.exponent is None else 2

    def fit(self, paths: Paths, *, workers: int = 1, progress: Progress | None = None) -> PathFit:
        """A unit that cannot be fitted gets NaN and a `status`. If none can, this raises NoEstimateError."""
        fits = fitting.fit_units(require_paths(paths)._readings, self.path, self.exponent, workers, progress)
        warnings = self._doubts(paths, fits)
        warn(warnings)
        return PathFit(
            self,
            paths,
            FrozenDict({name: frozen(column) for name, column in fits.params.items()}),
            FrozenDict({name: frozen(column) for name, column in fits.stderr.items()}),
            frozen(fits.rss),
            frozen(fits.noise_sd),
            frozen(fits.codes),
            tuple(warnings),
        )

    def given(self, *, offset: Any, rate: Any, exponent: Any = None, noise_sd: Any = None) -> PathFit:
        """Paths from known values, each one number or one a unit. `simulate` needs `noise_sd`."""
        own = 1.0 if self.path == "linear" else self.exponent if isinstance(self.exponent, float) else None
        if exponent is not None and (self.path == "exponential" or own is not None):
            raise DataError("given takes an exponent only for a power path that does not fix its own")
        if exponent is None and own is None and self.path == "power":
            raise DataError("given needs the exponent of a power path")
        known = {} if self.path == "exponential" else {"exponent": own if exponent is None else exponent}
        params = per_unit(offset=offset, rate=rate, **known, noise_sd=0.0 if noise_sd is None else noise_sd)
        noise = params.pop("noise_sd")
        refuse_where(noise < 0, "noise_sd", noise, "it cannot be negative")
        if known:
            refuse_where(params["exponent"] <= 0, "exponent", params["exponent"], "it must be above 0")
        unknown = frozen(np.full(noise.shape, np.nan))
        stderr = FrozenDict(dict.fromkeys(params, unknown))
        codes = frozen(np.zeros(noise.shape, np.uint8))
        return PathFit(
            self, None, FrozenDict(params), stderr, unknown, unknown if noise_sd is None else noise, codes
        )

    def _doubts(self, paths: Paths, fits: fitting.UnitFits) -> list[str]:
        codes, doubts = fits.codes, []
        needed = f"this path needs readings at {self._own_parameters} different times"
        simpler = "give or share the exponent, or fit linear paths" if self._own_parameters == 3 else ""
        unbounded = "the best path has no finite parameters: count time from the start of the test, or try another path"
        if codes.min() >= fitting.TOO_FEW:
            if codes.max() == fitting.TOO_FEW:
                remedy = simpler or "check the time and unit of each reading"
                raise NoEstimateError(f"{needed}, and no unit has that many: {remedy}", "too_few_readings")
            raise NoEstimateError(f"no unit can be fitted, since {unbounded}")
        flagged = (
            f"The exponent of {{}} is at an end of its range, {fitting.LEAST_EXPONENT:g} to "
            f"{fitting.MOST_EXPONENT:g}: the readings do not follow a power path, or are too noisy to fix one. "
            "Do not trust such a path beyond the readings."
        )
        sentences = {
            fitting.AT_BOUND: flagged + (f" To steady it, {simpler}." if simpler else ""),
            fitting.FLAT: "The readings of {} never change, so any exponent fits; it is shown as 1.",
            fitting.TOO_FEW: f"There is no path for {{}}: {needed}.",
            fitting.NO_ESTIMATE: f"There is no path for {{}}, since {unbounded}.",
        }
        if codes.any():
            doubts += [
                text.format(named(paths.units, codes == k)) for k, text in sentences.items() if k in codes
            ]
        fitted = codes < fitting.TOO_FEW
        if (exact := np.isnan(fits.noise_sd) & fitted).any():
            doubts.append(
                f"The path of {named(paths.units, exact)} has as many parameters as readings, so it fits "
                "them exactly and has no standard errors."
            )
        if paths._changing:
            doubts.append(
                f"{' and '.join(paths._changing)} changes within a unit, but one path is fitted to all of each "
                "unit's readings. For units that were stored and then heated, use AgedTest (relcore aged)."
            )
        parameters = self._own_parameters * int(np.count_nonzero(fitted))
        return doubts + repeats_warning(paths._readings, fits.rss.sum(where=fitted), parameters)
