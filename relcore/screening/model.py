"""The estimator of a lot that mixes weak units with good ones."""

from dataclasses import dataclass

from relcore._base.arrays import choice, number, whole_number
from relcore._base.errors import DataError, warn
from relcore._base.seeds import Seed, stream_key
from relcore._base.values import FrozenDict, Value, savable
from relcore.data.paths import Paths, require_paths
from relcore.screening.checks import pilot_warnings
from relcore.screening.lot import Lot
from relcore.screening.parameters import NAMES, SIGNS, Parameters, direction_of
from relcore.screening.pilot import fit_pilot


@savable("screening_model")
@dataclass(frozen=True, kw_only=True)
class ScreeningModel(Value):
    """Each unit reads start - rate * time + noise, with its rate from a weak or a good normal population.

    Left at None, each setting is found from the readings.

    - `direction`: "falling" or "rising". The weak population is the faster in that direction.
    - `noise_sd`: the standard deviation of one reading's error.
    - `populations`: 1 or 2.
    """

    direction: str | None = None
    noise_sd: float | None = None
    populations: int | None = None

    def __post_init__(self) -> None:
        if self.direction is not None:
            choice(self.direction, "direction", SIGNS)
        if self.noise_sd is not None:
            self.__dict__["noise_sd"] = _spread(self.noise_sd, "noise_sd")
        if self.populations is not None:
            self.__dict__["populations"] = whole_number(self.populations, "populations", 1, 2)

    def fit(self, paths: Paths, *, rng: Seed = None) -> Lot:
        """The estimates involve no chance. `rng` seeds the draws behind later intervals and cautious plans."""
        key = stream_key(rng)
        fitted = fit_pilot(require_paths(paths)._readings, self.direction, self.noise_sd, self.populations)
        messages = pilot_warnings(paths, fitted, self.noise_sd is not None, self.populations)
        warn(messages)
        params = FrozenDict(fitted.parameters._asdict())
        return Lot(self, params, fitted.direction, fitted.pilot, key, tuple(messages))

    def given(self, **params: float) -> Lot:
        """A lot from known values. Rates are rates of fall, so those of rising values are negative.

        `noise_sd` and `initial_sd` default to 0. With a `weak_share` of 0 the weak units need no values.
        """
        for name in params:
            choice(name, "the parameter", NAMES)
        values = {"initial_sd": 0.0, "noise_sd": self.noise_sd or 0.0}
        for name, value in params.items():
            values[name] = _spread(value, name) if name.endswith("_sd") else number(value, name)
        if values.get("weak_share") == 0 and {"good_rate", "good_sd"} <= values.keys():
            values.update(weak_rate=values["good_rate"], weak_sd=values["good_sd"])
        missing = [name for name in NAMES if name not in values]
        if missing:
            raise DataError(f"given needs {', '.join(missing)}")
        lot = Parameters(**values)
        if not 0 <= lot.weak_share < 1:
            raise DataError.at("weak_share", (), f"is {lot.weak_share:g}, but it must be from 0 to under 1")
        direction = self.direction or direction_of(lot.weak_rate, lot.good_rate)
        if lot.weak_share and SIGNS[direction] * (lot.weak_rate - lot.good_rate) <= 0:
            raise DataError(
                f"weak_rate is {lot.weak_rate:g} and good_rate {lot.good_rate:g}, but the weak units must be "
                f"{direction} faster. Rates are rates of fall: those of rising values are negative."
            )
        return Lot(self, FrozenDict(lot._asdict()), direction)


def _spread(value: float, name: str) -> float:
    value = number(value, name)
    if not 0 <= value < 1e150:
        raise DataError.at(name, (), f"is {value:g}, but a standard deviation must be from 0 to 1e150")
    return value
