"""What can be wrong with an aged test that still has an estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from relcore._base.arrays import Floats
from relcore.degradation.analysis import HEATED, STORAGE, Analysis, fitted_values
from relcore.degradation.fitting import AT_BOUND, FLAT, LEAST_EXPONENT, MOST_EXPONENT, Curves, better_exponent
from relcore.degradation.noise import repeats_warning, t_quantile
from relcore.degradation.stages import Estimates, Stages, stage_lines
from relcore.degradation.wording import named

if TYPE_CHECKING:
    from relcore.degradation.aged import AgedTest

# Several checks run on every fit, so each asks for strong evidence, and for an effect of some size.
_FALSE_ALARM = 0.002
_PART = 1.1  # the ratio at which two factors or exponents differ enough to matter
_LEAST_JUMP = 0.02  # of the whole drift
# Fitting the exponent too raises the variance of a path's end by about this.
_BEND_ALLOWANCE = 2.25


class Doubts:
    def __init__(
        self, test: AgedTest, design: Stages, analysis: Analysis, scaled: Estimates, units: np.ndarray
    ) -> None:
        self.test, self.design, self.analysis, self.scaled, self.units = test, design, analysis, scaled, units
        self.evidence = analysis.evidence.of_test(0)
        self.drifts = self.evidence.drifts(test)
        self.lines = [
            Curves(*(c[0] for c in stage)) for stage in stage_lines(design, analysis.ratios.exponent[0])
        ]
        self.freedom = self.evidence.freedom[self.evidence.freedom > 0].min(initial=np.inf)

    def all(self) -> list[str]:
        doubts = self._drift() + self._exponents()
        if self.drifts.all():
            doubts += self._definitions()
        if not self.evidence.freedom.any():
            return [
                *doubts,
                "The paths fit the readings exactly, so the noise is unknown and no interval has limits.",
            ]
        for stage, name in enumerate(("storage", "heated")):
            if self.evidence.freedom[stage] == 0:
                doubts.append(
                    f"The {name} readings leave no residuals, so their noise is taken to be the other stage's."
                )
        return doubts + self._jumps() + (self._units() if self.drifts.all() else []) + self._residuals()

    def _drift(self) -> list[str]:
        if not self.drifts[STORAGE]:
            return [
                "The drift in storage cannot be told from noise, so the factor, the equivalent age and the life "
                "have no upper limit. Use their lower limits, not their estimates."
            ]
        if not self.drifts[HEATED]:
            return [
                "The drift while heated cannot be told from noise, so the factor may be as low as 0. Heat the "
                "units for longer, and check the time of the switch."
            ]
        if self.analysis.estimates.factor[0, 0] < 1:
            return [
                "The factor is under 1: the units drifted more slowly heated than stored. Check the switch."
            ]
        return []

    def _exponents(self) -> list[str]:
        if (known := self.test._known_exponent) is not None:
            rival = better_exponent(self.design.storage, self.lines[STORAGE].rss)
            exponent = known if rival is None else rival.params["exponent"][0]
            if max(exponent, known) < _PART * min(exponent, known):
                return []
            return [
                f"The storage readings fit an exponent of {exponent:.3g} clearly better than {known:g}. The factor "
                "and the life depend on it, and these intervals do not allow for a wrong one."
            ]
        span = f"at an end of its range, {LEAST_EXPONENT:g} to {MOST_EXPONENT:g}"
        remedy = "Give the exponent if it is known, or compare the linear path."
        if self.test.definition == "time_scale":
            inside = LEAST_EXPONENT * (1 + 1e-9) < self.scaled.exponent[0, 0] < MOST_EXPONENT * (1 - 1e-9)
            return [] if inside else [f"The exponent is {span}. {remedy}"]
        unfixed = np.isin(self.analysis.exponent_codes[0], (AT_BOUND, FLAT))
        if not unfixed.any():
            return []
        return [
            f"The storage readings of {named(self.units, unfixed)} do not fix an exponent (it is {span}, or they "
            f"never change), yet it enters the mean exponent. {remedy}"
        ]

    def _definitions(self) -> list[str]:
        ratio, scale = self.analysis.ratios.factor[0, 0], self.scaled.factor[0, 0]
        if not max(ratio, scale) > _PART * min(ratio, scale):
            return []
        return [
            f"The two definitions part: the factor is {ratio:.4g} as a rate ratio and {scale:.4g} as a time scale. "
            "They are different quantities unless the paths are straight and unbroken. This result is the "
            f"{self.test.definition.replace('_', ' ')}; say so wherever it is quoted."
        ]

    def _jumps_on(self, factor: float, exponent: float) -> tuple[Floats, np.ndarray]:
        """Each unit's step at the switch, with heated time counted `factor` times, and whether it is real."""
        switch, ends, variance = self.test.switch, [], 0.0
        bend = _BEND_ALLOWANCE if self.test._known_exponent is None else 1.0
        for stage, stretch, noise in zip(self.design, (1.0, factor), self.evidence.noise_sd, strict=True):
            # On this clock the path is a line whose offset is its value at the switch.
            clock = (1 + stretch * (stage.time / switch - 1)) ** exponent - 1
            count = stage.by_unit(np.add, np.ones(clock.size))
            mean_clock, mean_value = (stage.by_unit(np.add, x) / count for x in (clock, stage.value))
            centred = clock - stage.by_row(mean_clock)
            spread = stage.by_unit(np.add, centred**2)
            rate = stage.by_unit(np.add, centred * (stage.value - stage.by_row(mean_value))) / spread
            ends.append(mean_value - rate * mean_clock)
            variance += bend * noise**2 * (1 / count + mean_clock**2 / spread)
        jump = ends[HEATED] - ends[STORAGE]
        whole = sum(s.by_unit(np.maximum, s.value) - s.by_unit(np.minimum, s.value) for s in self.design)
        cutoff = t_quantile(self.freedom, _FALSE_ALARM / self.units.size)
        return jump, np.abs(jump) > np.maximum(cutoff * np.sqrt(variance), _LEAST_JUMP * whole)

    def _jumps(self) -> list[str]:
        with np.errstate(all="ignore"):
            jump, real = self._jumps_on(1.0, self.analysis.ratios.exponent[0, 0])
            # A curve that one definition misses looks like a jump, so the other must see it too.
            if real.any() and 0 < self.scaled.factor[0, 0] < np.inf:
                for exponent in (self.scaled.exponent[0, 0], self.analysis.ratios.exponent[0, 0]):
                    real &= self._jumps_on(self.scaled.factor[0, 0], exponent)[1]
        if not real.any():
            return []
        effect = (
            "The time scale takes the path to be unbroken, so its factor is distorted: use the rate ratio."
            if self.test.definition == "time_scale"
            else "The factor does not depend on it, but the life counts it as lasting damage. If it is a "
            "reversible effect of heat, or a change of instrument, correct the heated readings first."
        )
        largest = jump[real][np.abs(jump[real]).argmax()]
        return [
            f"The readings of {named(self.units, real)} jump at the switch, by up to {largest:.3g}. {effect}"
        ]

    def _units(self) -> list[str]:
        if self.units.size == 1:
            return []
        (storage, heated), noise = self.lines, self.evidence.noise_sd
        factor = self.analysis.ratios.factor[0, 0]
        error = np.hypot(noise[HEATED] * heated.rate_error, factor * noise[STORAGE] * storage.rate_error)
        excess = np.abs(heated.rate - factor * storage.rate)
        cutoff = t_quantile(self.freedom, _FALSE_ALARM / self.units.size)
        if not (excess > np.maximum(cutoff * error, (_PART - 1) * np.abs(heated.rate))).any():
            return []
        with np.errstate(divide="ignore", invalid="ignore"):
            own = heated.rate / storage.rate
        opposed = " Some drift in opposite directions." if (own < 0).any() else ""
        return [
            f"The units' own rate ratios run from {np.nanmin(own):.3g} to {np.nanmax(own):.3g}, further apart than "
            f"noise explains.{opposed} The intervals are for these units together, and do not allow for how "
            "much another unit might differ."
        ]

    def _residuals(self) -> list[str]:
        paths = fitted_values(self.design, self.analysis.estimates, self.test.switch)
        doubts = []
        for stage, path, line, name in zip(
            self.design, paths, self.lines, ("storage", "heated"), strict=True
        ):
            if repeats := repeats_warning(stage, line.rss.sum(), 2 * stage.units):
                doubts.append(f"In the {name} stage, {repeats[0]}")
                continue
            residual = stage.value - path[0]
            products = residual[1:] * residual[:-1]
            products[stage.offsets[1:-1] - 1] = 0.0  # type: ignore[index]
            squares = residual @ residual
            if squares <= 1e-20 * (stage.value @ stage.value):
                continue
            # Fitting a unit's two parameters pulls the correlation of neighbours down by about 2 / readings.
            correlation = (products.sum() / squares) + 2 * stage.units / residual.size
            if correlation > max(0.3, t_quantile(np.inf, _FALSE_ALARM) / np.sqrt(residual.size)):
                doubts.append(
                    f"The {name} residuals run in streaks: the {self.test.path} path misses the readings' shape, or "
                    "their noise is not independent. The intervals allow for neither, and are too narrow."
                )
        return doubts
