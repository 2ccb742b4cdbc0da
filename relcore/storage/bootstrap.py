"""The parametric bootstrap through smoothing and fitting: confidence limits, and the test of fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore._base.chunks import Progress, run_chunks
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.result import Result
from relcore._base.summary import Summary, Table
from relcore._base.values import plain, savable
from relcore.life.distributions import Distribution
from relcore.storage.method import SECONDS_AN_AGE, STATUSES, TIME, Settings

DRAWS = 1999
_TESTABLE = [STATUSES.index("ok"), STATUSES.index("not_rising")]


def _resample(
    settings: Settings, ages: Floats, chances: Floats, key: int, point: Any, start: int, stop: int
) -> tuple[np.ndarray, Floats]:
    status, answers = np.empty(stop - start, np.uint8), np.empty((3 + (point is not None), stop - start))
    _kernels.storage.resample(settings, ages, chances, key, start, point, status, answers)
    return status, answers[-1]


class Bootstrap(NamedTuple):
    """Draws like one fit's records. A line is z = (x - mu) / sigma, where x is age on the family's axis."""

    distribution: Distribution
    settings: Settings
    ages: Floats
    mu: float
    sigma: float
    key: int
    draws: int
    workers: int = 1
    progress: Progress | None = None
    executor: Any = None

    def _chances(self, x: float, z: float, slope: float) -> Floats:
        axis = self.distribution.to_axis(self.ages[:, TIME])
        with np.errstate(invalid="ignore"):
            return np.where(axis == -np.inf, 0.0, self.distribution.cdf(z + slope * (axis - x)))

    def _run(
        self, settings: Settings, chances: Floats, point: Any, first: int, draws: int
    ) -> tuple[np.ndarray, Floats]:
        """Each draw's status, and its signed root at the point or, with no point, its chi-square."""

        def job_for(start: int, stop: int) -> Callable[[], tuple[np.ndarray, Floats]]:
            return partial(
                _resample, settings, self.ages, chances, self.key, point, first + start, first + stop
            )

        status, values = np.empty(draws, np.uint8), np.empty(draws)
        seconds = 3 * SECONDS_AN_AGE * len(self.ages)
        for start, stop, part in run_chunks(
            job_for,
            draws,
            seconds_each=seconds,
            workers=self.workers,
            executor=self.executor,
            progress=self.progress,
        ):
            status[start:stop], values[start:stop] = part
        return status, values

    def limit(self, x: float, z: float, along_x: bool, miss: float, sign: int) -> float:
        """A confidence limit on x or z, from the point (x, z) of the fitted line.

        It is too tight with chance `miss`. A sign of 1 gives the limit toward a shorter life, -1 a longer.
        The first round draws from the fit. The second draws from the best line through the limit that the
        first found, since that is the line which a limit must be able to reject.
        """
        miss *= 1 + 1e-9  # so that rounding in 1 - level costs no rank
        fewest = math.ceil(1 / miss - 1)
        if self.draws < fewest:
            raise DataError.at("draws", (), f"is {self.draws:,}, but this level needs at least {fewest:,}")
        point, slope = (x, z), 1 / self.sigma
        for first, draws in ((self.draws, max(fewest, self.draws // 4)), (0, self.draws)):
            roots = sign * self._run(self.settings, self._chances(*point, slope), point, first, draws)[1]
            # A draw whose search failed is NaN, which sorts last and so can only widen the limit.
            rank = draws - max(1, math.floor(miss * (draws + 1)))
            cutoff = float(np.partition(roots, rank)[rank])
            found = math.nan
            if not math.isnan(cutoff):
                found, slope = _kernels.storage.limit(
                    self.settings, self.ages, x, z, along_x, sign * max(cutoff, 0.0)
                )
            if math.isnan(found):
                raise NoEstimateError(
                    "The search for a confidence limit did not converge. Try another distribution, or wider "
                    "age bins.",
                    "not_converged",
                )
            if math.isinf(found):
                break
            point = (found, z) if along_x else (x, found)
        return found

    def raw_statistics(self) -> tuple[float, Floats]:
        """The lowest chi-square of the raw counts, and that of each draw: NaN if it could not be tested."""
        raw = self.settings._replace(smooth=False, poisson=False)
        status, simulated = self._run(raw, self._chances(self.mu, 0.0, 1 / self.sigma), None, 0, self.draws)
        # The records in hand had an estimate, so draws without failures or with a bare step are no match.
        simulated[~np.isin(status, _TESTABLE)] = np.nan
        return _kernels.storage.fit_ages(raw, self.ages)[3], simulated

    def goodness_of_fit(self, raw: tuple[float, Floats] | None = None) -> "GoodnessOfFit":
        ages = int((self.distribution.to_axis(self.ages[:, TIME]) > -np.inf).sum())
        freedom = ages - (1 if self.settings.fixed_spread else 2)
        statistic, simulated = raw or self.raw_statistics()
        smoothed = _kernels.storage.fit_ages(self.settings._replace(smooth=True), self.ages)[3]
        pvalue = simulated_pvalue(statistic, simulated) if freedom > 0 else math.nan
        return GoodnessOfFit(statistic, pvalue, freedom, int(np.isfinite(simulated).sum()), smoothed)


def simulated_pvalue(statistic: float, simulated: Floats) -> float:
    usable = np.isfinite(simulated).sum()
    if math.isnan(statistic) or not usable:
        return math.nan
    # The allowance makes a draw with the very same counts a tie.
    return float((1 + (simulated >= statistic * (1 - 1e-9) - 1e-9).sum()) / (1 + usable))


def chi_square_pvalue(statistic: float, freedom: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, statistic)) if freedom > 0 else math.nan


@savable("storage_goodness_of_fit")
@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Result):
    """`statistic` is the lowest chi-square of the raw counts, and `pvalue` comes from simulating it.

    A p-value is NaN when the records are too few to test.
    """

    statistic: float
    pvalue: float
    degrees_of_freedom: int
    draws: int
    """The draws that could be tested."""
    printed_statistic: float
    """The lowest chi-square of the smoothed shares, which the method's literature tests."""

    @property
    def asymptotic_pvalue(self) -> float:
        """From the chi-square distribution, which wants about five failures and passes expected at each age."""
        return chi_square_pvalue(self.statistic, self.degrees_of_freedom)

    @property
    def printed_pvalue(self) -> float:
        """The literature's p-value, with one degree of freedom fewer. It does not hold its level."""
        return chi_square_pvalue(self.printed_statistic, self.degrees_of_freedom - 1)

    def summary(self) -> Summary:
        freedom = self.degrees_of_freedom
        rows: list[list[str | float]] = [
            [f"raw counts, {self.draws:,} draws", self.statistic, "-", self.pvalue],
            ["raw counts, asymptotic", self.statistic, freedom, self.asymptotic_pvalue],
            ["smoothed, as printed", self.printed_statistic, max(freedom - 1, 0), self.printed_pvalue],
        ]
        advice = (
            "The records are too few to test the fit." if math.isnan(self.pvalue) else "Go by the first row."
        )
        return Summary("Goodness of fit", [Table("", ["test", "chi-square", "df", "p"], rows), advice])

    def to_dict(self) -> dict[str, Any]:
        pvalues = {"asymptotic_pvalue": self.asymptotic_pvalue, "printed_pvalue": self.printed_pvalue}
        return plain({**self._state(), **pvalues})

    def plot(self, ax: Any = None, **options: Any) -> Any:
        raise TypeError("a test of fit has no plot of its own: plot the fit")
