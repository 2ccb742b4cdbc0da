"""What a small pilot leaves uncertain, and studies of many pilots."""

import numpy as np
import pytest
from scipy import stats

import relcore as rc

from support import screening as oracle
from support.screening import EXACT, NOISY, TARGETS, TIMES, draw_units, fitted, given, mirrored, quietly


def pilot(units):
    return rc.Experiment(units, inspections=TIMES)


def limits(interval):
    return interval.lower, interval.upper


def test_one_population_has_t_and_chi_square_limits(variant):
    values = draw_units(EXACT, 9, weak_units=0)[0]
    lot, rates = fitted(values, populations=1), oracle.slopes(values)[0]
    for mean, sd, sample in (("initial", "initial_sd", values[:, 0]), ("good_rate", "good_sd", rates)):
        expected = stats.t.interval(0.9, 8, sample.mean(), stats.sem(sample))
        assert limits(lot.interval(mean, 0.9, draws=20_000)) == pytest.approx(
            expected, abs=0.08 * stats.sem(sample)
        )
        expected = sample.std(ddof=1) * np.sqrt(8 / stats.chi2.isf([0.05, 0.95], 8))
        assert limits(lot.interval(sd, 0.9, draws=20_000)) == pytest.approx(expected, rel=0.025)


def test_plain_kinds_give_jeffreys_limits_for_the_share(variant):
    values = draw_units(NOISY | {"weak_rate": 5e-3}, 31, weak_units=9)[0]
    lot = fitted(values)
    assert limits(lot.interval("weak_share", draws=8000)) == pytest.approx(
        stats.beta.interval(0.95, 9.5, 22.5), abs=0.01
    )
    expected = np.sqrt(oracle.slopes(values)[2] * 124 / stats.chi2.isf([0.025, 0.975], 124))
    assert limits(lot.interval("noise_sd")) == pytest.approx(expected)


def test_sampled_and_approximate_limits_meet():
    values = draw_units(NOISY, 2049)[0]
    sampled, approximate = fitted(values[:-1]), fitted(values)
    for name in NOISY:
        lower, upper = limits(sampled.interval(name))
        assert limits(approximate.interval(name)) == pytest.approx((lower, upper), abs=0.1 * (upper - lower))


def test_intervals_cover_at_eight_units():
    study = rc.monte_carlo(given(), pilot(8), 300, rng=1, methods="posterior")
    assert study.ok.all()
    for name in NOISY:
        assert sum(study.misses(name, "posterior")) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 300), name


def test_a_small_pilots_plan_shows_its_doubt():
    lot = fitted(draw_units(NOISY, 8, weak_units=2)[0])
    with pytest.warns(rc.FitWarning, match="leaves this plan uncertain"):
        plan = lot.plan(**TARGETS)
    achieved = oracle.outcome(NOISY, plan.duration, plan.limit)
    assert plan.outcome(given())[1:] == pytest.approx(achieved, abs=1e-8)
    for name, value in zip(("purity", "reliability", "good_loss", "yield"), achieved, strict=True):
        assert plan.interval(name).lower < value < plan.interval(name).upper
    assert plan.assurance < 0.5


@pytest.mark.parametrize("criterion", ["level", "drift"])
def test_a_cautious_plan_is_longer_and_as_sure_as_asked(criterion):
    lot = fitted(draw_units(NOISY, 100)[0])
    plans = [quietly(lot.plan, **TARGETS, criterion=criterion, confidence=c) for c in (None, 0.8, 0.95)]
    assert plans[0].duration < plans[1].duration < plans[2].duration
    assert 0.8 <= plans[1].assurance < 0.83
    assert 0.95 <= plans[2].assurance < 0.97
    assert plans[2].interval("reliability", 0.9, side="lower", rng=5).lower >= 0.9


def test_cautious_plans_keep_their_promise():
    plain, cautious = (
        rc.monte_carlo(given(), pilot(100), 40, rng=1, **TARGETS, confidence=c) for c in (None, 0.9)
    )
    assert np.nanmean(plain.estimates["kept"]) < 0.5
    assert np.nansum(cautious.estimates["kept"]) >= stats.binom.ppf(0.01, 40, 0.9)


def test_a_cautious_plan_from_a_tiny_pilot_is_warned_of():
    lot = fitted(draw_units(NOISY, 8, weak_units=1)[0])
    with pytest.warns(rc.FitWarning, match="kept less often than stated"):
        lot.plan(**TARGETS, confidence=0.6)


def test_a_pilot_without_weak_units_cannot_promise_purity():
    lot = fitted(draw_units(NOISY, 8, weak_units=0)[0])
    with pytest.raises(rc.NoEstimateError, match="weak share of up to 0.25 could have been missed"):
        lot.plan(**TARGETS, confidence=0.9)


def test_the_seed_fixes_the_draws():
    values = draw_units(NOISY, 20)[0]
    assert fitted(values).interval("weak_rate") == fitted(values).interval("weak_rate")
    assert fitted(values).interval("weak_rate", rng=2) != fitted(values).interval("weak_rate")


def test_simulated_lots_have_the_models_moments(variant):
    values = given().simulate(pilot(100_000), rng=1).value
    rate, spread = 0.2 * 7e-4 + 0.8 * 3.5e-4, 0.2 * 1e-8 + 0.8 * 1.6e-9 + 0.16 * 3.5e-4**2
    assert values.mean(0) == pytest.approx(NOISY["initial"] - rate * TIMES, abs=0.01)
    assert np.cov(values.T) == pytest.approx(
        0.0085 + spread * np.outer(TIMES, TIMES) + 4e-4 * np.eye(6), rel=0.03, abs=1e-3
    )
    assert stats.ks_2samp(values[:, -1], draw_units(NOISY, 100_000)[0][:, -1]).pvalue > 0.001


def test_a_replicate_is_the_analysis_of_its_own_data():
    study = rc.monte_carlo(given(), pilot(8), 12, rng=1, **TARGETS)
    assert 0 < study.ok.sum() < 12
    for index in range(12):
        lot = quietly(rc.ScreeningModel().fit, study.data(index))
        if not study.ok[index]:
            with pytest.raises(rc.NoEstimateError):
                lot.plan(**TARGETS)
            continue
        plan = quietly(lot.plan, **TARGETS)
        found = [study.estimates[name][index] for name in ("duration", "purity", "reliability", "good_loss")]
        assert found == pytest.approx(
            [plan.duration, *oracle.outcome(NOISY, plan.duration, plan.limit)[:3]], abs=1e-7
        )


def test_a_study_does_not_depend_on_the_workers():
    truth, targets = given(mirrored(NOISY)), TARGETS | {"threshold": -92}
    one, two = (rc.monte_carlo(truth, pilot(30), 60, rng=1, workers=n, **targets) for n in (1, 2))
    np.testing.assert_equal(one.to_columns(), two.to_columns())
    assert one.true_values["limit"] == pytest.approx(-given().plan(**TARGETS).limit)
    assert np.nanmedian(one.estimates["reliability"]) == pytest.approx(0.9, abs=0.02)
    assert "kept" in str(one.summary())


@pytest.mark.parametrize(
    ("experiment", "options", "message"),
    [
        (rc.Experiment(8), {}, "reading times"),
        (rc.Experiment(8, inspections=TIMES, stop_time=5000), {}, "not stop_time"),
        (pilot(3), {}, "at least 5 units"),
        (pilot(8), {"purity": 0.9}, "threshold and mission"),
        (pilot(8), {"methods": "lr"}, "interval method"),
        (pilot(8), {"quantiles": 0.1}, "quantiles"),
    ],
)
def test_a_bad_study(experiment, options, message):
    with pytest.raises(rc.DataError, match=message):
        rc.monte_carlo(given(), experiment, 2, **options)
