"""Fitting the populations to readings, and what is kept of those readings."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, Integers, frozen
from relcore._base.errors import NoEstimateError
from relcore._base.summary import counted
from relcore._base.values import Value, savable
from relcore.data.paths import Readings
from relcore.screening.parameters import SIGNS, Parameters, direction_of

FEWEST_UNITS = 5  # one for each parameter of the mixture
KEPT_UNITS = 2048
_SPARE = 8


@savable("screening_pilot")
@dataclass(frozen=True, eq=False)
class Pilot(Value):
    """What the intervals need of the readings. A looseness is a rate's variance over the noise's."""

    units: int
    start_variance: float
    """Of the first readings, noise included."""
    start_noise: float
    """How many times the noise's variance counts in that: 1 when they are taken at time 0."""
    noise_freedom: float
    """0 where the noise was given, or cannot be estimated."""
    typical_looseness: float
    rates: Floats
    """Of every unit, or of KEPT_UNITS spread evenly through a larger lot."""
    looseness: Floats
    information: Floats
    """As the kernel `fit_rates` gives it, with the good population first."""
    loglik: float
    gain: float
    """What two populations add to the log-likelihood of one; NaN where no such mixture was found."""


class Fitted(NamedTuple):
    parameters: Parameters
    direction: str
    pilot: Pilot


def least_gain(units: int) -> float:
    """The gain in log-likelihood that shows a second population.

    Schwarz's criterion for three more parameters, with a floor that holds false alarms near 10% in the
    smallest pilots, where a stricter test would miss real weak units too often.
    """
    return max(1.5 * math.log(units), 3.7)


def spread_evenly(size: int, count: int = KEPT_UNITS) -> Integers | slice:
    """One unit from each of `count` stretches, at places that follow no pattern in the units' order."""
    if size <= count:
        return slice(None)
    steps = np.arange(count)
    return ((steps + steps * 0.6180339887498949 % 1) * (size / count)).astype(np.int64)


def fit_pilot(
    readings: Readings, direction: str | None, noise_sd: float | None, populations: int | None
) -> Fitted:
    rates = np.empty(readings.units + _SPARE)
    looseness = None if readings.offsets is None and readings.complete else np.empty(rates.size)
    totals = _kernels.screening.measure(readings, rates, looseness)
    units = int(totals["units"])
    if units < FEWEST_UNITS:
        raise NoEstimateError(
            f"the readings give a rate for {counted(units, 'unit')}, but a screening fit needs at least "
            f"{FEWEST_UNITS}, each read at two or more times",
            "too_few_units",
        )
    if not all(map(math.isfinite, totals.values())):
        raise _out_of_range()
    rates = rates[:units]
    looseness = None if looseness is None else looseness[:units]
    typical = units / totals["time_spread"]
    freedom = totals["freedom"] if noise_sd is None else 0.0
    if noise_sd is None:
        noise_sd = math.sqrt(totals["rss"] / freedom) if freedom else rounding_noise(readings)

    needed = least_gain(units) if populations is None else math.inf if populations == 1 else -math.inf
    one, two, sound = _kernels.screening.fit_rates(rates, looseness, noise_sd**2, typical, needed)
    if one is None or not sound or not math.isfinite(one[0]):
        raise _out_of_range()
    if two is None and populations == 2:
        raise NoEstimateError(
            "the rates cannot be split into two populations: leave `populations` unset", "one_population"
        )
    gain = math.nan if two is None else two[0] - one[0]
    if two is not None and gain > needed:
        loglik, (log_odds, *kinds), flat = two
        information = np.array(flat).reshape(5, 5)
        direction = direction or direction_of(kinds[0], kinds[2])
        if SIGNS[direction] * (kinds[2] - kinds[0]) < 0:
            log_odds, kinds = -log_odds, kinds[2:] + kinds[:2]
            information[0, 1:] *= -1
            information[1:, 0] *= -1
            information = information[np.ix_([0, 3, 4, 1, 2], [0, 3, 4, 1, 2])]
        share, good, weak = 1 / (1 + math.exp(-log_odds)), kinds[:2], kinds[2:]
    else:
        loglik, (_, *good), flat = one
        information = np.array(flat).reshape(2, 2)
        share, weak, direction = 0.0, good, direction or direction_of(good[0], 0.0)

    mean_start = totals["starts"] / units
    start_variance = max(totals["start_squares"] - units * mean_start**2, 0.0) / (units - 1)
    start_noise = totals["start_noise"] / units
    initial_sd = math.sqrt(max(start_variance - start_noise * noise_sd**2, 0.0))
    kept = spread_evenly(units)
    kept_rates = frozen(rates[kept].copy())
    kept_looseness = frozen(
        np.full(kept_rates.size, typical) if looseness is None else looseness[kept].copy()
    )
    return Fitted(
        Parameters(totals["origin"] + mean_start, initial_sd, noise_sd, share, *weak, *good),
        direction,
        Pilot(
            units,
            start_variance,
            start_noise,
            freedom,
            typical,
            kept_rates,
            kept_looseness,
            frozen(information),
            loglik,
            gain,
        ),
    )


def _out_of_range() -> NoEstimateError:
    return NoEstimateError(
        "the fit of the rates did not converge: look for wild readings, and give the values and times in "
        "units that keep them within about 1e-50 to 1e50",
        "not_converged",
    )


def rounding_noise(readings: Readings) -> float:
    """The least noise that rounded readings have. Without it, tied rates would pass for a population."""
    values = readings.value.ravel()
    values = values[spread_evenly(values.size)]
    values = np.unique(values[~np.isnan(values)])
    return float(np.diff(values).min()) / math.sqrt(12) if values.size > 3 else 0.0
