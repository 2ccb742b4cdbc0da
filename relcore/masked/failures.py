"""The failures of one data set, and which component probably caused each."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relcore._base.arrays import Floats, Integers
from relcore.masked.causes import as_words, membership, positions
from relcore.masked.conditions import Conditions
from relcore.masked.rows import Records


class Failures:
    """The failed rows, in order. Those with a count of 0 are left out unless `every_row`."""

    def __init__(self, records: Records, every_row: bool = False) -> None:
        self._records = records
        data = records.data
        self.rows = np.flatnonzero(data.failed if every_row else data.failed & (data.count > 0))
        self.time, self.count = data.lower[self.rows], data.count[self.rows]
        self.candidates = records.candidates[self.rows]

    @cached_property
    def step(self) -> Integers:
        return self._records.setting.conditions.steps_of(self.rows, self.time)

    @cached_property
    def cell(self) -> Integers:
        return self._records.setting.conditions.cell[self.step]

    @property
    def masked(self) -> float:
        return float(self.count[self.candidates & (self.candidates - 1) != 0].sum())

    def traced(self, groups: Sequence[int]) -> list[float]:
        """How many failures are surely due to each set of components."""
        return [float(self.count[self.candidates & ~word == 0].sum()) for word in as_words(groups)]

    def suspected(self, groups: Sequence[int]) -> list[float]:
        """How many failures are masked between each set of components and others."""
        partly = [(self.candidates & word != 0) & (self.candidates & ~word != 0) for word in as_words(groups)]
        return [float(self.count[chosen].sum()) for chosen in partly]

    def _sets_in(self, cells: Sequence[int] | None) -> Integers:
        return np.unique(self.candidates if cells is None else self.candidates[np.isin(self.cell, cells)])

    def always_together(self, members: int, cells: Sequence[int]) -> bool:
        word = as_words([members])[0]
        return bool(np.isin(self._sets_in(cells) & word, [0, word]).all())

    def companions(self, members: int, cells: Sequence[int] | None = None) -> list[int]:
        """Splits `members` into the sets that are always named together. One never named stands alone."""
        named = membership(self._sets_in(cells), len(self._records.design.components))
        classes: dict[object, int] = {}
        for j in positions(members):
            pattern = named[:, j].tobytes() if named[:, j].any() else j
            classes[pattern] = classes.get(pattern, 0) | 1 << j
        return list(classes.values())

    def log_hazards(self, numbers: Floats) -> Floats:
        """Failures x components, from a Design's rows of numbers, each aged by its own cumulative exposure."""
        design, conditions = self._records.design, self._records.setting.conditions
        x = np.reshape(design.term_values(conditions.stress), (len(design.terms), conditions.start.size))
        hazards = np.full((self.rows.size, len(numbers)), -np.inf)
        elapsed = self.time - conditions.start[self.step]
        for j in np.flatnonzero(numbers[:, 0] < np.inf):
            location, shape = numbers[j, 0] + numbers[j, 1:-1] @ x, numbers[j, -1]
            with np.errstate(divide="ignore", invalid="ignore"):
                exposure = np.logaddexp(
                    log_exposures(conditions, location)[self.step], np.log(elapsed) - location[self.step]
                )
                distribution, z = design.distributions[j], shape * exposure
                standard = (
                    z
                    if distribution.name in ("weibull", "exponential")
                    else (distribution.log_terms("density", z)[0] - distribution.log_terms("survival", z)[0])
                )
                hazards[:, j] = standard + np.log(shape) - exposure - location[self.step]
        return hazards

    def chances(self, log_hazards: Floats) -> Floats:
        """Each candidate's hazard over the sum of theirs."""
        named = np.where(membership(self.candidates, log_hazards.shape[1]), log_hazards, -np.inf)
        with np.errstate(invalid="ignore"):
            hazards = np.exp(named - named.max(axis=1, keepdims=True))
            return np.asarray(hazards / hazards.sum(axis=1, keepdims=True))


def log_exposures(conditions: Conditions, location: Floats) -> Floats:
    """The log of the exposure with which each step begins, given the log life in each."""
    exposures = np.full(location.size, -np.inf)
    first_step = conditions.first_step
    for profile in np.flatnonzero(np.diff(first_step) > 1):
        first, stop = first_step[profile : profile + 2]
        spent = np.log(np.diff(conditions.start[first:stop])) - location[first : stop - 1]
        exposures[first + 1 : stop] = np.logaddexp.accumulate(spent)
    return exposures
