"""A test of series systems as a Monte-Carlo trial."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import checked_shares, checked_times, choice, number, one_or_many
from relcore._base.errors import DataError
from relcore._base.interval import normal_cutoffs
from relcore._base.replicates import Replicates
from relcore._base.summary import life_name, reliability_name
from relcore._base.values import FrozenDict, Value, savable
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.life.design import condition_text
from relcore.masked.batch import column_name
from relcore.masked.causes import everyone
from relcore.masked.design import Design
from relcore.masked.lives import condition_for
from relcore.masked.outcomes import STATUSES
from relcore.masked.questions import Inquiry, Quantity
from relcore.masked.rows import Setting, whole_sets
from relcore.masked.simulation import Simulator
from relcore.masked.solver import CHUNK_ROWS, seconds_each, solve
from relcore.masked.tables import title

if TYPE_CHECKING:
    from relcore.masked.known import KnownSeries
    from relcore.masked.model import MaskedSeries


@savable("masked_trial")
@dataclass(frozen=True, eq=False)
class MaskedTrial(Value):
    truth: KnownSeries
    experiment: Experiment
    model: MaskedSeries
    uses: tuple[Mapping[str, float], ...]
    quantiles: tuple[float, ...]
    times: tuple[float, ...]
    methods: tuple[str, ...]
    level: float
    candidates: int | None
    parameter_intervals: bool

    # The last is a fit that leaves some quantity open, as when two components are always masked together.
    statuses = (*STATUSES, "undetermined")

    @classmethod
    def of(
        cls,
        truth: KnownSeries,
        experiment: Experiment,
        *,
        level: float = 0.95,
        model: MaskedSeries | None = None,
        use: Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
        quantiles: Any = (),
        times: Any = (),
        methods: str | Sequence[str] = ("lr",),
        candidates: int | None = None,
        parameter_intervals: bool = True,
    ) -> MaskedTrial:
        model = truth.model if model is None else model
        if not isinstance(model, type(truth.model)):
            raise DataError(f"model must be a MaskedSeries, not {type(model).__name__}")
        if model.components is not None and tuple(sorted(model.components)) != truth.components:
            raise DataError(f"model must have the truth's components: {', '.join(truth.components)}")
        uses = [{}] if use is None else [use] if isinstance(use, Mapping) else list(use)
        if not all(isinstance(one, Mapping) for one in uses):
            raise DataError("use must be a mapping such as {'temp_c': 25} or {'step': 0}, or a list of them")
        shares, ages = (
            checked_shares(quantiles).ravel().tolist(),
            checked_times(times, "times").ravel().tolist(),
        )
        listed = one_or_many(methods)
        trial = cls(
            truth=truth,
            experiment=experiment,
            model=replace(model, components=truth.components),
            uses=tuple(FrozenDict({name: number(value, name) for name, value in u.items()}) for u in uses),
            quantiles=(0.1,) if use is not None and not shares and not ages else tuple(shares),
            times=tuple(ages),
            methods=tuple({choice(method, "method", ("lr",)) for method in listed}),
            level=float(level),
            candidates=candidates,
            parameter_intervals=bool(parameter_intervals),
        )
        _ = trial._quantities  # a bad plan fails here, and not in a worker
        return trial

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_state, (self._state(),)

    @cached_property
    def _design(self) -> Design:
        return self.model._lay_out(self.truth.components)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.truth, self.experiment, self.candidates)

    @cached_property
    def _setting(self) -> Setting:
        return Setting(self._design, self._simulator.stresses)

    @property
    def description(self) -> str:
        sets = f" Masked sets hold {self.candidates} components." if self.candidates else ""
        alike = self.model == replace(self.truth.model, components=self.truth.components)
        fitted = "" if alike else f" Fitted as: {title(self._design)}."
        return f"Truth: {title(self.truth._design)}. Experiment: {self.experiment}.{sets}{fitted}"

    def _true_life(self, use: Mapping[str, float]) -> Any:
        """The truth at a condition of the fitted model, which may name it in another way."""
        truth, conditions = self.truth, self._setting.conditions
        if truth._design.constant_rates:
            if truth._cells == 1:
                return truth.at()
            return truth.at(step=condition_for(truth._design, use, conditions.cells, conditions.cell_stress))
        if "step" in use or not use:
            use = {name: values[int(use.get("step", 0))] for name, values in conditions.cell_stress.items()}
        return truth.at(**{name: use[name] for name in truth._design.stress_names if name in use})

    def _parameters(self) -> dict[str, tuple[Quantity, float]]:
        design, truth = self._design, self.truth
        found = {}
        if design.constant_rates:
            cells = self._setting.conditions.cells
            for cell in range(cells):
                true = self._true_life({"step": cell})
                for j, name in enumerate(design.components):
                    rate = true.hazard(1.0, name) if truth._design.exponential else math.nan
                    found[column_name("rate", name, cell if cells > 1 else None)] = (
                        Quantity("rate", 1 << j, cell),
                        rate,
                    )
            return found
        for p in filter(design.is_free, design.parameters):
            name, true_params = design.components[p.component], {"shape": {}, **truth.params}
            # Under another family or law, a parameter of the same name means something else.
            alike = (
                design.families[p.component] == truth._design.families[p.component]
                and design.terms == truth._design.terms
            )
            value = true_params.get(p.name, {}).get(name, 1.0 if p.name == "shape" else math.nan)
            if p.name == "scale" and truth._design.constant_rates and truth._cells == 1:
                value = truth.quantile(-math.expm1(-1), name)
            found[column_name(p.name, name)] = (
                Quantity("parameter", 1 << p.component, (), p),
                value if alike else math.nan,
            )
        return found

    @cached_property
    def _quantities(self) -> dict[str, tuple[Quantity, float]]:
        """Each quantity under the fitted model, with its true value. The system's come last."""
        found, conditions, system = (
            self._parameters(),
            self._setting.conditions,
            everyone(self.truth.components),
        )
        for use in self.uses if self.quantiles or self.times else ():
            condition = condition_for(self._design, use, conditions.cells, conditions.cell_stress)
            true, where = self._true_life(use), f" at {condition_text(use)}" * bool(use)
            for p in self.quantiles:
                found[life_name(p) + where] = (
                    Quantity("quantile", system, condition, p),
                    true.quantile(p),
                )
            for time in self.times:
                found[reliability_name(time) + where] = (
                    Quantity("reliability", system, condition, time),
                    true.reliability(time),
                )
        return found

    @property
    def true_values(self) -> Mapping[str, float]:
        return {name: value for name, (_, value) in self._quantities.items()}

    @cached_property
    def _limited(self) -> list[bool]:
        """Whether each quantity gets an interval."""
        return [
            bool(self.methods) and (self.parameter_intervals or quantity.what in ("quantile", "reliability"))
            for quantity, _ in self._quantities.values()
        ]

    @property
    def seconds_each(self) -> float:
        return seconds_each(self._design, self.experiment.units, sum(self._limited))

    def data(self, key: int, index: int) -> LifeData:
        return self._simulator.data(key, index)

    def run(self, key: int, start: int, stop: int) -> Replicates:
        cutoffs = np.outer(self._limited, normal_cutoffs(self.level, "both"))
        inquiry = Inquiry(self._design, [quantity for quantity, _ in self._quantities.values()], cutoffs)
        status, answers = np.empty(stop - start, np.uint8), np.empty((stop - start, len(cutoffs), 3))
        block = max(1, CHUNK_ROWS // self.experiment.units)
        for first in range(start, stop, block):
            time, candidates = self._simulator.draw(key, first, min(stop, first + block))
            rows = self._setting.rows(
                *whole_sets(slice(0, len(time)), time.shape), time, candidates, None, None
            )
            solution = solve(self._design, rows, inquiry.questions)
            place = slice(first - start, first - start + len(time))
            status[place], answers[place] = solution.status, solution.answers
        values = inquiry.read(answers)
        status[(status == 0) & np.isnan(values[0]).any(axis=1)] = len(STATUSES)
        values[:, status != 0] = np.nan
        estimate, lower, upper = values.transpose(0, 2, 1)
        return Replicates(
            status,
            dict(zip(self._quantities, estimate, strict=True)),
            {
                (name, "lr"): (lower[k], upper[k])
                for k, name in enumerate(self._quantities)
                if self._limited[k]
            },
        )
