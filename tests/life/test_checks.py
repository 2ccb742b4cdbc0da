"""Warnings, rankings, tests of the model, and residuals."""

import numpy as np
import pytest
from scipy import stats

import relcore as rc

from support.life import DISTRIBUTIONS, PLAN_PROFILE, PLAN_TRUTH, THERMAL, constant_stress_data


def restressed(data, **stress):
    return rc.LifeData(data.time, data.failed, stress=stress)


DATA = constant_stress_data(1)
CELSIUS = DATA.stress["temp_c"]


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (THERMAL, restressed(DATA, temp_c=CELSIUS[::-1]), "life rises with temp_c"),
        (THERMAL, restressed(DATA, temp_c=np.tile([85, 125, 125, 85], 9)), "holds zero"),
        (THERMAL, restressed(DATA, temp_c=CELSIUS + 273.15), "looks like kelvin"),
        (rc.LifeModel("weibull", rc.Arrhenius("temp_k")), restressed(DATA, temp_k=CELSIUS), "not Celsius"),
        (
            rc.LifeModel("weibull", *THERMAL.laws, fixed={"temp_c": 0.7}),
            DATA,
            "looks like an activation energy",
        ),
        (rc.LifeModel(), DATA, "no stress law"),
        (rc.LifeModel(), rc.LifeData([1e-40, 1], [1, 0], count=[1, 1e9]), "beyond the range of a number"),
    ],
)
def test_warnings(model, data, message):
    with pytest.warns(rc.FitWarning) as caught:
        fit = model.fit(data)
    assert [str(warning.message) for warning in caught] == list(fit.warnings)
    assert message in " ".join(fit.warnings)
    assert caught[0].filename == __file__


def test_sound_data_has_no_warning_but_a_use_in_the_wrong_unit_does():
    fit = THERMAL.fit(DATA)
    assert fit.warnings == ()
    with pytest.warns(rc.FitWarning, match="looks like kelvin"):
        fit.at(temp_c=298)


def test_ranking():
    time = np.random.default_rng(1).lognormal(3, 0.8, 2000)
    ranking = rc.rank_distributions(rc.LifeData(time))
    assert {fit.model.distribution for fit in ranking.fits} == set(DISTRIBUTIONS)
    loglik = stats.lognorm(np.log(time).std(), scale=stats.gmean(time)).logpdf(time).sum()
    assert (ranking.best.model.distribution, ranking.best.aicc) == (
        "lognormal",
        pytest.approx(4 - 2 * loglik + 12 / 1997),
    )
    assert np.all(np.diff([fit.aicc for fit in ranking.fits]) >= 0)
    assert len(rc.rank_distributions(DATA, *THERMAL.laws).fits) == 5
    assert rc.rank_distributions(rc.LifeData([5, 5, 5])).left_out["weibull"] == "no_scatter"


def test_ratio_tests_on_complete_lognormal_data_have_closed_forms():
    level = np.repeat([1.0, 2, 3, 4], 8)
    y = np.random.default_rng(2).normal(-(level**1.5), 0.2 * level)
    fit = rc.LifeModel("lognormal", rc.Linear("x")).fit(rc.LifeData(np.exp(y), stress={"x": level}))
    within = y.reshape(4, 8).var(axis=1)
    about_line = np.var(y - np.polyval(np.polyfit(level, y, 1), level))
    for test, statistic, df in (
        (fit.common_shape_test(), 8 * np.log(within.mean() / within).sum(), 3),
        (fit.law_test(), 32 * np.log(about_line / within.mean()), 2),
    ):
        assert (test.statistic, test.df) == (pytest.approx(statistic, rel=1e-7), df)
        assert test.pvalue == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-6)


def test_ratio_tests_need_constant_levels():
    stepped = THERMAL.fit(PLAN_TRUTH.simulate(rc.Experiment(40, PLAN_PROFILE), rng=1))
    with pytest.raises(rc.DataError, match="constant stress"):
        stepped.law_test()
    with pytest.raises(rc.NoEstimateError, match="passes through all 2"):
        THERMAL.fit(restressed(DATA, temp_c=np.minimum(CELSIUS, 105))).law_test()


def test_residuals():
    fit = THERMAL.fit(DATA)
    scale = np.exp(fit.params["intercept"] + fit.params["temp_c"] / (CELSIUS + 273.15))
    hazards = (DATA.time / scale) ** fit.params["shape"]
    assert fit.residuals().time == pytest.approx(hazards)
    assert fit.residuals().failed.tolist() == DATA.failed.tolist()
    assert fit.residuals("standardized")[0] == pytest.approx(np.log(hazards))


def test_step_residuals_are_standard_exponential():
    fit = THERMAL.fit(PLAN_TRUTH.simulate(rc.Experiment(3000, PLAN_PROFILE), rng=1))
    assert stats.kstest(fit.residuals().time, "expon").pvalue > 0.05
