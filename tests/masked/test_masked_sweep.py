"""On small, heavily masked data, every result is the highest regular peak or an honest refusal, and SciPy's
profile stands at the cutoff at every likelihood-ratio limit."""

import numpy as np
import pytest
from pytest import approx

import relcore as rc
from relcore._base.summary import Table
from relcore.masked.tables import lost_limits

from support.masked import CUTOFF, climb, life_data, loglik, quietly, weibull_systems
from support.masked_sweep import Case, check

WEIBULL = rc.MaskedSeries(distribution="weibull")


@pytest.mark.parametrize(
    ("stress", "family", "seeds"),
    [
        ("none", "weibull", [*range(20, 29), 1015]),
        ("none", "lognormal", [0, 1]),
        ("levels", "weibull", [0, 1, 2]),
        ("steps", "weibull", [0, 2, 4]),
    ],
)
def test_scipy_disputes_nothing(stress, family, seeds):
    outcomes = {seed: check(Case(seed, stress, family), starts=5, limit_starts=1) for seed in seeds}
    assert {seed: disputes for seed, (_, _, disputes) in outcomes.items() if disputes} == {}
    assert sum(limits for _, limits, _ in outcomes.values()) >= 8


@pytest.mark.parametrize("stress", ["none", "levels", "steps"])
def test_limits_are_found_and_hold_the_estimate(stress, variant):
    for seed in range(40):
        case = Case(seed, stress)
        try:
            fit = quietly(case.model.fit, case.data)
        except rc.NoEstimateError as error:
            assert error.status in ("unbounded", "no_maximum")
        else:
            found = fit.at(**case.use).quantile_interval(0.1)
            assert found.lower < found.estimate < found.upper


@pytest.mark.parametrize(
    ("seed", "stress", "status"),
    [(67, "none", "unbounded"), (427, "none", "unbounded"), (10, "steps", "no_maximum")],
)
def test_a_peak_beside_a_spike_or_below_a_ridge_is_refused(seed, stress, status):
    case = Case(seed, stress)
    with pytest.raises(rc.NoEstimateError) as caught:
        case.model.fit(case.data)
    assert caught.value.status == status


def test_an_untraced_component_may_fail_at_once():
    """With a shape near 0 it takes a tenth of the systems at time 0, and 15 systems cannot rule that out."""
    case = Case(24)
    assert -len(case.time) * np.log(0.9) < CUTOFF
    assert quietly(case.model.fit, case.data).quantile_interval(0.1).lower == 0


def test_either_candidate_may_stretch_to_a_very_early_masked_failure(variant):
    time, named = weibull_systems(np.random.default_rng(101), (500, 101), 1.0, np.full(2, 2.0), 1.0, 0.3)
    time[:, 0], named[:, 0] = 1e-4, True
    fits = quietly(WEIBULL.fit_many, life_data(time, named))
    for i in np.argsort(fits._solution.loglik - fits._solution.rival)[:4]:
        heights = [
            climb(lambda x, i=i: loglik(time[i], named[i], x[:2], np.exp(x[2:])), [0, 0, *np.log(shapes)])[1]
            for shapes in ([1.2, 2.2], [2.2, 1.2])
        ]
        assert fits.loglik[i] == approx(max(heights), abs=1e-6) != min(heights)
        assert any("second peak" in warning for warning in fits[i].warnings)


def test_a_summary_warns_of_a_limit_that_is_missing():
    def warnings_for(*row):
        return lost_limits(["text", Table("Life", ["component", "life", "lower", "upper"], [["a", *row]])])

    assert "could not be followed" in warnings_for(1.0, np.nan, 2.0)[0]
    assert warnings_for(1.0, 0.0, np.inf) == warnings_for(np.nan, np.nan, np.nan) == []
