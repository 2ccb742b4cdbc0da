"""The analysis of aged tests, any number at a time: a single fit and a simulation both run it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, frozen
from relcore.degradation.noise import t_quantile
from relcore.degradation.stages import Estimates, Stages, own_exponents, rate_ratio, stage_lines, time_scale

if TYPE_CHECKING:
    from relcore.degradation.aged import AgedTest

OK, OPPOSITE_DRIFT, NO_DRIFT, NO_ESTIMATE = range(4)
STATUS_WORDS = ("ok", "opposite_drift", "no_drift", "no_estimate")
STORAGE, HEATED = range(2)
USUAL_TAIL = 0.025

# The best of all exponents finds drift in pure noise two to three times as often as a fixed one.
_EXPONENT_SEARCH = 3


class Evidence(NamedTuple):
    """What the readings say about noise and drift. The last axis is the stage: storage, then heat."""

    noise_sd: Floats
    freedom: Floats  # 0 where a stage has no residuals, and borrows the other's noise
    drift: Floats  # the mean rate, in standard errors

    def drifts(self, test: AgedTest, tail: float = USUAL_TAIL) -> np.ndarray:
        """Whether each stage's drift stands out from its noise."""
        if not self.freedom.any():
            return self.drift != 0
        freedom = np.where(self.freedom > 0, self.freedom, self.freedom[..., ::-1])
        tails = np.array([tail / (_EXPONENT_SEARCH if test._known_exponent is None else 1), tail])
        return np.abs(self.drift) > t_quantile(freedom, tails)  # type: ignore[arg-type]

    def of_test(self, test: int) -> Evidence:
        return Evidence._make(frozen(column[test].copy()) for column in self)

    @property
    def direction(self) -> Floats:
        """The sign of the clearer drift."""
        storage, heated = self.drift[..., :1], self.drift[..., 1:]
        return np.sign(np.where(np.abs(storage) > np.abs(heated), storage, heated))


class Analysis(NamedTuple):
    """One row a test."""

    estimates: Estimates
    ratios: Estimates  # by the rate ratio, whatever the test's definition
    evidence: Evidence
    unit_exponents: Floats
    exponent_codes: np.ndarray
    status: np.ndarray


def _noise(rss: Floats, freedom: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """A stage without residuals, such as one whose rounded readings never change, borrows the other's noise."""
    with np.errstate(divide="ignore", invalid="ignore"):
        noise = np.where(freedom > 0, np.maximum(np.sqrt(rss / freedom), floor), np.nan)
    borrows = ~(noise > floor) & ((noise[:, ::-1] > floor) | np.isnan(noise))
    return np.where(borrows, noise[:, ::-1], noise), np.where(borrows, 0.0, freedom)


def fitted_values(design: Stages, estimates: Estimates, switch: float) -> list[Floats]:
    """The paths at each stage's readings, with one row a test."""
    stored, heated = (estimates.of_units(stage.by_row(np.arange(stage.units))) for stage in design)
    return [stored.stored_path().at(design.storage.time), heated.heated_value(switch, design.heated.time)]


def analyse(test: AgedTest, design: Stages, values: list[Floats]) -> Analysis:
    """`values` holds each stage's readings, with one row a test."""
    stages, units, tests = design.copies(values), design.storage.units, len(values[STORAGE])
    known = test._known_exponent
    if known is None:
        exponents, codes = own_exponents(stages.storage, units)
    else:
        exponents, codes = np.full((tests, units), known), np.zeros((tests, units), np.uint8)
    lines = stage_lines(stages, exponents.mean(axis=1) if known is None else exponents[:, 0])

    rows = np.array([stage.time.size for stage in design], float)
    floor = 1e-13 * np.maximum(*(np.abs(stage).max(axis=1, keepdims=True) for stage in values))
    freedom = np.maximum(rows - 2 * units - [known is None, 0], 0)
    noise, freedom = _noise(np.stack([stage.rss.sum(axis=1) for stage in lines], axis=1), freedom, floor)
    total = np.stack([stage.rate.sum(axis=1) for stage in lines], axis=1)
    error = np.stack([np.hypot.reduce(stage.rate_error, axis=1) for stage in lines], axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        drift = np.where(total == 0, 0.0, total / (error * np.where(np.isnan(noise), floor, noise)))
    evidence = Evidence(noise, freedom, drift)
    drifts = evidence.drifts(test)
    opposite = drifts.all(axis=1) & (np.sign(drift).prod(axis=1) < 0)
    status = np.where(opposite, OPPOSITE_DRIFT, np.where(drifts.any(axis=1), OK, NO_DRIFT))

    estimates = ratios = rate_ratio(*lines, evidence.direction)
    if test.definition == "time_scale":
        estimates = time_scale(stages, units, test.switch, known)
        fitted = fitted_values(design, estimates, test.switch)
        rss = np.stack(
            [np.square(value - path).sum(axis=1) for value, path in zip(values, fitted, strict=True)], axis=1
        )
        # Storage fixes the offsets and the factor, heat fixes each unit's drift, and both fix the exponent.
        joint = rows - units - [1, 0] - (0.5 if known is None else 0)
        evidence = Evidence(*_noise(rss, np.where(freedom > 0, joint, 0.0), floor), drift)
    status[np.isnan(drift).any(axis=1) | ((status == OK) & np.isnan(estimates.factor[:, 0]))] = NO_ESTIMATE
    return Analysis(estimates, ratios, evidence, exponents, codes, status)
