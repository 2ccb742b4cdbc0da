"""The vector functions against mpmath, on every variant."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest

from relcore import _kernels
from relcore.life.distributions import DISTRIBUTIONS

pytestmark = pytest.mark.usefixtures("variant")
RNG = np.random.default_rng(0)
TINY = 10.0 ** RNG.uniform(-300, 0, 200)
POINTS = {
    "exp": np.concatenate([RNG.uniform(-745, 709.7, 700), RNG.uniform(-2, 2, 700), TINY, -TINY]),
    "expm1": np.concatenate([RNG.uniform(-60, 709.7, 500), RNG.uniform(-2, 2, 900), TINY, -TINY]),
    "log": np.concatenate([10.0 ** RNG.uniform(-323, 308, 700), RNG.uniform(0.5, 2, 700), 1 + TINY**0.05]),
    "log1p": np.concatenate([10.0 ** RNG.uniform(-3, 308, 500), RNG.uniform(-1, 2, 900), TINY, -TINY]),
}
NORMAL_POINTS = np.concatenate(
    [RNG.uniform(-37, 37, 500), RNG.uniform(-5, 5, 800), 10 ** RNG.uniform(1, 9, 99)]
)


def applied(name, values):
    values = np.array(values, float)
    out = np.empty_like(values)
    _kernels.elementary.apply(name, values, out)
    return out


def ulps(got, exact):
    return np.max(np.abs(got - exact) / np.spacing(np.abs(exact)))


@cache
def exact_values(name):
    with mp.workdps(40):
        return np.array([float(getattr(mp, name)(mp.mpf(x))) for x in POINTS[name]])


@cache
def exact_normal_tail():
    with mp.workdps(60):
        points = [mp.mpf(z) for z in NORMAL_POINTS]
        logs = [mp.log(mp.ncdf(-z)) if z > 0 else mp.log1p(-mp.ncdf(z)) for z in points]
        return np.array(logs, float), np.array([mp.npdf(z) / mp.ncdf(-z) for z in points], float)


@pytest.mark.parametrize("name", POINTS)
def test_within_two_ulp(name):
    assert ulps(applied(name, POINTS[name]), exact_values(name)) <= 2


@pytest.mark.parametrize("name", POINTS)
def test_special_values_match_numpy(name):
    values = np.array([0.0, -0.0, 1.0, -1.0, -2.0, np.inf, -np.inf, np.nan, 5e-324, 710.0, -800.0, 1e308])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(applied(name, values), getattr(np, name)(values), rtol=5e-16)


def test_normal_tail_and_hazard_within_six_ulp():
    log_tail, slope, _ = DISTRIBUTIONS["normal"].log_terms("survival", NORMAL_POINTS)
    exact_log_tail, exact_hazard = exact_normal_tail()
    assert ulps(log_tail, exact_log_tail) <= 6
    assert ulps(-slope, exact_hazard) <= 6


LOG_SURVIVALS = {
    "sev": lambda z: -mp.exp(z),
    "normal": lambda z: mp.log(mp.ncdf(-z)),
    "logistic": lambda z: -mp.log1p(mp.exp(z)),
    "gumbel": lambda z: mp.log(-mp.expm1(-mp.exp(-z))),
}


@pytest.mark.parametrize("name", LOG_SURVIVALS)
def test_family_terms_and_their_derivatives(name):
    survival = LOG_SURVIVALS[name]
    functions = {
        "survival": survival,
        "cdf": lambda z: mp.log(-mp.expm1(survival(z))),
        "density": lambda z: survival(z) + mp.log(-mp.diff(survival, z)),
    }
    points = [-4.0, -1.5, 0.0, 0.3, 2.5, 4.0]
    for function, exact in functions.items():
        with mp.workdps(60):
            expected = [[float(mp.diff(exact, mp.mpf(z), order)) for z in points] for order in range(3)]
        np.testing.assert_allclose(DISTRIBUTIONS[name].log_terms(function, points), expected, 1e-12, 1e-15)


@pytest.mark.parametrize("name", LOG_SURVIVALS)
def test_chances_at_infinity(name):
    distribution = DISTRIBUTIONS[name]
    assert distribution.survival([-np.inf, np.inf]).tolist() == [1, 0]
    assert distribution.cdf([-np.inf, np.inf]).tolist() == [0, 1]
