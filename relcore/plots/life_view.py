"""What the life plots share: their options, their conditions, and intervals to draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore._base.arrays import Floats, choice, number, probability
from relcore._base.errors import DataError, NoEstimateError, warn
from relcore._base.interval import Interval
from relcore._base.summary import life_name, percent
from relcore.life.design import condition_text
from relcore.life.intervals import METHODS
from relcore.life.known import KnownLife
from relcore.life.prediction import Life
from relcore.life.solution import Solution
from relcore.plots.axes import BAND_ALPHA, GREY, literal, tick_text, with_unit

Condition = Mapping[str, float]
MOST_CURVES = 8
_METHOD_WORDS = {"lr": "likelihood ratio", "wald": "Wald", "random_weight": "random weight"}
_INTERVAL_OPTIONS = ("side", "rng", "draws", "experiment", "workers")


@dataclass(frozen=True)
class Clock:
    """How times are shown."""

    unit: str | None
    factor: float

    @classmethod
    def of(cls, time_unit: str | None, time_factor: float) -> "Clock":
        return cls(time_unit, number(time_factor, "time_factor", positive=True))

    def heading(self, words: str) -> str:
        return with_unit(words, self.unit)


@dataclass(frozen=True)
class View:
    """The options of one plot, checked."""

    uses: Sequence[Condition]
    level: float
    method: str | None
    interval_options: Mapping[str, Any]
    clock: Clock
    quantile: float
    pooled: bool
    stress: str | None
    parameter: str | None

    @classmethod
    def of(
        cls,
        source: Solution,
        *,
        use: Condition | Sequence[Condition] | None = None,
        level: float = 0.95,
        method: str | None = "lr",
        time_unit: str | None = None,
        time_factor: float = 1.0,
        quantile: float = 0.1,
        pooled: bool = False,
        stress: str | None = None,
        parameter: str | None = None,
        **interval_options: Any,
    ) -> "View":
        known = (
            "use",
            "level",
            "method",
            "time_unit",
            "time_factor",
            "quantile",
            "pooled",
            "stress",
            "parameter",
        )
        for name in interval_options:
            choice(name, "option", ("kind", *known, *_INTERVAL_OPTIONS))
        method = None if method is None else choice(method, "method", METHODS)
        return cls(
            _checked_uses(source, use),
            probability(level, "level"),
            None if isinstance(source, KnownLife) else method,
            interval_options,
            Clock.of(time_unit, time_factor),
            probability(quantile, "quantile"),
            pooled,
            stress,
            parameter,
        )

    def interval(self, find: Callable[..., Interval], argument: Any) -> Interval | None:
        """None when no band was asked for, or none exists; a plot is most wanted when the data is poor."""
        if self.method is None:
            return None
        try:
            return find(argument, self.level, self.method, **self.interval_options)
        except NoEstimateError as error:
            warn([f"The plot has no confidence limits. {error}"])
            return None

    @property
    def confidence(self) -> str:
        side = self.interval_options.get("side")
        sided = f" {side}" if side in ("lower", "upper") else ""
        return f"{percent(self.level)}{sided} limits, {_METHOD_WORDS.get(self.method or '', self.method)}"

    def name_band(self, ax: Any, colour: str = GREY) -> None:
        ax.fill([], [], color=colour, alpha=1.5 * BAND_ALPHA, linewidth=0, label=self.confidence)

    def life_text(self, estimate: float, lower: float, upper: float) -> str:
        """For times already in the shown unit."""
        digits = 3
        while digits < 10 and len({rounded(life, digits) for life in (estimate, lower, upper)}) < 3:
            digits += 1
        unit = f" {literal(self.clock.unit)}" if self.clock.unit else ""
        limits = f"[{rounded(lower, digits)} to {rounded(upper, digits)}]"
        return f"{life_name(self.quantile)} {rounded(estimate, digits)}{unit} {limits}"


def _checked_uses(source: Solution, use: Any) -> list[Condition]:
    uses = [] if use is None else list(use) if isinstance(use, list | tuple) else [use]
    conditions: list[Condition] = []
    for condition in uses:
        if not isinstance(condition, Mapping):
            raise DataError('use must be a mapping such as {"temp_c": 25}, or a list of them')
        conditions += each_condition(source.at(**condition))
    return conditions


def each_condition(life: Life) -> list[Condition]:
    """A life at arrays of stresses holds many conditions, and one without laws holds none."""
    columns = [column.ravel().tolist() for column in np.broadcast_arrays(*life.stress.values())]
    return [dict(zip(life.stress, values, strict=True)) for values in zip(*columns, strict=True)]


def life_at(source: Solution, conditions: Sequence[Condition]) -> Life:
    """With one condition to a row, so that all their intervals come from one call."""
    return Life(source, {name: np.array([[one[name]] for one in conditions]) for name in conditions[0]})


def rows_of(values: Any, clock: Clock) -> Floats:
    """Times from `life_at`, as shown: a row for each condition."""
    with np.errstate(over="ignore"):
        return np.atleast_2d(values) * clock.factor


def condition_label(condition: Condition) -> str:
    return literal(condition_text(condition))


def rounded(value: float, digits: int = 3) -> str:
    return tick_text(float(f"{value:.{digits}g}")) if np.isfinite(value) else "unbounded"
