"""An estimate with its confidence limits."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from relcore._base.arrays import choice, probability
from relcore._base.summary import figure, percent
from relcore._base.values import Value, plain, savable

_SIDES = ("both", "two-sided", "lower", "upper")


def tail_chances(level: float, side: str) -> tuple[float, float]:
    """How often the truth may lie below the lower limit, and above the upper: 0 on a side not asked for."""
    miss = 1 - probability(level, "level")
    side = choice(side, "side", _SIDES)
    return (miss, 0.0) if side == "lower" else (0.0, miss) if side == "upper" else (miss / 2, miss / 2)


def normal_cutoffs(level: float, side: str) -> tuple[float, float]:
    """The limits in standard errors from the estimate: infinite on a side not asked for."""
    below, above = tail_chances(level, side)
    quantile = NormalDist().inv_cdf
    return quantile(below) if below else -np.inf, -quantile(above) if above else np.inf


@savable("interval")
@dataclass(frozen=True, repr=False, eq=False)
class Interval(Value):
    """Numbers for one quantity, or arrays for several.

    A side that is unbounded, or was not asked for, is the end of the quantity's range: 0, 1 or infinity.
    `notes` says when a side is unbounded, what was assumed, and when another method would serve better.
    """

    estimate: Any
    lower: Any
    upper: Any
    level: float
    method: str
    side: str = "both"
    notes: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interval) and self.to_dict() == other.to_dict()

    def limits_text(self, digits: int = 6) -> str:
        """The limits of one quantity, as the summaries show them."""
        if self.side == "lower":
            return f"at least {figure(self.lower, digits)}"
        if self.side == "upper":
            return f"at most {figure(self.upper, digits)}"
        # Just under 1, a limit gets no more decimals than its estimate.
        lower_digits = digits - int(0.1 <= self.lower < 1 <= self.estimate)
        return f"[{figure(self.lower, lower_digits)}, {figure(self.upper, digits)}]"

    def __repr__(self) -> str:
        how = f"({percent(self.level)}, {self.method})"
        if np.ndim(self.estimate):
            lines = [f"{name:8} {getattr(self, name)}" for name in ("estimate", "lower", "upper")] + [how]
        else:
            lines = [f"{figure(self.estimate)} {self.limits_text()} {how}"]
        return "\n".join([*lines, *self.notes])

    def to_dict(self) -> dict[str, Any]:
        return plain(self._state())
