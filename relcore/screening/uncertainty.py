"""What a pilot leaves open: draws of the lots that it allows, and intervals for the parameters."""

import math
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore.screening.parameters import (
    GOOD_RATE,
    GOOD_SD,
    INITIAL,
    INITIAL_SD,
    NAMES,
    NOISE_SD,
    SIGNS,
    UNSEEN,
    WEAK_RATE,
    WEAK_SD,
    WEAK_SHARE,
)
from relcore.screening.pilot import Fitted, Pilot, least_gain
from relcore.screening.weighting import percentile_limits

DRAWS = 2000
MOST_DRAWS = 100_000
_MIXTURE = [WEAK_SHARE, GOOD_RATE, GOOD_SD, WEAK_RATE, WEAK_SD]


def draw_lots(fitted: Fitted, draws: int, key: int) -> Floats:
    """One lot a row, as `Parameters.rows` has it."""
    parameters, direction, pilot = fitted
    generator = np.random.default_rng(key)
    lots = np.zeros((draws, UNSEEN + 1))
    noise = np.full(draws, parameters.noise_sd**2)
    if pilot.noise_freedom:
        noise *= pilot.noise_freedom / generator.chisquare(pilot.noise_freedom, draws)
    start = pilot.start_variance * (pilot.units - 1) / generator.chisquare(pilot.units - 1, draws)
    lots[:, INITIAL] = parameters.initial + np.sqrt(start / pilot.units) * generator.standard_normal(draws)
    lots[:, INITIAL_SD] = np.sqrt(np.maximum(start - pilot.start_noise * noise, 0.0))
    lots[:, NOISE_SD] = np.sqrt(noise)

    if pilot.rates.size == pilot.units:
        mixtures = _sampled(pilot, [parameters[column] for column in _MIXTURE], noise, key)
    else:
        mixtures = _approximated(fitted, noise, generator)
    if not parameters.weak_share:
        mixtures[:, 3:] = mixtures[:, 1:3]
        # Its quantiles are the Clopper-Pearson bounds for no weak unit among so many.
        lots[:, UNSEEN] = generator.beta(1, pilot.units, draws)
        split = _near_miss(fitted, noise, key)
        mixtures[: len(split)], lots[: len(split), UNSEEN] = split, 0.0
    swapped = SIGNS[direction] * (mixtures[:, 3] - mixtures[:, 1]) < 0
    mixtures[swapped] = mixtures[swapped][:, [0, 3, 4, 1, 2]]
    mixtures[swapped, 0] = 1 - mixtures[swapped, 0]
    lots[:, _MIXTURE] = mixtures
    return lots


def _near_miss(fitted: Fitted, noise: Floats, key: int) -> Floats:
    """Draws of two populations for a pilot that showed one: as large a share as their evidence earns."""
    lot, _, pilot = fitted
    if pilot.rates.size < pilot.units or math.isnan(pilot.gain):
        return np.empty((0, 5))
    count = int(noise.size * _chance(pilot.gain - least_gain(pilot.units)))
    two = _kernels.screening.fit_rates(
        pilot.rates, pilot.looseness, lot.noise_sd**2, pilot.typical_looseness, -math.inf
    )[1]
    if two is None or not count:
        return np.empty((0, 5))
    log_odds, *kinds = two[1]
    return _sampled(pilot, [_chance(log_odds), *kinds], noise[:count], key)


def _chance(log_odds: Any) -> Any:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _sampled(pilot: Pilot, start: list[float], noise: Floats, key: int) -> Floats:
    mixtures = np.empty((noise.size, 5))
    _kernels.screening.draw_mixtures(
        pilot.rates, pilot.looseness, pilot.typical_looseness, np.array(start), noise, key, mixtures
    )
    return mixtures


def _approximated(fitted: Fitted, noise: Floats, generator: np.random.Generator) -> Floats:
    """A large lot's draws are normal in the log odds, the means and the log variances."""
    lot, _, pilot = fitted
    # At a variance of 0 the likelihood may bend the wrong way; its size still sets the scale.
    curvatures, axes = np.linalg.eigh(pilot.information)
    steps = generator.standard_normal((noise.size, curvatures.size)) / np.sqrt(np.abs(curvatures)) @ axes.T
    mixtures = np.zeros((noise.size, 5))
    kinds = [(lot.good_rate, lot.good_sd)]
    if lot.weak_share:
        log_odds = math.log(lot.weak_share / (1 - lot.weak_share)) + steps[:, 0]
        mixtures[:, 0] = _chance(log_odds)
        kinds.append((lot.weak_rate, lot.weak_sd))
        steps = steps[:, 1:]
    for k, (rate, sd) in enumerate(kinds):
        total = (sd**2 + lot.noise_sd**2 * pilot.typical_looseness) * np.exp(
            steps[:, 2 * k + 1].clip(-50, 50)
        )
        mixtures[:, 1 + 2 * k] = rate + np.sqrt(total) * steps[:, 2 * k]
        mixtures[:, 2 + 2 * k] = np.sqrt(np.maximum(total - noise * pilot.typical_looseness, 0.0))
    return mixtures


def exact_limits(fitted: Fitted, name: str, below: float, above: float) -> tuple[float, float, str] | None:
    """The limits and their method, for the parameters that need no draws."""
    from scipy.special import chdtri, stdtrit

    parameters, _, pilot = fitted
    if name == "initial":
        error = math.sqrt(pilot.start_variance / pilot.units)
        down, up = (-float(stdtrit(pilot.units - 1, p)) * error if p else math.inf for p in (below, above))
        return parameters.initial - down, parameters.initial + up, "t"
    if name == "noise_sd":
        freedom, sd = pilot.noise_freedom, parameters.noise_sd
        if not freedom:
            return sd, sd, "assumed"
        lower = sd * math.sqrt(freedom / chdtri(freedom, below)) if below else 0.0
        return lower, sd * math.sqrt(freedom / chdtri(freedom, 1 - above)) if above else math.inf, "chi2"
    if not parameters.weak_share:
        if name == "weak_share":
            return 0.0, 1 - above ** (1 / pilot.units), "binomial"
        if name in ("weak_rate", "weak_sd"):
            return -math.inf if name == "weak_rate" else 0.0, math.inf, "unseen"
    return None


def drawn_limits(
    estimate: float, name: str, draws: Floats, below: float, above: float
) -> tuple[float, float]:
    """Percentiles within the quantity's range, stretched if need be to hold an estimate at its edge."""
    low = -math.inf if name.endswith("_rate") else 0.0
    high = math.inf if name in NAMES and name != "weak_share" else 1.0
    lower, upper = percentile_limits(draws, below, above, low, high)
    if max(below, above) >= 0.25:
        return lower, upper
    return min(lower, estimate), max(upper, estimate)
