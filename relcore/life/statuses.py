"""Why a life fit has no estimate: a word for batches, and the reason and remedy for a single fit."""

from relcore._base.errors import DataError, NoEstimateError

_FIX_SHAPE = "fix the shape (sigma) at a known value"
_FIX_SLOPE = "fix the slope at a known value, such as an activation energy"

# In the order of the codes in src/life/sample.pxi.
_REASONS = {
    "ok": "",
    "no_failures": (
        "there are no failures, so the likelihood keeps rising as life grows. With a known Weibull shape, "
        "LifeModel.zero_failure_bound gives a lower bound on life (in the command, --fix shape=VALUE)."
    ),
    "all_failed": (
        "every unit was found failed and none was ever seen working, so the likelihood keeps rising as life "
        "shrinks. Add an earlier inspection."
    ),
    "failure_at_zero": (
        "a failure at time 0 has no finite likelihood in this distribution. Enter it as failed before the "
        "first reading (lower 0, upper that time), or count it apart as dead on arrival."
    ),
    "lone_failure": (
        "the only failure is at the longest time, so the likelihood grows without bound as the scatter "
        f"shrinks (the shape goes to infinity). Run the survivors for longer, or {_FIX_SHAPE}."
    ),
    "no_scatter": (
        "the failures show no scatter: their times are all equal, or lie exactly on the stress law, and no unit "
        "outlasts them. The likelihood grows without bound as the shape goes to infinity. Enter rounded times "
        f"as intervals, or {_FIX_SHAPE}."
    ),
    "separated": (
        "the data is separated: one life, with no scatter, agrees with every inspection, so the likelihood "
        f"keeps rising as the shape goes to infinity. Inspect at more ages near that life, or {_FIX_SHAPE}."
    ),
    "too_few_ages": (
        "the units were looked at too few different ages to tell the scatter from the life: many fits are "
        f"equally good. Test at another age, or {_FIX_SHAPE}."
    ),
    "no_ageing": (
        "the share found failed does not rise with age, so the likelihood is highest at a shape of 0. "
        f"Test more or older units, or {_FIX_SHAPE}."
    ),
    "constant_stress": (
        "a stress never varies over the time that units spent on test, so it has no slope. "
        f"Drop its law, or {_FIX_SLOPE}."
    ),
    "collinear_stresses": (
        "the stresses are collinear: they change together, so their slopes cannot be told apart. "
        f"Drop a law, or {_FIX_SLOPE}."
    ),
    "separated_by_stress": (
        "the failures are separated from the survivors by stress (as when only the highest or lowest level has "
        f"failures), so the likelihood keeps rising as the slope grows. Get failures at another level, or {_FIX_SLOPE}."
    ),
    "slope_unbounded": (
        "the likelihood has no peak in the slope: it is at least as high toward an infinite slope, as often "
        f"when a step has no failures. Hold the steps for longer, or {_FIX_SLOPE}."
    ),
    "failure_on_step": (
        "the first failure lies on the end of a step, and the likelihood keeps rising as the shape grows. "
        f"If that time was rounded, enter the failure as an interval; otherwise {_FIX_SHAPE}."
    ),
    "no_peak": (
        "the likelihood has no peak: it is highest at an edge, such as a shape of 0, as can happen when units "
        f"are watched only from a late age. Add units watched from new, try another distribution, or {_FIX_SHAPE}."
    ),
    "not_converged": (
        "the fit did not converge, so no numbers are given: the likelihood is flat to within rounding, or out of "
        "the range of a number. Check for extreme values and wrong units, or fix a poorly determined parameter."
    ),
}
STATUSES = tuple(_REASONS)


class _FailureAtZero(DataError, NoEstimateError):
    """Both a row that needs mending and a likelihood without a maximum."""


def no_estimate(code: int) -> NoEstimateError:
    return NoEstimateError(f"No estimate exists: {_REASONS[STATUSES[code]]}", STATUSES[code])


def failure_at_zero(argument: str, row: int) -> DataError:
    error = _FailureAtZero.at(argument, (row,), f"is 0, but {_REASONS['failure_at_zero']}")
    error.__dict__["status"] = "failure_at_zero"
    return error
