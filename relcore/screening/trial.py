"""Simulated pilots, each fitted and planned from, and the plan then scored on the true lot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, choice, frozen, one_or_many, probability
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.replicates import Replicates
from relcore._base.values import Value, savable
from relcore.data.experiment import Experiment
from relcore.data.paths import Paths, Readings
from relcore.screening import planner
from relcore.screening.parameters import NAMES, SIGNS, Parameters
from relcore.screening.pilot import FEWEST_UNITS, fit_pilot
from relcore.screening.plan import FIGURES
from relcore.screening.planner import Request
from relcore.screening.planning import check_threshold
from relcore.screening.uncertainty import DRAWS, draw_lots, drawn_limits, exact_limits

if TYPE_CHECKING:
    from relcore.screening.lot import Lot
    from relcore.screening.model import ScreeningModel

_STATUSES = ("ok", "not_converged", "one_population", "wrong_direction", "impossible", "too_uncertain")
_MOST_READINGS = 2_000_000_000
_REQUEST_OPTIONS = tuple(field.name for field in fields(Request))


def reading_times(experiment: Experiment) -> Floats:
    if not isinstance(experiment, Experiment):
        raise DataError(f"experiment must be a relcore.Experiment, not a {type(experiment).__name__}")
    unused = [
        n for n in ("stress", "stop_time", "stop_failures", "tested_at") if getattr(experiment, n) is not None
    ]
    if unused or experiment.masking:
        raise DataError(
            f"a screening pilot takes only units and inspections, not {(unused or ['masking'])[0]}"
        )
    if experiment.inspections is None:
        raise DataError(
            "a screening pilot needs its reading times, as in Experiment(8, inspections=[0, 500, 1000])"
        )
    if experiment.units * experiment.inspections.size > _MOST_READINGS:
        raise DataError(f"the experiment has more readings than the limit of {_MOST_READINGS:,}")
    return experiment.inspections


def _simulated_values(lot: Parameters, units: int, time: Floats, key: int, index: int) -> Floats:
    values = np.empty((units, time.size))
    _kernels.screening.simulate(lot.rows(), lot.initial, time, key, index, values)
    return values


def simulate_lot(lot: Parameters, units: int, time: Floats, key: int, index: int) -> Paths:
    return Paths.grid(time, _simulated_values(lot, units, time, key, index), copy=False)


@savable("screening_trial")
@dataclass(frozen=True, eq=False)
class ScreeningTrial(Value):
    """Purity, reliability, good loss and yield are what each pilot's plan achieves on the true lot.

    Their true values are those of the plan made from the truth. "kept" is 1 where all the targets are met.
    """

    truth: Lot
    experiment: Experiment
    model: ScreeningModel
    request: Request | None
    intervals: bool
    level: float

    statuses = _STATUSES

    @property
    def description(self) -> str:
        text = f"Screening pilots of {self.experiment}."
        if self.request is None:
            return text
        return (
            f"{text} Purity, reliability, good_loss and yield are what each pilot's plan achieves on the true "
            "lot; kept is 1 where that meets all the targets."
        )

    @property
    def true_values(self) -> Mapping[str, float]:
        truth, request = self.truth._parameters, self.request
        values = truth._asdict()
        if not truth.weak_share:
            values.update(weak_rate=math.nan, weak_sd=math.nan)
        if request is not None:
            lot = planner.falling_lots(truth, request)
            screen = planner.shortest(lot, request)
            ideal = [math.nan] * 6 if screen is None else self._score(truth, lot, screen, request)[:6]
            values.update(zip(self._names[len(NAMES) :], [*ideal, math.nan], strict=True))
        return values

    @property
    def seconds_each(self) -> float:
        cautious = self.request is not None and self.request.confidence is not None
        drawn = 5e-3 + 5e-5 * min(self.experiment.units, 2048) if cautious or self.intervals else 0.0
        return 3e-4 + 3e-7 * self.experiment.units + drawn + 0.03 * cautious

    @property
    def _names(self) -> tuple[str, ...]:
        return NAMES if self.request is None else (*NAMES, "duration", "limit", *FIGURES, "kept")

    def data(self, key: int, index: int) -> Paths:
        return simulate_lot(
            self.truth._parameters, self.experiment.units, reading_times(self.experiment), key, index
        )

    def run(self, key: int, start: int, stop: int) -> Replicates:
        status = np.zeros(stop - start, np.uint8)
        estimates = np.full((len(self._names), stop - start), np.nan)
        limits = np.full((len(NAMES) * self.intervals, 2, stop - start), np.nan)
        for column, index in enumerate(range(start, stop)):
            try:
                estimates[:, column], limits[..., column] = self._replicate(key, index)
            except NoEstimateError as error:
                status[column] = _STATUSES.index(error.status)
        return Replicates(
            frozen(status),
            dict(zip(self._names, estimates, strict=True)),
            {(name, "posterior"): (pair[0], pair[1]) for name, pair in zip(NAMES, limits, strict=False)},
        )

    def _replicate(self, key: int, index: int) -> tuple[list[float], Floats]:
        truth, request, model = self.truth._parameters, self.request, self.model
        units, time = self.experiment.units, self.experiment.inspections
        assert time is not None
        values = _simulated_values(truth, units, time, key, index)
        readings = Readings(time, values, None, units, time.size, True)
        fitted = fit_pilot(readings, model.direction, model.noise_sd, model.populations)
        found = fitted.parameters
        cautious = request is not None and request.confidence is not None
        draws = None
        if cautious or self.intervals:
            draws = draw_lots(fitted, DRAWS, _kernels.elementary.nested_key(key, index))
        limits = np.empty((len(NAMES) * self.intervals, 2))
        if draws is not None and self.intervals:
            tail = (1 - self.level) / 2
            for i, name in enumerate(NAMES):
                exact = exact_limits(fitted, name, tail, tail)
                limits[i] = exact[:2] if exact else drawn_limits(found[i], name, draws[:, i], tail, tail)
        if request is None:
            return list(found), limits

        margin = found.initial - request.threshold
        if margin * (truth.initial - request.threshold) <= 0 or (
            found.weak_share and margin * SIGNS[fitted.direction] < 0
        ):
            raise NoEstimateError("", "wrong_direction")
        lot = planner.falling_lots(found, request)
        screen = planner.shortest(lot, request)
        if screen is None:
            raise NoEstimateError("", "impossible")
        if cautious:
            screen = planner.shortest(lot, request, planner.falling_lots(found, request, draws))
            if screen is None:
                raise NoEstimateError("", "too_uncertain")
        return [*found, *self._score(found, planner.falling_lots(truth, request), screen, request)], limits

    @staticmethod
    def _score(
        planned: Parameters, true_lot: Floats, screen: planner.Screen, request: Request
    ) -> list[float]:
        achieved = planner.outcome(true_lot, screen, request)
        figures = [0.0 if math.isnan(value) else value for value in achieved[1:]]
        return [*planner.settings(planned, request, screen), *figures, float(achieved.meets(request))]


def make_trial(
    truth: Lot,
    experiment: Experiment,
    *,
    level: float = 0.95,
    model: ScreeningModel | None = None,
    methods: Sequence[str] | str = (),
    **options: Any,
) -> ScreeningTrial:
    """`options` are those of `Lot.plan`; without them each pilot is only fitted."""
    if reading_times(experiment).size < 2 or experiment.units < FEWEST_UNITS:
        raise DataError(f"a screening pilot needs at least {FEWEST_UNITS} units and two inspections")
    if model is not None and type(model) is not type(truth.model):
        raise DataError(f"model must be a ScreeningModel, not a {type(model).__name__}")
    methods = list(one_or_many(methods) or ())
    for method in methods:
        choice(method, "the interval method", ("posterior",))
    for name in options:
        choice(name, "the option", ("model", "methods", *_REQUEST_OPTIONS))
    model, request = model or truth.model, None
    if options:
        if not {"threshold", "mission"} <= options.keys():
            raise DataError("to plan from each pilot, give both threshold and mission")
        request = Request(**options)
        check_threshold(truth, request.threshold)
        noise_known = reading_times(experiment).size > 2 or model.noise_sd is not None
        planner.check_noise(truth._parameters, request, noise_known)
    return ScreeningTrial(truth, experiment, model, request, bool(methods), probability(level, "level"))
