"""A screen: how long to run each unit, the limit that it must keep, and what that achieves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats, as_floats, choice, number
from relcore._base.errors import DataError, warn
from relcore._base.interval import Interval, tail_chances
from relcore._base.result import Result
from relcore._base.seeds import Seed
from relcore._base.summary import Summary, Table, figure, percent
from relcore._base.values import FrozenDict, plain, savable
from relcore.data.paths import Paths, require_paths
from relcore.screening import planner
from relcore.screening.decisions import Decisions, decide
from relcore.screening.planner import CRITERIA, NO_SCREEN, Outcome, Request, Screen
from relcore.screening.uncertainty import DRAWS, drawn_limits

if TYPE_CHECKING:
    from relcore.screening.lot import Lot

FIGURES = ("purity", "reliability", "good_loss", "yield")


@savable("screening_plan")
@dataclass(frozen=True, repr=False, eq=False)
class Plan(Result):
    """Run every unit for `duration`, on the screen's own clock, and judge it by `criterion`.

    By "level" a unit ships if its reading has not passed `limit`. By "drift" it ships if it has moved
    towards the threshold by at most `limit` since its reading at time 0, and has not passed the threshold.
    A lot that needs no screen has a duration of 0 and the threshold for its limit.
    """

    lot: Lot
    request: Request
    criterion: str
    duration: float
    limit: float
    warnings: tuple[str, ...] = ()
    time_unit: str = ""
    """Of the duration, where the pilot's file gave it."""

    _plot_function = "screening:populations"

    def __post_init__(self) -> None:
        choice(self.criterion, "criterion", CRITERIA)
        duration, limit = number(self.duration, "duration"), number(self.limit, "limit")
        self.__dict__.update(duration=duration, limit=limit, warnings=tuple(self.warnings))

    @property
    def params(self) -> Mapping[str, float]:
        return FrozenDict(duration=self.duration, limit=self.limit)

    @property
    def needed(self) -> bool:
        """False if the lot meets the targets as it is."""
        return self._screen != NO_SCREEN

    @property
    def purity(self) -> float:
        return self._promise.purity

    @property
    def reliability(self) -> float:
        return self._promise.reliability

    @property
    def good_loss(self) -> float:
        return self._promise.good_loss

    @property
    def yield_(self) -> float:
        return self._promise.yield_

    @cached_property
    def no_screen(self) -> Outcome:
        return planner.outcome(self._falling, NO_SCREEN, self.request)

    @cached_property
    def burn_in(self) -> Outcome | None:
        """The shortest run, judged at the threshold itself, that meets the targets or failing that the purity."""
        screen = planner.plain_burn_in(self._falling, self.request)
        return None if screen is None else planner.outcome(self._falling, screen, self.request)

    @cached_property
    def assurance(self) -> float:
        """The chance that the plan meets all its targets, given the pilot. It is 1 for a given lot."""
        if self.lot.pilot is None:
            return 1.0
        purity, reliability, good_loss, _ = self._drawn_outcomes(DRAWS, None).T
        request = self.request
        met = (purity >= (request.purity or 0.0)) & (reliability >= (request.reliability or 0.0))
        return float(np.mean(met & (good_loss <= request.max_good_loss * (1 + 1e-9))))

    def outcome(self, lot: Lot) -> Outcome:
        """What this plan would achieve on another lot, such as the true one of a simulation."""
        rows = planner.falling_lots(self.lot._parameters, self.request, lot._parameters.rows())
        return planner.outcome(rows, self._screen, self.request)

    def interval(
        self, name: str, level: float = 0.95, *, side: str = "both", draws: int = DRAWS, rng: Seed = None
    ) -> Interval:
        """Limits for the "purity", "reliability", "good_loss" or "yield" that this plan really achieves."""
        column = FIGURES.index(choice(name, "the figure", FIGURES))
        estimate = self._promise[1 + column]
        drawn = self._drawn_outcomes(draws, rng)[:, column]
        limits = drawn_limits(estimate, name, drawn, *tail_chances(level, side))
        return Interval(estimate, *limits, float(level), "posterior", side)

    def passes(self, readings: Any, first: Any = None) -> Any:
        """Whether each unit ships. One with a missing reading does not.

        `readings` is a Paths, or the values read at the end of the screen. A plan on the drift then also
        needs the `first` readings.
        """
        if isinstance(readings, Paths):
            if first is not None:
                raise DataError("a Paths holds the first readings already: leave `first` out")
            return self.apply(readings).passed
        last = as_floats(readings, "readings")
        if first is None and self.criterion == "drift":
            raise DataError("this plan judges the drift, so it needs the first readings too: give `first`")
        first = np.zeros(last.shape) if first is None else as_floats(first, "first")
        if first.shape != last.shape:
            raise DataError(f"first has shape {first.shape}, but readings has shape {last.shape}")
        with np.errstate(invalid="ignore"):
            passed = np.isfinite(last) & np.isfinite(first) & self._keeps(first, last, self.limit)
        return passed if passed.ndim else bool(passed)

    def apply(self, paths: Paths) -> Decisions:
        """Pass, reject or undecided for each unit, with its probability of being weak."""
        decisions = decide(self, require_paths(paths)._readings, paths.units)
        warn(decisions.warnings)
        return decisions

    @property
    def _sign(self) -> float:
        return math.copysign(1.0, self.lot.params["initial"] - self.request.threshold)

    @cached_property
    def _falling(self) -> Floats:
        return planner.falling_lots(self.lot._parameters, self.request)

    @property
    def _screen(self) -> Screen:
        return self._screen_at(self.duration, self.limit)

    def _screen_at(self, duration: float, limit: float) -> Screen:
        score = self._sign * (limit - self.request.threshold) if self.criterion == "level" else -limit
        return Screen(CRITERIA.index(self.criterion), duration * self.request.factor, score)

    @cached_property
    def _promise(self) -> Outcome:
        return planner.outcome(self._falling, self._screen, self.request)

    def _drawn_outcomes(self, draws: int, rng: Seed) -> Floats:
        lots = planner.falling_lots(self.lot._parameters, self.request, self.lot._draws(draws, rng))
        # A lot of which nothing ships has no purity or reliability, and meets no target.
        return np.nan_to_num(planner.outcomes(lots, self._screen, self.request.mission))

    def _keeps(self, first: Floats, last: Floats, limit: Floats | float) -> Any:
        if self.criterion == "level":
            return self._sign * last >= self._sign * limit
        return (self._sign * (first - last) <= limit) & (
            self._sign * last >= self._sign * self.request.threshold
        )

    def _score_law(self, kind: str, duration: Any) -> tuple[Any, Any]:
        """The mean and standard deviation of what is judged, for "good" or "weak" units."""
        lot, time = self.lot.params, duration * self.request.factor
        fall, spread = lot[f"{kind}_rate"] * time, lot[f"{kind}_sd"] * time
        if self.criterion == "level":
            return lot["initial"] - fall, np.hypot(math.hypot(lot["initial_sd"], lot["noise_sd"]), spread)
        return self._sign * fall, np.hypot(math.sqrt(2) * lot["noise_sd"], spread)

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The range of what is judged that holds the limit and both populations."""
        laws = [self._score_law(kind, self.duration) for kind in ("good", "weak")]
        ends = [float(mean + side * sd) for mean, sd in laws for side in (-4, 4)] + [self.limit] * self.needed
        pad = 0.03 * (max(ends) - min(ends)) + 1e-9 * abs(self.lot.params["initial"] - self.request.threshold)
        pad = max(pad, 1e-12 * abs(ends[0]))
        return min(ends) - pad, max(ends) + pad

    def _limit_at(self, duration: Any) -> Any:
        """For a reading taken late: the limit that is as many standard deviations from the good units."""
        if not self.needed:
            return np.full(np.shape(duration), self.limit)
        (mean, sd), (late_mean, late_sd) = (self._score_law("good", t) for t in (self.duration, duration))
        limit = late_mean + (self.limit - mean) * (late_sd / sd if sd else 1.0)
        if self.criterion == "level":
            return self._sign * np.maximum(self._sign * limit, self._sign * self.request.threshold)
        return limit

    def _instruction(self) -> str:
        if not self.needed:
            return "No screen is needed: the lot meets the targets as it is."
        # The limit is a small step from the initial value, so it needs the digits to show that step.
        step = abs(self.limit - self.lot.params["initial"]) if self.criterion == "level" else 0.0
        digits = 6 + min(8, max(0, int(math.log10(abs(self.limit) / step)))) if step and self.limit else 6
        limit, falling = figure(self.limit, digits), self._sign > 0
        if self.criterion == "level":
            rule = f"read {'at least' if falling else 'at most'} {limit}"
        else:
            rule = f"have {'fallen' if falling else 'risen'} by at most {limit} since their first reading"
        duration = f"{figure(self.duration)} {self.time_unit}".rstrip()
        return f"Run every unit for {duration}, and ship those that {rule}."

    def _targets(self) -> str:
        request = self.request
        wanted = [
            f"{n} at least {getattr(request, n):g}" for n in ("purity", "reliability") if getattr(request, n)
        ]
        text = (
            f"Targets: {', '.join(wanted)}, good loss at most {request.max_good_loss:g}. A unit must keep "
            f"{'above' if self._sign > 0 else 'below'} {request.threshold:.10g} for a mission of "
            f"{request.mission:,.10g}."
        )
        if request.factor != 1:
            text += f" Time in the screen counts {request.factor:g} times."
        if self.lot.pilot is not None:
            chance = min(math.floor(100 * self.assurance + 1e-6), 99)
            text += f" Given the pilot, the chance of meeting all the targets is {chance}%."
        return text

    def summary(self, level: float = 0.95) -> Summary:
        columns = {"this plan": self._promise, "no screen": self.no_screen, "plain burn-in": self.burn_in}
        headers = ["", *columns]
        rows: list[list[Any]] = [
            [name.replace("_", " "), *(math.nan if o is None else o[i] for o in columns.values())]
            for i, name in enumerate(("duration", *FIGURES))
        ]
        if self.lot.pilot is not None:
            headers.insert(2, f"{percent(level)} interval")
            rows[0].insert(2, "")
            for row, name in zip(rows[1:], FIGURES, strict=True):
                row.insert(2, self.interval(name, level).limits_text(4))
        confidence = self.request.confidence
        title = f"Screening plan on the {self.criterion}"
        title += "" if confidence is None else f", with {percent(confidence)} confidence"
        blocks = [self._instruction(), self._targets(), Table("", headers, rows), self.lot._table(level)]
        return Summary(title, blocks, self.warnings)  # type: ignore[arg-type]

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        fitted = self.lot.pilot is not None
        return plain(
            {
                "params": self.params,
                "needed": self.needed,
                "criterion": self.criterion,
                **self._promise.to_dict(),
                "duration": self.duration,
                "time_unit": self.time_unit or None,
                "limit": self.limit,
                "assurance": self.assurance,
                "intervals": {name: self.interval(name, level) for name in FIGURES if fitted},
                "no_screen": self.no_screen.to_dict(),
                "burn_in": self.burn_in and self.burn_in.to_dict(),
                "request": self.request._state(),
                "lot": self.lot.to_dict(level),
                "warnings": self.warnings,
            }
        )
