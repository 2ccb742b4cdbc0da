"""Estimates against closed forms, and what must not change them."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import relcore as rc

from support.life import (
    DISTRIBUTIONS,
    PLAN_PROFILE,
    PLAN_TRUTH,
    THERMAL,
    censored_weibull,
    constant_stress_data,
)
from support.life_oracle import LOG_FAMILIES

seeds, distributions = st.integers(0, 10_000), st.sampled_from(DISTRIBUTIONS)


def weibull_by_its_equation(time, failed, count=1.0):
    y, count = np.log(time / time.max()), np.broadcast_to(count, time.shape)
    failures = count @ failed

    def equation(shape):
        mass = count * np.exp(shape * y)
        return mass @ y / mass.sum() - 1 / shape - (count * failed) @ y / failures

    shape = optimize.brentq(equation, 1e-3, 1e5, xtol=1e-300, rtol=1e-15)
    return {"scale": time.max() * (count @ np.exp(shape * y) / failures) ** (1 / shape), "shape": shape}


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e12])
@pytest.mark.parametrize("shape", [0.05, 1.0, 30.0, 1000.0])
@pytest.mark.parametrize("size", [3, 17, 400])
def test_weibull_at_any_scale(variant, scale, shape, size):
    time = scale * np.random.default_rng(size).weibull(shape, size)
    stop = np.quantile(time, 0.7)
    time, failed = np.minimum(time, stop), time <= stop
    expected = weibull_by_its_equation(time, failed)
    plain = rc.LifeModel().fit(rc.LifeData(time, failed))
    general = rc.LifeModel().fit(rc.LifeData.intervals(time, np.where(failed, time, np.inf)))
    assert plain.params == pytest.approx(expected, rel=1e-9)
    assert general.params == pytest.approx(expected, rel=1e-9)
    assert plain.cov == pytest.approx(general.cov, rel=1e-5)
    assert plain.loglik == pytest.approx(general.loglik, rel=1e-10)


def test_millions_of_survivors(variant):
    time, failed, count = np.array([3.0, 40, 77, 100]), np.array([1, 1, 1, 0], bool), np.array([1, 1, 1, 5e7])
    fit = rc.LifeModel().fit(rc.LifeData(time, failed, count=count))
    assert fit.params == pytest.approx(weibull_by_its_equation(time, failed, count), rel=1e-9)


def test_exponential_closed_form(variant):
    fit = rc.LifeModel("exponential").fit(rc.LifeData([10, 30, 50, 50], [1, 1, 1, 0], entry=[0, 5, 0, 15]))
    assert fit.params["scale"] == pytest.approx(120 / 3, rel=1e-12)
    assert fit.stderr["scale"] == pytest.approx(40 / np.sqrt(3), rel=1e-6)
    assert fit.loglik == pytest.approx(-3 * np.log(40) - 3, rel=1e-12)
    assert fit.aic == pytest.approx(2 - 2 * fit.loglik)
    assert fit.aicc == pytest.approx(fit.aic + 2)


def test_two_exponential_steps_closed_form(variant):
    data = rc.LifeData(
        [4, 9, 11, 12, 14, 15], [1, 1, 1, 1, 1, 0], stress=rc.StepProfile([0, 10], volts=[2, 5])
    )
    fit = rc.LifeModel("exponential", rc.PowerLaw("volts")).fit(data)
    assert fit.at(volts=[2, 5]).mean() == pytest.approx([53 / 2, 12 / 3], rel=1e-9)


def test_complete_lognormal_data_is_least_squares(variant):
    rng = np.random.default_rng(5)
    stress = {
        "temp_k": rng.uniform(350, 450, 40),
        "volts": rng.uniform(5, 50, 40),
        "pascals": rng.uniform(1e8, 2e8, 40),
    }
    design = np.column_stack(
        [np.ones(40), 1e3 / stress["temp_k"], np.log(stress["volts"]), stress["pascals"] / 1e8]
    )
    y = design @ [2, 5, -1.5, -1] + 0.3 * rng.normal(size=40)
    model = rc.LifeModel("lognormal", rc.Eyring("temp_k"), rc.PowerLaw("volts"), rc.Linear("pascals"))
    fit = model.fit(rc.LifeData(np.exp(y) / stress["temp_k"], stress=stress))
    coefficients, squares = np.linalg.lstsq(design, y, rcond=None)[:2]
    sigma, units = np.sqrt(squares[0] / 40), np.array([1, 1e3, 1, 1e-8])
    assert list(fit.params.values()) == pytest.approx([*(coefficients * units), sigma], rel=1e-9)
    covariance = sigma**2 * np.linalg.inv(design.T @ design) * np.outer(units, units)
    assert fit.cov[:4, :4] == pytest.approx(covariance, rel=1e-5)
    assert fit.stderr["sigma"] == pytest.approx(sigma / np.sqrt(80), rel=1e-6)


def test_a_known_activation_energy_converts_the_times(variant):
    data = constant_stress_data(1)
    fit = rc.LifeModel("weibull", rc.Arrhenius("temp_c"), fixed={"activation_energy": 0.7}).fit(data)
    factor = np.exp(0.7 / 8.617333262e-5 * (1 / 298.15 - 1 / (data.stress["temp_c"] + 273.15)))
    expected = weibull_by_its_equation(data.time * factor, data.failed)
    assert fit.at(temp_c=25).params == pytest.approx(expected, rel=1e-8)
    assert fit.activation_energy == pytest.approx(0.7)
    assert fit.stderr["temp_c"] == 0


@pytest.mark.parametrize("name", ["intercept", "temp_c", "shape"])
def test_fixing_a_parameter_at_its_estimate_changes_nothing(name):
    for data in (constant_stress_data(2), PLAN_TRUTH.simulate(rc.Experiment(60, PLAN_PROFILE), rng=1)):
        free = THERMAL.fit(data)
        held = rc.LifeModel("weibull", *THERMAL.laws, fixed={name: free.params[name]}).fit(data)
        assert held.params == pytest.approx(free.params, rel=1e-7)
        assert held.aic == pytest.approx(free.aic - 2)


def test_the_three_temperature_units_agree():
    data = constant_stress_data(3)
    celsius = data.stress["temp_c"]
    expected = list(THERMAL.fit(data).params.values())
    for law, values in (
        (rc.Arrhenius("t_k"), celsius + 273.15),
        (rc.Arrhenius("t", "F"), celsius * 1.8 + 32),
    ):
        fit = rc.LifeModel("weibull", law).fit(
            rc.LifeData(data.time, data.failed, stress={law.stress: values})
        )
        assert list(fit.params.values()) == pytest.approx(expected, rel=1e-9)


@given(seeds, distributions, st.floats(-9, 12))
def test_the_unit_of_time_changes_nothing(seed, distribution, power):
    time, failed = censored_weibull(seed)
    unit, model = 10**power, rc.LifeModel(distribution)
    one, other = model.fit(rc.LifeData(time, failed)), model.fit(rc.LifeData(unit * time, failed))
    assert other.loglik + failed.sum() * np.log(unit) == pytest.approx(one.loglik, rel=1e-10)
    first, second = one.quantile_interval(0.6), other.quantile_interval(0.6)
    assert np.array([second.estimate, second.lower, second.upper]) / unit == pytest.approx(
        [first.estimate, first.lower, first.upper], rel=1e-7
    )


@given(seeds, st.sampled_from(list(LOG_FAMILIES)), st.booleans())
def test_row_order_and_counts_change_nothing(seed, distribution, stepped):
    rng = np.random.default_rng(seed)
    data = (
        PLAN_TRUTH.simulate(rc.Experiment(40, PLAN_PROFILE), rng=seed)
        if stepped
        else constant_stress_data(seed)
    )
    count = rng.integers(1, 4, len(data))
    rows = rng.permutation(np.repeat(np.arange(len(data)), count))
    stress = PLAN_PROFILE if stepped else {"temp_c": data.stress["temp_c"][rows]}
    model = rc.LifeModel(distribution, *THERMAL.laws)
    counted = model.fit(rc.LifeData(data.time, data.failed, count=count, stress=data.stress))
    listed = model.fit(rc.LifeData(data.time[rows], data.failed[rows], stress=stress))
    assert listed.params == pytest.approx(counted.params, rel=1e-7)
    assert listed.stderr == pytest.approx(counted.stderr, rel=1e-5)
    assert listed.loglik == pytest.approx(counted.loglik, rel=1e-11)


@given(seeds, st.sampled_from(list(LOG_FAMILIES)), st.sampled_from([0.0, 1e-9]))
def test_equal_steps_are_constant_stress(seed, distribution, ripple):
    """The ripple keeps the steps from being merged, so that the conversion itself is tried."""
    data, model = constant_stress_data(seed), rc.LifeModel(distribution, *THERMAL.laws)
    profiles = [rc.StepProfile([0, 300, 900], temp_c=[t, t + ripple, t]) for t in data.stress["temp_c"]]
    constant, stepped = model.fit(data), model.fit(rc.LifeData(data.time, data.failed, stress=profiles))
    assert stepped.params == pytest.approx(constant.params, rel=1e-7)
    assert stepped.stderr == pytest.approx(constant.stderr, rel=1e-5)


def test_a_ramp_of_thousands_of_steps_recovers_its_truth():
    profile = rc.StepProfile(np.arange(5000.0), temp_c=140 + 25 * np.sin(np.arange(5000) / 170))
    fit = THERMAL.fit(PLAN_TRUTH.simulate(rc.Experiment(20_000, profile), rng=2))
    for name, value in PLAN_TRUTH.params.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.stderr[name] < 0.1 * abs(value)


def test_a_fit_is_immutable_and_survives_pickling():
    fit = THERMAL.fit(constant_stress_data(4))
    with pytest.raises(AttributeError):
        fit.loglik = 0
    with pytest.raises(TypeError):
        fit.params["shape"] = 1
    with pytest.raises(ValueError, match="read-only"):
        fit.cov[0, 0] = 1
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.to_dict() == fit.to_dict()
    assert copy.interval("shape") == fit.interval("shape")
    assert f"36 units: {fit.data.failed.sum()} failed" in str(fit)


@given(seeds, st.sampled_from([4, 7, 30, 300]), st.floats(-1.5, 2), st.floats(0.05, 1), st.booleans())
def test_the_fast_path_with_a_stress_is_the_general_fit(variant, seed, size, log_shape, share, counted):
    rng = np.random.default_rng(seed)
    stress = {"temp_c": rng.choice([40.0, 60, 85, 125], size)}
    life = np.exp(5000 / (stress["temp_c"] + 273.15)) * rng.weibull(10**log_shape, size)
    stop, count = np.quantile(life, share), rng.integers(0, 50, size) if counted else None
    time, failed = np.minimum(life, stop), life <= stop
    fast = THERMAL.fit_many(rc.LifeData([time], [failed], count=count, stress=stress))
    general = THERMAL.fit_many(
        rc.LifeData.intervals([time], np.where(failed, time, np.inf), count=count, stress=stress)
    )
    assert fast.status == general.status
    if fast.ok[0]:
        errors = np.sqrt(np.diag(general.cov[0]))
        assert np.abs(
            np.ravel(list(fast.params.values())) - np.ravel(list(general.params.values()))
        ) / errors == pytest.approx(0, abs=1e-7)
        assert (fast.cov - general.cov)[0] / np.outer(errors, errors) == pytest.approx(0, abs=2e-6)
        assert fast.loglik == pytest.approx(general.loglik, rel=1e-10)
        assert fast.interval("temp_c").upper == pytest.approx(general.interval("temp_c").upper, rel=1e-7)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize("size", [2, 3, 7, 30, 301])
@pytest.mark.parametrize("counted", [False, True])
def test_the_fast_paths_without_stress_are_the_general_fit(variant, distribution, size, counted):
    rng = np.random.default_rng(size)
    spread = 10 ** rng.uniform(-3, 1, (1000, 1))
    life = np.exp(rng.uniform(-20, 20, spread.shape) + spread * rng.normal(size=(1000, size)))
    scatter = rng.choice([0, 1, 10], spread.shape) * spread * rng.normal(size=life.shape)
    stop = life[:, :1] * np.exp(scatter)
    time, failed = np.minimum(life, stop), life <= stop
    count = np.floor(10 ** rng.uniform(-0.3, 4, life.shape)) if counted else None
    model = rc.LifeModel(distribution)
    fast = model.fit_many(rc.LifeData(time, failed, count=count))
    general = model.fit_many(rc.LifeData.intervals(time, np.where(failed, time, np.inf), count=count))
    assert fast.status.tolist() == general.status.tolist()
    ok = fast.ok
    assert ok.sum() > 300
    for name, errors in general.stderr.items():
        usable = ok & np.isfinite(errors)
        assert (np.abs(fast.params[name] - general.params[name])[usable] < 1e-6 * errors[usable]).all()
        np.testing.assert_allclose(fast.stderr[name][usable], errors[usable], rtol=5e-6)
    # A log-likelihood can cancel to nothing, so its error is set against the number of its terms.
    units = fast.data.count.sum(axis=1)
    assert (np.abs(fast.loglik - general.loglik)[ok] < 1e-9 * units[ok]).all()


@pytest.mark.parametrize("size", [4, 9, 18, 300])
def test_the_fast_path_with_steps_is_the_general_fit(variant, size):
    """An interval of all time adds nothing to the likelihood, but sends a set to the general solver."""
    sets = [
        PLAN_TRUTH.simulate(rc.Experiment(size, PLAN_PROFILE, stop_time=1250), rng=seed)
        for seed in range(150)
    ]
    time, upper = np.array([data.time for data in sets]), np.array([data.upper for data in sets])
    fast = THERMAL.fit_many(rc.LifeData(time, upper < np.inf, stress=PLAN_PROFILE))
    lower, upper = (np.insert(ends, 0, end, axis=1) for ends, end in ((time, 0), (upper, 1e100)))
    general = THERMAL.fit_many(rc.LifeData.intervals(lower, upper, stress=PLAN_PROFILE))
    assert fast.ok.sum() > 60
    np.testing.assert_allclose(fast.loglik, general.loglik, rtol=1e-10)
    limits = [fits.at(temp_c=100).quantile_interval(0.1).lower for fits in (fast, general)]
    np.testing.assert_allclose(*limits, rtol=1e-5)
