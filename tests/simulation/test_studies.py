import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import relcore as rc

from support.life import PLAN, PLAN_TRUTH, THERMAL

USE = {"use": {"temp_c": 25}, "quantiles": [0.1], "times": [4e5]}


def assert_same_start(study, longer):
    for name, column in study.to_columns().items():
        np.testing.assert_array_equal(column, longer.to_columns()[name][: len(study)])


def test_a_replicate_depends_on_the_seed_and_its_index_alone(variant):
    longer = rc.monte_carlo(PLAN_TRUTH, PLAN, 400, rng=1, **USE)
    with ThreadPoolExecutor(3) as pool:
        for size, options in ((37, {}), (400, {"workers": 2}), (150, {"executor": pool})):
            assert_same_start(rc.monte_carlo(PLAN_TRUTH, PLAN, size, rng=1, **USE, **options), longer)
    assert rc.monte_carlo(PLAN_TRUTH, PLAN, 1, rng=2).estimates["shape"][0] != longer.estimates["shape"][0]


def test_a_replicate_is_the_fit_of_its_data():
    study = rc.monte_carlo(PLAN_TRUTH, PLAN, 20, rng=1, **USE)
    assert study.data(0).time.tolist() == PLAN_TRUTH.simulate(PLAN, rng=1).time.tolist()
    for index in np.flatnonzero(study.ok):
        fit = THERMAL.fit(study.data(index))
        for method in ("wald", "lr"):
            for name, interval in (
                ("shape", fit.interval("shape", method=method)),
                ("B10 at temp_c=25", fit.at(temp_c=25).quantile_interval(0.1, method=method)),
                ("R(400000) at temp_c=25", fit.at(temp_c=25).reliability_interval(4e5, method=method)),
            ):
                found = [column[index] for column in (study.estimates[name], *study.limits[name, method])]
                assert found == pytest.approx([interval.estimate, interval.lower, interval.upper], rel=1e-9)


def test_the_summary_of_an_exponential_has_closed_forms():
    """Stopped at the 5th failure, the estimate over the truth is chi-square on 10 df, over 10."""
    truth = rc.LifeModel("exponential").given(scale=100)
    study = rc.monte_carlo(truth, rc.Experiment(10, stop_failures=5), 40_000, rng=1)
    figures, law = study.to_dict()["quantities"]["scale"], stats.chi2(10, scale=10)
    widening = np.exp(1.959964 / np.sqrt(5))
    wald = figures["intervals"]["wald"]
    for found, name, expected in (
        (figures, "bias", 0),
        (figures, "rmse", law.std()),
        (figures, "p5", law.ppf(0.05)),
        (figures, "p95", law.ppf(0.95)),
        (wald, "lower_too_high", law.sf(100 * widening)),
        (wald, "upper_too_low", law.cdf(100 / widening)),
        (wald, "median_width", law.median() * (widening - 1 / widening)),
    ):
        assert abs(found[name] - expected) < 3.5 * found[f"{name}_se"]
    assert figures["bias_se"] == pytest.approx(law.std() / 200, rel=0.03)
    assert "lower too high" in str(study.summary())


def test_replicates_without_an_estimate_are_counted_by_reason():
    truth = rc.LifeModel("exponential").given(scale=100)
    study = rc.monte_carlo(truth, rc.Experiment(5, stop_time=20), 4000, rng=1)
    lacking = study.no_estimate["no_failures"]
    assert stats.binomtest(lacking, 4000, np.exp(-1)).pvalue > 0.01
    assert np.isnan(study.estimates["scale"]).tolist() == (~study.ok).tolist()
    assert f"{lacking:,} no_failures" in " ".join(str(study).split())
    assert study.warnings


def test_a_wrong_model_shows_its_bias():
    truth = rc.LifeModel("weibull").given(scale=100, shape=3)
    study = rc.monte_carlo(
        truth, rc.Experiment(500), 200, rng=1, model=rc.LifeModel("exponential"), quantiles=0.1
    )
    mean = stats.weibull_min(3, scale=100).mean()
    assert study.estimates["B10"].mean() == pytest.approx(-np.log(0.9) * mean, rel=0.005)
    assert study.true_values["B10"] == pytest.approx(100 * (-np.log(0.9)) ** (1 / 3))
    assert study.misses("B10", "lr") == (0, 1)


def test_calibration_mends_the_misses_of_lr():
    truth = rc.LifeModel("weibull").given(scale=100, shape=2)
    options = {"quantiles": 0.1, "parameter_intervals": False, "methods": ["lr", "calibrated"], "draws": 199}
    study = rc.monte_carlo(truth, rc.Experiment(10, stop_failures=5), 3000, rng=1, **options)
    assert study.misses("B10", "lr")[0] == pytest.approx(0.078, abs=0.015)
    assert study.misses("B10", "calibrated") == pytest.approx((0.025, 0.025), abs=0.01)


def test_progress_and_pickling():
    calls = []
    study = rc.monte_carlo(PLAN_TRUTH, PLAN, 50, rng=1, progress=lambda *counts: calls.append(counts))
    assert calls[-1] == (50, 50)
    assert pickle.loads(pickle.dumps(study)).to_dict() == study.to_dict()


def test_an_interrupt_in_the_callback_stops_the_work():
    def interrupt(done, total):
        raise KeyboardInterrupt(done)

    with pytest.raises(KeyboardInterrupt) as caught:
        rc.monte_carlo(PLAN_TRUTH, PLAN, 1_000_000, workers=2, progress=interrupt)
    assert caught.value.args[0] < 10_000


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((THERMAL, PLAN), {}, "given"),
        ((PLAN_TRUTH, rc.Experiment(5)), {}, "needs the stress 'temp_c'"),
        ((PLAN_TRUTH, PLAN, 0), {}, "replicates is 0"),
        ((PLAN_TRUTH, PLAN, 1e10), {}, "1,000,000,000"),
        ((PLAN_TRUTH, PLAN), {"quantiles": 0.1}, "use must give a value"),
        ((PLAN_TRUTH, PLAN), {"methods": "boot"}, "not one of"),
    ],
)
def test_bad_studies(arguments, options, message):
    with pytest.raises(rc.DataError, match=message):
        rc.monte_carlo(*arguments, **options)


@pytest.mark.parametrize(("units", "stop"), [(1, None), (3, 60), (8, None), (21, 90), (100, 15), (9, 1e-300)])
def test_a_plain_weibull_study_fits_the_data_that_it_gives_back(variant, units, stop):
    truth = rc.LifeModel().given(scale=100, shape=1.5)
    study = rc.monte_carlo(truth, rc.Experiment(units, stop_time=stop), 60, rng=1)
    sets = [study.data(index) for index in range(60)]
    fits = truth.model.fit_many(rc.LifeData([data.time for data in sets], [data.failed for data in sets]))
    assert study.status.tolist() == fits.status.tolist()
    for name, values in fits.params.items():
        np.testing.assert_allclose(study.estimates[name], values, rtol=1e-9)
        np.testing.assert_allclose(study.limits[name, "lr"][0], fits.interval(name).lower, rtol=1e-8)
