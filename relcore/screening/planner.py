"""The search for the shortest screen, and the reason when there is none."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, choice, number, probability
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.summary import percent
from relcore._base.values import Value, savable
from relcore.screening.parameters import GOOD_RATE, INITIAL, UNSEEN, WEAK_RATE, Parameters, towards

CRITERIA = ("level", "drift")
_CONFIDENCES = (0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5)


@savable("screening_request")
@dataclass(frozen=True)
class Request(Value):
    """The arguments of `Lot.plan`."""

    threshold: float
    mission: float
    reliability: float | None = None
    purity: float | None = None
    max_good_loss: float = 0.01
    criterion: str = "level"
    factor: float = 1.0
    min_duration: float = 0.0
    confidence: float | None = None

    def __post_init__(self) -> None:
        values = self.__dict__
        choice(self.criterion, "criterion", CRITERIA)
        values["threshold"] = number(self.threshold, "threshold")
        for name in ("mission", "factor"):
            values[name] = number(values[name], name, positive=True)
        values["max_good_loss"] = probability(self.max_good_loss, "max_good_loss")
        for name in ("reliability", "purity", "confidence"):
            values[name] = None if values[name] is None else probability(values[name], name)
        values["min_duration"] = number(self.min_duration, "min_duration")
        if self.min_duration < 0:
            raise DataError.at("min_duration", (), f"is {self.min_duration:g}, but it cannot be negative")
        if self.reliability is None and self.purity is None:
            raise DataError("a plan needs a target: give reliability, purity or both")
        if self.confidence is not None and not 0.5 <= self.confidence <= 0.999:
            raise DataError.at("confidence", (), f"is {self.confidence:g}, but it must be from 0.5 to 0.999")


class Screen(NamedTuple):
    """A screen as the kernels take it: time in use, and the least score that ships."""

    criterion: int
    time: float
    score: float


NO_SCREEN = Screen(0, 0.0, 0.0)


class Outcome(NamedTuple):
    """What a screen does to a lot."""

    duration: float
    purity: float
    """The share of shipped units that are good."""
    reliability: float
    """The share of shipped units that last the mission."""
    good_loss: float
    """The share of good units that are rejected."""
    yield_: float
    """The share of all units that ship."""

    def meets(self, request: Request, slack: float = 1e-9) -> bool:
        return (
            self.purity >= (request.purity or 0.0) - slack
            and self.reliability >= (request.reliability or 0.0) - slack
            and self.good_loss <= request.max_good_loss + slack
        )

    def to_dict(self) -> dict[str, float]:
        return {name.rstrip("_"): value for name, value in self._asdict().items()}


def falling_lots(parameters: Parameters, request: Request, rows: Floats | None = None) -> Floats:
    """The lot itself, or draws of it, as the kernels take them."""
    sign = math.copysign(1.0, parameters.initial - request.threshold)
    return towards(request.threshold, sign, parameters.rows() if rows is None else rows)


def check_noise(parameters: Parameters, request: Request, noise_known: bool) -> None:
    """Refuse a screen whose length would be set by nothing but rounding errors."""
    drift = request.criterion == "drift"
    if drift and not noise_known:
        raise NoEstimateError(
            "a plan on the drift depends on the noise, which two readings a unit cannot show: give noise_sd, "
            "or read each unit of the pilot three times",
            "no_noise",
        )
    blur = max(parameters.noise_sd, 0.0 if drift else parameters.initial_sd)
    if blur < 1e-9 * abs(parameters.initial - request.threshold) and not request.min_duration:
        lacking = "noise" if drift else "noise or a spread of initial values"
        raise NoEstimateError(
            f"without {lacking} the {request.criterion} sorts the units at once, so no screen is the "
            "shortest: give noise_sd or min_duration",
            "no_noise",
        )


def outcomes(lots: Floats, screen: Screen, mission: float) -> Floats:
    """Purity, reliability, good loss and yield: a row for each lot."""
    out = np.empty((len(lots), 4))
    _kernels.screening.outcomes(lots, *screen, mission, out)
    return out


def outcome(lot: Floats, screen: Screen, request: Request) -> Outcome:
    return Outcome(screen.time / request.factor, *outcomes(lot, screen, request.mission)[0].tolist())


def shortest(
    lot: Floats, request: Request, draws: Floats | None = None, burn_in: bool = False
) -> Screen | None:
    """The shortest screen that serves the lot, or the share `request.confidence` of its draws."""
    margin, weak_rate, good_rate = lot[0, [INITIAL, WEAK_RATE, GOOD_RATE]].tolist()
    # Past this the good units have failed or, if they barely move, the weak ones failed long ago.
    most = 100 * max(request.mission, margin / weak_rate if weak_rate > 0 else 0.0)
    most = min(most, 2 * margin / good_rate if good_rate > 0 else math.inf, 1e150)
    least = 0.0 if burn_in else request.min_duration * request.factor
    loss = (1.0, 0.0) if burn_in else (request.max_good_loss, -NormalDist().inv_cdf(request.max_good_loss))
    found = _kernels.screening.shortest_screen(
        lot if draws is None else draws,
        0 if draws is None else int((1 - (request.confidence or 1)) * len(draws) + 1e-9),
        0 if burn_in else CRITERIA.index(request.criterion),
        request.mission,
        (request.purity or 0.0, request.reliability or 0.0, *loss),
        least,
        max(most, least),
    )
    return None if found is None else Screen(*found)


def settings(parameters: Parameters, request: Request, screen: Screen) -> tuple[float, float]:
    """A screen's duration on its own clock, and its limit in the readings' terms."""
    above = math.copysign(screen.score, parameters.initial - request.threshold)
    duration = 0.0 if screen == NO_SCREEN else max(screen.time / request.factor, request.min_duration)
    return duration, -screen.score if screen.criterion else request.threshold + above


def plain_burn_in(lot: Floats, request: Request) -> Screen | None:
    """Running the lot until enough weak units have failed outright: to both targets, or else the purity."""
    screen = shortest(lot, request, burn_in=True)
    if screen is None and request.purity is not None and request.reliability is not None:
        screen = shortest(lot, replace(request, reliability=None), burn_in=True)
        return None if screen == NO_SCREEN else screen
    return screen


def _best_possible(lot: Floats, request: Request, target: str) -> float:
    low, high = 0.0, getattr(request, target)
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if shortest(lot, replace(request, **{target: middle})) else (low, middle)
    return math.floor(low * 1e6) / 1e6


def impossible(lot: Floats, request: Request) -> NoEstimateError:
    """Names the target that fails, and the best that can be had."""
    cap = f"a good loss of at most {request.max_good_loss:g}"
    advice = "Lower the target, or allow more good loss" + (
        ", or judge the drift." if request.criterion == "level" else "."
    )
    unscreened = outcome(lot, NO_SCREEN, request)
    if unscreened.good_loss > request.max_good_loss:
        return NoEstimateError(
            f"no screen keeps to {cap}: a share {unscreened.good_loss:.6g} of the good units reads past the "
            "threshold when new. Check the threshold, or allow more good loss.",
            "impossible",
        )
    failures = []
    for target in ("purity", "reliability"):
        if getattr(request, target) is not None:
            alone = (
                replace(request, reliability=None) if target == "purity" else replace(request, purity=None)
            )
            if shortest(lot, alone) is None:
                best = _best_possible(lot, alone, target)
                failures.append(f"{target} {getattr(request, target):g} (the best possible is {best:g})")
    if not failures:
        best = _best_possible(lot, request, "reliability")
        failures.append(
            f"reliability {request.reliability:g} together with purity {request.purity:g} (at that purity "
            f"the best possible reliability is {best:g})"
        )
    return NoEstimateError(f"no screen with {cap} reaches {' or '.join(failures)}. {advice}", "impossible")


def too_uncertain(lot: Floats, request: Request, draws: Floats, units: int) -> NoEstimateError:
    """For targets that the estimates meet, but not with the confidence asked for."""
    confidence = request.confidence or 1.0
    text = f"a pilot of {units:,} units cannot promise the targets with {percent(confidence)} confidence"
    if draws[:, UNSEEN].any():
        unseen = 1 - (1 - confidence) ** (1 / units)
        text += f": it shows one population, but a weak share of up to {unseen:.3g} could have been missed"
    for lower in (c for c in _CONFIDENCES if c < confidence):
        screen = shortest(lot, replace(request, confidence=lower), draws)
        if screen is not None:
            text += f". It can with {percent(lower)}"
            break
    else:
        screen = shortest(lot, request) or NO_SCREEN
        text += ". It cannot even with 50%" if confidence > 0.5 else ""
    purity, reliability = outcomes(draws, screen, request.mission).T[:2]
    misses = {
        "purity": np.mean(purity < (request.purity or 0.0)),
        "reliability": np.mean(reliability < (request.reliability or 0.0)),
    }
    text += f", and the {max(misses, key=misses.__getitem__)} is the target most in doubt"
    return NoEstimateError(f"{text}. Test more units, or ease the targets.", "too_uncertain")
