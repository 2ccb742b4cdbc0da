"""How an estimator joins `monte_carlo`.

The driver calls `truth._trial(experiment, level=level, **options)` with whatever options it does not know
itself, and gets a Trial. It needs nothing else from the method.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from relcore._base.arrays import Floats


class Replicates(NamedTuple):
    """A run of replicates, one entry each. Estimates and limits are NaN where the status is not 0."""

    status: np.ndarray  # small integers that index Trial.statuses
    estimates: Mapping[str, Floats]
    limits: Mapping[tuple[str, str], tuple[Floats, Floats]]  # (quantity, method) -> (lower, upper)


class Trial(Protocol):
    """One experiment on one true model, and how each replicate is analysed. It must pickle and be savable."""

    @property
    def description(self) -> str:
        """A sentence for the study's summary."""

    @property
    def true_values(self) -> Mapping[str, float]:
        """For each estimated quantity, in order of display; NaN where it has no true value."""

    @property
    def statuses(self) -> Sequence[str]:
        """A word for each status code. The first is "ok"."""

    @property
    def seconds_each(self) -> float:
        """The rough cost of one replicate."""

    def run(self, key: int, start: int, stop: int) -> Replicates:
        """Replicate i must depend on `key` and i alone."""

    def data(self, key: int, index: int) -> Any:
        """The data that replicate `index` analysed."""
