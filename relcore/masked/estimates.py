"""What a single fit and a batch share: parameters, rates and intervals, read from the kernels' solution."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Flags, Floats, choice, frozen, scalar_or_array
from relcore._base.errors import DataError
from relcore._base.interval import Interval, normal_cutoffs
from relcore._base.values import FrozenDict
from relcore.data.life_data import LifeData
from relcore.masked.causes import everyone, label, members_of, positions
from relcore.masked.design import Parameter
from relcore.masked.lives import Predictor, checked_step, lives_from_numbers, lives_from_rates
from relcore.masked.questions import Condition, Inquiry, Quantity
from relcore.masked.rows import Records
from relcore.masked.solver import LifeSolution, RateSolution, Solution, sealed, solve_all
from relcore.masked.tables import LOST_LIMIT

if TYPE_CHECKING:
    from relcore.masked.model import MaskedSeries

ByComponent = Mapping[str, Mapping[str, Any]]


def parts_a_group(leader: np.ndarray, members: int) -> Flags:
    """By data set: whether `members` holds some but not all of components that are always masked together."""
    inside = np.zeros(leader.shape[1], np.bool_)
    inside[positions(members)] = True
    return np.asarray(((inside[leader] != inside) & (leader >= 0)).any(axis=1))


class Estimates(Predictor):
    model: MaskedSeries
    _records: Records
    _solution: Solution

    def __init__(self, model: MaskedSeries, records: Records, solution: Solution) -> None:
        self.__dict__.update(
            model=model, _records=records, _design=records.design, _solution=sealed(solution)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_state, (self._state(),)

    @property
    def data(self) -> LifeData:
        return self._records.data

    @property
    def _cells(self) -> int:
        return self._records.setting.conditions.cells

    @property
    def _cell_stress(self) -> Mapping[str, Floats]:
        return self._records.setting.conditions.cell_stress

    def _shaped(self, values: np.ndarray) -> Any:
        """From an array by data set, to the one entry of a single fit."""
        return scalar_or_array(frozen(values.reshape((*self._batch_shape, *values.shape[1:]))))

    def _ask(self, quantities: Sequence[Quantity], cutoffs: tuple[float, float] = (0.0, 0.0)) -> Floats:
        """(estimate, lower, upper) x data sets x quantities."""
        inquiry = Inquiry(self._design, quantities, cutoffs)
        return inquiry.read(solve_all(self._records, inquiry.questions).answers)

    def _lives_at(self, condition: Condition, members: int) -> tuple[Floats, Floats]:
        solution = self._solution
        if isinstance(solution, LifeSolution):
            location, shape = lives_from_numbers(solution.estimates, condition)
            unknown = parts_a_group(solution.leader, members)
        else:
            assert isinstance(condition, int)
            location, shape = lives_from_rates(solution.rates[:, condition])
            unknown = ~np.asarray(solution.determined[:, condition, positions(members)].all(axis=1))
            if unknown.any() and members.bit_count() > 1:
                unknown = np.isnan(self._ask([Quantity("rate", members, condition)])[0, :, 0])
        return np.where(unknown[:, None], np.nan, location), shape

    @property
    def loglik(self) -> Any:
        return self._shaped(self._solution.loglik)

    @cached_property
    def rates(self) -> Floats:
        """Steps x components: failures for each unit of time. NaN where the data does not determine one."""
        solution = self._solution
        if isinstance(solution, RateSolution):
            return np.asarray(self._shaped(np.where(solution.determined, solution.rates, np.nan)))
        self._need_rates()
        steps = [self._condition({"step": step}) for step in range(self._cells)]
        rates = np.exp(-np.stack([lives_from_numbers(solution.estimates, x)[0] for x in steps], axis=1))
        grouped = np.stack(
            [parts_a_group(solution.leader, 1 << j) for j in range(len(self.components))], axis=1
        )
        return np.asarray(self._shaped(np.where(grouped[:, None], np.nan, rates)))

    def _need_rates(self) -> None:
        if not self._design.exponential:
            raise DataError(
                "only exponential components have constant rates: see params, or hazard(time, component)"
            )

    def _by_component(self, errors: bool) -> dict[str, dict[str, Any]]:
        solution = self._solution
        if isinstance(solution, RateSolution):
            values = np.where(solution.determined, solution.errors if errors else solution.rates, np.nan)
            values = values[:, 0] if self._cells == 1 else values
            return {"rate": {name: self._shaped(values[..., j]) for j, name in enumerate(self.components)}}
        table: dict[str, dict[str, Any]] = {}
        for parameter in self._design.parameters:
            grouped = parts_a_group(solution.leader, 1 << parameter.component)
            values = np.where(grouped, np.nan, self._parameter_values(parameter, errors))
            table.setdefault(parameter.name, {})[self.components[parameter.component]] = self._shaped(values)
        return table

    def _parameter_values(self, parameter: Parameter, errors: bool) -> Floats:
        assert isinstance(self._solution, LifeSolution)
        place = (slice(None), parameter.component, parameter.place)
        numbers = self._solution.estimates[place]
        if errors:
            return np.asarray(np.abs(parameter.slope(numbers)) * self._solution.errors[place])
        return np.asarray(parameter.shown(numbers))

    @cached_property
    def params(self) -> ByComponent:
        """By name and then by component, as in `params["shape"]["pump"]`. A "rate" has one value a step."""
        return FrozenDict({name: FrozenDict(values) for name, values in self._by_component(False).items()})

    @cached_property
    def stderr(self) -> ByComponent:
        """From the observed information, laid out as `params`. NaN for a rate of 0."""
        return FrozenDict({name: FrozenDict(values) for name, values in self._by_component(True).items()})

    def _notes(self, quantities: Sequence[Quantity], values: Floats, side: str) -> tuple[str, ...]:
        estimate, lower, upper = values[:, self._solution.status == 0]
        names = label(quantities[0].members, self.components) if quantities else ""
        whole = not quantities or quantities[0].members == everyone(self.components)
        notes = []
        if np.isnan(estimate).any():
            notes.append(
                f"The data does not determine this for {'the system' if whole else names}; see the warnings."
            )
        if (np.isnan(lower) | np.isnan(upper))[~np.isnan(estimate)].any():
            notes.append(LOST_LIMIT)
        if (side != "lower" and (upper == np.inf).any()) or (side != "upper" and (lower == -np.inf).any()):
            notes.append("The likelihood never falls far enough on one side, so that limit is unbounded.")
        return tuple(notes)

    def _interval(
        self, quantities: Sequence[Quantity], shape: tuple[int, ...], level: float, side: str
    ) -> Interval:
        values = self._ask(quantities, normal_cutoffs(level, side))
        estimate, lower, upper = (self._shaped(part.reshape((len(part), *shape))) for part in values)
        side = "both" if side == "two-sided" else side
        return Interval(
            estimate, lower, upper, float(level), "lr", side, self._notes(quantities, values, side)
        )

    def rate_interval(
        self,
        step: int | None = None,
        component: Any = None,
        *,
        level: float = 0.95,
        side: str = "both",
        method: str = "lr",
    ) -> Interval:
        """For one component, the sum of several ("a|b"), or the system (None). Steps count from 0."""
        choice(method, "method", ("lr",))
        self._need_rates()
        condition = self._condition({"step": checked_step(step, self._cells)})
        return self._interval(
            [Quantity("rate", members_of(component, self.components), condition)], (), level, side
        )

    def interval(
        self, name: str, component: Any = None, *, level: float = 0.95, side: str = "both", method: str = "lr"
    ) -> Interval:
        """For a parameter of one component, or of a group that is always masked together; "lr" or "wald"."""
        design = self._design
        if component is None and (design.equal or len(self.components) == 1):
            component = self.components[0]
        if component is None:
            raise DataError(f"choose the component, as in interval({name!r}, {self.components[0]!r})")
        if design.constant_rates:
            choice(name, "parameter", ("rate",))
            return self.rate_interval(None, component, level=level, side=side, method=method)
        assert isinstance(self._solution, LifeSolution)
        members = members_of(component, self.components)
        first, *others = positions(members)
        if others and not (self._solution.leader[:, [first, *others]] == first).all():
            raise DataError(f"{component!r} is several components, each with its own {name}: choose one")
        parameter = design.parameter(name, first)
        if not design.is_free(parameter):
            raise DataError(f"{name} of {self.components[first]} was fixed, so it has no interval")
        if choice(method, "method", ("lr", "wald")) == "lr":
            return self._interval([Quantity("parameter", members, (), parameter)], (), level, side)
        return self._wald_interval(parameter, members, level, side)

    def _wald_interval(self, parameter: Parameter, members: int, level: float, side: str) -> Interval:
        solution = self._solution
        assert isinstance(solution, LifeSolution)
        place = (slice(None), parameter.component, parameter.place)
        number = np.where(parts_a_group(solution.leader, members), math.nan, solution.estimates[place])
        below, above = normal_cutoffs(level, side)
        cutoffs = np.array([-above, -below] if parameter.form == "inverse" else [below, above])[:, None]
        reach = cutoffs * solution.errors[place]
        with np.errstate(over="ignore"):
            ends = (
                number * np.exp(reach / number)
                if parameter.place > len(self._design.terms)
                else number + reach
            )
        lower, upper = parameter.shown(ends[::-1] if parameter.form == "inverse" else ends)
        estimate = parameter.shown(number)
        return Interval(
            self._shaped(estimate), self._shaped(lower), self._shaped(upper), float(level), "wald", side
        )

    def quantile_interval(self, p: Any, component: Any = None, **options: Any) -> Interval:
        return self.at().quantile_interval(p, component, **options)

    def reliability_interval(self, time: Any, component: Any = None, **options: Any) -> Interval:
        return self.at().reliability_interval(time, component, **options)
