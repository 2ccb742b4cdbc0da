"""Phrases that the results share."""

import numpy as np

from relcore._base.arrays import Flags
from relcore._base.summary import counted

MOST_ROWS = 40
"""The units that a summary lists."""
_MOST_NAMED = 6

FORMULAS = {
    "linear": "offset + rate * t",
    "power": "offset + rate * t^exponent",
    "exponential": "offset * exp(rate * t)",
}


def named(labels: np.ndarray, chosen: Flags) -> str:
    """Such as "unit 7", or "3 units (2, 7, 9)"."""
    names = [str(label) for label in labels[np.flatnonzero(chosen)[:_MOST_NAMED]].tolist()]
    count = int(chosen.sum())
    if count == 1:
        return f"unit {names[0]}"
    return f"{counted(count, 'unit')} ({', '.join(names)}{', ...' if count > _MOST_NAMED else ''})"


def rows_left_out(units: int) -> list[str]:
    if units <= MOST_ROWS:
        return []
    return [f"The first {MOST_ROWS} of {units:,} units are shown; to_columns(), or --json, gives them all."]
