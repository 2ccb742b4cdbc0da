"""The life of a system, or of some of its components, at one stress."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import (
    Floats,
    checked_shares,
    checked_times,
    choice,
    number,
    scalar_or_array,
    whole_number,
)
from relcore._base.errors import DataError
from relcore._base.interval import Interval
from relcore._base.result import Result
from relcore._base.values import Value
from relcore.masked.causes import members_of, positions
from relcore.masked.design import Design
from relcore.masked.questions import Condition, Quantity


def checked_step(step: Any, cells: int) -> int:
    if step is None and cells > 1:
        raise DataError(f"the rates differ from step to step: choose one with step=, from 0 to {cells - 1}")
    return whole_number(0 if step is None else step, "step", 0, cells - 1)


def _cell_with(stress: Mapping[str, Any], cells: int, tested: Mapping[str, Floats]) -> int:
    matches = np.ones(cells, np.bool_)
    for name, value in stress.items():
        matches &= tested.get(name, math.nan) == number(value, name)
    if matches.sum() > 1:
        raise DataError("several steps ran at that stress, each with its own rates: choose one with step=")
    if not matches.any():
        raise DataError(
            "without a stress law, rates are known only at the stresses that were tested: "
            "choose one with step=, or give laws= (--law) to extrapolate"
        )
    return int(matches.argmax())


def condition_for(
    design: Design, stress: Mapping[str, Any], cells: int, tested: Mapping[str, Floats]
) -> Condition:
    """From the keywords of `at`, given the number of cells in the test and their stresses."""
    if "step" in stress and "step" not in design.stress_names:
        if len(stress) > 1:
            raise DataError("give either step= or the stresses, not both")
        step = checked_step(stress["step"], cells)
        if design.constant_rates:
            return step
        stress = {name: tested[name][step] for name in design.stress_names if name in tested}
    if design.constant_rates:
        return _cell_with(stress, cells, tested) if stress else checked_step(None, cells)
    for name in stress:
        choice(name, "stress", design.stress_names)
    if design.terms and not stress:
        example = ", ".join(f"{name}=..." for name in design.stress_names)
        raise DataError(f"life depends on the stress: choose one, as in at({example})")
    return tuple(float(x) for x in design.term_values({name: number(v, name) for name, v in stress.items()}))


class SeriesLife(Value):
    """`component` is a name, or several in a list or joined by `|`; None is the whole system.

    For a batch, results have one more axis in front, with an entry for each data set.
    """

    _source: Predictor
    _condition: Condition

    def __init__(self, source: Predictor, condition: Condition) -> None:
        self.__dict__.update(_source=source, _condition=condition)

    def __repr__(self) -> str:
        return f"SeriesLife(components {', '.join(self._source.components)})"

    def _chosen(self, component: Any) -> tuple[list[int], Floats, Floats]:
        members = members_of(component, self._source.components)
        location, shape = self._source._lives_at(self._condition, members)
        chosen = positions(members)
        return chosen, location[:, chosen], shape[:, chosen]

    def _shaped(self, values: Floats, like: Floats) -> Any:
        return scalar_or_array(values.reshape(self._source._batch_shape + like.shape))

    def _sum_terms(self, time: Floats, component: Any, hazard: bool) -> Floats:
        """The members' hazard, or cumulative hazard, by data set and time."""
        chosen, location, shape = self._chosen(component)
        total = np.zeros((len(location), time.size))
        # The hazard at 0 is taken as its limit, which the least positive time shows.
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            y = np.log(np.maximum(time.ravel(), 5e-324 * hazard))
            for k, j in enumerate(chosen):
                distribution, mu, m = (
                    self._source._design.distributions[j],
                    location[:, k, None],
                    shape[:, k, None],
                )
                z = np.maximum(m * (y - mu), -1e150)
                survival = distribution.log_terms("survival", z)
                if not hazard:
                    term = np.where(y == -np.inf, 0 * mu, -survival[0])
                elif distribution.name in ("weibull", "exponential"):
                    term = np.where(m == 1, np.exp(-mu), m * time.ravel() ** (m - 1) * np.exp(-m * mu))
                    term = np.where(time.ravel() > 0, m * np.exp(z - y), term)
                else:
                    term = np.exp(np.log(-m * survival[1]) - y)
                total += np.where(mu == np.inf, 0.0, term)
        return total

    def reliability(self, time: Any, component: Any = None) -> Any:
        time = checked_times(time, "time")
        return self._shaped(np.exp(-self._sum_terms(time, component, False)), time)

    def hazard(self, time: Any, component: Any = None) -> Any:
        time = checked_times(time, "time")
        return self._shaped(self._sum_terms(time, component, True), time)

    def _log_lives(self, log_hazard: Floats, component: Any) -> Floats:
        chosen, location, shape = self._chosen(component)
        count = log_hazard.size
        out = np.empty((len(location), count))
        _kernels.masked.log_lives(
            self._source._design.families[chosen],
            np.repeat(location, count, axis=0),
            np.repeat(shape, count, axis=0),
            np.tile(log_hazard.ravel(), len(location)),
            out,
        )
        return out

    def quantile(self, p: Any, component: Any = None) -> Any:
        """The time by which the share `p` has failed. A component's counts its own failures alone."""
        p = checked_shares(p)
        with np.errstate(over="ignore"):
            return self._shaped(np.exp(self._log_lives(np.log(-np.log1p(-p)), component)), p)

    def _interval(
        self, what: str, arguments: Floats, component: Any, level: float, side: str, method: str
    ) -> Interval:
        choice(method, "method", ("lr",))
        members = members_of(component, self._source.components)
        quantities = [Quantity(what, members, self._condition, value) for value in arguments.ravel().tolist()]
        return self._source._interval(quantities, arguments.shape, level, side)

    def quantile_interval(
        self, p: Any, component: Any = None, *, level: float = 0.95, side: str = "both", method: str = "lr"
    ) -> Interval:
        return self._interval("quantile", checked_shares(p), component, level, side, method)

    def reliability_interval(
        self, time: Any, component: Any = None, *, level: float = 0.95, side: str = "both", method: str = "lr"
    ) -> Interval:
        return self._interval("reliability", checked_times(time, "time"), component, level, side, method)


class Predictor(Result):
    """What fits, batches and known systems share. Without stresses, each answers as its own `at()`."""

    _design: Design
    _batch_shape: tuple[int, ...] = ()

    @property
    def components(self) -> tuple[str, ...]:
        """The sorted names, which order every array's component axis."""
        return self._design.components

    @property
    def _cells(self) -> int:
        raise NotImplementedError

    @property
    def _cell_stress(self) -> Mapping[str, Floats]:
        raise NotImplementedError

    def _lives_at(self, condition: Condition, members: int) -> tuple[Floats, Floats]:
        """The mu and shape by data set and component; mu is NaN where `members` have no life of their own."""
        raise NotImplementedError

    def _interval(
        self, quantities: Sequence[Quantity], shape: tuple[int, ...], level: float, side: str
    ) -> Interval:
        raise DataError("a system with given parameters has no intervals: fit data to get them")

    def _condition(self, stress: Mapping[str, Any]) -> Condition:
        # Only a step needs the table of conditions, which can cost a sort of the data.
        if self._design.constant_rates or "step" in stress:
            return condition_for(self._design, stress, self._cells, self._cell_stress)
        return condition_for(self._design, stress, 1, {})

    def at(self, /, **stress: Any) -> SeriesLife:
        """Life at a constant stress, such as `temp_c=25`, or at that of a step of the test, as `step=0`."""
        return SeriesLife(self, self._condition(stress))

    def reliability(self, time: Any, component: Any = None) -> Any:
        return self.at().reliability(time, component)

    def hazard(self, time: Any, component: Any = None) -> Any:
        return self.at().hazard(time, component)

    def quantile(self, p: Any, component: Any = None) -> Any:
        return self.at().quantile(p, component)


def lives_from_rates(rates: Floats) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore"):
        return -np.log(rates), np.ones_like(rates)


def lives_from_numbers(numbers: Floats, x: Any) -> tuple[Floats, Floats]:
    """From a Design's rows, at one value for each term."""
    location = numbers[..., 0]
    stressed = location + (numbers[..., 1:-1] * np.asarray(x)).sum(axis=-1)
    return np.where(location == np.inf, np.inf, stressed), numbers[..., -1]
