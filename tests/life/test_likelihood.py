"""The likelihood against SciPy and an independent implementation, and its derivatives against differences."""

import mpmath
import numpy as np
import pytest

import relcore as rc

from support.life import DISTRIBUTIONS, known_pair
from support.life_oracle import LOG_FAMILIES, Problem
from support.life_sweep import model_and_data

pytestmark = pytest.mark.usefixtures("variant")

TIMES = np.array([610.0, 770, 820, 880, 905, 930, 960, 1010, 1090])
ROWS = {
    "exact": (TIMES, TIMES),
    "running": (TIMES, TIMES + np.inf),
    "found": (0 * TIMES, TIMES),
    "between": (TIMES - 120, TIMES),
    "narrow": (TIMES - 0.2, TIMES),
}
ROWS["mixed"] = tuple(np.concatenate(ends) for ends in zip(*ROWS.values(), strict=True))


def assert_derivatives(model, data, params, steps):
    found = model.likelihood(data, **params)
    for j, (name, step) in enumerate(zip(params, steps, strict=True)):
        above, below = (model.likelihood(data, **{**params, name: params[name] + s}) for s in (step, -step))
        assert found.score[j] * step == pytest.approx((above.loglik - below.loglik) / 2, rel=1e-6, abs=1e-11)
        assert found.hessian[j] * steps * step == pytest.approx(
            (above.score - below.score) * steps / 2, rel=1e-5, abs=1e-15
        )


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("entry", [0.0, 400.0])
def test_each_family_and_kind_of_row(distribution, kind, entry):
    known, life = known_pair(distribution)
    lower, upper = ROWS[kind]
    count = 1 + np.arange(lower.size) % 3
    data = rc.LifeData.intervals(lower, upper, count=count, entry=entry or None)
    start = np.maximum(lower, entry)
    with np.errstate(divide="ignore"):
        chance = np.where(
            life.cdf(upper) < 0.5,
            life.cdf(upper) - np.where(start > 0, life.cdf(start), 0),
            np.where(start > 0, life.sf(start), 1) - life.sf(upper),
        )
        terms = np.where(lower == upper, life.logpdf(lower), np.log(chance))
    expected = count @ (terms - (life.logsf(entry) if entry else 0))
    assert known.model.likelihood(data, **known.params).loglik == pytest.approx(expected, rel=1e-11)
    assert_derivatives(known.model, data, known.params, 1e-6 * np.array(list(known.params.values())))


@pytest.mark.parametrize("distribution", LOG_FAMILIES)
@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("terms", [1, 2, 3])
@pytest.mark.parametrize("steps", [1, 4])
def test_with_stresses(distribution, kind, terms, steps):
    lower, upper = ROWS[kind]
    rng = np.random.default_rng(terms)
    start = np.tile([0, 500, 820, 950.0][:steps], (lower.size, 1))
    x = rng.uniform(-1, 1, (3, steps, terms))[np.arange(lower.size) % 3]
    entry = np.where(np.arange(lower.size) % 2, 0.0, 300.0)
    problem = Problem(distribution, lower, upper, np.ones(lower.size), entry, start, x)
    model, data = model_and_data(problem)
    sigma, slopes = 1.0 if distribution == "exponential" else 0.6, [-0.7, 0.4, 0.2][:terms]
    spread = [sigma if distribution == "lognormal" else 1 / sigma]
    params = dict(zip(model.names, [6.8, *slopes, *spread], strict=False))
    expected = problem.loglik([6.8, *slopes, np.log(sigma)])
    assert model.likelihood(data, **params).loglik == pytest.approx(expected, rel=1e-10)
    assert_derivatives(model, data, params, np.full(len(params), 1e-5))


def test_a_step_likelihood_worked_by_hand():
    """Lives 100, then 25. The failure on the boundary has the first step's hazard."""
    profile = rc.StepProfile([0, 50], volts=[1, 2])
    data = rc.LifeData([50, 60, 70], [True, True, False], stress=profile)
    found = rc.LifeModel("exponential", rc.PowerLaw("volts")).likelihood(
        data, intercept=np.log(100), volts=-2
    )
    assert found.loglik == pytest.approx(-np.log(100) - np.log(25) - (0.5 + 0.9 + 1.3), rel=1e-14)


@pytest.mark.parametrize(
    ("lower", "upper"), [(1e-40, 2e-40), (1e25, 2e25), (1.0, 1 + 1e-13), (1e25, 1e25 + 1e11), (1e-300, 1e300)]
)
def test_intervals_in_far_tails(lower, upper):
    with mpmath.workdps(1000):
        expected = mpmath.log(mpmath.ncdf(-mpmath.log(lower) / 1.5) - mpmath.ncdf(-mpmath.log(upper) / 1.5))
    data = rc.LifeData.intervals([lower], [upper])
    found = rc.LifeModel("lognormal").likelihood(data, mu=0, sigma=1.5)
    assert found.loglik == pytest.approx(float(expected), rel=1e-12, abs=1e-15)
