import numpy as np
import pytest
from scipy import optimize, stats

import relcore as rc

from support.life import (
    DISTRIBUTIONS,
    PLAN,
    PLAN_TRUTH,
    THERMAL,
    censored_weibull,
    constant_stress_data,
    scipy_life,
)
from support.life_oracle import LOG_FAMILIES

METHODS = ["wald", "lr", "random_weight", "calibrated"]
HALF_CHI2 = stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture(scope="module")
def fit():
    return rc.LifeModel().fit(rc.LifeData(*censored_weibull(1)))


@pytest.mark.parametrize("distribution", [name for name in DISTRIBUTIONS if name != "exponential"])
def test_lr_limits_lie_on_scipys_profile(variant, distribution):
    time, failed = censored_weibull(2)
    fit, logged = rc.LifeModel(distribution).fit(rc.LifeData(time, failed)), distribution in LOG_FAMILIES
    standard = scipy_life(LOG_FAMILIES.get(distribution, distribution), 0, 1)

    def profile(age, share):
        def drop(sigma):
            life = scipy_life(
                distribution, (np.log(age) if logged else age) - sigma * standard.ppf(share), sigma
            )
            return -life.logpdf(time[failed]).sum() - life.logsf(time[~failed]).sum()

        bounds = (0.2, 3) if logged else (100, 2000)
        return -optimize.minimize_scalar(drop, bounds=bounds, options={"xatol": 1e-9}).fun

    life, chance = fit.quantile_interval(0.3), fit.reliability_interval(500)
    heights = [profile(life.lower, 0.3), profile(life.upper, 0.3)]
    heights += [profile(500, 1 - chance.lower), profile(500, 1 - chance.upper)]
    assert heights == pytest.approx([fit.loglik - HALF_CHI2] * 4, abs=1e-6)
    assert life.method == "lr"


def test_exponential_lr_limits_in_closed_form():
    interval = rc.LifeModel("exponential").fit(rc.LifeData([10, 30, 80], [1, 1, 0])).interval("scale")
    ratios = 60 / np.array([interval.lower, interval.upper])
    assert 2 * (ratios - 1 - np.log(ratios)) == pytest.approx([HALF_CHI2] * 2, rel=1e-8)


def test_normal_limits_in_closed_form():
    time = np.array([9.0, 11, 12, 15, 16, 21])
    fit = rc.LifeModel("normal").fit(rc.LifeData(time))
    half = time.std() * np.sqrt(np.expm1(2 * HALF_CHI2 / 6))
    assert (fit.interval("mu").lower, fit.interval("mu").upper) == pytest.approx((14 - half, 14 + half))
    assert fit.interval("mu", method="wald").upper == pytest.approx(
        14 + 1.959963985 * time.std() / np.sqrt(6)
    )
    assert fit.interval("sigma", method="wald").upper == pytest.approx(
        time.std() * np.exp(1.959963985 / np.sqrt(12))
    )
    assert fit.mean_interval().upper == pytest.approx(fit.interval("mu", method="wald").upper)
    assert fit.profile_loglik("mu", [14, 14 + half]) == pytest.approx([fit.loglik, fit.loglik - HALF_CHI2])


def test_calibrated_limits_are_students_for_a_normal_mean():
    time = np.array([109.0, 111, 112, 115, 121])
    interval = (
        rc.LifeModel("normal")
        .fit(rc.LifeData(time))
        .interval("mu", method="calibrated", rng=1, draws=200_000)
    )
    half = stats.t.ppf(0.975, 4) * stats.sem(time)
    assert [time.mean() - interval.lower, interval.upper - time.mean()] == pytest.approx([half] * 2, rel=0.02)


def test_calibrated_limits_are_chi_squares_for_an_exponential_stopped_at_a_failure():
    data = rc.LifeData([10, 30, 50, 50], [1, 1, 1, 0], count=[1, 1, 1, 7])
    interval = (
        rc.LifeModel("exponential").fit(data).interval("scale", method="calibrated", rng=1, draws=200_000)
    )
    assert [interval.lower, interval.upper] == pytest.approx(
        880 / stats.chi2.ppf([0.975, 0.025], 6), rel=0.02
    )
    assert "10 units, stopped at failure 3" in interval.notes[0]


def test_random_weights_match_numpys_dirichlet(variant):
    time, failed, count = np.array([10.0, 30, 50, 60]), np.array([1, 1, 1, 0]), np.array([1, 2, 1, 7])
    weights = np.random.default_rng(0).dirichlet(count, 100_000)
    scales = weights @ time / (weights @ failed)
    bias = 2 * stats.norm.ppf(np.mean(scales < 540 / 4))
    expected = np.quantile(scales, stats.norm.cdf(bias + stats.norm.ppf([0.05, 0.95])))
    fit = rc.LifeModel("exponential").fit(rc.LifeData(time, failed, count=count))
    interval = fit.interval("scale", 0.9, "random_weight", rng=1, draws=100_000)
    assert [interval.lower, interval.upper] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_one_side_is_the_two_sided_limit_at_twice_the_risk(fit, method):
    for ask, end in (
        (lambda **how: fit.quantile_interval(0.1, **how), np.inf),
        (lambda **how: fit.interval("shape", **how), np.inf),
        (lambda **how: fit.reliability_interval(300, **how), 1),
    ):
        both = ask(level=0.8, method=method, rng=1)
        lower, upper = (ask(level=0.9, method=method, side=side, rng=1) for side in ("lower", "upper"))
        assert (lower.lower, upper.upper) == pytest.approx((both.lower, both.upper), rel=1e-9)
        assert (lower.upper, upper.lower) == (end, 0)
        assert both.lower < both.estimate < both.upper


@pytest.mark.parametrize("method", METHODS)
def test_reliability_limits_stay_in_range(fit, method):
    interval = fit.reliability_interval([0, 1e-200, 1e-3, 500, 1e4, 1e200], method=method, rng=1, draws=200)
    assert ((interval.lower >= 0) & (interval.lower <= interval.estimate)).all()
    assert ((interval.estimate <= interval.upper) & (interval.upper <= 1)).all()
    assert interval.lower[0] == 1


@pytest.mark.parametrize("method", ["random_weight", "calibrated"])
def test_the_seed_alone_decides(fit, method):
    first = fit.quantile_interval(0.1, method=method, rng=7)
    assert fit.quantile_interval(0.1, method=method, rng=7, workers=2) == first
    assert fit.quantile_interval(0.1, method=method, rng=np.random.default_rng(7)) == first
    assert fit.quantile_interval([0.5, 0.1], method=method, rng=7).lower[1] == first.lower
    assert fit.quantile_interval(0.1, method=method, rng=8) != first


def test_an_unbounded_side_is_infinite_and_says_so():
    """The shares barely rise with age, so a shape of 0 fits too."""
    fit = rc.LifeModel().fit(rc.LifeData.pass_fail([1, 2, 3], 20, [2, 3, 3]))
    interval = fit.quantile_interval(0.5)
    assert 0 < interval.lower < interval.estimate < interval.upper == np.inf
    assert "unbounded" in " ".join(interval.notes)
    assert interval.to_dict()["upper"] is None
    assert fit.interval("shape").lower == 0


def test_a_slope_limit_is_where_the_fit_with_that_slope_falls_to_the_cutoff():
    for data in (constant_stress_data(1), PLAN_TRUTH.simulate(PLAN, rng=3)):
        fit = THERMAL.fit(data)
        interval = fit.interval("activation_energy")
        for limit in (interval.lower, interval.upper):
            held = rc.LifeModel("weibull", *THERMAL.laws, fixed={"activation_energy": limit}).fit(data)
            assert fit.loglik - held.loglik == pytest.approx(HALF_CHI2, abs=1e-6)


def test_few_failures_earn_a_hint():
    fit = rc.LifeModel().fit(rc.LifeData([1, 2, 4, 8]))
    assert "calibrated" in " ".join(fit.interval("shape").notes)
    assert not rc.LifeModel().fit(rc.LifeData(*censored_weibull(1, 200))).interval("shape").notes


def test_remaining_life_at_age_zero_has_the_quantiles_interval(fit):
    remaining, whole = fit.remaining_life_interval(0.1, age=0), fit.quantile_interval(0.1, method="wald")
    assert (remaining.lower, remaining.upper) == pytest.approx((whole.lower, whole.upper), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "write 0.95"),
        ({"method": "bootstrap"}, "not one of"),
        ({"side": "left"}, "not one of"),
        ({"method": "calibrated", "draws": 10}, "at least 39"),
        ({"method": "calibrated", "rng": -1}, "rng is -1"),
        ({"method": "calibrated", "experiment": rc.Experiment(5)}, "has 5 units, but the data has 30"),
        ({"experiment": rc.Experiment(30)}, "would be ignored"),
    ],
)
def test_bad_options(fit, options, message):
    with pytest.raises(rc.DataError, match=message):
        fit.quantile_interval(0.1, **options)
