"""The life model: a distribution, its stress laws, and any parameters held fixed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, choice, exp, frozen, number
from relcore._base.errors import DataError
from relcore._base.limits import MOST_STRESS_TERMS
from relcore._base.values import FrozenDict, Value, computed, savable
from relcore.data.life_data import LifeData
from relcore.life.batch import LifeFits, fit_batch
from relcore.life.bound import ZeroFailureBound, bound_without_failures
from relcore.life.design import Spec, kernel_stresses
from relcore.life.distributions import Distribution, distribution_named
from relcore.life.estimates import Estimates, record_size
from relcore.life.fit import LifeFit, fit_one, one_data_set
from relcore.life.known import KnownLife
from relcore.life.laws import Arrhenius, Law
from relcore.life.targets import LOCATION, LOG_SIGMA, Targets

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from relcore._base.chunks import Progress

_RESERVED_NAMES = ("intercept", "scale", "shape", "mu", "sigma", "activation_energy")


class Likelihood(NamedTuple):
    """The derivatives are in the order and on the scale of the model's parameters."""

    loglik: float
    score: Floats
    hessian: Floats


@savable("life_model")
class LifeModel(Value):
    """A life distribution whose log life moves with each stress by its law.

    `fixed` holds parameters at known values, by name. With one temperature law it also takes
    "activation_energy", in eV.

    >>> LifeModel("weibull", Arrhenius("temp_c"), fixed={"shape": 2}).names
    ('intercept', 'temp_c', 'shape')
    """

    distribution: str
    laws: tuple[Law, ...]
    fixed: Mapping[str, float]
    names: tuple[str, ...]
    """The parameters, in order."""
    _family: Distribution
    _terms: int
    _record_size: int
    _spec: Spec

    def __init__(
        self, distribution: str = "weibull", *laws: Law, fixed: Mapping[str, float] | None = None
    ) -> None:
        family = distribution_named(distribution)
        _check_laws(family, laws)
        names = ["intercept" if laws else family.location_name, *(law.stress for law in laws)]
        terms = len(laws) + sum(law.has_offset for law in laws)
        if terms > MOST_STRESS_TERMS:
            raise DataError(f"a model takes at most {MOST_STRESS_TERMS} laws, where Eyring counts as two")
        self.__dict__.update(
            distribution=family.name,
            laws=laws,
            names=(*names, family.spread_name) if family.spread_name else tuple(names),
            _family=family,
            _terms=terms,
            _record_size=record_size(terms),
        )
        self.__dict__["fixed"] = self._checked_parameters({} if fixed is None else fixed)
        self.__dict__["_spec"] = (family.family, family.logarithmic, self._coefficients(self.fixed))

    def fit(self, data: LifeData) -> LifeFit:
        """The maximum-likelihood fit, or NoEstimateError with the reason."""
        return fit_one(self, data)

    def fit_many(
        self,
        data: LifeData,
        by: Any = None,
        workers: int = 1,
        *,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> LifeFits:
        """Fit each row of 2-D data, or each group of rows that share a label in `by`.

        A data set without an estimate gets a status and NaN. Groups come in the sorted order of their labels.
        """
        return fit_batch(self, data, by, workers, executor, progress)

    def given(self, /, **params: float) -> KnownLife:
        """The model with known parameters, to predict or simulate from."""
        known = self._complete_parameters(params)
        intercept, *slopes, sigma = self._coefficients(known)
        blank = np.zeros((self._terms + 2,) * 2)
        estimates = Estimates.assemble(math.nan, intercept, slopes, sigma, np.zeros(self._terms), blank)
        return KnownLife._of(self, frozen(estimates.records), params=known)

    def zero_failure_bound(self, data: LifeData, level: float = 0.95) -> ZeroFailureBound:
        """A lower confidence bound on life when nothing failed. The shape and any slopes must be fixed."""
        return bound_without_failures(self, one_data_set(data), level)

    def likelihood(self, data: LifeData, /, **params: float) -> Likelihood:
        """The log-likelihood at these parameters, with its first and second derivatives."""
        known = self._complete_parameters(params)
        point = np.array(self._coefficients(known))
        point[-1] = math.log(point[-1])
        score, hessian = np.empty(point.size), np.empty((point.size, point.size))
        stresses = kernel_stresses(self.laws, one_data_set(data)._stresses)
        loglik = _kernels.life.likelihood(self._spec, data, stresses, point, score, hessian)
        if math.isnan(loglik):
            raise DataError("the data has no likelihood: it holds a failure at time 0, or no time on test")
        # The kernel works in the logs of scale, sigma and 1 / shape.
        logged = np.array([self._is_logged(name) for name in self.names])
        values = np.where(logged, list(known.values()), 1.0)
        rate = np.where(np.array(self.names) == "shape", -1.0, 1.0) / values
        score = score[self._places] * rate
        hessian = hessian[np.ix_(self._places, self._places)] * np.outer(rate, rate)
        return Likelihood(loglik, score, hessian - np.diag(logged * score / values))

    @property
    def _places(self) -> list[int]:
        """Where each named parameter stands among (intercept, terms, sigma)."""
        return [*range(len(self.laws) + 1), self._terms + 1][: len(self.names)]

    @staticmethod
    def _is_logged(name: str) -> bool:
        return name in ("scale", "shape", "sigma")

    def _checked_parameters(self, values: Mapping[str, Any]) -> FrozenDict[str, float]:
        if not isinstance(values, Mapping):
            raise DataError('fixed must be a mapping, such as {"shape": 2}')
        thermal = [law.stress for law in self.laws if isinstance(law, Arrhenius)]
        allowed = [*self.names, "activation_energy"] if len(thermal) == 1 else self.names
        known = {
            choice(name, "parameter", allowed): number(value, name, positive=self._is_logged(name))
            for name, value in values.items()
        }
        if "activation_energy" in known:
            if thermal[0] in known:
                raise DataError(f"give the slope {thermal[0]} or activation_energy, not both")
            known[thermal[0]] = Arrhenius.slope_for(known.pop("activation_energy"))
        return FrozenDict({name: known[name] for name in self.names if name in known})

    def _complete_parameters(self, params: Mapping[str, Any]) -> FrozenDict[str, float]:
        known = self._checked_parameters(params)
        for name in self.names:
            if name not in known and name not in self.fixed:
                raise DataError(f"{name} needs a value: the parameters are {', '.join(self.names)}")
            if name in known and known[name] != self.fixed.get(name, known[name]):
                raise DataError(f"{name} is {known[name]:g}, but the model fixes it at {self.fixed[name]:g}")
        return FrozenDict({name: known[name] if name in known else self.fixed[name] for name in self.names})

    def _coefficients(self, known: Mapping[str, float]) -> tuple[float, ...]:
        """(intercept, terms, sigma), with NaN for what is not known."""
        coefficients = [1.0] * (self._terms + 2)
        for name, place in zip(self.names, self._places, strict=True):
            value = known.get(name, math.nan)
            coefficients[place] = (
                math.log(value) if name == "scale" else 1 / value if name == "shape" else value
            )
        return tuple(coefficients)

    def _parameter_target(self, name: str) -> Targets:
        if name == "activation_energy":
            thermal = [law.stress for law in self.laws if isinstance(law, Arrhenius)]
            if len(thermal) == 1:
                return self._parameter_target(thermal[0])._replace(shown=Arrhenius.energy_for)
        place = self._places[self.names.index(choice(name, "parameter", self.names))]
        weights = [float(j == place) for j in range(self._terms + 1)]
        if name == "shape":
            return Targets.of(LOG_SIGMA, 0.0, weights, lambda value: exp(-value), falling=True)
        kind = LOG_SIGMA if name == "sigma" else LOCATION
        return Targets.of(kind, 0.0, weights, exp if self._is_logged(name) else np.asarray)

    @computed
    def _parameter_rows(self) -> Floats:
        return np.concatenate([self._parameter_target(name).rows for name in self.names])

    def _title(self) -> str:
        laws = " and ".join(f"{law.word.title()} law in {law.stress}" for law in self.laws)
        return f"{self._family.title} life" + (f", {laws}" if laws else "")

    def __repr__(self) -> str:
        fixed = [f"fixed={dict(self.fixed)}"] if self.fixed else []
        return f"LifeModel({', '.join([repr(self.distribution), *map(repr, self.laws), *fixed])})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LifeModel) and self._state() == other._state()

    def __hash__(self) -> int:
        return hash(tuple(self._state().values()))

    def _state(self) -> dict[str, Any]:
        return {"distribution": self.distribution, "laws": self.laws, "fixed": self.fixed}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(state["distribution"], *state["laws"], fixed=state["fixed"])


def _check_laws(family: Distribution, laws: tuple[Law, ...]) -> None:
    for k, law in enumerate(laws):
        if not isinstance(law, Law):
            raise DataError(
                f"{law!r} is not a stress law: pass each as Arrhenius('temp_c'), PowerLaw('volts'), ..."
            )
        if law.stress in _RESERVED_NAMES or law.stress in (other.stress for other in laws[:k]):
            raise DataError(
                f"a slope is named after its stress, and {law.stress!r} is taken: use another name"
            )
    if laws and not family.accelerable:
        raise DataError(
            f"the {family.name} distribution is not accelerable, so it takes no stress law: the ratio of lives "
            "at two stresses would change with the reliability at which it is taken. Use weibull, lognormal, "
            "loglogistic, frechet or exponential."
        )
