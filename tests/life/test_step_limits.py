"""Under steps a confidence region can bend, so that a profile has several branches.

At a fixed slope the likelihood is concave, so the widest of those fits' limits over a grid of slopes is the limit.
"""

import numpy as np
import pytest
from scipy import stats

import relcore as rc

from support.life import THERMAL

PROFILE = rc.StepProfile(start=[0, 2000, 2400], temp_c=[85, 110, 135])
TRUTH = THERMAL.given(intercept=-14.6, activation_energy=0.7, shape=2.2)
USES = np.array([25.0, 54, 85, 95, 101, 110, 135])


def limits_by_slopes(fit, points=40):
    slope = fit.interval("temp_c")
    found = []
    for value in np.linspace(slope.lower, slope.upper, points + 2)[1:-1]:
        held = rc.LifeModel("weibull", *THERMAL.laws, fixed={"temp_c": value}).fit(fit.data)
        if (left := stats.chi2.ppf(0.95, 1) - 2 * (fit.loglik - held.loglik)) > 0:
            interval = held.at(temp_c=USES).quantile_interval(0.1, stats.chi2.cdf(left, 1))
            found += [interval.lower, interval.upper]
    return np.min(found, axis=0), np.max(found, axis=0)


@pytest.mark.parametrize("units", [5, 8])
def test_no_slope_gives_a_wider_limit(units):
    tried = 0
    for seed in range(25):
        try:
            fit = THERMAL.fit(TRUTH.simulate(rc.Experiment(units, PROFILE, stop_time=2480), rng=seed))
            slope = fit.interval("temp_c")
        except rc.NoEstimateError:
            continue
        if max(-slope.lower, slope.upper) < 1e5:
            interval, (lower, upper) = fit.at(temp_c=USES).quantile_interval(0.1), limits_by_slopes(fit)
            assert (interval.lower <= lower * (1 + 1e-6)).all() and (
                interval.upper >= upper * (1 - 1e-6)
            ).all()
            tried += 1
    assert tried > 8
