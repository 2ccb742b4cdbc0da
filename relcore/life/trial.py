"""A life test as a Monte-Carlo trial."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, checked, checked_times, choice, number, one_or_many
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.interval import normal_cutoffs, tail_chances
from relcore._base.replicates import Replicates
from relcore._base.summary import life_name, reliability_name
from relcore._base.values import FrozenDict, Value, savable
from relcore.data.experiment import Experiment
from relcore.data.life_data import LifeData
from relcore.life.design import KernelStresses, Wanted, condition_text, kernel_stresses, require_stresses
from relcore.life.estimates import Estimates
from relcore.life.fit import LifeFit
from relcore.life.intervals import METHODS, checked_draws, shown_limits, wald_limits
from relcore.life.known import KnownLife
from relcore.life.model import LifeModel
from relcore.life.prediction import Life
from relcore.life.resampling import DEFAULT_DRAWS, Resampling, calibrated_limits, random_weight_limits
from relcore.life.simulate import Source, checked_experiment
from relcore.life.solution import Solution
from relcore.life.statuses import STATUSES
from relcore.life.targets import Targets, measured, target_values


@savable("life_trial")
@dataclass(frozen=True, eq=False)
class LifeTrial(Value):
    truth: KnownLife
    experiment: Experiment
    model: LifeModel
    uses: tuple[Mapping[str, float], ...]
    quantiles: tuple[float, ...]
    times: tuple[float, ...]
    methods: tuple[str, ...]
    level: float
    draws: int
    parameter_intervals: bool

    statuses = STATUSES

    @classmethod
    def of(
        cls,
        truth: Solution,
        experiment: Experiment,
        *,
        level: float = 0.95,
        model: LifeModel | None = None,
        use: Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
        quantiles: Any = (),
        times: Any = (),
        methods: str | Sequence[str] = ("wald", "lr"),
        draws: int = DEFAULT_DRAWS,
        parameter_intervals: bool = True,
    ) -> LifeTrial:
        model = truth.model if model is None else model
        if not isinstance(model, LifeModel):
            raise DataError(f"model must be a LifeModel, not {type(model).__name__}")
        require_stresses(
            (*truth.model.laws, *model.laws), checked_experiment(experiment)._stresses, "the experiment"
        )
        methods = tuple(dict.fromkeys(choice(m, "method", METHODS) for m in one_or_many(methods)))
        shares = tuple(np.ravel(checked(quantiles, "quantiles")).tolist())
        ages = tuple(np.ravel(checked_times(times, "times")).tolist())
        if 0 in ages:
            raise DataError("times holds 0, where there is no reliability to estimate")
        uses = [{}] if use is None else [use] if isinstance(use, Mapping) else list(use)
        needed = list(dict.fromkeys(law.stress for law in (*truth.model.laws, *model.laws)))
        for condition in uses if shares or ages or use is not None else ():
            if not isinstance(condition, Mapping) or set(condition) != set(needed):
                raise DataError(
                    f"use must give a value for each stress ({', '.join(needed) or 'none'}), not {condition}"
                )
        if use is not None and not shares and not ages:
            shares = (0.1,)
        resamples = not set(methods) <= {"wald", "lr"}
        trial = cls(
            truth=LifeModel(truth.model.distribution, *truth.model.laws).given(**truth.params),
            experiment=experiment,
            model=model,
            uses=tuple(FrozenDict({name: number(value, name) for name, value in u.items()}) for u in uses),
            quantiles=shares,
            times=ages,
            methods=methods,
            level=float(level),
            draws=checked_draws(draws, tail_chances(level, "both")) if resamples else DEFAULT_DRAWS,
            parameter_intervals=bool(parameter_intervals),
        )
        _ = trial._quantities, trial._source  # a bad plan fails here, and not in a worker
        return trial

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_state, (self._state(),)

    @property
    def description(self) -> str:
        values = ", ".join(f"{name} {value:.6g}" for name, value in self.truth.params.items())
        fixed = f" with {condition_text(self.model.fixed)}" if self.model.fixed else ""
        fitted = "" if self.model == self.truth.model else f" Fitted as: {self.model._title()}{fixed}."
        return f"Truth: {self.truth.model._title()} ({values}). Experiment: {self.experiment}.{fitted}"

    @cached_property
    def _quantities(self) -> dict[str, tuple[Targets, float]]:
        """Each quantity under the fitted model, with its true value."""
        model, truth = self.model, self.truth
        # Under another model a parameter of the same name means something else.
        alike = model.laws == truth.model.laws and model._family.family == truth.model._family.family
        alike = alike and model._family.logarithmic == truth.model._family.logarithmic
        true_params = {"shape": 1.0, **truth.params} if alike else {}
        if model.laws == truth.model.laws:
            true_params |= {law.stress: truth.params[law.stress] for law in model.laws}
        found = {
            name: (model._parameter_target(name), true_params.get(name, math.nan))
            for name in model.names
            if name not in model.fixed
        }
        blank = model.given(**{name: model.fixed.get(name, 1.0) for name in model.names})
        for use in self.uses if self.quantiles or self.times else ():
            fitted, true = (
                Life(side, {law.stress: np.array(use[law.stress]) for law in side.model.laws})
                for side in (blank, truth)
            )
            where = f" at {condition_text(use)}" if use else ""
            for p in self.quantiles:
                found[life_name(p) + where] = (fitted._quantile_target(p), true.quantile(p))
            for time in self.times:
                found[reliability_name(time) + where] = (
                    fitted._reliability_target(time),
                    true.reliability(time),
                )
        if not found:
            raise DataError("the model has no free parameter, so there is nothing to study")
        return found

    @property
    def true_values(self) -> Mapping[str, float]:
        return {name: value for name, (_, value) in self._quantities.items()}

    @cached_property
    def _source(self) -> Source:
        return Source.of(self.truth, self.experiment)

    @cached_property
    def _stresses(self) -> KernelStresses | None:
        return kernel_stresses(self.model.laws, self.experiment._unit_stresses())

    @property
    def seconds_each(self) -> float:
        refits = 1 + 5 * ("lr" in self.methods) + self.draws * len(set(self.methods) - {"wald", "lr"})
        return 2e-8 * (self.experiment.units + 100) * refits

    def data(self, key: int, index: int) -> LifeData:
        return self._source.data(key, index)

    def run(self, key: int, start: int, stop: int) -> Replicates:
        model, count = self.model, stop - start
        targets = {name: target for name, (target, _) in self._quantities.items()}
        all_rows = np.concatenate([target.rows for target in targets.values()])
        skipped = 0 if self.parameter_intervals else len(model.names) - len(model.fixed)
        rows, cutoffs = all_rows[skipped:], normal_cutoffs(self.level, "both")
        methods = self.methods if len(rows) else ()
        limits = {method: np.empty((count, len(rows), 2)) for method in methods}
        wanted = Wanted(rows, np.tile(cutoffs, (len(rows), 1)), limits["lr"]) if "lr" in methods else None
        records, codes = np.empty((count, model._record_size)), np.empty(count, np.uint8)
        _kernels.life.study(model._spec, self._source, self._stresses, key, start, records, codes, wanted)
        values, errors = measured(Estimates(records, model._terms), all_rows)
        if "wald" in methods:
            limits["wald"] = wald_limits(values[:, skipped:], errors[:, skipped:], cutoffs)
        for method in set(methods) - {"wald", "lr"}:
            limits[method].fill(np.nan)
            for k in np.flatnonzero(codes == 0).tolist():
                # A replicate whose refits fail keeps NaN limits, which the study counts and shows.
                with contextlib.suppress(NoEstimateError):
                    limits[method][k] = self._resampled(method, records[k], rows, key, start + k)
        return Replicates(
            codes,
            {name: target.shown(values[:, k]) for k, (name, target) in enumerate(targets.items())},
            {
                (name, method): shown_limits(target, limits[method][:, k])
                for k, (name, target) in enumerate(list(targets.items())[skipped:])
                for method in methods
            },
        )

    def _resampled(self, method: str, record: Floats, rows: Floats, key: int, index: int) -> Floats:
        fit = LifeFit._of(self.model, record, data=self._source.draw(key, index))
        plan = Resampling(
            tail_chances(self.level, "both"), self.draws, _kernels.elementary.nested_key(key, index)
        )
        if method == "calibrated":
            return calibrated_limits(fit, rows, plan, self.experiment)[0]
        return random_weight_limits(fit, lambda estimates: target_values(estimates, rows), plan)[0]
