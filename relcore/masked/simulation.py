"""Drawing the data that an experiment would give on a known series system."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, Integers, whole_number
from relcore._base.errors import DataError
from relcore._base.summary import counted
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.masked.causes import ANY, everyone, label
from relcore.masked.conditions import conditions_of
from relcore.masked.failures import log_exposures

if TYPE_CHECKING:
    from relcore.masked.known import KnownSeries


class Truth(NamedTuple):
    """src/masked/draws.pxi reads it."""

    families: Integers
    shape: Floats
    first_step: Integers
    profile: Integers
    start: Floats
    spent: Floats
    pace: Floats
    candidates: int


def _truth(known: KnownSeries, experiment: Experiment, candidates: int) -> Truth:
    design, conditions = known._design, conditions_of(experiment._stresses)
    if design.constant_rates:
        if known._cells not in (1, conditions.cells):
            raise DataError(
                f"the rates are for {counted(known._cells, 'step')}, but the experiment has {conditions.cells}"
            )
        cells = conditions.cell.tolist()
        lives = [known._lives_at(cell, 0) for cell in range(conditions.cells)]
        location, shape = np.concatenate([lives[cell][0] for cell in cells]).T, lives[0][1][0]
    else:
        x = np.reshape(design.term_values(conditions.stress), (len(design.terms), conditions.start.size))
        location, shape = known._lives_at(x.T[:, None], 0)
        location, shape = location.T, np.nan_to_num(shape[0], nan=1.0)
    with np.errstate(over="ignore"):
        spent, pace = np.exp([log_exposures(conditions, own) for own in location]), np.exp(location)
    profile = np.zeros(experiment.sizes.size, np.int64) if conditions.profile is None else conditions.profile
    return Truth(
        design.families,
        shape,
        conditions.first_step,
        profile,
        conditions.start,
        spent,
        np.ascontiguousarray(pace),
        candidates,
    )


class Simulator:
    def __init__(self, known: KnownSeries, experiment: Experiment, candidates: int | None) -> None:
        if not isinstance(experiment, Experiment):
            raise DataError(
                f"experiment must be an Experiment, such as rc.Experiment(units=20), not {experiment!r}"
            )
        if experiment.inspections is not None or experiment.tested_at is not None:
            raise DataError(
                "a series system's failure times must be exact, so its experiment takes no inspections or tested_at"
            )
        count = len(known.components)
        size = count if candidates is None else whole_number(candidates, "candidates", min(2, count), count)
        self.components, self.experiment = known.components, experiment
        self.stresses = experiment._unit_stresses()
        self._truth = _truth(known, experiment, size)

    def draw(self, key: int, start: int, stop: int) -> tuple[Floats, Integers]:
        """Times and candidate sets, with a row for each replicate."""
        shape = (stop - start, self.experiment.units)
        time, candidates = np.empty(shape), np.empty(shape, np.int64)
        _kernels.masked.simulate(self._truth, self.experiment, key, start, time, candidates)
        if time.max() == np.inf:
            raise DataError("some of these systems never fail, so the experiment needs a stop_time")
        return time, candidates

    def data(self, key: int, index: int) -> LifeData:
        (time,), (candidates,) = self.draw(key, index, index + 1)
        sets, which = np.unique(candidates.view(np.uint64), return_inverse=True)
        unknown = everyone(self.components) if len(self.components) > 2 else None
        texts = [ANY if members == unknown else label(members, self.components) for members in sets.tolist()]
        return LifeData(time, candidates != 0, stress=self.stresses, cause=np.array(texts)[which])
