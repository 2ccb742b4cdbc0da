"""What pass/fail records show without any distribution, and why a fit to them may not exist."""

import numpy as np

from relcore._base.arrays import Floats
from relcore._base.errors import NoEstimateError
from relcore._base.summary import counted, percent
from relcore.storage.method import FAILED, STATUSES, TESTED, TIME

CUSTOMARY_LEVEL = 0.9

_REASONS = {
    "no_failures": "no unit failed, so the records set no upper limit on life",
    "all_failed": "every unit failed, so the records set no lower limit on life",
    "one_age": "all units were tested at one age, which cannot show how failures grow with age",
    "not_rising": "the shares failed pool to one level or fall with age, so they show no ageing",
    "separated": "the shares failed are best matched by a sudden step (as when only the oldest units fail), "
    "which no spread of lives gives",
    "failed_when_new": "units failed at age 0, when a distribution on log time allows no failures",
    "no_units": "no units were tested",
    "not_converged": "the search for the lowest chi-square did not converge",
}
_REMEDIES = {
    "no_failures": "Test older units.",
    "all_failed": "Test younger units.",
    "one_age": "Test at another age, or assume a constant failure rate with the exponential distribution.",
    "not_rising": "Test older units, or assume a constant failure rate with the exponential distribution.",
    "separated": "Test more units, at ages on both sides of the step.",
    "failed_when_new": "Leave those records out, or use a distribution on time itself, such as the normal.",
    "no_units": "Check the numbers tested.",
    "not_converged": "Try another distribution, or wider age bins.",
}


def reason(status: str) -> str:
    return _REASONS[status]


def least_reliability(ages: Floats, level: float) -> Floats:
    """An exact lower bound at each age: units at least that old are no more reliable than it is."""
    from scipy.special import betaincinv

    tested, failed = (np.cumsum(ages[::-1, column])[::-1] for column in (TESTED, FAILED))
    return np.where(failed < tested, betaincinv(np.maximum(tested - failed, 1), failed + 1, 1 - level), 0.0)


def most_reliability(ages: Floats, level: float) -> Floats:
    """An exact upper bound at each age, from the units that were at most that old."""
    from scipy.special import betaincinv

    tested, failed = (np.cumsum(ages[:, column]) for column in (TESTED, FAILED))
    return np.where(failed > 0, betaincinv(tested - failed + 1, np.maximum(failed, 1), level), 1.0)


def demonstrated_life(ages: Floats, reliability: float, level: float) -> float:
    """A lower bound on life that assumes no distribution, or 0.

    Ages are tried from the youngest until one falls short, so the chances of error do not add up.
    """
    shown = np.logical_and.accumulate(least_reliability(ages, level) >= reliability)
    return float(ages[shown, TIME].max(initial=0.0))


def no_estimate(code: int, ages: Floats, level: float = CUSTOMARY_LEVEL) -> NoEstimateError:
    """The error for a status code, with the bounds that exist. The ages must not have been binned."""
    status = STATUSES[code]
    sentences = [f"{_REASONS[status].capitalize()}.", _REMEDIES[status]]
    if len(ages):
        opening = f"Whatever the distribution, with {percent(level)} confidence the reliability is"
        if status == "all_failed":
            word, bounds = "at most", most_reliability(ages, level)
        else:
            word, bounds = "at least", least_reliability(ages, level)
        shown = [i for i in sorted({0, len(ages) // 2, len(ages) - 1}) if 0 < bounds[i] < 1]
        if shown:
            listed = ", ".join(f"{word} {bounds[i]:.6g} at age {ages[i, TIME]:g}" for i in shown)
            sentences.append(f"{opening} {listed} (each bound on its own).")
        exposure = float(ages[:, TIME] @ ages[:, TESTED]) if status == "no_failures" else 0.0
        if exposure:
            sentences.append(
                f"If the failure rate is constant, {counted(ages[:, TESTED].sum(), 'pass', 'passes')} put the "
                f"mean life at {exposure / -np.log1p(-level):.6g} or more."
            )
    return NoEstimateError(" ".join(sentences), status)
