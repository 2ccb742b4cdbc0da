"""The C interface's life fit and likelihood."""

from concurrent.futures import ThreadPoolExecutor
from math import inf, log, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import relcore as rc

from support.embedding import DISTRIBUTIONS

TIME = [12.0, 30.0, 41.0, 55.0, 60.0, 60.0]
FAILED = [1, 1, 1, 1, 0, 0]
VOLTS = [3.0, 2.0, 3.0, 1.0, 1.0, 2.0]
STEPS = {"x": [[1.0, 2.0, 3.0]], "first_step": [0, 3], "step_start": [0, 20, 45]}


def in_c_terms(fit):
    """A Python fit's parameters and covariance as (intercept, slopes, ln sigma)."""
    values, rates = [], []
    for name, value in fit.params.items():
        sign = {"scale": 1, "sigma": 1, "shape": -1}.get(name)
        values.append(sign * log(value) if sign else value)
        rates.append(sign / value if sign else 1.0)
    missing = fit.model.distribution == "exponential"
    return np.pad(values, (0, int(missing))), np.pad(fit.cov * np.outer(rates, rates), (0, int(missing)))


def assert_same_fit(found, fit):
    parameters, covariance = in_c_terms(fit)
    assert found.status == "ok"
    assert found.loglik == fit.loglik
    np.testing.assert_allclose(found.vector, parameters, rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(found.matrix, covariance, rtol=1e-10, atol=1e-300)
    np.testing.assert_array_equal(found.matrix, found.matrix.T)


def test_exponential_closed_form(c):
    found = c.life("exponential", time=TIME, failed=FAILED)
    mean = sum(TIME) / 4
    np.testing.assert_allclose(found.vector, [log(mean), 0], rtol=1e-9)
    np.testing.assert_allclose(found.matrix, [[1 / 4, 0], [0, 0]], rtol=1e-6)
    assert found.loglik == pytest.approx(-4 * log(mean) - 4)


def test_lognormal_regression_is_least_squares(c):
    design = np.column_stack([np.ones(6), VOLTS])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, np.log(TIME), rcond=None)
    found = c.life("lognormal", time=TIME, x=[VOLTS])
    np.testing.assert_allclose(found.vector, [*coefficients, log(squares / 6) / 2], rtol=1e-7)
    np.testing.assert_allclose(
        found.matrix[:2, :2], squares / 6 * np.linalg.inv(design.T @ design), rtol=1e-6
    )


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_each_distribution_as_in_python(c, distribution):
    fit = rc.LifeModel(distribution).fit(rc.LifeData(TIME, FAILED))
    assert_same_fit(c.life(distribution, time=TIME, failed=FAILED), fit)


@pytest.mark.filterwarnings("ignore::relcore.FitWarning")
@pytest.mark.parametrize("terms", [1, 2, 16])
def test_every_kind_of_row(c, terms):
    rng = np.random.default_rng(terms)
    x = rng.normal(5, 1, (terms, 203))
    life = np.exp(3 - 0.3 * (x - 5).sum(axis=0)) * rng.weibull(2, 203)
    kind = rng.integers(4, size=203)
    lower = life * np.choose(kind, [1, 0.8, 0.7, 0])
    upper = life * np.choose(kind, [1, inf, 1.2, 1.5])
    rest = {"count": rng.integers(4, size=203), "entry": lower * rng.choice([0, 0.3], 203)}
    stress = {f"x{j}": term for j, term in enumerate(x)}
    model = rc.LifeModel("weibull", *map(rc.Linear, stress))
    fit = model.fit(rc.LifeData.intervals(lower, upper, stress=stress, **rest))
    assert_same_fit(c.life(time=lower, upper=upper, x=x, **rest), fit)


def test_step_profiles_with_a_step_that_changes_nothing(c):
    profiles = [rc.StepProfile([0, 20, 30, 45], v=[1, 2, 2, 3]), rc.StepProfile([0, 10], v=[1.5, 2.5])]
    index = np.arange(200) % 2
    model, stress = rc.LifeModel("weibull", rc.Linear("v")), [profiles[i] for i in index]
    data = model.given(intercept=5.5, v=-1, shape=2).simulate(
        rc.Experiment(200, stress=stress, stop_time=50), rng=1
    )
    found = c.life(
        time=data.time,
        failed=data.failed,
        x=[[1, 2, 2, 3, 1.5, 2.5]],
        first_step=[0, 4, 6],
        step_start=[0, 20, 30, 45, 0, 10],
        profile=index,
    )
    assert_same_fit(found, model.fit(data))


@pytest.mark.filterwarnings("ignore::relcore.FitWarning")
@pytest.mark.parametrize(
    ("named", "fixed"),
    [
        ({"shape": 2}, [nan, nan, -log(2)]),
        ({"v": -0.3}, [nan, -0.3, nan]),
        ({"intercept": 5.1}, [5.1, nan, nan]),
    ],
)
def test_fixed_parameters(c, named, fixed):
    fit = rc.LifeModel("weibull", rc.Linear("v"), fixed=named).fit(
        rc.LifeData(TIME, FAILED, stress={"v": VOLTS})
    )
    found = c.life(time=TIME, failed=FAILED, x=[VOLTS], fixed=fixed)
    assert_same_fit(found, fit)
    held = np.isfinite(fixed)
    assert found.vector[held] == np.array(fixed)[held]


def test_likelihood_and_its_derivatives(c):
    count = np.array([1, 0.5, 2, 1, 3.25, 1])

    def loglik(point):
        life = stats.weibull_min(np.exp(-point[2]), scale=np.exp(point[0] + point[1] * np.array(VOLTS)))
        return count @ np.where(FAILED, life.logpdf(TIME), life.logsf(TIME))

    def at(point):
        return c.life(at=point, time=TIME, failed=FAILED, count=count, x=[VOLTS])

    point, steps = np.array([4.5, -0.3, -0.4]), 1e-5 * np.eye(3)
    found = at(point)
    assert (found.status, found.loglik) == ("ok", pytest.approx(loglik(point), rel=1e-12))
    score = [(loglik(point + step) - loglik(point - step)) / 2e-5 for step in steps]
    hessian = [(at(point + step).vector - at(point - step).vector) / 2e-5 for step in steps]
    np.testing.assert_allclose(found.vector, score, rtol=1e-7)
    np.testing.assert_allclose(found.matrix, hessian, rtol=1e-7)


def test_likelihood_at_the_fit_under_steps(c):
    rng = np.random.default_rng(3)
    data = {
        "time": np.concatenate([rng.uniform(5, 20, 5), rng.uniform(20, 45, 30), rng.uniform(45, 50, 20)]),
        **STEPS,
    }
    fit = c.life(**data)
    peak = c.life(at=fit.vector, **data)
    assert peak.loglik == pytest.approx(fit.loglik, rel=1e-12)
    np.testing.assert_allclose(peak.vector, 0, atol=1e-5)
    np.testing.assert_allclose(np.linalg.inv(-peak.matrix), fit.matrix, rtol=1e-5)


@pytest.mark.parametrize(
    ("status", "data"),
    [
        ("no_failures", {"time": TIME, "failed": [0] * 6}),
        ("failure_at_zero", {"time": [0, 1, 2]}),
        ("failure_at_zero", {"time": [0, 1, 2], "at": [0, 0]}),
        ("lone_failure", {"time": [1, 2, 3], "failed": [0, 0, 1]}),
        ("no_scatter", {"time": [2, 2, 2]}),
        ("constant_stress", {"time": TIME, "x": [[2.0] * 6], "fixed": [nan, nan, 0]}),
        ("constant_stress", {"time": TIME, **STEPS, "x": [[2.0] * 3]}),
    ],
)
def test_no_estimate_gives_a_reason_and_no_numbers(c, status, data):
    found = c.life(**data)
    assert found.status == status
    assert np.isnan([found.loglik, *found.vector, *found.matrix.flat]).all()


def spoilt(values, value):
    return [*values[:-1], value]


BAD_INPUT = [
    *(("bad_time", {"time": spoilt(TIME, value)}) for value in (nan, inf, -1e-300)),
    *(("bad_time", {"upper": spoilt(TIME, value)}) for value in (nan, 59)),
    *(("bad_time", {"entry": spoilt([0] * 6, value)}) for value in (nan, -1, 60, inf)),
    ("bad_time", {"failed": FAILED, "entry": spoilt([0] * 6, 61)}),
    ("bad_flag", {"failed": spoilt(FAILED, 2)}),
    *(("bad_weight", {"count": spoilt(FAILED, value)}) for value in (nan, -1, 1e16)),
    *(("bad_value", {"x": [VOLTS, spoilt(VOLTS, value)]}) for value in (nan, inf, -inf)),
    ("bad_value", {**STEPS, "x": [[1, 2, nan]]}),
    *(
        ("bad_steps", {**STEPS, "step_start": start})
        for start in ([1, 2, 3], [0, 2, 2], [0, 2, 0], [0, nan, 3], [0, 1, inf])
    ),
    *(
        ("bad_steps", {**STEPS, "first_step": first, "profile": [0] * 6})
        for first in ([1, 3], [0, 0, 3], [0, 2, 3])
    ),
    *(("bad_steps", {**STEPS, "profile": spoilt([0] * 6, value)}) for value in (-1, 1)),
    ("bad_steps", {**STEPS, "override": {"profiles": 0}}),
    ("bad_argument", {**STEPS, "first_step": [0, 2, 3], "step_start": [0, 1, 0]}),
    ("bad_argument", {"failed": FAILED, "upper": TIME}),
    ("bad_argument", {"x": [VOLTS], "override": {"x": None}}),
    *(
        ("bad_argument", {"override": field})
        for field in ({"time": None}, {"rows": 0}, {"rows": 2**62}, {"profiles": -1})
    ),
    *(
        ("bad_model", {"override": field})
        for field in ({"distribution": 9}, {"distribution": -1}, {"terms": 17}, {"terms": -1})
    ),
    ("bad_model", {"distribution": "normal", "x": [VOLTS]}),
    ("small_work", {"short": 1}),
]


def test_bad_input(c):
    for status, change in BAD_INPUT:
        arguments = {"time": TIME, **change}
        assert c.life(**arguments).status == status, change
        assert c.life(at=np.zeros(len(change.get("x", ())) + 2), **arguments).status == status, change


@pytest.mark.parametrize("role", ["fixed", "at"])
def test_bad_parameters(c, role):
    for distribution, values in [("weibull", [inf, 0]), ("weibull", [1, 800]), ("exponential", [1, 0.5])]:
        assert c.life(distribution, time=TIME, **{role: values}).status == "bad_model"


def test_null_structs(c):
    assert c.call("life_work_size", None, None) == "bad_argument"
    assert c.call("life_fit", None, None, None, None, None, None, 0) == "bad_argument"
    assert c.call("life_likelihood", None, None, None, None, None, None, None, 0) == "bad_argument"


NUMBERS = st.sampled_from([0.0, 1.0, 2.0, 3.5, 7.0, 40.0, 1e-300, 1e300]) | st.floats(0, 100)


@given(
    rows=st.lists(
        st.tuples(NUMBERS, NUMBERS | st.just(inf), st.integers(0, 3), NUMBERS), min_size=1, max_size=12
    ),
    distribution=st.sampled_from(DISTRIBUTIONS[:5]),
    stressed=st.booleans(),
)
@pytest.mark.filterwarnings("ignore::relcore.FitWarning")
def test_any_data_has_the_status_that_python_gives(c, rows, distribution, stressed):
    lower, width, count, x = np.array(rows).T
    data = rc.LifeData.intervals([lower], [lower + width], count=count, stress={"x": x})
    fits = rc.LifeModel(distribution, *[rc.Linear("x")] * stressed).fit_many(data)
    found = c.life(distribution, time=lower, upper=lower + width, count=count, x=[x] * stressed)
    assert found.status == fits.status[0]
    np.testing.assert_array_equal(found.loglik, fits.loglik[0])


def test_many_threads(c):
    samples = np.random.default_rng(4).weibull(2, (32, 3000))

    def fitted(time):
        return c.life("loglogistic", time=time, x=[np.arange(3000) % 4]).vector

    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal(list(pool.map(fitted, samples)), [fitted(time) for time in samples])
