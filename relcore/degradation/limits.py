"""Where a path stands, and when it meets its limits."""

import math
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, number
from relcore._base.errors import DataError


class Limits(NamedTuple):
    """A unit works while it lies between the two. A side without a limit is infinite."""

    low: float
    high: float

    @classmethod
    def of(cls, threshold: Any, offsets: Floats) -> "Limits":
        """From a pair, or from one number, which is an upper limit if most paths start under it."""
        if not isinstance(threshold, tuple | list) and np.ndim(threshold) == 0:
            limit = number(threshold, "threshold")
            start = np.median(offsets[~np.isnan(offsets)])
            if limit == start:
                raise DataError(
                    f"the paths start at the threshold, {limit:g}: write ({limit:g}, None) for a lower "
                    f"limit or (None, {limit:g}) for an upper one"
                )
            return cls(-math.inf, limit) if limit > start else cls(limit, math.inf)
        if len(threshold) != 2:
            raise DataError("threshold must be one number, or a pair (lower, upper) of which one may be None")
        low, high = (
            end if side is None or (np.ndim(side) == 0 and side == end) else number(side, "threshold")
            for side, end in zip(threshold, (-math.inf, math.inf), strict=True)
        )
        if not low < high or (math.isinf(low) and math.isinf(high)):
            raise DataError(
                f"threshold is ({low:g}, {high:g}), but it needs a limit, and the lower one first"
            )
        return cls(low, high)

    @property
    def finite(self) -> list[float]:
        return [limit for limit in self if math.isfinite(limit)]

    def __str__(self) -> str:
        if len(self.finite) == 2:
            return f"the limits {self.low:g} and {self.high:g}"
        return f"the upper limit {self.high:g}" if math.isinf(self.low) else f"the lower limit {self.low:g}"


class Shapes(NamedTuple):
    """Paths, as arrays that broadcast together. Without an exponent they are exponential."""

    offset: Any
    rate: Any
    exponent: Any = None

    def at(self, time: Any) -> Floats:
        with np.errstate(all="ignore"):
            if self.exponent is None:
                return self.offset * np.exp(self.rate * time)
            return self.offset + self.rate * np.power(time, self.exponent)

    @property
    def direction(self) -> Floats:
        return np.sign(self.rate) * (np.sign(self.offset) if self.exponent is None else 1.0)

    def crossing(self, limits: Limits, since: Any = 0.0) -> Floats:
        """When each path, watched from time `since`, meets a limit: inf if never, and NaN without a path.

        One that is outside by then gets the time at which it left, or 0 if it never was inside.
        """
        start, direction = self.at(since), self.direction
        outside = (start >= limits.high).astype(float) - (start <= limits.low)
        ahead = np.where(direction > 0, limits.high, limits.low)
        with np.errstate(all="ignore"):
            if self.exponent is None:
                time = np.log(ahead / self.offset) / self.rate
            else:
                power = (ahead - self.offset) / self.rate
                time = np.where(power >= 0, power ** (1 / self.exponent), np.nan)
        meets = (time >= 0) & (direction != 0)
        time = np.where(
            outside == 0, np.where(meets, time, np.inf), np.where(meets & (outside == direction), time, 0)
        )
        return np.where(np.isnan(self.rate), np.nan, time)
