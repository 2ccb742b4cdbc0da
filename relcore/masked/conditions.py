"""The stresses of a test as one table of steps, and the cells in which constant rates are estimated."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relcore._base.arrays import Floats, Integers
from relcore._base.errors import DataError
from relcore._base.groups import number_levels
from relcore.data.stress import Stresses


class Conditions(NamedTuple):
    """Profiles end to end; a constant stress is a profile of one step.

    Under one profile each step is a cell. Otherwise each distinct stress is one, in rising order.
    Callers see a cell's number as `step`.
    """

    first_step: Integers  # profile p has the steps first_step[p] to first_step[p + 1]
    start: Floats
    stress: Mapping[str, Floats]
    profile: Integers | None  # that of each row
    cell: Integers  # that of each step
    cell_stress: Mapping[str, Floats]
    one_profile: bool

    @property
    def cells(self) -> int:
        return int(self.cell.max()) + 1

    def describe(self, cell: int) -> str:
        parts = [f"from {self.start[cell]:g}"] if self.one_profile else []
        return ", ".join(parts + [f"{name} {values[cell]:g}" for name, values in self.cell_stress.items()])

    def steps_of(self, rows: Integers, time: Floats) -> Integers:
        """The step that holds the time of each of these rows of one data set."""
        low = self.first_step[np.zeros_like(rows) if self.profile is None else self.profile[rows]]
        high = self.first_step[np.searchsorted(self.first_step, low, side="right")]
        while (high - low > 1).any():
            middle = (low + high) // 2
            later = self.start[middle] < time
            low, high = np.where(later, middle, low), np.where(later, high, np.maximum(middle, low + 1))
        return low


NO_CONDITIONS = Conditions(np.arange(2), np.zeros(1), {}, None, np.zeros(1, np.int64), {}, False)


def _distinct(stress: Mapping[str, Floats]) -> tuple[dict[str, Floats], Integers]:
    columns = np.broadcast_arrays(*stress.values())
    firsts, numbers = number_levels(columns, columns[0].size)
    levels = {name: column.ravel()[firsts] for name, column in zip(stress, columns, strict=True)}
    return levels, numbers.reshape(columns[0].shape)


def conditions_of(stresses: Stresses) -> Conditions:
    profiles = stresses.profiles
    if not profiles:
        if not stresses.levels:
            return NO_CONDITIONS
        levels, profile = _distinct(stresses.levels)
        count = int(profile.max()) + 1
        return Conditions(
            np.arange(count + 1), np.zeros(count), levels, profile, np.arange(count), levels, False
        )
    first_step = np.cumsum([0, *map(len, profiles)])
    start = np.concatenate([profile.start for profile in profiles])
    stress = {name: np.concatenate([p.stress[name] for p in profiles]) for name in stresses.names}
    if len(profiles) == 1:
        return Conditions(first_step, start, stress, None, np.arange(start.size), stress, True)
    if not stress:
        raise DataError(
            "the units follow different profiles, so each must give a stress by which steps can be matched"
        )
    levels, cell = _distinct(stress)
    return Conditions(first_step, start, stress, stresses.profile_index, cell, levels, False)
