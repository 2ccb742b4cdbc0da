"""A series system whose parameters are given."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relcore._base.arrays import LARGEST, Floats, as_floats, checked, choice, frozen, number, scalar_or_array
from relcore._base.errors import DataError
from relcore._base.seeds import Seed, stream_key
from relcore._base.summary import Summary, Table
from relcore._base.values import FrozenDict, plain, savable
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData, cause_text
from relcore.masked.batch import column_name
from relcore.masked.causes import checked_names
from relcore.masked.design import Design, for_each, with_slopes
from relcore.masked.lives import Predictor, lives_from_numbers, lives_from_rates
from relcore.masked.questions import Condition
from relcore.masked.simulation import Simulator
from relcore.masked.tables import model_to_dict, title
from relcore.masked.trial import MaskedTrial

if TYPE_CHECKING:
    from relcore.masked.model import MaskedSeries


def _names_in(params: Mapping[str, Any]) -> tuple[str, ...]:
    """The components that the parameters name, or numbers from 1 if they are lists."""
    names = dict.fromkeys(
        cause_text(key) for value in params.values() if isinstance(value, Mapping) for key in value
    )
    sizes = {as_floats(v, name).shape[-1:] for name, v in params.items() if not isinstance(v, Mapping)} - {()}
    if names and sizes:
        raise DataError(
            "some parameters are mappings and some are lists: give components= to fix the lists' order"
        )
    if not (names or sizes):
        raise DataError(
            "give each parameter as a mapping by component, such as rate={'pump': 0.01}, or as a list"
        )
    return checked_names(names or range(1, max(sizes)[0] + 1))


def _by_name(value: Any, name: str, order: tuple[str, ...]) -> Any:
    if isinstance(value, Mapping):
        return {cause_text(key): item for key, item in value.items()}
    values = as_floats(value, name)
    if values.ndim and values.shape[-1] != len(order):
        raise DataError(f"{name} has {values.shape[-1]} values, but there are {len(order)} components")
    return dict(zip(order, values.T, strict=True)) if values.ndim else value


def _rates(design: Design, params: Mapping[str, Any]) -> Floats:
    """Steps x components."""
    if len(params) != 1:
        raise DataError("exponential components without laws take one parameter: rate, or its inverse, scale")
    ((name, given),) = params.items()
    choice(name, "parameter", ("rate", "scale"))
    bounds = (
        (0.0, LARGEST, "a rate must be finite, and 0 or more")
        if name == "rate"
        else (1 / LARGEST, math.inf, "it must be above 0")
    )
    columns = []
    for component, value in zip(
        design.components, for_each(given, name, design.components, None), strict=True
    ):
        if value is None:
            raise DataError(f"{name} has no value for {component!r}")
        columns.append(np.atleast_1d(checked(value, column_name(name, component), *bounds)))
    if (
        any(column.ndim > 1 for column in columns)
        or len({column.size for column in columns} - {1}) > 1
        or not columns[0].size
    ):
        raise DataError(f"{name} needs one value for each component, or one for each component and step")
    table = np.stack(np.broadcast_arrays(*columns), axis=1)
    return table if name == "rate" else 1 / table


def _numbers(design: Design, params: Mapping[str, Any]) -> Floats:
    """A Design's rows."""
    numbers = design.held.copy()
    for name in params:
        choice(name, "parameter", dict.fromkeys(p.name for p in design.parameters))
    for p in sorted(design.parameters, key=lambda p: p.place):
        value = for_each(params.get(p.name), p.name, design.components, None)[p.component]
        where = column_name(p.name, design.components[p.component])
        if p.place == 0 and np.ndim(value) == 0 and value == math.inf:
            numbers[p.component, 0] = math.inf
        if numbers[p.component, 0] == math.inf or (value is None and not design.is_free(p)):
            continue
        if value is None:
            raise DataError(f"{where} is not given")
        stored = p.stored(number(value, where, positive=p.form != "plain" or p.place > len(design.terms)))
        if not (design.is_free(p) or math.isclose(stored, numbers[p.component, p.place], rel_tol=1e-12)):
            raise DataError(
                f"{where} is {value}, but the model fixes it at {p.shown(numbers[p.component, p.place]):g}"
            )
        numbers[p.component, p.place] = stored
    return numbers


@savable("known_series")
class KnownSeries(Predictor):
    """It predicts as a fit does, without intervals, and is the truth of a simulation.

    A component with a rate of 0, or an infinite scale, never fails.
    """

    model: MaskedSeries
    params: Mapping[str, Mapping[str, Any]]
    _values: Floats  # steps x components for constant rates, else a Design's rows

    warnings: tuple[str, ...] = ()
    _plot_function = "masked:plot_known"

    def __init__(self, model: MaskedSeries, params: Mapping[str, Any]) -> None:
        if model.components is None:
            model = replace(model, components=_names_in(params))
        design = model._lay_out(tuple(sorted(model.components)))
        named = {name: _by_name(value, name, model.components) for name, value in params.items()}
        named = dict(with_slopes(named, design.terms))
        values = frozen(_rates(design, named) if design.constant_rates else _numbers(design, named))
        own = values.T if design.constant_rates else values
        if design.equal and not all(np.array_equal(row, own[0], equal_nan=True) for row in own):
            raise DataError("equal_rates is True, but the components are given different parameters")
        table: dict[str, dict[str, Any]] = {}
        if design.constant_rates:
            table["rate"] = {
                name: scalar_or_array(own[j].squeeze()) for j, name in enumerate(design.components)
            }
        for p in () if design.constant_rates else design.parameters:
            given = for_each(named.get(p.name), p.name, design.components, None)[p.component]
            value = p.shown(values[p.component, p.place]) if given is None else given
            table.setdefault(p.name, {})[design.components[p.component]] = float(value)
        shown = FrozenDict({name: FrozenDict(by_component) for name, by_component in table.items()})
        self.__dict__.update(model=model, params=shown, _design=design, _values=values)

    def __reduce__(self) -> tuple[Any, ...]:
        return KnownSeries, (self.model, self.params)

    @property
    def rates(self) -> Floats:
        """Steps x components."""
        if not self._design.constant_rates:
            raise DataError(
                "only exponential components without laws have a table of rates: see hazard(time, component)"
            )
        return self._values

    @property
    def _cells(self) -> int:
        return len(self._values) if self._design.constant_rates else 1

    @property
    def _cell_stress(self) -> Mapping[str, Floats]:
        return {}

    def _lives_at(self, condition: Condition | Floats, members: int) -> tuple[Floats, Floats]:
        if isinstance(condition, int):
            return lives_from_rates(self._values[condition if self._cells > 1 else 0][None])
        return lives_from_numbers(self._values[None], condition)

    def simulate(
        self, experiment: Experiment, *, rng: Seed = None, candidates: int | None = None
    ) -> LifeData:
        """One data set. A masked cause is `?`, or a set of `candidates` components that holds the true one."""
        return Simulator(self, experiment, candidates).data(stream_key(rng), 0)

    def _trial(self, experiment: Experiment, **options: Any) -> MaskedTrial:
        return MaskedTrial.of(self, experiment, **options)

    def summary(self) -> Summary:
        rows = [
            [column_name(name, component, step if np.ndim(values) else None), value]
            for name, by_component in self.params.items()
            for component, values in by_component.items()
            for step, value in enumerate(np.atleast_1d(values).tolist())
        ]
        return Summary(title(self._design), [Table("Given parameters", ["parameter", "value"], rows)])

    def to_dict(self) -> dict[str, Any]:
        return plain({**model_to_dict(self._design), "params": self.params, "warnings": []})

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "params": self.params}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**state)
