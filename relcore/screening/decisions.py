"""Applying a plan: pass, reject or undecided for each unit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Flags, Floats, Integers, frozen
from relcore._base.columns import Columnar, status_words
from relcore._base.result import Result
from relcore._base.summary import Summary, Table, counted, figure
from relcore._base.values import plain, savable
from relcore.data.paths import Readings
from relcore.screening import planner

if TYPE_CHECKING:
    from relcore.screening.plan import Plan

PASSED, PAST_LIMIT, PAST_THRESHOLD, MISSING, TOO_EARLY, NO_FIRST = range(6)
DECISIONS = ("pass", "reject", "reject", "undecided", "undecided", "undecided")
REASONS = (
    "within the limit",
    "past the limit",
    "past the threshold",
    "missing reading",
    "not read at the end of the screen",
    "not read at the start",
)
# A reading this close to the duration, as a share of it, is on time: files hold rounded times.
ON_TIME = 1e-3
HISTOGRAM_BINS = 120
_FAR = 10  # standard deviations


class Tally(NamedTuple):
    """What a summary needs of a sorted lot. The tallies of its parts add up."""

    counts: tuple[int, ...] = (0,) * len(REASONS)
    latest: float = 0.0
    """The time of the last reading of any unit that was decided."""
    latest_judged: float = 0.0
    too_good: int = 0
    """How many units passed with a reading that no good unit would give."""

    def plus(self, other: Tally) -> Tally:
        counts = tuple(a + b for a, b in zip(self.counts, other.counts, strict=True))
        times = max(self.latest, other.latest), max(self.latest_judged, other.latest_judged)
        return Tally(counts, *times, self.too_good + other.too_good)

    def by_decision(self) -> dict[str, int]:
        pairs = list(zip(DECISIONS, self.counts, strict=True))
        return {word: sum(count for each, count in pairs if each == word) for word in DECISIONS}

    def warnings(self, plan: Plan) -> tuple[str, ...]:
        counts = self.by_decision()
        messages = []
        if counts["undecided"]:
            messages.append(
                f"Undecided for want of readings: {counted(counts['undecided'], 'unit')}. None may ship."
            )
        if self.too_good:
            messages.append(
                f"{counted(self.too_good, 'unit')} passed with a reading over {_FAR} standard deviations better "
                "than a good unit's. Check for a meter's overload code, or another unit of measure."
            )
        promise = plan._promise
        if self.latest > plan.duration * (1 + ON_TIME):
            judged, request = max(self.latest_judged, plan.duration), plan.request
            screen = plan._screen_at(judged, float(plan._limit_at(judged)))
            # Running on after the judged reading uses up life, as a longer mission would.
            longer = replace(request, mission=request.mission + (self.latest - judged) * request.factor)
            promise = planner.outcome(plan._falling, screen, longer)
            text = (
                f"Units were run for up to {self.latest:g}, longer than the planned {figure(plan.duration)}."
            )
            if plan.needed:
                text += " Each was judged by its first reading from then on, against a limit moved to match."
            if not promise.meets(plan.request, slack=1e-4):
                text += (
                    f" So long a run misses the targets: purity {promise.purity:.4g}, reliability "
                    f"{promise.reliability:.4g}, good loss {promise.good_loss:.4g}."
                )
            messages.append(text)
        return (*messages, *_unlike_the_pilot(plan, promise.yield_, counts["pass"], counts["reject"]))

    def summary(self, plan: Plan) -> Summary:
        total = sum(self.counts)
        rows = [
            [decision, reason, count, f"{count / total:.2%}"]
            for code, (decision, reason, count) in enumerate(
                zip(DECISIONS, REASONS, self.counts, strict=True)
            )
            if count or code <= PAST_LIMIT
        ]
        promise = (
            f"The plan expects {plan.yield_:.2%} to pass, with purity {plan.purity:.4g} and reliability "
            f"{plan.reliability:.4g}."
        )
        table = Table("", ["decision", "reason", "units", "share"], rows, labels=2)  # type: ignore[arg-type]
        return Summary(
            f"Screening of {counted(total, 'unit')}",
            [plan._instruction(), table, promise],
            self.warnings(plan),
        )

    def to_dict(self, plan: Plan) -> dict[str, Any]:
        return plain(
            {
                "units": sum(self.counts),
                "counts": self.by_decision(),
                "reasons": dict(zip(REASONS, self.counts, strict=True)),
                "plan": {"criterion": plan.criterion, "limit": plan.limit, **plan._promise.to_dict()},
                "warnings": self.warnings(plan),
            }
        )


def _unlike_the_pilot(plan: Plan, expected: float, passed: int, rejected: int) -> list[str]:
    """A lot whose yield is far from the plan's is not the lot that the plan was made for."""
    decided = passed + rejected
    low, high = sorted((expected, plan.yield_))
    if plan.lot.pilot is not None:
        allowed = plan.interval("yield", 0.99)
        low, high = low + allowed.lower - plan.yield_, high + allowed.upper - plan.yield_
    if not decided or low - (margin := 0.02 + 2 / math.sqrt(decided)) <= passed / decided <= high + margin:
        return []
    return [
        f"{passed / decided:.1%} of the decided units passed, but the plan expects {expected:.1%}. This lot is "
        "unlike the one planned for, so the promised purity and reliability may not hold: fit it afresh."
    ]


@savable("screening_decisions")
@dataclass(frozen=True, repr=False, eq=False)
class Decisions(Result, Columnar):
    """One entry for each unit. The numbers are NaN where it is undecided."""

    plan: Plan
    units: np.ndarray
    codes: np.ndarray
    time: Floats
    """Of the reading that was judged."""
    judged: Floats
    """That reading, or its drift."""
    weak_probability: Floats
    latest: float

    _plot_function = "screening:sorted_lot"

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def passed(self) -> Flags:
        return self.codes == PASSED

    @property
    def ok(self) -> Flags:
        """Whether the unit could be decided, either way."""
        return self.codes < MISSING

    @property
    def decision(self) -> np.ndarray:
        """For each unit, the word pass, reject or undecided."""
        return status_words(self.codes, DECISIONS)

    @property
    def reason(self) -> np.ndarray:
        return status_words(self.codes, REASONS)

    @property
    def counts(self) -> dict[str, int]:
        return self._tally.by_decision()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._tally.warnings(self.plan)

    @cached_property
    def _tally(self) -> Tally:
        counts = tuple(np.bincount(self.codes, minlength=len(REASONS)).tolist())
        plan, latest_judged = self.plan, float(self.time.max(where=self.ok, initial=0.0))
        better = plan._sign if plan.criterion == "level" else -1.0
        laws = (plan._score_law("good", time) for time in (plan.duration, max(latest_judged, plan.duration)))
        far = max(better * mean + _FAR * sd for mean, sd in laws) + 1e-9 * abs(plan.lot.params["initial"])
        too_good = int(np.count_nonzero(self.passed & (better * self.judged > far)))
        return Tally(counts, self.latest, latest_judged, too_good)

    def _histogram(self) -> Integers:
        """Of the readings judged on time, in the bins of `plan._span`."""
        on_time = self.time <= self.plan.duration * (1 + ON_TIME)
        low, high = self.plan._span
        return np.histogram(self.judged[on_time].clip(low, high), HISTOGRAM_BINS, (low, high))[0]

    def _numbers(self) -> dict[str, Floats]:
        return {
            "weak_probability": self.weak_probability,
            "time": self.time,
            self.plan.criterion: self.judged,
        }

    def to_columns(self) -> dict[str, np.ndarray]:
        return {"unit": self.units, "decision": self.decision, **self._numbers(), "reason": self.reason}

    def summary(self) -> Summary:
        return self._tally.summary(self.plan)

    def to_dict(self) -> dict[str, Any]:
        return {**self._tally.to_dict(self.plan), "table": plain(self.to_columns())}


def decide(plan: Plan, readings: Readings, units: np.ndarray) -> Decisions:
    chances = plan.lot._weak_probability(readings, plan.request.factor)
    picked, sign = np.empty((6, readings.units)), plan._sign
    _kernels.screening.judged_readings(readings, plan.duration * (1 - ON_TIME), sign, picked)
    first_time, first, time, value, last_time, worst = picked
    limit: Any = plan.limit
    if (late := time > plan.duration * (1 + ON_TIME)).any():
        limit = np.where(late, plan._limit_at(time), limit)

    # Later assignments take precedence.
    codes = np.logical_not(plan._keeps(first, value, limit)).astype(np.uint8)
    codes[worst < sign * plan.request.threshold] = PAST_THRESHOLD
    if plan.criterion == "drift":
        codes[first_time > plan.duration * ON_TIME] = NO_FIRST
        value = sign * (first - value)
    codes[np.isnan(time)] = TOO_EARLY
    codes[np.isnan(worst)] = MISSING
    decided = codes < MISSING
    time, value, chances = (frozen(np.where(decided, column, np.nan)) for column in (time, value, chances))
    latest = float(last_time.max(where=decided, initial=0.0))
    return Decisions(plan, units, frozen(codes), time, value, chances, latest)
