"""From the times at which paths meet their limits to life data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats, number
from relcore._base.errors import DataError, NoEstimateError, warn
from relcore._base.groups import number_levels
from relcore.data.life_data import LifeData
from relcore.degradation.fitting import better_exponent
from relcore.degradation.limits import Limits, Shapes
from relcore.degradation.wording import named

if TYPE_CHECKING:
    from relcore.degradation.path_fit import PathFit
    from relcore.life.fit import LifeFit
    from relcore.life.model import LifeModel

_FAR = 10  # times the last reading, past which the path's shape matters more than the scatter of the units
_UNITS_COMPARED = 2000
_OTHER_TIMES = 1.1


class PseudoTimes:
    """The crossing times of a fit's paths, and what should be said about them."""

    def __init__(self, fit: PathFit, threshold: Any) -> None:
        self.fit = fit
        self.shapes = Shapes(**fit.params)
        self.limits = Limits.of(threshold, self.shapes.offset)
        self.stress = {} if fit.paths is None else fit.paths.stress
        self.first, self.last = self._reading_spans()
        self.times = self.shapes.crossing(self.limits, self.first)

    def _reading_spans(self) -> tuple[Floats, Floats]:
        if self.fit.paths is None:
            return np.zeros(len(self.fit)), np.zeros(len(self.fit))
        readings = self.fit.paths._readings
        if readings.complete and readings.offsets is None:
            return np.full(readings.units, readings.time[0]), np.full(readings.units, readings.time[-1])
        time = np.where(np.isnan(readings.value), np.nan, readings.time)
        return readings.by_unit(np.fmin, time), readings.by_unit(np.fmax, time)

    def crossing_doubts(self) -> list[str]:
        doubts = []
        if (past := self.times <= self.first).any():
            doubts.append(
                f"The path of {named(self.fit.units, past)} is already past {self.limits} at the first reading."
            )
        if len(self.limits.finite) == 1 and np.isinf(self.times).sum() > self.fit.ok.sum() / 2:
            side = "upper" if np.isinf(self.limits.high) else "lower"
            doubts.append(
                f"Most paths do not move toward {self.limits}. If it is their {side} limit, they are already "
                f"past it: say so with a pair (lower, upper), or with --{side} in the command."
            )
        return doubts

    def _horizons(self) -> Floats:
        """The longest pseudo time at each unit's stress, or at any if its own has none."""
        _, level = number_levels(self.stress.values(), self.times.size)
        longest = np.zeros(level.max() + 1)
        np.maximum.at(longest, level, np.where(np.isfinite(self.times), self.times, 0.0))
        return np.fmax(np.where(longest > 0, longest, longest.max())[level], self.last)

    def life_data(self, horizon: float | None) -> tuple[LifeData, list[str]]:
        units, times, doubts = self.fit.units, self.times, self.crossing_doubts()
        if horizon is None:
            ends, running = self._horizons(), np.isinf(times)
        else:
            ends = np.full(times.size, number(horizon, "horizon", positive=True))
            running = times > ends
        if running.any():
            low, high = ends[running].min(), ends[running].max()
            at = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
            reason = "never meets" if horizon is None else "has not met"
            rule = "the longest pseudo time at its stress, or its last reading if later"
            doubts.append(
                f"The path of {named(units, running)} {reason} {self.limits}, and is censored at {at} "
                f"({rule if horizon is None else 'the horizon'})."
            )
        found, dead = (times == 0) & (self.first > 0), (times == 0) & (self.first == 0)
        if found.any():
            doubts.append(f"The life data has {named(units, found)} as failed by the first reading.")
        if dead.any():
            doubts.append(
                f"The life data leaves out {named(units, dead)}, failed from time 0, so it describes only "
                "units that start within limits."
            )
        if not self.fit.ok.all():
            doubts.append(f"The life data leaves out {named(units, ~self.fit.ok)}, for want of a path.")
        kept = self.fit.ok & ~dead
        if not kept.any():
            raise NoEstimateError(
                f"every path is past {self.limits} from time 0: check the limit and its side"
            )
        if (running & kept & (ends == 0)).any():
            raise NoEstimateError(f"no path meets {self.limits}: give a horizon at which to censor them")
        stress = {name: level[kept] for name, level in self.stress.items()} or None
        lower = np.where(running, ends, times)[kept]
        if found.any():
            data = LifeData.intervals(
                lower, np.where(found, self.first, np.where(running, np.inf, times))[kept], stress=stress
            )
        else:
            data = LifeData(lower, ~running[kept], stress=stress)
        return data, doubts + self._shape_doubts() + self._extrapolation_doubts(
            kept & ~running & (times > self.last)
        )

    def _shape_doubts(self) -> list[str]:
        """Warn if power paths with a shared exponent fit clearly better, and meet the limit at other times."""
        fit = self.fit
        if fit.paths is None or (fit.model.path == "power" and not isinstance(fit.model.exponent, float)):
            return []
        readings = fit.paths._readings.first(_UNITS_COMPARED)
        some = slice(readings.units)
        if (rival := better_exponent(readings, fit.rss[some])) is None:
            return []
        with np.errstate(all="ignore"):
            ratios = Shapes(**rival.params).crossing(self.limits, self.first[some]) / self.times[some]
        ratios = ratios[~np.isnan(ratios)]
        ratio = np.sort(ratios)[ratios.size // 2] if ratios.size else 1.0
        if 1 / _OTHER_TIMES < ratio < _OTHER_TIMES:
            return []
        return [
            f"Power paths with a shared exponent of {np.nanmax(rival.params['exponent']):.3g} fit the readings "
            f"clearly better, and give pseudo times about {ratio:.3g} times as long. Look at the "
            "residuals before trusting this path."
        ]

    def _extrapolation_doubts(self, beyond: np.ndarray) -> list[str]:
        if self.fit.paths is None or not beyond.any():
            return []
        doubts, times, last = [], self.times, self.last
        if (far := beyond & (times > _FAR * last)).any():
            doubts.append(
                f"The pseudo time of {named(self.fit.units, far)} is over {_FAR} times, and up to "
                f"{(times[far] / last[far]).max():.3g} times, the last reading's. Life then rests on the "
                "path's shape, for which its interval does not allow: compare other paths."
            )
        # A power path's rate and exponent trade off, so the drift is judged and not the rate.
        drift = np.abs(self.shapes.at(last) - self.shapes.at(self.first))
        rate, error = self.fit.params["rate"], self.fit.stderr["rate"]
        unclear = beyond & (np.abs(rate) < 2 * error) & (drift < 3 * self.fit.noise_sd)
        if unclear.any():
            doubts.append(
                f"The drift of {named(self.fit.units, unclear)} is hardly larger than the noise, so the pseudo "
                "time is mostly chance. That widens the life distribution and biases early lives low."
            )
        return doubts

    def life(self, model: LifeModel | None, horizon: float | None) -> LifeFit:
        from relcore.life.model import LifeModel

        model = LifeModel("lognormal") if model is None else model
        if not isinstance(model, LifeModel):
            raise DataError(f"model must be a LifeModel, such as LifeModel('weibull'), not {model!r}")
        for law in model.laws:
            if self.fit.paths is not None and law.stress in self.fit.paths._changing:
                raise DataError(
                    f"{law.stress} changes within a unit, but a law needs one value for each unit"
                )
        data, doubts = self.life_data(horizon)
        if not data.failed.any():
            raise NoEstimateError(
                " ".join([f"no path meets {self.limits}, so life has no estimate.", *doubts])
            )
        warn(doubts)
        try:
            fit = model.fit(data)
        except DataError as error:
            if error.argument not in self.stress or not error.index:
                raise
            # Its index counts units, which a reader would take for rows of the readings.
            raise DataError(f"{error.argument} {error.problem}") from None
        return fit._from_state({**fit._state(), "warnings": (*self.fit.warnings, *doubts, *fit.warnings)})
