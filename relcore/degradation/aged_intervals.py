"""The intervals of one aged fit."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats, choice, frozen, whole_number
from relcore._base.chunks import Progress
from relcore._base.errors import DataError, warn
from relcore._base.interval import Interval, tail_chances
from relcore.degradation.analysis import Evidence
from relcore.degradation.bootstrap import Bootstrap
from relcore.degradation.stages import Stages

if TYPE_CHECKING:
    from relcore.degradation.aged_fit import AgedFit

DRAWS = 1999
METHOD = "bootstrap"
_MOST_REFITTED_UNITS = 100_000_000
_LEAST_IN_A_TAIL = 2


def checked_draws(draws: int, units: int) -> int:
    return whole_number(draws, "draws", 19, max(DRAWS, _MOST_REFITTED_UNITS // units))


def tails_for(draws: int, level: float, side: str) -> tuple[float, float]:
    tails = tail_chances(level, side)
    if (needed := round(_LEAST_IN_A_TAIL / max(tails)) - 1) > draws:
        raise DataError(f"{draws:,} draws are too few for a level of {level:g}: ask for at least {needed:,}")
    return tails


class AgedIntervals:
    """Made by `AgedFit.bootstrap`. Each method gives an Interval, of arrays where each unit has its own."""

    def __init__(self, fit: AgedFit, draws: int, key: int, workers: int, progress: Progress | None) -> None:
        if fit.paths is None:
            raise DataError(
                "known paths have no readings, and so no intervals: use monte_carlo to plan a test"
            )
        self._fit, self._draws = fit, checked_draws(draws, len(fit.paths))
        self._bootstrap = Bootstrap(
            fit.model,
            Stages.split(fit.paths._readings, fit.model.switch),
            fit._estimates,
            Evidence(fit.noise_sd, fit.freedom, fit.drift_scores),
            draws=self._draws,
            key=key,
            workers=workers,
            progress=progress,
        )

    def _interval(self, estimate: Any, limits: tuple[Floats, Floats], level: float, side: str) -> Interval:
        notes = []
        if side != "lower" and np.isinf(limits[1]).any():
            notes.append("The readings set no upper limit at this level.")
        lower, upper = (frozen(limit) if np.ndim(estimate) else float(limit[0]) for limit in limits)
        return Interval(estimate, lower, upper, level, METHOD, side, tuple(notes))

    def parameter(self, name: str, level: float = 0.95, *, side: str = "both") -> Interval:
        quantity = attrgetter(choice(name, "parameter", self._fit.params))
        tails = tails_for(self._draws, level, side)
        if name == "factor":
            limits = self._bootstrap.stretched_limits(quantity, tails, 0.0, 0.0)
        else:
            limits = self._bootstrap.limits(quantity, tails, 0.0 if name == "exponent" else -np.inf)
        return self._interval(self._fit.params[name], limits, level, side)

    def equivalent_age(self, level: float = 0.95, *, side: str = "both") -> Interval:
        fit, factor = self._fit, self.parameter("factor", level, side=side)
        lower, upper = (fit.model.switch + limit * fit.heated_time for limit in (factor.lower, factor.upper))
        return Interval(fit.equivalent_age, lower, upper, level, METHOD, side, factor.notes)

    def life(self, threshold: Any, level: float = 0.95, *, side: str = "both") -> Interval:
        life, doubts = self._fit._life(threshold)
        warn(doubts)
        limits = self._bootstrap.life_limits(
            *self._fit._limits(threshold), tails_for(self._draws, level, side)
        )
        return self._interval(life, limits, level, side)
