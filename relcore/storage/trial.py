"""A surveillance plan in a Monte-Carlo study."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import (
    Floats,
    checked_shares,
    checked_times,
    choice,
    one_or_many,
    probability,
    whole_number,
)
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.limits import MOST_REPLICATES
from relcore._base.replicates import Replicates
from relcore._base.summary import life_name, reliability_name
from relcore._base.values import Value, savable
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.life.distributions import DISTRIBUTIONS
from relcore.storage import method
from relcore.storage.fit import StorageFit, StorageLife
from relcore.storage.model import StorageModel


@savable("storage_trial")
@dataclass(frozen=True, eq=False)
class StorageTrial(Value):
    truth: StorageLife
    experiment: Experiment
    model: StorageModel
    level: float
    quantiles: tuple[float, ...]
    times: tuple[float, ...]
    methods: tuple[str, ...]
    test: bool
    draws: int

    statuses = method.STATUSES

    @property
    def description(self) -> str:
        return (
            f"{self.experiment}; true life {self.truth.model.distribution} with {self.truth._parameter_text()}; "
            f"fitted as {self.model.distribution} by minimum chi-square."
        )

    @property
    def _life_names(self) -> list[str]:
        return [life_name(p) for p in self.quantiles]

    @property
    def _reliability_names(self) -> list[str]:
        return [reliability_name(time) for time in self.times]

    @property
    def true_values(self) -> Mapping[str, float]:
        values = dict.fromkeys(
            method.named_parameters(DISTRIBUTIONS[self.model.distribution], 0, 1), math.nan
        )
        if self.model.distribution == self.truth.model.distribution:
            values.update(self.truth.params)
        values.update(zip(self._life_names, map(self.truth.quantile, self.quantiles), strict=True))
        values.update(zip(self._reliability_names, map(self.truth.reliability, self.times), strict=True))
        return {**values, **dict.fromkeys(("pvalue", "printed_pvalue") if self.test else (), math.nan)}

    @property
    def seconds_each(self) -> float:
        bootstraps = 5 * len(self.methods) * (len(self.quantiles) + len(self.times)) + self.test
        return 2 * method.SECONDS_AN_AGE * self.experiment.sizes.size * (1 + bootstraps * self.draws)

    def _records(self, key: int, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """The ages, the numbers tested, and a row of failures for each replicate."""
        time, tested = self.experiment.tested_at, self.experiment.sizes.astype(np.float64)
        assert time is not None
        failed = np.empty((stop - start, time.size))
        plan = np.column_stack([time, tested, np.zeros((time.size, 2))])
        _kernels.storage.draw(plan, self.truth._share_failed(time), key, start, failed)
        return time, tested, failed

    def data(self, key: int, index: int) -> LifeData:
        time, tested, failed = self._records(key, index, index + 1)
        return LifeData.pass_fail(time, tested, failed[0])

    def run(self, key: int, start: int, stop: int) -> Replicates:
        fits = self.model.fit_many(LifeData.pass_fail(*self._records(key, start, stop)))
        estimates = {
            **fits.params,
            **dict(zip(self._life_names, map(fits.quantile, self.quantiles), strict=True)),
            **dict(zip(self._reliability_names, map(fits.reliability, self.times), strict=True)),
        }
        if not (self.methods or self.test):
            return Replicates(fits._codes, estimates, {})
        status = fits._codes.copy()
        names = self._life_names + self._reliability_names if self.methods else []
        limits, pvalues = np.full((len(names), 2, len(fits)), np.nan), np.full((2, len(fits)), np.nan)
        for i in np.flatnonzero(fits.ok).tolist():
            ages = self.model._pool(fits.data._take(i))
            fit = StorageFit(self.model, fits.mu[i], fits.sigma[i], fits.chi2[i], ages)
            bootstrap = fit._bootstrap(_kernels.elementary.nested_key(key, start + i), self.draws)
            if self.methods:
                try:
                    intervals = [
                        *(fit._life_interval(bootstrap, p, self.level, "both") for p in self.quantiles),
                        *(fit._reliability_interval(bootstrap, t, self.level, "both") for t in self.times),
                    ]
                except NoEstimateError as error:
                    status[i] = method.STATUSES.index(error.status)
                    continue
                limits[:, :, i] = [(interval.lower, interval.upper) for interval in intervals]
            if self.test:
                test = bootstrap.goodness_of_fit()
                pvalues[:, i] = test.pvalue, test.printed_pvalue
        if self.test:
            estimates.update(pvalue=pvalues[0], printed_pvalue=pvalues[1])
        return Replicates(
            status,
            {name: np.where(status == 0, values, np.nan) for name, values in estimates.items()},
            {(name, "bootstrap"): (lower, upper) for name, (lower, upper) in zip(names, limits, strict=True)},
        )


def plan_trial(
    truth: StorageLife,
    experiment: Experiment,
    *,
    level: float = 0.95,
    model: StorageModel | None = None,
    quantiles: Any = (0.05,),
    times: Any = (),
    methods: str | Sequence[str] = (),
    test: bool = False,
    draws: int = 499,
    **others: Any,
) -> StorageTrial:
    if others:
        raise DataError(
            f"a storage study has no option {next(iter(others))!r}; "
            "it takes model, quantiles, times, methods, test and draws"
        )
    if not isinstance(experiment, Experiment) or experiment.tested_at is None:
        raise DataError(
            "a storage plan is Experiment(units=[...], tested_at=[...]), with one entry for each age"
        )
    if experiment.stress is not None or experiment.masking:
        raise DataError(
            "a storage life has no stress law and no causes, so its plan takes no stress or masking"
        )
    if model is not None and not isinstance(model, StorageModel):
        raise DataError(f"model must be a StorageModel, not a {type(model).__name__}")
    trial = StorageTrial(
        truth,
        experiment,
        model or truth.model,
        probability(level, "level"),
        tuple(dict.fromkeys(checked_shares(quantiles).ravel().tolist())),
        tuple(dict.fromkeys(checked_times(times, "times").ravel().tolist())),
        tuple({choice(name, "method", ("bootstrap",)) for name in one_or_many(methods)}),
        bool(test),
        whole_number(draws, "draws", 1, MOST_REPLICATES),
    )
    if trial.methods and not (trial.quantiles or trial.times):
        raise DataError(
            "the bootstrap gives limits on quantiles and reliabilities: ask for quantiles or times"
        )
    return trial
