"""Drawing life data from a model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, Integers, frozen
from relcore._base.errors import DataError
from relcore._base.seeds import Seed, stream_key
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.life.design import kernel_stresses, require_stresses

if TYPE_CHECKING:
    from relcore._base.replicates import Trial
    from relcore.life.solution import Solution


def checked_experiment(experiment: Any) -> Experiment:
    if not isinstance(experiment, Experiment):
        raise DataError(f"experiment must be an Experiment, not {type(experiment).__name__}")
    if experiment.masking:
        raise DataError("masking applies to a MaskedSeries; a LifeModel has no causes to mask")
    return experiment


class Source(NamedTuple):
    """A true model under an experiment, as src/life/simulation.pxi reads it."""

    experiment: Experiment
    family: int
    logarithmic: bool
    sigma: float
    mu: Floats
    profile: Integers | None = None
    offsets: Integers | None = None
    start: Floats | None = None
    spent: Floats | None = None
    pace: Floats | None = None

    @classmethod
    def of(cls, truth: Solution, experiment: Experiment) -> Source:
        model, estimates = truth.model, truth._estimates
        require_stresses(model.laws, checked_experiment(experiment)._stresses, "the experiment")
        stresses = kernel_stresses(model.laws, experiment._stresses)
        mu = estimates.mu_at(stresses.x if stresses else [])
        common = (experiment, model._family.family, model._family.logarithmic, float(estimates.sigma))
        if model._family.logarithmic and np.abs(mu).max() > 650:
            raise DataError(
                "the parameters put life beyond the range of a number: check them and the stresses' units"
            )

        def for_units(values: Any) -> Any:
            return np.repeat(np.broadcast_to(values, experiment.sizes.shape), experiment.sizes)

        if stresses is None or stresses.offsets is None or stresses.start is None:
            return cls(*common, for_units(mu))
        firsts = stresses.offsets[:-1]
        pace = np.exp(mu - np.repeat(mu[firsts], np.diff(stresses.offsets)))
        spent = np.zeros(pace.size)
        for first, stop in zip(firsts, stresses.offsets[1:], strict=True):
            spent[first + 1 : stop] = np.cumsum(np.diff(stresses.start[first:stop]) / pace[first : stop - 1])
        index = 0 if stresses.profile_index is None else stresses.profile_index
        profile = None if stresses.profile_index is None else for_units(index)
        return cls(
            *common, for_units(mu[firsts][index]), profile, stresses.offsets, stresses.start, spent, pace
        )

    def draw(self, key: int, index: int) -> LifeData:
        """One row a unit. Under a family on plain time, a time may be negative."""
        experiment = self.experiment
        lower, upper, failed = np.empty(self.mu.size), np.empty(self.mu.size), np.empty(self.mu.size, bool)
        _kernels.life.simulate(self, key, index, lower, upper, failed)
        watched = experiment.inspections is None and experiment.tested_at is None
        ends = {"_failed": frozen(failed)} if watched else {"_upper": frozen(upper)}
        return LifeData._trusted(lower=frozen(lower), _stresses=experiment._unit_stresses(), **ends)

    def data(self, key: int, index: int) -> LifeData:
        data, experiment = self.draw(key, index), self.experiment
        if data.lower.min() < 0:
            raise DataError(
                "a simulated life is negative, as this distribution allows: use a smaller sigma or a log family"
            )
        if experiment.tested_at is None:
            return data
        failed = np.add.reduceat(data.failed, np.cumsum(experiment.sizes) - experiment.sizes, dtype=np.int64)
        return LifeData.pass_fail(experiment.tested_at, experiment.sizes, failed, stress=experiment._stresses)


class Simulating:
    """For a solution with one set of parameters."""

    def simulate(self: Any, experiment: Experiment, rng: Seed = None) -> LifeData:
        """One run of the experiment: replicate 0 of a `monte_carlo` study with the same seed."""
        return Source.of(self, experiment).data(stream_key(rng), 0)

    def _trial(self: Any, experiment: Experiment, **options: Any) -> Trial:
        from relcore.life.trial import LifeTrial  # it builds on fits, which build on this

        return LifeTrial.of(self, experiment, **options)
