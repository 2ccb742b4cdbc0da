"""Confidence limits and the test of fit."""

import numpy as np
import pytest
from scipy import optimize, stats

import relcore as rc
from relcore import _kernels

from support.storage import (
    AGES,
    FAILED,
    STANDARD,
    TESTED,
    any_model,
    awkward_records,
    axis,
    chi_square,
    lowest_chi_square,
    plan,
    records,
    truth,
)

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")


def rise_when_pinned(fit, x, z):
    name = fit.model.distribution

    def at(log_slope):
        line = z + np.multiply.outer(np.exp(log_slope), axis(name, fit.time) - x)
        return chi_square(name, line, fit.tested, fit.smoothed, fit.model.variance)

    if name == "exponential":
        return at(0.0) - fit.chi2
    grid = np.linspace(-20, 10, 3001)
    best = grid[at(grid).argmin()]
    return (
        optimize.minimize_scalar(at, bounds=(best - 0.01, best + 0.01), options={"xatol": 1e-10}).fun
        - fit.chi2
    )


@pytest.mark.parametrize("variance", ["binomial", "poisson"])
@pytest.mark.parametrize("name", STANDARD)
def test_a_limit_lies_where_scipys_profile_reaches_the_cutoff(name, variance, variant):
    fit = rc.StorageModel(name, variance=variance).fit(records())
    x, z = fit.mu - 1.5 * fit.sigma, -1.5
    for cutoff in (1.5, -1.5):
        moved_x, moved_z = (
            _kernels.storage.limit(fit.model._settings, fit._ages, x, z, along_x, cutoff)[0]
            for along_x in (True, False)
        )
        assert (x - moved_x) * cutoff > 0 < (moved_z - z) * cutoff
        assert rise_when_pinned(fit, moved_x, z) == pytest.approx(2.25, rel=1e-6)
        assert rise_when_pinned(fit, x, moved_z) == pytest.approx(2.25, rel=1e-6)


def test_with_many_failures_the_limits_are_the_likelihood_ratios():
    data = truth().simulate(rc.Experiment(units=[100_000] * 7, tested_at=AGES), rng=1)
    ours, theirs = rc.StorageModel().fit(data), rc.LifeModel("weibull").fit(data)
    for call, at in (("quantile_interval", 0.05), ("reliability_interval", 20)):
        found, expected = getattr(ours, call)(at, 0.9, draws=9999, rng=1), getattr(theirs, call)(at, 0.9)
        width = expected.upper - expected.lower
        assert (found.lower, found.upper) == pytest.approx((expected.lower, expected.upper), abs=0.04 * width)


def test_awkward_records_get_ordered_limits(variant):
    fitted = 0
    # The last two ask for a reliability far out in a tail.
    for seed in [*range(100), 1445, 1686]:
        rng = np.random.default_rng(seed)
        model, (time, tested, failed) = any_model(rng), awkward_records(rng)
        fits = model.fit_many(rc.LifeData.pass_fail(time, tested, [failed]))
        if fits.ok[0]:
            fitted += 1
            for limits in (
                fits[0].quantile_interval(0.05, 0.9, draws=39, rng=1),
                fits[0].reliability_interval(time[-1], 0.9, draws=39, rng=1),
            ):
                assert limits.lower <= limits.estimate <= limits.upper, seed
    assert fitted > 50


def test_sides_arrays_notes_and_workers():
    fit = rc.StorageModel().fit(records())
    both = fit.quantile_interval([0.01, 0.5], 0.8, rng=1)
    lower = fit.quantile_interval(0.01, 0.9, side="lower", rng=1, workers=2)
    assert (lower.lower, lower.upper, lower.notes) == (both.lower[0], np.inf, ())
    assert "far beyond the oldest record" in both.notes[0]
    new = fit.reliability_interval(0, rng=1)
    assert (new.lower, new.estimate, new.upper) == (1, 1, 1)


def test_the_statistics_equal_scipys():
    fit = rc.StorageModel(variance="poisson").fit(records())
    test, raw = fit.goodness_of_fit(rng=1), lowest_chi_square("weibull", AGES, TESTED, FAILED / TESTED)[2]
    assert (test.statistic, test.asymptotic_pvalue) == pytest.approx((raw, stats.chi2.sf(raw, 5)))
    assert (test.printed_statistic, test.printed_pvalue) == pytest.approx(
        (fit.chi2, stats.chi2.sf(fit.chi2, 4))
    )
    assert fit.goodness_of_fit(rng=1, workers=2) == test


def test_the_simulated_pvalue_tends_to_the_asymptotic_one():
    data = truth().simulate(rc.Experiment(units=[1_000_000] * 7, tested_at=AGES), rng=2)
    test = rc.StorageModel().fit(data).goodness_of_fit(draws=20_000, rng=1)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 5), abs=0.015)


def test_a_wrong_family_is_rejected():
    data = truth().simulate(rc.Experiment(units=[5000] * 7, tested_at=AGES), rng=3)
    assert rc.StorageModel("exponential").fit(data).goodness_of_fit(rng=1).pvalue < 0.001


def test_the_test_holds_its_level_on_the_published_plan():
    study = rc.monte_carlo(truth(), plan(), 2000, rng=1, test=True, draws=199)
    assert 0.03 < np.mean(study.estimates["pvalue"][study.ok] <= 0.05) < 0.07
    assert np.mean(study.estimates["printed_pvalue"][study.ok] <= 0.05) < 0.01


def test_the_bounds_hold_their_level():
    study = rc.monte_carlo(truth(), plan(), 800, rng=2, level=0.8, methods="bootstrap", draws=99)
    assert study.misses("B5", "bootstrap") == pytest.approx((0.1, 0.1), abs=0.035)
