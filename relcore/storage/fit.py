"""A storage life, from known parameters or fitted to records."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import (
    Floats,
    checked_shares,
    checked_times,
    frozen,
    scalar_or_array,
    whole_number,
)
from relcore._base.chunks import Progress
from relcore._base.interval import Interval, tail_chances
from relcore._base.limits import MOST_REPLICATES
from relcore._base.result import Result
from relcore._base.seeds import Seed, stream_key
from relcore._base.summary import Summary, Table, counted, figure
from relcore._base.values import FrozenDict, plain, savable
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.life.distributions import DISTRIBUTIONS, Distribution
from relcore.storage.bootstrap import DRAWS, Bootstrap, GoodnessOfFit
from relcore.storage.method import FAILED, TESTED, TIME, WEIGHT, named_parameters
from relcore.storage.smoothing import isotonic

if TYPE_CHECKING:
    from relcore.storage.model import StorageModel
    from relcore.storage.trial import StorageTrial

MOST_ROWS_SHOWN = 40
FAR_BEYOND = 1.5
"""A life this many times the oldest age tested rests on the distribution more than on the records."""


@savable("storage_life")
@dataclass(frozen=True, repr=False, eq=False)
class StorageLife(Result):
    """A distribution of storage lives, as `StorageModel.given` makes it."""

    model: StorageModel
    mu: float
    sigma: float

    _plot_function = "storage:plot_life"

    @property
    def _distribution(self) -> Distribution:
        return DISTRIBUTIONS[self.model.distribution]

    @property
    def params(self) -> Mapping[str, float]:
        named = named_parameters(self._distribution, self.mu, self.sigma)
        return FrozenDict({name: float(value) for name, value in named.items()})

    @property
    def accelerable(self) -> bool:
        """Whether one factor can turn the whole distribution at one stress into that at another."""
        return self._distribution.accelerable

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    def _z(self, time: Any) -> Any:
        return (self._distribution.to_axis(time) - self.mu) / self.sigma

    def _share_failed(self, time: Any) -> Floats:
        return self._distribution.cdf(self._z(time))

    def quantile(self, p: Any) -> Any:
        """The age by which the share p has failed: the life at a reliability of 1 - p."""
        z = self._distribution.standard_quantile(checked_shares(p))
        return scalar_or_array(self._distribution.from_axis(self.mu + self.sigma * z))

    def reliability(self, time: Any) -> Any:
        return scalar_or_array(self._distribution.survival(self._z(checked_times(time, "time"))))

    def mean(self) -> float:
        return float(self._distribution.mean(self.mu, self.sigma))

    def simulate(self, experiment: Experiment, rng: Seed = None) -> LifeData:
        """Records for `Experiment(units=[...], tested_at=[...])`: replicate 0 of a study with this seed."""
        return self._trial(experiment).data(stream_key(rng), 0)

    def _trial(self, experiment: Experiment, **options: Any) -> StorageTrial:
        from relcore.storage.trial import plan_trial

        return plan_trial(StorageLife(self.model, self.mu, self.sigma), experiment, **options)

    def _parameter_text(self) -> str:
        return ", ".join(f"{name} {figure(value)}" for name, value in self.params.items())

    def summary(self) -> Summary:
        return Summary(f"{self._distribution.title} storage life, as given", [self._parameter_text()])

    def to_dict(self) -> dict[str, Any]:
        return plain({"distribution": self.model.distribution, "params": self.params})


@savable("storage_fit")
@dataclass(frozen=True, repr=False, eq=False)
class StorageFit(StorageLife):
    """A minimum chi-square fit. Its arrays have an entry for each age or bin, from the youngest."""

    chi2: float
    """The lowest chi-square of the shares that were fitted. `goodness_of_fit` tests the fit."""
    _ages: Floats
    """Rows of age, number tested, number failed, and the sum of the user's weights."""
    warnings: tuple[str, ...] = ()

    _plot_function = "storage:plot_fit"

    @property
    def time(self) -> Floats:
        return frozen(self._ages[:, TIME])

    @property
    def tested(self) -> Floats:
        return frozen(self._ages[:, TESTED])

    @property
    def failed(self) -> Floats:
        return frozen(self._ages[:, FAILED])

    @property
    def raw(self) -> Floats:
        """The share that failed."""
        return frozen(self.failed / self.tested)

    @property
    def smoothed(self) -> Floats:
        """The shares that were fitted: the raw ones if the model does not smooth."""
        return frozen(smoothed_shares(self.model, self._ages))

    @property
    def fitted(self) -> Floats:
        """The share that the distribution expects to fail."""
        return frozen(self._share_failed(self.time))

    @property
    def _aic(self) -> float:
        """Of the raw counts under this fit, with no binomial constants."""
        z, loglik = self._z(self.time), 0.0
        for function, counts in (("cdf", self.failed), ("survival", self.tested - self.failed)):
            loglik += counts[counts > 0] @ self._distribution.log_terms(function, z[counts > 0])[0]
        return float(2 * len(self.params) - 2 * loglik)

    def _bootstrap(
        self, key: int, draws: int, workers: int = 1, progress: Progress | None = None
    ) -> Bootstrap:
        draws = whole_number(draws, "draws", 1, MOST_REPLICATES)
        line = (self.mu, self.sigma)
        return Bootstrap(
            self._distribution, self.model._settings, self._ages, *line, key, draws, workers, progress
        )

    def goodness_of_fit(
        self, *, draws: int = DRAWS, rng: Seed = None, workers: int = 1, progress: Progress | None = None
    ) -> GoodnessOfFit:
        """Tests the raw counts against the distribution, with a p-value simulated from this fit."""
        return self._bootstrap(stream_key(rng), draws, workers, progress).goodness_of_fit()

    def quantile_interval(
        self,
        p: Any,
        level: float = 0.95,
        *,
        side: str = "both",
        draws: int = DRAWS,
        rng: Seed = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Interval:
        """Limits on `quantile(p)`, by a parametric bootstrap through the smoothing and the fit."""
        return self._life_interval(self._bootstrap(stream_key(rng), draws, workers, progress), p, level, side)

    def reliability_interval(
        self,
        time: Any,
        level: float = 0.95,
        *,
        side: str = "both",
        draws: int = DRAWS,
        rng: Seed = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Interval:
        """Limits on `reliability(time)`, by the same bootstrap."""
        bootstrap = self._bootstrap(stream_key(rng), draws, workers, progress)
        return self._reliability_interval(bootstrap, time, level, side)

    def _life_interval(self, bootstrap: Bootstrap, p: Any, level: float, side: str) -> Interval:
        z = self._distribution.standard_quantile(checked_shares(p))
        x = self.mu + self.sigma * z
        lower, upper = _limits(bootstrap, x, z, True, level, side)
        life = self._distribution.from_axis(x)
        notes = self._notes_on_ages(life, "life")
        if side != "upper" and np.isinf(lower).any():
            notes.append("The records set no lower limit at this level.")
        if side != "lower" and np.isinf(upper).any():
            notes.append("The records set no upper limit at this level.")
        if (life < 0).any():
            notes.append("A life under 0 means that the distribution has this share failed when new.")
        lower, upper = (scalar_or_array(self._distribution.from_axis(end)) for end in (lower, upper))
        return Interval(scalar_or_array(life), lower, upper, level, "bootstrap", side, tuple(notes))

    def _reliability_interval(self, bootstrap: Bootstrap, time: Any, level: float, side: str) -> Interval:
        time = checked_times(time, "time")
        z = self._z(time)
        lower, upper = _limits(bootstrap, self._distribution.to_axis(time), z, False, level, side)
        chance, lower, upper = (
            scalar_or_array(self._distribution.survival(end)) for end in (z, lower, upper)
        )
        return Interval(
            chance, lower, upper, level, "bootstrap", side, tuple(self._notes_on_ages(time, "age"))
        )

    def _notes_on_ages(self, ages: Any, noun: str) -> list[str]:
        farthest, oldest = np.max(ages, initial=0.0), self.time[-1]
        if farthest <= FAR_BEYOND * oldest:
            return []
        return [
            f"The {noun} of {farthest:.4g} lies far beyond the oldest record ({oldest:g}), so it rests on the "
            "choice of distribution more than on the records."
        ]

    def summary(self) -> Summary:
        census = (
            f"{counted(self.tested.sum(), 'unit')} at {counted(len(self._ages), 'age')}, "
            f"{self.failed.sum():,.0f} failed. {self.model._description()}."
        )
        result = f"{self._parameter_text()}; chi-square {figure(self.chi2)}"
        table = shares_table("Share failed", self._ages, {"smoothed": self.smoothed, "fitted": self.fitted})
        title = f"{self._distribution.title} storage life by minimum chi-square"
        return Summary(title, [census, result, table], self.warnings)

    def to_dict(self) -> dict[str, Any]:
        names = ("chi2", "accelerable", "time", "tested", "failed", "raw", "smoothed", "fitted", "warnings")
        return {**super().to_dict(), **{name: plain(getattr(self, name)) for name in names}}


def _limits(bootstrap: Bootstrap, x: Any, z: Any, along_x: bool, level: float, side: str) -> list[Floats]:
    """The values of x or z toward a shorter life and toward a longer one."""
    x, z = np.asarray(x), np.asarray(z)
    both = []
    for sign, miss in zip((1, -1), tail_chances(level, side), strict=True):
        limits = np.full(x.shape, (-sign if along_x else sign) * math.inf)
        for index in np.ndindex(x.shape) if miss else ():
            at_x, at_z = float(x[index]), float(z[index])
            limits[index] = bootstrap.limit(at_x, at_z, along_x, miss, sign) if math.isfinite(at_z) else at_z
        both.append(limits)
    return both


def smoothed_shares(model: StorageModel, ages: Floats) -> Floats:
    raw = ages[:, FAILED] / ages[:, TESTED]
    if not model.isotonic:
        return raw
    return isotonic(
        raw, None if model.weights == "equal" else ages[:, TESTED if model.weights == "size" else WEIGHT]
    )


def shares_table(title: str, ages: Floats, columns: Mapping[str, Floats]) -> Table:
    """The records with their raw shares and these further columns. Of a long table, evenly spaced rows."""
    shown = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), MOST_ROWS_SHOWN)).round().astype(int))
    if len(shown) < len(ages):
        title += f" ({len(shown)} of {len(ages):,} ages shown; bins would pool them)"
    every = [ages[:, FAILED] / ages[:, TESTED], *columns.values()]
    rows: list[list[str | float]] = [
        [
            f"{ages[i, TIME]:.6g}",
            int(ages[i, TESTED]),
            int(ages[i, FAILED]),
            *(figure(float(c[i]), 4) for c in every),
        ]
        for i in shown
    ]
    return Table(title, ["age", "tested", "failed", "raw", *columns], rows, labels=0)
