"""A lot's two populations, fitted or given."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, choice, number, whole_number
from relcore._base.errors import DataError, warn
from relcore._base.interval import Interval, tail_chances
from relcore._base.result import Result
from relcore._base.seeds import Seed, stream_key
from relcore._base.summary import Summary, Table, counted
from relcore._base.values import FrozenDict, plain, savable
from relcore.data.experiment import Experiment
from relcore.data.paths import Paths, Readings, require_paths
from relcore.screening.parameters import INITIAL, NAMES, SIGNS, Parameters
from relcore.screening.pilot import Fitted, Pilot
from relcore.screening.plan import Plan
from relcore.screening.planner import Request
from relcore.screening.planning import make_plan
from relcore.screening.trial import ScreeningTrial, make_trial, reading_times, simulate_lot
from relcore.screening.uncertainty import DRAWS, MOST_DRAWS, draw_lots, drawn_limits, exact_limits

if TYPE_CHECKING:
    from relcore.screening.model import ScreeningModel

_NOTES = {
    "assumed": ("The noise was not estimated from the readings.",),
    "unseen": ("No weak unit was seen, so nothing bounds this.",),
}


@savable("screening_lot")
@dataclass(frozen=True, repr=False, eq=False)
class Lot(Result):
    """With one population, `weak_share` is 0 and the weak rate and spread repeat the good ones."""

    model: ScreeningModel
    params: Mapping[str, float]
    direction: str
    pilot: Pilot | None = None
    """None for given values, which are taken to be exact."""
    key: int = 0
    warnings: tuple[str, ...] = ()

    _plot_function = "screening:rates"

    def __post_init__(self) -> None:
        choice(self.direction, "direction", SIGNS)
        params = FrozenDict({name: float(self.params[name]) for name in NAMES})
        self.__dict__.update(params=params, warnings=tuple(self.warnings))

    @property
    def populations(self) -> int:
        return 2 if self.params["weak_share"] else 1

    @property
    def loglik(self) -> float:
        """Of the units' fitted rates, without the penalty."""
        return math.nan if self.pilot is None else self.pilot.loglik

    @cached_property
    def _parameters(self) -> Parameters:
        return Parameters(**self.params)

    @property
    def _fitted(self) -> Fitted:
        if self.pilot is None:
            raise DataError("given values have no uncertainty: intervals and confidence need a fitted pilot")
        return Fitted(self._parameters, self.direction, self.pilot)

    @cached_property
    def _usual_draws(self) -> Floats:
        return draw_lots(self._fitted, DRAWS, self.key)

    def _draws(self, draws: int = DRAWS, rng: Seed = None) -> Floats:
        draws = whole_number(draws, "draws", 100, MOST_DRAWS)
        if rng is None and draws == DRAWS:
            return self._usual_draws
        return draw_lots(self._fitted, draws, self.key if rng is None else stream_key(rng))

    def interval(
        self, name: str, level: float = 0.95, *, side: str = "both", draws: int = DRAWS, rng: Seed = None
    ) -> Interval:
        """Limits for one parameter that hold for a small pilot too. Without `rng`, the fit's seed is used."""
        estimate = self.params[choice(name, "the parameter", NAMES)]
        below, above = tail_chances(level, side)
        limits = exact_limits(self._fitted, name, below, above)
        if limits is None:
            drawn = self._draws(draws, rng)[:, NAMES.index(name)]
            limits = (*drawn_limits(estimate, name, drawn, below, above), "posterior")
        lower, upper, method = limits
        return Interval(estimate, lower, upper, float(level), method, side, _NOTES.get(method, ()))

    def weak_probability(self, paths: Paths, *, factor: float = 1.0) -> Floats:
        """For each of `paths.units`, given the readings that it has; NaN if it has none.

        `factor` is how many times faster than in the pilot these units were aged.
        """
        return self._weak_probability(require_paths(paths)._readings, number(factor, "factor", positive=True))

    def _weak_probability(self, readings: Readings, factor: float) -> Floats:
        lot = self._parameters
        row = lot.rows()
        # The kernel measures lengths in this, so that none of their squares overflows.
        row[0, INITIAL] = max(abs(lot.initial), lot.initial_sd, lot.noise_sd) or 1.0
        chances = np.empty(readings.units)
        _kernels.screening.weak_probability(readings, row, lot.initial, factor, chances)
        return chances

    def plan(
        self,
        *,
        threshold: float,
        mission: float,
        reliability: float | None = None,
        purity: float | None = None,
        max_good_loss: float = 0.01,
        criterion: str = "level",
        factor: float = 1.0,
        min_duration: float = 0.0,
        confidence: float | None = None,
    ) -> Plan:
        """The shortest screen that meets the targets. If none does, a NoEstimateError says which fails.

        - A unit has failed once its true value passes `threshold`. It must last `mission` after the screen.
        - `criterion` is "level" to judge the last reading, or "drift" to judge its change from the first.
        - Time in the screen counts `factor` times. `min_duration` is the shortest that can be run.
        - With `confidence`, the plan meets all the targets that surely, given how little the pilot tells.
        """
        request = Request(
            threshold,
            mission,
            reliability,
            purity,
            max_good_loss,
            criterion,
            factor,
            min_duration,
            confidence,
        )
        plan = make_plan(self, request)
        warn(plan.warnings[len(self.warnings) :])
        return plan

    def simulate(self, experiment: Experiment, *, rng: Seed = None) -> Paths:
        """Readings of `experiment.units` new units at the times `experiment.inspections`."""
        return simulate_lot(self._parameters, experiment.units, reading_times(experiment), stream_key(rng), 0)

    def _trial(self, experiment: Experiment, **options: Any) -> ScreeningTrial:
        return make_trial(self, experiment, **options)

    def _table(self, level: float = 0.95) -> Table:
        names = [name for name in NAMES if self.populations == 2 or name not in ("weak_rate", "weak_sd")]
        if self.pilot is None:
            return Table("Lot", ["parameter", "value"], [[name, self.params[name]] for name in names])
        rows: list[list[Any]] = [[n, self.params[n], self.interval(n, level).limits_text()] for n in names]
        return Table("Lot", ["parameter", "estimate", f"{100 * level:g}% interval"], rows)

    def summary(self, level: float = 0.95) -> Summary:
        source = "given" if self.pilot is None else f"fitted to {counted(self.pilot.units, 'unit')}"
        kinds = "Two populations" if self.populations == 2 else "One population"
        form = "A unit reads initial - rate x time" + (
            ", so these rising values have negative rates." if self.direction == "rising" else "."
        )
        return Summary(
            f"{kinds} of {self.direction} values, {source}", [form, self._table(level)], self.warnings
        )

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        fitted = self.pilot is not None
        return plain(
            {
                "params": self.params,
                "direction": self.direction,
                "populations": self.populations,
                "units": None if self.pilot is None else self.pilot.units,
                "loglik": self.loglik,
                "intervals": {name: self.interval(name, level) for name in NAMES if fitted},
                "warnings": self.warnings,
            }
        )
