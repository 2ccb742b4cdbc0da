"""The fit of one data set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from relcore._base.arrays import Floats, frozen, scalar_or_array
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.seeds import Seed
from relcore._base.summary import Summary
from relcore._base.values import FrozenDict, savable
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.masked.causes import everyone, label, membership, positions
from relcore.masked.design import Parameter
from relcore.masked.equality import EqualityTest
from relcore.masked.estimates import Estimates
from relcore.masked.failures import Failures
from relcore.masked.known import KnownSeries
from relcore.masked.outcomes import fit_doubts
from relcore.masked.questions import Quantity
from relcore.masked.solver import LifeSolution, RateSolution, solution_from, solution_state
from relcore.masked.tables import fit_summary, fit_to_dict
from relcore.masked.trial import MaskedTrial

# Profiling every parameter costs about the fourth power of their number; past this, tables use Wald limits.
_MOST_PROFILED = 24


@savable("masked_fit")
class MaskedFit(Estimates):
    """Where the data determines only a sum, its members' own values are NaN, and `params`, `stderr` and
    `shares` have one more entry, such as "a|b". Every `component=` takes that name too.
    """

    _plot_function = "masked:plot_fit"

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(fit_doubts(self))

    @cached_property
    def _failures(self) -> Failures:
        return Failures(self._records)

    @cached_property
    def _groups(self) -> dict[int, list[int]]:
        """The sets of components that have only their sum determined, and the cells in which that is so."""
        solution = self._solution
        if isinstance(solution, LifeSolution):
            leader = solution.leader[0].tolist()
            sets = (
                sum(1 << j for j, own in enumerate(leader) if own == first)
                for first in sorted(set(leader) - {-1})
            )
            return {members: [] for members in sets if members.bit_count() > 1}
        groups: dict[int, list[int]] = {}
        for cell in np.flatnonzero(~solution.determined[0].all(axis=1)).tolist():
            rest = sum(1 << j for j in np.flatnonzero(~solution.determined[0, cell]).tolist())
            classes = self._failures.companions(rest, [cell])
            sums = self._ask([Quantity("rate", members, cell) for members in classes])[0, 0]
            found = [members for members, rate in zip(classes, sums, strict=True) if not np.isnan(rate)]
            for members in filter(None, [*found, rest - sum(found)]):
                groups.setdefault(members, []).append(cell)
        return groups

    def _partition(self, groups: Any) -> list[int]:
        """All components in disjoint sets: these groups, merged where they overlap, and the rest alone."""
        sets = [1 << j for j in range(len(self.components))]
        for members in groups:
            merged = sum(one for one in sets if one & members)
            sets = [one for one in sets if not one & members] + [merged]
        return sorted(sets, key=lambda members: members & -members)

    @cached_property
    def _units(self) -> list[int]:
        """The finest sets of components that have an estimate of their own throughout."""
        return self._partition(self._groups)

    @cached_property
    def _free_parameters(self) -> list[tuple[int, Parameter]]:
        """Each estimated parameter of a life, with the components that it stands for."""
        design, solution = self._design, self._solution
        if isinstance(solution, RateSolution):
            return []
        units = {positions(members)[0]: members for members in ([1] if design.equal else self._units)}
        return [
            (units[p.component], p)
            for p in design.parameters
            if p.component in units and design.is_free(p) and solution.estimates[0, p.component, 0] < np.inf
        ]

    @property
    def _parameter_method(self) -> str:
        return "lr" if len(self._free_parameters) <= _MOST_PROFILED else "wald"

    def _by_component(self, errors: bool) -> dict[str, dict[str, Any]]:
        table = super()._by_component(errors)
        for members in self._groups:
            name = label(members, self.components)
            if self._design.constant_rates:
                sums = self._ask([Quantity("rate", members, cell) for cell in range(self._cells)])[0, 0]
                sums = sums * np.nan if errors else sums
                table["rate"][name] = scalar_or_array(frozen(sums.squeeze()))
                continue
            for parameter in self._design.parameters:
                if parameter.component == positions(members)[0]:
                    table[parameter.name][name] = self._shaped(self._parameter_values(parameter, errors))
        return table

    @property
    def cov_names(self) -> tuple[tuple[str, str], ...]:
        """The (parameter, component) of each row of `cov`: those of lives that were estimated."""
        return tuple((p.name, label(members, self.components)) for members, p in self._free_parameters)

    @cached_property
    def cov(self) -> Floats:
        """From the observed information. Constant rates have only `stderr`."""
        solution = self._solution
        if not isinstance(solution, LifeSolution) or solution.covariance is None:
            raise AttributeError("constant rates have stderr and rate_interval, but no cov")
        parameters = [parameter for _, parameter in self._free_parameters]
        places = [p.component * self._design.held.shape[1] + p.place for p in parameters]
        slopes = np.array([p.slope(solution.estimates[0, p.component, p.place]) for p in parameters])
        with np.errstate(over="ignore", invalid="ignore"):
            return frozen(solution.covariance[0][np.ix_(places, places)] * slopes * slopes[:, None])

    @cached_property
    def _classes(self) -> int:
        """How many components the candidate sets tell apart."""
        return len(self._failures.companions(everyone(self.components)))

    @property
    def aic(self) -> float:
        solution, distinct = self._solution, 1 if self._design.equal else self._classes
        if isinstance(solution, RateSolution):
            free = distinct * int((solution.time_on_test > 0).sum())
        else:
            firsts = [0] if self._design.equal else [positions(members)[0] for members in self._units]
            free = int(np.isnan(self._design.held[firsts]).sum())
        return 2 * free - 2 * float(self.loglik)

    def _chances(self, failures: Failures) -> Floats:
        """Failures x components; a group's chance is split among its members in any way."""
        solution = self._solution
        if isinstance(solution, LifeSolution):
            return failures.chances(failures.log_hazards(solution.estimates[0]))
        with np.errstate(divide="ignore"):
            return failures.chances(np.log(solution.rates[0])[failures.cell])

    @cached_property
    def diagnosis(self) -> Floats:
        """Failures x components: the chance that each component caused each failed row, in the data's order."""
        failures = Failures(self._records, every_row=True)
        chances = self._chances(failures)
        named = membership(failures.candidates, len(self.components))
        for members, cells in self._groups.items():
            there = np.isin(failures.cell, cells) if cells else np.ones(len(chances), np.bool_)
            own = positions(members)
            chances[:, own] = np.where(there[:, None] & named[:, own], np.nan, chances[:, own])
        return frozen(chances)

    @cached_property
    def shares(self) -> Mapping[str, float]:
        """Each component's share of the failures seen, with masked ones split by `diagnosis`."""
        failures = self._failures
        with np.errstate(invalid="ignore"):
            shares = failures.count @ self._chances(failures) / failures.count.sum()
        table = dict.fromkeys(self.components, np.nan)
        table.update(
            {label(unit, self.components): float(shares[positions(unit)].sum()) for unit in self._units}
        )
        return FrozenDict(table)

    def equality_test(self) -> EqualityTest:
        """Do the components differ? A small p-value says so. It assumes that masking is blind to the cause."""
        design, solution = self._design, self._solution
        if not self.model._all_alike:
            raise DataError(
                "components with different distributions, laws or fixed values cannot be tested for equality"
            )
        if isinstance(solution, RateSolution):
            each = int((solution.failures > 0).sum())
        else:
            each = int(np.isnan(design.held[0]).sum())
        if not each or self._classes == 1:
            raise NoEstimateError("no failure tells the components apart, so their equality cannot be tested")
        other = replace(self.model, equal_rates=not design.equal)._fit(self.data)
        gain = (other.loglik - self.loglik) * (1 if design.equal else -1)
        return EqualityTest(max(0.0, 2 * gain), each * (self._classes - 1))

    def _known(self) -> KnownSeries:
        solution = self._solution
        if self._groups or (isinstance(solution, RateSolution) and np.isnan(solution.rates).any()):
            raise DataError(
                "this fit leaves some components undetermined, so it cannot be simulated: use given(...)"
            )
        return KnownSeries(self.model, self.params)

    def simulate(
        self, experiment: Experiment, *, rng: Seed = None, candidates: int | None = None
    ) -> LifeData:
        return self._known().simulate(experiment, rng=rng, candidates=candidates)

    def _trial(self, experiment: Experiment, **options: Any) -> MaskedTrial:
        return self._known()._trial(experiment, **options)

    def summary(self, level: float = 0.95) -> Summary:
        return fit_summary(self, level)

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        return fit_to_dict(self, level)

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "data": self.data, "solution": solution_state(self._solution)}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        records = state["model"]._read(state["data"])
        return cls(state["model"], records, solution_from(records, state["solution"]))
