"""Units that were stored and measured for years, and then heated at one stress."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore._base.arrays import Floats, choice, frozen, number
from relcore._base.errors import DataError, NoEstimateError, warn
from relcore._base.values import FrozenDict, Value, savable
from relcore.data.paths import Paths, require_paths
from relcore.degradation.aged_doubts import Doubts
from relcore.degradation.aged_fit import AgedFit
from relcore.degradation.analysis import (
    HEATED,
    NO_DRIFT,
    NO_ESTIMATE,
    OPPOSITE_DRIFT,
    STATUS_WORDS,
    analyse,
    fitted_values,
)
from relcore.degradation.model import given_exponent
from relcore.degradation.noise import per_unit
from relcore.degradation.stages import Estimates, Stages, time_scale
from relcore.degradation.wording import named

_GIVEN_READINGS = 25  # a stage, evenly spaced, when known heated paths are turned into a time scale
_NO_FACTOR = {
    OPPOSITE_DRIFT: "the units drift in opposite directions in storage and while heated, so the heat does not "
    "speed up the ageing seen in storage and no factor exists. Check the time of the switch, and whether "
    "this stress brings on another mechanism",
    NO_DRIFT: "no drift can be told from noise, in storage or while heated, so the factor could be anything. "
    "Heat the units for longer, or follow a quantity that drifts",
    NO_ESTIMATE: "the least-squares fit of the two stages does not settle. Plot the readings, and try the "
    "linear path or a given exponent",
}


@savable("degradation_aged_test")
@dataclass(frozen=True)
class AgedTest(Value):
    """Time is one clock that runs on through `switch`, when the heat began. A reading then is a storage reading.

    `path` is "power" or "linear", and `exponent` fixes a power path's exponent. `definition` is "rate_ratio"
    (the mean heated rate over the mean storage rate) or "time_scale" (the storage time that a unit of heated
    time stands for, on one unbroken path).

    >>> test = AgedTest(switch=4745)
    >>> test.given(offset=-10, rate=-3e-5, exponent=0.9, factor=8, heated_time=250).equivalent_age
    6745.0
    """

    switch: float
    path: str = "power"
    definition: str = "rate_ratio"
    exponent: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "switch", number(self.switch, "switch", positive=True))
        choice(self.path, "path", ("power", "linear"))
        choice(self.definition, "definition", ("rate_ratio", "time_scale"))
        if self.exponent is not None:
            if self.path != "power":
                raise DataError("only a power path takes an exponent; this one is linear")
            object.__setattr__(self, "exponent", given_exponent(self.exponent))

    @property
    def _known_exponent(self) -> float | None:
        return 1.0 if self.path == "linear" else self.exponent

    def fit(self, paths: Paths) -> AgedFit:
        design = self._stages(require_paths(paths))
        analysis = analyse(self, design, [stage.value[None] for stage in design])
        if status := int(analysis.status[0]):
            raise NoEstimateError(_NO_FACTOR[status], STATUS_WORDS[status])
        scaled = analysis.estimates
        if self.definition != "time_scale":
            scaled = time_scale(design, len(paths), self.switch, self._known_exponent)
        warnings = Doubts(self, design, analysis, scaled, paths.units).all()
        warn(warnings)
        evidence = analysis.evidence.of_test(0)
        return AgedFit(
            self,
            paths,
            _params(analysis.estimates),
            float(design.heated.time.max() - self.switch),
            frozen(analysis.unit_exponents[0]),
            evidence.noise_sd,
            evidence.freedom,
            evidence.drift,
            tuple(warnings),
        )

    def _stages(self, paths: Paths) -> Stages:
        stages = Stages.split(paths._readings, self.switch)
        for stage, words in zip(stages, ("up to", "after"), strict=True):
            if stage.time.size == 0:
                raise DataError(
                    f"no reading was taken {words} the switch at {self.switch:g} ({paths}). Time must be one clock "
                    "that runs on through the switch, in the same unit as the switch"
                )
        for index, (stage, name) in enumerate(zip(stages, ("storage", "heated"), strict=True)):
            needed = 2 if index == HEATED or self._known_exponent is not None else 3
            unit = stage.by_row(np.arange(stage.units))
            new = np.append(True, (np.diff(stage.time) != 0) | (np.diff(unit) != 0))
            if (short := np.bincount(unit[new], minlength=stage.units) < needed).any():
                simpler = "Give the exponent, use the linear path, or leave" if needed == 3 else "Leave"
                raise NoEstimateError(
                    f"too few readings for {named(paths.units, short)}: the {self.path} path needs {name} "
                    f"readings at {needed} different times. {simpler} such units out",
                    "too_few_readings",
                )
        return stages

    def _design(self, time: Floats, units: int) -> Stages:
        """The stages of units that are all read at these times."""
        return self._stages(Paths.grid(time, np.zeros((units, time.size))))

    def given(
        self,
        *,
        offset: Any,
        rate: Any,
        heated_time: float | None = None,
        exponent: Any = None,
        factor: float | None = None,
        heated_offset: Any = None,
        heated_rate: Any = None,
        noise_sd: Any = None,
    ) -> AgedFit:
        """A test from known storage paths, and either the `factor` or the heated paths.

        Offsets and rates are one number or one a unit. Exponents given for each unit are averaged. Without a
        `heated_offset` the path is unbroken at the switch. `heated_time` is needed for the equivalent age,
        and `noise_sd` (one number, or one for each stage) for simulation.
        """
        if (factor is None) == (heated_rate is None):
            raise DataError("given needs either factor or heated_rate, and not both")
        if (exponent is None) == (self._known_exponent is None):
            raise DataError("given takes an exponent when, and only when, the path does not fix its own")
        optional = {"heated_offset": heated_offset, "heated_rate": heated_rate}
        known = per_unit(
            offset=offset,
            rate=rate,
            exponent=self._known_exponent if exponent is None else exponent,
            **{name: value for name, value in optional.items() if value is not None},
        )
        exponents = known["exponent"]
        for extreme in (exponents.min(), exponents.max()):
            given_exponent(extreme)
        power = float(exponents[0] if np.ptp(exponents) == 0 else exponents.mean())
        duration = np.nan if heated_time is None else number(heated_time, "heated_time", positive=True)
        estimates = self._known_estimates(known, power, factor, duration)
        noise = np.full(2, np.nan) if noise_sd is None else per_unit(noise_sd=noise_sd)["noise_sd"]
        if noise.size > 2 or (noise < 0).any():
            raise DataError("noise_sd must be one number from 0, or a pair for the storage and heated stages")
        freedom, drift = frozen(np.full(2, np.inf)), frozen(np.full(2, np.nan))
        return AgedFit(
            self, None, _params(estimates), duration, exponents, frozen(np.resize(noise, 2)), freedom, drift
        )

    def _known_estimates(
        self, known: dict[str, Floats], exponent: float, factor: float | None, heated_time: float
    ) -> Estimates:
        offset, rate = known["offset"], known["rate"]
        if factor is not None:
            factor = number(factor, "factor", positive=True)
            heated_rate = factor * rate
        else:
            heated_rate = known["heated_rate"]
            if np.sign(rate.mean()) * np.sign(heated_rate.mean()) <= 0:
                raise DataError(
                    "rate and heated_rate must both drift, in the same direction, to have a factor"
                )
        unbroken = offset + (rate - heated_rate) * self.switch**exponent
        ratio = heated_rate.mean() / rate.mean() if factor is None else factor
        columns = (ratio, exponent, offset, rate, known.get("heated_offset", unbroken), heated_rate)
        estimates = Estimates(*(np.atleast_2d(column) for column in columns))
        if self.definition == "rate_ratio":
            return estimates
        if factor is not None:
            if "heated_offset" in known:
                raise DataError(
                    "a time scale's path is unbroken, so a factor leaves no heated_offset to give"
                )
            return Estimates(*estimates[:4])
        if np.isnan(heated_time):
            raise DataError("turning heated paths into a time scale needs heated_time")
        steps = np.linspace(0, 1, _GIVEN_READINGS + 1)
        time = np.append(self.switch * steps, self.switch + heated_time * steps[1:])
        design = self._design(time, offset.size)
        exact = design.copies(fitted_values(design, estimates, self.switch))
        scaled = time_scale(exact, offset.size, self.switch, self._known_exponent)
        if np.isnan(scaled.factor).any():
            raise NoEstimateError(_NO_FACTOR[NO_ESTIMATE])
        return scaled


def _params(estimates: Estimates) -> FrozenDict[str, Any]:
    """Of the first test."""
    each = {
        name: frozen(column[0].copy()) for name, column in estimates._asdict().items() if column is not None
    }
    return FrozenDict({**each, "factor": float(each["factor"][0]), "exponent": float(each["exponent"][0])})
