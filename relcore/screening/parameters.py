"""The eight numbers that describe a lot, and the form in which the kernels take them."""

from typing import NamedTuple

import numpy as np

from relcore._base.arrays import Floats

SIGNS = {"falling": 1.0, "rising": -1.0}


class Parameters(NamedTuple):
    """A unit reads start - rate * time + noise, so values that rise have negative rates."""

    initial: float
    initial_sd: float
    noise_sd: float
    weak_share: float
    weak_rate: float
    weak_sd: float
    good_rate: float
    good_sd: float

    def rows(self) -> Floats:
        """This lot as an array of one row. A ninth column holds the share of weak units of unknown rate."""
        return np.array([[*self, 0.0]])


NAMES = Parameters._fields
INITIAL, INITIAL_SD, NOISE_SD, WEAK_SHARE, WEAK_RATE, WEAK_SD, GOOD_RATE, GOOD_SD, UNSEEN = range(9)


def direction_of(first_rate: float, second_rate: float) -> str:
    """The way in which the faster of two populations moves."""
    return "rising" if max(first_rate, second_rate, key=abs) < 0 else "falling"


def towards(threshold: float, sign: float, rows: Floats) -> Floats:
    """The lots as the planner sees them: falling, and measured from the threshold."""
    lots = rows.copy()
    lots[:, INITIAL] -= threshold
    if sign < 0:
        lots[:, [INITIAL, WEAK_RATE, GOOD_RATE]] *= -1
    return lots
