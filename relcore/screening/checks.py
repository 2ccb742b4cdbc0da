"""Signs that a fit to a pilot is not to be trusted."""

import math

import numpy as np

from relcore._base.summary import counted
from relcore.data.paths import Paths
from relcore.life.distributions import DISTRIBUTIONS
from relcore.screening.parameters import SIGNS
from relcore.screening.path_checks import path_warnings
from relcore.screening.pilot import Fitted, least_gain

_SMALL_PILOT = 30


def pilot_warnings(paths: Paths, fitted: Fitted, noise_given: bool, populations: int | None) -> list[str]:
    lot, direction, pilot = fitted
    messages = path_warnings(paths, fitted, noise_given)
    if pilot.units < len(paths):
        messages.append(
            f"Left out: {counted(len(paths) - pilot.units, 'unit')} with readings at fewer than two times."
        )
    if not noise_given and not pilot.noise_freedom:
        messages.append(
            "With two readings a unit, noise cannot be told from the spread of the rates, so only rounding "
            "is allowed for. A screen shorter than the pilot will do worse than planned: give noise_sd, "
            "or read each unit three times."
        )
    varied = [name for name, level in paths.stress.items() if level.min() < level.max()] + list(
        paths._changing
    )
    if varied:
        messages.append(
            f"The readings differ in {' and '.join(varied)}, which the fit ignores. If that changes the "
            "rate, it can pass for a second population: fit one condition at a time."
        )
    if not lot.weak_share and populations is None:
        messages.append(_one_population(fitted))
    if lot.weak_share:
        messages += _two_populations(fitted)
    if SIGNS[direction] * lot.weak_rate < 0:
        messages.append(f"The values were said to be {direction}, but on average they move the other way.")
    if _misfit(fitted):
        messages.append(
            f"The rates do not follow {'two normal populations' if lot.weak_share else 'a normal population'}, "
            "so a plan's figures may be off. Look at the plot for skew, wild units or a further population."
        )
    return messages


def _one_population(fitted: Fitted) -> str:
    pilot = fitted.pilot
    text = (
        "The rates show only one population, so there are no weak units to screen out. A weak share of up to "
        f"{1 - 0.05 ** (1 / pilot.units):.2g} could have been missed among {pilot.units:,} units (95% bound)."
    )
    if pilot.gain > least_gain(pilot.units) / 2:
        text += " There is a hint of a second: if you know that there is one, set populations=2."
    return text


def _two_populations(fitted: Fitted) -> list[str]:
    lot, _, pilot = fitted
    messages = []
    fewer, kind = min((lot.weak_share, "weak"), (1 - lot.weak_share, "good"))
    if fewer * pilot.units < 5:
        messages.append(
            f"The {kind} population rests on about {counted(round(fewer * pilot.units), 'unit')}, so its spread "
            "is partly pooled with the other's, by a penalty on their ratio."
        )
    if lot.weak_share > 0.5:
        messages.append("Most units are in the faster population, which is the one taken to be weak.")
    # Ashman's D: under 2, the mixture seldom has two peaks.
    if abs(lot.weak_rate - lot.good_rate) < math.sqrt(2) * math.hypot(lot.weak_sd, lot.good_sd):
        messages.append(
            "The two populations overlap so much that they may be one with a long tail, and then purity "
            "means little."
        )
    return messages


def _misfit(fitted: Fitted) -> bool:
    """Whether a kept rate is wild, or their distribution is further from the fit's than chance allows."""
    lot, _, pilot = fitted
    noise = lot.noise_sd**2 * pilot.looseness
    if not lot.good_sd and not noise.any():
        return False
    floor = (1e-9 * max(abs(lot.good_rate), abs(lot.weak_rate))) ** 2 + 1e-300
    kinds = ((lot.good_rate, lot.good_sd), (lot.weak_rate, lot.weak_sd))
    z = np.array([(pilot.rates - rate) / np.sqrt(noise + (sd**2 + floor)) for rate, sd in kinds])
    if np.abs(z).min(0).max() > 6:
        return True
    ordered = np.sort(pilot.rates)
    # Ties, from rounded or made-up readings, would count as a misfit.
    if (
        ordered.size < _SMALL_PILOT
        or np.mean(np.diff(ordered) <= 1e-6 * (ordered[-1] - ordered[0]) / ordered.size) > 0.3
    ):
        return False
    good, weak = DISTRIBUTIONS["normal"].cdf(z)
    shares = np.sort(good + lot.weak_share * (weak - good))
    distance = np.abs(shares - (np.arange(shares.size) + 0.5) / shares.size).max()
    # Kolmogorov's 0.1% point; a fit to these very rates lies closer still, hence Lilliefors' smaller one.
    return bool(distance * math.sqrt(shares.size) > (1.25 if shares.size == pilot.units else 1.95))
