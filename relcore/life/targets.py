"""Quantities whose profile the kernel can follow, on the scale where a Wald interval is formed."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore.life.estimates import Estimates

# src/life/solver.pxi defines these.
LOCATION, STANDARD, LOG_SIGMA = range(3)


class Targets(NamedTuple):
    """Each row is a kind, a constant, the intercept's weight and those of the slopes."""

    rows: Floats
    shape: tuple[int, ...]
    shown: Callable[[Any], Any]  # to the scale that the user asked about
    falling: bool = False  # `shown` reverses the order

    @classmethod
    def of(
        cls,
        kind: int,
        constant: Any,
        weights: Sequence[Any],
        shown: Callable[[Any], Any],
        falling: bool = False,
    ) -> "Targets":
        table = np.empty((*np.broadcast(constant, *weights).shape, 2 + len(weights)))
        for k, column in enumerate((kind, constant, *weights)):
            table[..., k] = column
        return cls(table.reshape(-1, table.shape[-1]), table.shape[:-1], shown, falling)


def measured(estimates: Estimates, rows: Floats) -> tuple[Floats, Floats]:
    """The values and their standard errors. Fits lie along the leading axis, and targets along the last."""
    values, errors = np.empty((2, len(rows), *estimates.records.shape[:-1]))
    _kernels.life.measure(estimates.terms, estimates.records, np.ascontiguousarray(rows), values, errors)
    return values.T, errors.T


def target_values(estimates: Estimates, rows: Floats) -> Floats:
    return measured(estimates, rows)[0]
