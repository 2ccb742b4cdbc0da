"""Checked data, cut into the flat arrays that the kernels read."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, Integers
from relcore._base.errors import DataError
from relcore._base.groups import Groups
from relcore.data.life_data import LifeData
from relcore.data.stress import Stresses
from relcore.masked.conditions import NO_CONDITIONS, Conditions, conditions_of
from relcore.masked.design import Design


class Rows(NamedTuple):
    """Data sets end to end; src/masked/rows.pxi reads it."""

    offsets: Integers
    time: Floats
    candidates: Integers
    weight: Floats | None
    entry: Floats | None
    profile: Integers | None
    first_step: Integers
    start: Floats
    cell: Integers
    stepped: bool
    x: Floats | None  # a row for each term, with an entry for each step if stepped, else for each row


class Setting:
    """The stresses under which data was taken, as a design needs them."""

    def __init__(self, design: Design, stresses: Stresses) -> None:
        self.stresses = stresses
        self.stepped = bool(stresses.profiles)
        if not (design.constant_rates or design.terms) and any(len(p) > 1 for p in stresses.profiles):
            raise DataError(
                "only exponential components can take steps without a stress law, since any other life must "
                "carry its age across each step: give laws=, such as rc.Arrhenius('temp_c') (--law)"
            )
        # Laws at constant stress need no table, which would cost a sort of all the rows.
        self.table = self.conditions if design.constant_rates or self.stepped else NO_CONDITIONS
        self.x = design.term_values(self.table.stress if self.stepped else stresses.levels)

    @cached_property
    def conditions(self) -> Conditions:
        return conditions_of(self.stresses)

    def rows(self, offsets: Integers, take: Any, *columns: Any) -> Rows:
        """`take` cuts one of the data's columns down to the rows wanted, flat."""
        table = self.table
        x = np.array(self.x if self.stepped else [take(values) for values in self.x]) if self.x else None
        flat = (None if column is None else take(column) for column in (*columns, table.profile))
        time, candidates, weight, entry, profile = flat
        assert time is not None and candidates is not None
        return Rows(
            offsets,
            time,
            candidates,
            weight,
            entry,
            profile,
            table.first_step,
            table.start,
            table.cell,
            self.stepped,
            x,
        )


def whole_sets(sets: slice, shape: tuple[int, ...]) -> tuple[Integers, Any]:
    """The offsets and the `take` for some data sets that are the rows of an array of this shape."""
    count, size = sets.stop - sets.start, shape[-1]

    def take(column: np.ndarray) -> np.ndarray:
        return (
            np.ascontiguousarray(column[sets]).ravel()
            if column.ndim == 2
            else np.tile(column, count)
            if count > 1
            else column
        )

    return np.arange(count + 1) * size, take


class Records:
    """One data set or many, with the causes read."""

    def __init__(self, design: Design, data: LifeData, candidates: Integers, groups: Groups | None) -> None:
        self.design, self.data, self.candidates, self.groups = design, data, candidates, groups
        self.setting = Setting(design, data._stresses)
        self.sets = len(groups.keys) if groups is not None else len(data) if len(data.shape) == 2 else 1

    def rows(self, start: int, stop: int) -> Rows:
        data = self.data
        if self.groups is None:
            offsets, take = whole_sets(slice(start, stop), data.shape)
        else:
            chosen = self.groups.rows(start, stop)
            offsets = (self.groups.offsets[start : stop + 1] - self.groups.offsets[start]).astype(np.int64)

            def take(column: np.ndarray) -> np.ndarray:
                return column[chosen]

        return self.setting.rows(offsets, take, data.lower, self.candidates, data._count, data._entry)

    def one(self, index: int) -> LifeData:
        if self.groups is None:
            return self.data._take(index)
        return self.data._take(rows=self.groups.rows(index, index + 1))
