"""Lives, reliabilities and their intervals at a stress."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats, checked, checked_times, refuse_where, scalar_or_array
from relcore._base.errors import DataError
from relcore._base.interval import Interval
from relcore._base.result import Result
from relcore._base.summary import Summary, Table
from relcore._base.values import plain, savable
from relcore.data.life_data import LifeData
from relcore.data.profile import StepProfile
from relcore.life.design import checked_condition, condition_text, terms_at
from relcore.life.distributions import LOGISTIC, SMALLEST_EXTREME, Distribution
from relcore.life.exposure import equivalent_times
from relcore.life.intervals import derived_interval, target_interval
from relcore.life.targets import LOCATION, STANDARD, Targets

if TYPE_CHECKING:
    from relcore.life.estimates import Estimates
    from relcore.life.solution import Solution


class Predictions:
    """Each method takes a number or an array. A batch of fits adds a first axis, one entry a fit.

    The interval methods are "lr", "wald", "random_weight" and "calibrated". They also take `side` ("lower" or
    "upper" for one bound) and `workers`; the last two take `rng` and `draws`, and the last `experiment`.
    """

    if TYPE_CHECKING:

        @property
        def _solution(self) -> Solution: ...
        @property
        def _levels(self) -> Mapping[str, Floats]: ...

    @property
    def _family(self) -> Distribution:
        return self._solution.model._family

    @property
    def _x(self) -> list[Floats]:
        return terms_at(self._solution.model.laws, self._levels)

    def _mu_sigma(self, *arguments: Any, estimates: Estimates | None = None) -> tuple[Any, Any]:
        x = self._x
        try:
            dimensions = np.broadcast(*arguments, *x).ndim
        except ValueError:
            raise DataError("the arguments and the stresses have unequal lengths") from None
        fits = (self._solution._estimates if estimates is None else estimates).against(dimensions)
        return fits.mu_at(x), fits.sigma

    def _z(self, time: Floats) -> Any:
        mu, sigma = self._mu_sigma(time)
        return (self._family.to_axis(time) - mu) / sigma

    def quantile(self, p: Any) -> Any:
        """The time by which a share p has failed: 0.1 gives B10."""
        z = self._family.standard_quantile(_shares(p))
        mu, sigma = self._mu_sigma(z)
        return scalar_or_array(self._family.from_axis(mu + sigma * z))

    def reliability(self, time: Any, *, age: Any = None) -> Any:
        """The chance of lasting until `time`; or, for a unit working at `age`, of lasting `time` more."""
        time = checked_times(time, "time")
        if age is None:
            return scalar_or_array(self._family.survival(self._z(time)))
        age = checked_times(age, "age")
        self._mu_sigma(time, age)
        later, now = (self._family.log_terms("survival", self._z(t))[0] for t in (age + time, age + 0 * time))
        with np.errstate(invalid="ignore"):
            return scalar_or_array(np.where(now == -np.inf, time == 0, np.exp(later - now)))

    def cdf(self, time: Any) -> Any:
        """The chance of failing by `time`, exact also where it is too small to take from a reliability."""
        return scalar_or_array(self._family.cdf(self._z(checked_times(time, "time"))))

    def hazard(self, time: Any) -> Any:
        """The failure rate of the units still working at `time`."""
        family, time = self._family, checked_times(time, "time")
        mu, sigma = self._mu_sigma(time)
        rate = -family.log_terms("survival", self._z(time))[1] / sigma
        if not family.logarithmic:
            return scalar_or_array(rate)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            at_zero = 0.0 * mu
            if family.family in (SMALLEST_EXTREME, LOGISTIC):
                at_zero = np.select([sigma > 1, sigma == 1], [np.inf, np.exp(-mu)], at_zero)
            return scalar_or_array(np.where(time > 0, rate / time, at_zero))

    def mean(self) -> Any:
        """Infinite for a log-logistic or Fréchet shape of 1 or less."""
        return scalar_or_array(self._family.mean(*self._mu_sigma()))

    def remaining_life(self, p: Any = 0.5, *, age: Any) -> Any:
        """The further time by which a share p of the units working at `age` has failed."""
        return scalar_or_array(self._remaining(p, age)(self._solution._estimates))

    def _remaining(self, p: Any, age: Any) -> Callable[[Estimates], Any]:
        family, p, age = self._family, _shares(p), checked_times(age, "age")

        def remaining(estimates: Estimates) -> Any:
            mu, sigma = self._mu_sigma(p, age, estimates=estimates)
            z = (family.to_axis(age) - mu) / sigma
            with np.errstate(divide="ignore"):
                end = family.z_at_log_survival(family.log_terms("survival", z)[0] + np.log1p(-p))
            return np.maximum(family.from_axis(mu + sigma * end) - age, 0)

        return remaining

    def _quantile_target(self, p: Any) -> Targets:
        p = _shares(p)
        refuse_where((p == 0) | (p == 1), "p", p, "an interval needs a share strictly between 0 and 1")
        self._mu_sigma(p)
        return Targets.of(
            LOCATION, self._family.standard_quantile(p), [1.0, *self._x], self._family.from_axis
        )

    def _reliability_target(self, time: Any) -> Targets:
        position = self._family.to_axis(checked_times(time, "time"))
        self._mu_sigma(position)
        return Targets.of(STANDARD, position, [1.0, *self._x], self._family.survival, falling=True)

    def quantile_interval(self, p: Any, level: float = 0.95, method: str = "lr", **options: Any) -> Interval:
        return target_interval(self._solution._fitted(), self._quantile_target(p), level, method, **options)

    def reliability_interval(
        self, time: Any, level: float = 0.95, method: str = "lr", **options: Any
    ) -> Interval:
        return target_interval(
            self._solution._fitted(), self._reliability_target(time), level, method, **options
        )

    def remaining_life_interval(
        self, p: Any = 0.5, level: float = 0.95, method: str = "wald", *, age: Any, **options: Any
    ) -> Interval:
        """By "wald" or "random_weight"."""
        return derived_interval(
            self._solution._fitted(), self._remaining(p, age), True, level, method, **options
        )

    def mean_interval(self, level: float = 0.95, method: str = "wald", **options: Any) -> Interval:
        """By "wald" or "random_weight"."""

        def mean(estimates: Estimates) -> Any:
            return self._family.mean(*self._mu_sigma(estimates=estimates))

        return derived_interval(
            self._solution._fitted(), mean, self._family.logarithmic, level, method, **options
        )

    def _one_life(self, purpose: str) -> tuple[float, float]:
        mu, sigma = self._mu_sigma()
        if np.ndim(mu):
            raise DataError(f"{purpose} needs one fit at one stress, not an array of them")
        return float(mu), float(sigma)

    def to_scipy(self) -> Any:
        """The life as a frozen scipy.stats distribution."""
        return self._family.to_scipy(*self._one_life("to_scipy"))


@savable("life_at_stress")
@dataclass(frozen=True, repr=False, eq=False)
class Life(Predictions, Result):
    """A model's life at a constant stress."""

    source: Solution
    stress: Mapping[str, Floats]
    warnings: tuple[str, ...] = ()

    _plot_function = "life:plot_life"

    def __post_init__(self) -> None:
        terms_at(self.source.model.laws, self.stress)

    @property
    def _solution(self) -> Solution:
        return self.source

    @property
    def _levels(self) -> Mapping[str, Floats]:
        return self.stress

    @property
    def params(self) -> dict[str, Any]:
        """The distribution's own parameters at this stress."""
        family = self._family
        mu, sigma = np.broadcast_arrays(*self._mu_sigma())
        values = {"mu": mu, "scale": family.from_axis(mu), "sigma": sigma, "shape": 1 / sigma}
        return {
            name: scalar_or_array(values[name]) for name in (family.location_name, family.spread_name) if name
        }

    def acceleration_factor(self, /, **stress: Any) -> Any:
        """How many times faster units age at that stress than at this one."""
        other = terms_at(self.source.model.laws, checked_condition(self.source.model.laws, stress))
        mu, _ = self._mu_sigma(*other)
        fits = self.source._estimates
        fits = fits.against(np.ndim(mu) - np.ndim(fits.mu))
        return scalar_or_array(self._family.from_axis(mu - fits.mu_at(other)))

    def equivalent_time(self, time: Any = None, stress: StepProfile | Mapping[str, Any] | None = None) -> Any:
        """The time at this stress that ages a unit as much as `time` does under `stress`.

        `time` may be a LifeData, which brings its own stress; by default it is the fitted data.
        """
        use_mu, _ = self._one_life("equivalent_time")
        if time is None:
            time = self.source._fitted().data
        if isinstance(time, LifeData):
            time, stress = time.time, time._stresses  # type: ignore[assignment]
        estimates, laws = self.source._estimates, self.source.model.laws
        return scalar_or_array(equivalent_times(laws, estimates, use_mu, checked_times(time, "time"), stress))

    def summary(self) -> Summary:
        title = f"{self._family.title} life" + (f" at {condition_text(self.stress)}" if self.stress else "")
        if np.ndim(self._mu_sigma()[0]):
            return Summary(
                title, [f"{name}: {values}" for name, values in self.params.items()], self.warnings
            )
        return Summary(title, [Table("", ["parameter", "value"], list(self.params.items()))], self.warnings)

    def to_dict(self) -> dict[str, Any]:
        fields = {"distribution": self._family.name, "stress": self.stress, "params": self.params}
        return plain({**fields, "warnings": self.warnings})


def _shares(p: Any) -> Floats:
    return checked(p, "p", 0.0, 1.0, "a share lies from 0 to 1 (B10 is 0.1)")
