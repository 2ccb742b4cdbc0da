"""The published figures: lives from parameters, printed p-values, the Arrhenius line and test times."""

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.storage.bootstrap import GoodnessOfFit

CELSIUS, LIVES = np.array([6.78, 14.8825, 21.3825]), [45.1523, 76.5709, 23.1938]


@pytest.fixture
def line():
    with pytest.warns(rc.FitWarning, match="standard error of 5872"):
        return rc.arrhenius_line(CELSIUS, LIVES)


@pytest.mark.parametrize(
    ("name", "params", "life", "chi2", "pvalue"),
    [
        ("exponential", {"scale": 1859.34}, 95.37, 10.9546, 0.0523),
        ("weibull", {"scale": 86.7149, "shape": 2.1871}, 22.2997, 3.9833, 0.4083),
        ("frechet", {"scale": 627.3539, "shape": 0.3785}, 34.5611, 3.4751, 0.4817),
        ("gumbel", {"mu": 35.0151, "sigma": 16.3557}, 17.0698, 5.2924, 0.2586),
    ],
)
def test_lives_and_printed_pvalues(name, params, life, chi2, pvalue):
    given = rc.StorageModel(name).given(**params)
    assert given.quantile(0.05) == pytest.approx(life, rel=2e-5)
    assert given.accelerable == (name != "gumbel")
    assert GoodnessOfFit(chi2, 1.0, 7 - len(params), 0, chi2).printed_pvalue == pytest.approx(
        pvalue, abs=1e-4
    )


def test_line_factors_and_test_times(line):
    assert dict(line.params) == pytest.approx({"intercept": -7.7341, "slope": 3304.3}, rel=2e-5)
    assert line.stderr["slope"] == pytest.approx(5872, abs=0.5)
    factors = rc.acceleration_factor(3304.3, use=25, test=[90, 110, 135])
    assert factors == pytest.approx([7.2695, 11.6889, 19.8237], rel=5e-5)
    assert rc.demonstration_time(120, 7.2695) == pytest.approx(16.5073, abs=1e-4)
    assert rc.demonstration_time(120, 7.2695, age=[36, 60, 130]) == pytest.approx([11.56, 8.25, 0], abs=5e-3)


def test_limits_on_the_line_equal_scipys(line):
    x = 1 / (CELSIUS + 273.15)
    expected, t = stats.linregress(x, np.log(LIVES)), stats.t.ppf(0.95, 1)
    assert line.stderr["intercept"] == pytest.approx(expected.intercept_stderr)
    lowest = expected.slope - t * expected.stderr
    assert line.slope_interval(0.9).lower == pytest.approx(lowest)
    assert np.log(line.factor_interval(25, 90, 0.9).lower) == pytest.approx(
        lowest * (1 / 298.15 - 1 / 363.15)
    )
    at_mean = line.life_interval(1 / x.mean() - 273.15, 0.95, side="lower")
    assert np.log(at_mean.lower) == pytest.approx(np.log(LIVES).mean() - t * expected.stderr * x.std())


def test_units_of_temperature_agree():
    expected = rc.acceleration_factor(5000, 25, 100)
    assert rc.acceleration_factor(5000, 298.15, 373.15, unit="K") == pytest.approx(expected)
    assert rc.acceleration_factor(5000, 77, 212, unit="F") == pytest.approx(expected)


def test_two_temperatures_give_no_limits_and_one_no_line():
    with pytest.warns(rc.FitWarning, match="no standard error"):
        limits = rc.arrhenius_line([20, 40], [9, 3]).life_interval(10)
    assert (limits.lower, limits.upper) == (0, np.inf)
    with pytest.raises(rc.NoEstimateError, match="two temperatures"):
        rc.arrhenius_line([20, 20], [9, 3])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rc.arrhenius_line([20, 40], [9, 0]), r"lives\[1\]"),
        (lambda: rc.arrhenius_line([20, 40], [9]), "same length"),
        (lambda: rc.acceleration_factor(5000, -300, 90), "use"),
        (lambda: rc.acceleration_factor(5000, [1, 2], [3, 4, 5]), "shapes"),
        (lambda: rc.demonstration_time(120, 0), "factor"),
        (lambda: rc.demonstration_time(120, 2, age=-1), "age"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(rc.DataError, match=words):
        call()
