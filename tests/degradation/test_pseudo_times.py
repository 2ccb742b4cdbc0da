import numpy as np
import pytest
from numpy.testing import assert_allclose

import relcore as rc

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
INF = np.inf


def straight(offsets, rates, time=(0, 5, 10), **options):
    values = np.c_[offsets] + np.c_[rates] * np.array(time)
    return rc.PathModel().fit(rc.Paths.grid(time, values, **options))


@pytest.mark.parametrize(
    ("threshold", "expected"),
    [
        (9, [4, INF, INF, 0]),
        (-3, [INF, 2, INF, INF]),
        ((-3, 9), [4, 2, INF, 0]),
        (np.array([-3, 9]), [4, 2, INF, 0]),
        ((None, 9), [4, INF, INF, 0]),
        ((9, INF), [0, 0, 0, INF]),
    ],
)
def test_limits_on_either_side(threshold, expected):
    fit = rc.PathModel().given(offset=[1, 1, 1, 10], rate=[2, -2, 0, 1])
    assert fit.crossing_times(threshold).tolist() == expected


def test_curved_paths_meet_the_limit_where_the_formula_says():
    fit = rc.PathModel("power").given(offset=1, rate=[2, 2, -1], exponent=[0.5, 2, 2])
    assert_allclose(fit.crossing_times(9), [16, 2, INF])
    fit = rc.PathModel("exponential").given(offset=[8, 8, -8], rate=[-0.1, 0.1, 0.1])
    assert_allclose(fit.crossing_times((-16, 16)), [INF, 10 * np.log(2), 10 * np.log(2)])
    assert_allclose(fit.crossing_times((2, None)), [10 * np.log(4), INF, 0])
    assert_allclose(fit.crossing_times((0, None)), [INF, INF, 0])


@pytest.mark.parametrize("threshold", [(5, 2), (None, None), (1, 2, 3), np.nan, "high", 1.0, (np.nan, 2)])
def test_bad_thresholds_are_refused(threshold):
    with pytest.raises(rc.DataError, match="threshold"):
        rc.PathModel().given(offset=1, rate=1).crossing_times(threshold)


def test_a_limit_that_may_lie_behind_the_paths_is_questioned():
    with pytest.warns(rc.FitWarning, match="already past it"):
        assert straight([11], [1]).crossing_times(10) == INF


def test_a_path_that_never_arrives_is_censored_at_the_longest_time_of_its_stress():
    fit = straight([0] * 6, [1, 2, -1, 4, 0, -2], stress={"volts": [1, 1, 1, 2, 2, 3]})
    with pytest.warns(
        rc.FitWarning, match=r"3 units \(2, 4, 5\) never meets the upper limit 100, and is cens"
    ):
        data = fit.life_data(100)
    assert_allclose(data.time, [100, 50, 100, 25, 25, 100])
    assert data.failed.tolist() == [True, True, False, True, False, False]
    assert data.stress["volts"].tolist() == [1, 1, 1, 2, 2, 3]
    data = fit.life_data(100, horizon=60)
    assert_allclose(data.time, [60, 50, 60, 25, 60, 60])
    assert data.failed.tolist() == [False, True, False, True, False, False]


def test_a_survivor_is_never_censored_before_its_last_reading():
    assert_allclose(straight([0, 0], [1, 0]).life_data(4).time, [4, 10])


def test_units_already_past_the_limit():
    late = straight([0, 0, 12], [1, 4, 1], time=(5, 6, 7)).life_data(10)
    assert_allclose([late.lower, late.upper], [[10, 2.5, 0], [10, 2.5, 5]])
    life = straight([0, 0, 12], [1, 4, 1]).life(10)
    assert life.params["mu"] == pytest.approx(np.log(5))
    assert "leaves out unit 2, failed from time 0" in " ".join(life.warnings)
    with pytest.raises(rc.NoEstimateError, match="every path is past"):
        straight([12, 13], [1, 1]).life((None, 10))
    with pytest.raises(rc.NoEstimateError, match="no path meets"):
        straight([0, 0], [-1, -2]).life(10)


def test_an_accelerated_test_recovers_life_at_the_use_stress():
    rng = np.random.default_rng(1)
    temp_c, time = np.repeat([85, 125, 155], 300), np.linspace(0, 4000, 9)
    life = np.exp(-3.6 + 5200 / (temp_c + 273.15) + 0.25 * rng.normal(size=900))
    values = 5 * np.sqrt(time / life[:, None]) + rng.normal(0, 0.01, (900, 9))
    paths, model = (
        rc.Paths.grid(time, values, stress={"temp_c": temp_c}),
        rc.LifeModel("lognormal", rc.Arrhenius("temp_c")),
    )
    found = rc.PathModel("power", "shared").fit(paths).life(5, model).at(temp_c=50).quantile_interval(0.5)
    assert found.lower < np.exp(-3.6 + 5200 / 323.15) < found.upper < 1.15 * found.lower
    assert "clearly better" not in " ".join(rc.PathModel("power", 0.5).fit(paths).life(5, model).warnings)
    assert "exponent of 0.5 fit the readings clearly better" in " ".join(
        rc.PathModel().fit(paths).life(5, model).warnings
    )


def test_pseudo_times_made_of_noise_earn_a_warning():
    values = np.random.default_rng(1).normal(0, 0.1, (12, 6))
    life = rc.PathModel().fit(rc.Paths.grid(np.arange(6), values)).life((-5, 5))
    assert "hardly larger than the noise" in " ".join(life.warnings)


def test_a_law_needs_a_stress_that_is_constant_within_each_unit():
    with pytest.warns(rc.FitWarning, match="temp_c changes within a unit"):
        fit = rc.PathModel().fit(rc.Paths(1, [0, 1, 2], [0, 1, 2.1], stress={"temp_c": [20, 20, 90]}))
    with pytest.raises(rc.DataError, match="one value for each unit"):
        fit.life(5, rc.LifeModel("weibull", rc.Arrhenius("temp_c")))
