"""Stress that changes in steps."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from relcore._base.arrays import Floats, checked, checked_times, frozen, refuse_where
from relcore._base.errors import DataError
from relcore._base.limits import MOST_STEPS
from relcore._base.values import FrozenDict, Value, savable


@savable("step_profile")
class StepProfile(Value):
    """Step k runs from `start[k]` to the next start; the last runs on. Each stress has one value a step.

    A time equal to a boundary belongs to the step that ends there.

    >>> StepProfile(start=[0, 844, 1169.5], temp_c=[155, 165, 175])
    StepProfile(start=[0, 844, 1169.5], temp_c=[155, 165, 175])
    """

    start: Floats
    stress: Mapping[str, Floats]

    def __init__(self, /, start: Any, **stress: Any) -> None:
        start = checked_times(start, "start")
        if start.ndim != 1 or not 1 <= start.size <= MOST_STEPS:
            raise DataError(
                f"start must list the time at which each step begins, for 1 to {MOST_STEPS:,} steps"
            )
        out_of_order = np.diff(start, prepend=-1.0) <= 0
        refuse_where(
            out_of_order, "start", start, "steps must be in order, each starting after the one before"
        )
        refuse_where(start[:1] != 0, "start", start[:1], "the first step must start at 0")
        levels = {}
        for name, values in stress.items():
            level = checked(values, name)
            if level.shape not in ((), start.shape):
                raise DataError(f"{name} has {level.size} values, but start has {start.size} steps")
            levels[name] = frozen(np.broadcast_to(level, start.shape).copy())
        self.__dict__.update(start=start, stress=FrozenDict(levels))

    def __len__(self) -> int:
        return self.start.size

    def _identity(self) -> tuple[Any, ...]:
        return self.start.tobytes(), *sorted((name, level.tobytes()) for name, level in self.stress.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StepProfile) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        def listed(values: Floats) -> str:
            shown = [f"{value:g}" for value in values[:8]]
            return f"[{', '.join(shown)}{', ...' if values.size > 8 else ''}]"

        return f"StepProfile({', '.join(f'{k}={listed(v)}' for k, v in self.to_columns().items())})"

    def step_at(self, time: Any) -> Any:
        """The index of the step that holds each time."""
        return np.maximum(np.searchsorted(self.start, time, side="left") - 1, 0)

    def to_columns(self) -> dict[str, Floats]:
        return {"start": self.start, **self.stress}

    def _state(self) -> dict[str, Any]:
        return self.to_columns()

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**state)
