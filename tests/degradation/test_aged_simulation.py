from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import relcore as rc

from support.degradation import AGED_TIMES, OFFSETS, RATES, SWITCH, aged_values

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
DEFINITIONS = ["rate_ratio", "time_scale"]


def setting(definition, units=3, noise=0.003):
    known = {"offset": OFFSETS[:units], "rate": RATES[:units], "exponent": 0.9, "factor": 8.4}
    truth = rc.AgedTest(SWITCH, definition=definition).given(**known, noise_sd=noise)
    return truth, rc.Experiment(units, inspections=AGED_TIMES)


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_simulated_readings_follow_the_definition_with_each_stage_s_noise(definition):
    truth = setting(definition, 1, noise=(0.001, 0.004))[0]
    values = truth.simulate(rc.Experiment(3000, inspections=AGED_TIMES), rng=1).value
    scaled = (values - aged_values(definition, 8.4, 0.9, units=1)) / np.where(
        AGED_TIMES <= SWITCH, 0.001, 0.004
    )
    assert_allclose(scaled.mean(axis=0), 0, atol=0.07)
    assert_allclose(scaled.std(axis=0), 1, atol=0.05)


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_a_replicate_is_the_fit_of_its_own_data(variant, definition):
    truth, experiment = setting(definition)
    study = rc.monte_carlo(truth, experiment, replicates=20, rng=1, threshold=-10.2, methods=())
    assert_array_equal(study.data(0).value, truth.simulate(experiment, rng=1).value)
    fit = truth.model.fit(study.data(13))
    found = [study.estimates[name][13] for name in ("factor", "equivalent_age", "exponent", "life[2]")]
    assert_allclose(found, [fit.factor, fit.equivalent_age, fit.exponent, fit.life(-10.2)[2]], rtol=1e-12)
    assert study.true_values["equivalent_age"] == SWITCH + 8.4 * 250


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_a_study_depends_on_neither_workers_nor_executor(definition):
    options = {"replicates": 12, "rng": 2, "draws": 99}
    alone = rc.monte_carlo(*setting(definition), **options)
    with ThreadPoolExecutor(2) as executor:
        for other in ({"workers": 2}, {"executor": executor}):
            study = rc.monte_carlo(*setting(definition), **options, **other)
            assert_array_equal(study.limits["factor", "bootstrap"], alone.limits["factor", "bootstrap"])
    assert "factor" in repr(alone.summary())


@pytest.mark.parametrize("definition", DEFINITIONS)
@pytest.mark.parametrize("units", [1, 3])
def test_intervals_cover(definition, units):
    study = rc.monte_carlo(*setting(definition, units), replicates=600, rng=1, threshold=-10.2, draws=119)
    assert study.ok.all()
    for name in ("factor", "exponent", "life[0]"):
        assert 0.92 <= 1 - sum(study.misses(name, "bootstrap")) <= 0.98


def test_a_factor_of_the_other_definition_has_no_true_value():
    study = rc.monte_carlo(*setting("time_scale"), replicates=5, rng=1, model=rc.AgedTest(SWITCH), methods=())
    assert np.isnan(study.true_values["factor"])


def test_what_a_study_cannot_honour_is_refused():
    truth, experiment = setting("rate_ratio")
    for plan, options, message in [
        (rc.Experiment(3), {}, "inspections"),
        (rc.Experiment(2, inspections=AGED_TIMES), {}, "paths for 3"),
        (rc.Experiment(3, {"temp_c": 90}, inspections=AGED_TIMES), {}, "no stress"),
        (rc.Experiment(3, inspections=[0, 1, 2]), {}, "after the switch"),
        (experiment, {"quantiles": [0.1]}, "quantiles"),
        (experiment, {"methods": ["lr"]}, "lr"),
        (experiment, {"model": rc.AgedTest(5)}, "same switch"),
    ]:
        with pytest.raises(rc.DataError, match=message):
            rc.monte_carlo(truth, plan, replicates=2, **options)
    with pytest.raises(rc.DataError, match="noise_sd"):
        setting("rate_ratio", noise=None)[0].simulate(experiment)
