import numpy as np
import pytest
from scipy import integrate

import relcore as rc

from support.life import DISTRIBUTIONS, PLAN_PROFILE, PLAN_TRUTH, known_pair

PUBLISHED_YEARS = {
    20: [17.2777, 25.3928, 29.9741, 44.0713, 52.0508, 76.8707, 91.3151],
    25: [11.8901, 17.4746, 20.6274, 30.3287, 35.8200, 52.9004, 62.8406],
}


@pytest.mark.parametrize("temperature", PUBLISHED_YEARS)
def test_the_published_life_table(temperature):
    shares = 1 - np.array([0.9999, 0.9995, 0.999, 0.995, 0.99, 0.95, 0.9])
    years = PLAN_TRUTH.at(temp_c=temperature).quantile(shares) / 8760
    assert years == pytest.approx(PUBLISHED_YEARS[temperature], rel=2e-4)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_against_scipy(variant, distribution):
    known, life = known_pair(distribution)
    shares, times = np.array([1e-6, 0.1, 0.5, 0.999]), np.array([700.0, 900, 1000])
    assert known.quantile(shares) == pytest.approx(life.ppf(shares), rel=1e-10)
    assert known.reliability(times) == pytest.approx(life.sf(times), rel=1e-12)
    assert known.cdf(times) == pytest.approx(life.cdf(times), rel=1e-12)
    assert known.hazard(times) == pytest.approx(life.pdf(times) / life.sf(times), rel=1e-11)
    assert known.mean() == pytest.approx(life.mean(), rel=1e-12)
    assert known.reliability(50, age=times) == pytest.approx(life.sf(times + 50) / life.sf(times), rel=1e-11)
    assert known.remaining_life(0.1, age=times) == pytest.approx(
        life.isf(0.9 * life.sf(times)) - times, rel=1e-9
    )
    assert known.to_scipy().cdf(times) == pytest.approx(life.cdf(times), rel=1e-12)


def test_the_ends_of_the_range():
    known = rc.LifeModel("weibull").given(scale=10, shape=0.5)
    assert known.quantile([0, 1]).tolist() == [0, np.inf]
    assert (known.reliability(0), known.reliability(1e300), known.hazard(0)) == (1, 0, np.inf)
    assert rc.LifeModel("loglogistic").given(scale=10, shape=0.9).mean() == np.inf
    # Where the chance of reaching the age is itself too small for a double.
    assert rc.LifeModel("exponential").given(scale=1).remaining_life(0.5, age=1e4) == pytest.approx(np.log(2))


def test_equivalent_time_integrates_the_acceleration_factor(variant):
    def factor(time):
        celsius = 155 if time <= 844 else 165 if time <= 1169.5 else 175
        return np.exp(6532.7332 * (1 / 298.15 - 1 / (celsius + 273.15)))

    use, times = PLAN_TRUTH.at(temp_c=25), [0, 100, 844, 1000, 1304.5]
    expected = [integrate.quad(factor, 0, time, points=[844, 1169.5])[0] for time in times]
    assert use.equivalent_time(times, PLAN_PROFILE) == pytest.approx(expected, rel=1e-10)
    assert use.equivalent_time(10, {"temp_c": 165}) == pytest.approx(10 * factor(900))
    assert use.acceleration_factor(temp_c=[155, 175]) == pytest.approx([factor(1), factor(2000)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PLAN_TRUTH.quantile(0.1), "life depends on temp_c"),
        (lambda: PLAN_TRUTH.at(temp=25), "no stress 'temp'"),
        (lambda: PLAN_TRUTH.at(temp_c=-300), "absolute zero"),
        (lambda: PLAN_TRUTH.at(temp_c=25).quantile(10), "B10 is 0.1"),
        (lambda: PLAN_TRUTH.at(temp_c=25).reliability(-1), "negative"),
        (lambda: PLAN_TRUTH.at(temp_c=[25, 30]).quantile([0.1, 0.2, 0.3]), "unequal lengths"),
        (lambda: PLAN_TRUTH.at(temp_c=25).quantile_interval(0.1), "no confidence interval"),
        (lambda: rc.LifeModel().given(scale=1), "shape needs a value"),
        (lambda: rc.LifeModel().given(scale=1, shape=-2), "above 0"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(rc.DataError, match=message):
        call()
