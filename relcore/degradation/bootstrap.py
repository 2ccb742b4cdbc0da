"""Intervals for an aged test, by refitting readings simulated from its fit.

Each replicate draws its own noise level, as sd * sqrt(freedom / chi-square). Percentiles of the refits are
then the exact t limits of anything linear and Fieller's limits of a ratio, and they carry the exponent's
uncertainty because every refit estimates it again.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats
from relcore._base.chunks import Progress, run_chunks
from relcore.degradation.analysis import HEATED, STORAGE, Evidence, fitted_values
from relcore.degradation.fitting import LEAST_EXPONENT, MOST_EXPONENT
from relcore.degradation.limits import Limits
from relcore.degradation.noise import noisy_copies
from relcore.degradation.stages import (
    MOST_FACTOR,
    Estimates,
    Stages,
    own_exponents,
    rate_ratio,
    stage_lines,
    time_scale,
)

if TYPE_CHECKING:
    from relcore.degradation.aged import AgedTest

_READINGS_A_CHUNK = 1 << 18


class Bootstrap:
    """The refits of one test, from which any number of intervals can be read."""

    def __init__(
        self,
        test: AgedTest,
        design: Stages,
        estimates: Estimates,
        evidence: Evidence,
        *,
        draws: int,
        key: int,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self.test, self.estimates, self.evidence = test, estimates, evidence
        self.refits: Estimates | None = None
        if not evidence.freedom.any():
            return
        units, known = design.storage.units, test._known_exponent
        means = [np.ascontiguousarray(path[0]) for path in fitted_values(design, estimates, test.switch)]
        rows = sum(mean.size for mean in means)
        noise, freedom = evidence.noise_sd.tolist(), evidence.freedom.tolist()

        def simulated(start: int, stop: int) -> Stages:
            return design.copies(noisy_copies(means, noise, freedom, key, start, stop))

        def run(job: Callable[[int, int], Any], progress: Progress | None) -> list[Any]:
            chunks = run_chunks(
                lambda start, stop: partial(job, start, stop),
                draws,
                seconds_each=1e-7 * rows,
                workers=workers,
                progress=progress,
                largest=max(1, _READINGS_A_CHUNK // rows),
            )
            return [part for _, _, part in chunks]

        def mean_exponents(stages: Stages) -> Floats:
            return own_exponents(stages.storage, units)[0].mean(axis=1)

        exponents = None if known is None else np.full(draws, known)
        if test.definition == "rate_ratio" and known is None and units > 1:
            # A mean of skewed exponents is biased, and percentiles would count that bias twice over.
            exponents = np.concatenate(run(lambda start, stop: mean_exponents(simulated(start, stop)), None))
            exponents *= (estimates.exponent[0, 0] / np.median(exponents)) ** 2
            exponents = exponents.clip(LEAST_EXPONENT, MOST_EXPONENT)
        near = np.append(estimates.factor.clip(1 / MOST_FACTOR, MOST_FACTOR), estimates.exponent)

        def refit(start: int, stop: int) -> Estimates:
            stages = simulated(start, stop)
            if test.definition == "time_scale":
                return time_scale(stages, units, test.switch, known, near)
            exponent = mean_exponents(stages) if exponents is None else exponents[start:stop]
            return rate_ratio(*stage_lines(stages, exponent), evidence.direction)

        columns = zip(*run(refit, progress), strict=True)
        self.refits = Estimates._make(
            None if parts[0] is None else np.concatenate(parts) for parts in columns
        )

    def limits(
        self, quantity: Callable[[Estimates], Floats], tails: tuple[float, float], least: float
    ) -> tuple[Floats, Floats]:
        """Percentile limits of a quantity whose range starts at `least`. They always hold the estimate."""
        estimate = quantity(self.estimates)[0]
        lower, upper = np.full(estimate.shape, least), np.full(estimate.shape, np.inf)
        if self.refits is None:
            return lower, upper
        values = np.sort(quantity(self.refits), axis=0)
        below, above = (int(tail * (len(values) + 1) + 1e-9) for tail in tails)
        if below:
            # Refits that failed sort last, and count against both limits.
            rank = below - 1 - np.isnan(values).sum(axis=0)
            lower = np.where(rank < 0, least, values[rank.clip(0), np.arange(rank.size)])
        if above:
            upper = np.where(np.isnan(values[-above]), np.inf, values[-above])
        return np.minimum(lower, estimate), np.maximum(upper, estimate)

    def stretched_limits(
        self, quantity: Callable[[Estimates], Floats], tails: tuple[float, float], least: float, origin: float
    ) -> tuple[Floats, Floats]:
        """Limits of a quantity whose excess over `origin` goes with the factor, and is as open as it is."""
        lower, upper = self.limits(quantity, tails, least)
        if tails[0] and not self.evidence.drifts(self.test, tails[0])[HEATED]:
            lower = np.minimum(lower, origin)
        if tails[1] and not self.evidence.drifts(self.test, tails[1])[STORAGE]:
            upper = np.where(upper > origin, np.inf, upper)
        return lower, upper

    def life_limits(self, limits: Limits, first: Floats, tails: tuple[float, float]) -> tuple[Floats, Floats]:
        switch = self.test.switch
        return self.stretched_limits(lambda found: found.life(switch, limits, first), tails, 0.0, switch)
