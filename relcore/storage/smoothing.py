"""Isotonic regression."""

import math
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, as_floats, checked
from relcore._base.errors import DataError

_LIGHTEST, _HEAVIEST = math.ulp(0.0), math.nextafter(1e290, 0)


def isotonic(values: Any, weights: Any = None) -> Floats:
    """The series that never falls and is closest to `values` in weighted least squares.

    A 2-D array is a batch with one series to a row. Its `weights` have that shape, or are one row for all.

    >>> isotonic([1, 3, 2, 4], weights=[1, 1, 3, 1]).tolist()
    [1.0, 2.25, 2.25, 4.0]
    """
    values = as_floats(values, "values")
    if not 1 <= values.ndim <= 2:
        raise DataError("values must be a list of numbers, or a 2-D array with one series to a row")
    length = values.shape[-1]
    if weights is not None:
        weights = as_floats(weights, "weights")
        if weights.shape not in (values.shape, (length,), (1, length)):
            raise DataError(f"weights has shape {weights.shape}, but values has shape {values.shape}")
    smoothed = np.empty(values.shape)
    if (
        values.size
        and _kernels.storage.isotonic(values, weights, smoothed, length, np.empty(2 * length)) >= 0
    ):
        # The kernel checks as it goes; one of these two names what it found.
        checked(values, "values")
        checked(weights, "weights", _LIGHTEST, _HEAVIEST, "a weight must lie above 0 and under 1e290")
    return smoothed
