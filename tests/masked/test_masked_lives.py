"""Components with their own life distributions and laws, against SciPy on a likelihood written out afresh."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import relcore as rc

from support.masked import (
    CUTOFF,
    STANDARD,
    climb,
    extreme,
    life_data,
    log_system_life,
    loglik,
    quietly,
    weibull_systems,
)

WEIBULL = rc.MaskedSeries(distribution="weibull")
SCALE, SHAPE = np.array([1.6, 1.0, 0.9]), np.array([0.9, 1.5, 2.5])


def systems(size=60, seed=1):
    return weibull_systems(np.random.default_rng(seed), size, SCALE, SHAPE, stop=1.0, masking=0.5)


def values(fit, name):
    return np.array(list(fit.params[name].values()))


def hessian(function, point, step=1e-4):
    steps = step * np.eye(len(point))
    return np.array(
        [
            [sum(s * t * function(point + s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in steps]
            for b in steps
        ]
    ) / (4 * step**2)


@pytest.mark.parametrize("family", STANDARD)
def test_each_family_with_counts_and_late_entries(family, variant):
    time, named = systems(43)
    rng = np.random.default_rng(2)
    count, entry = rng.integers(1, 4, 43), time * rng.choice([0, 0, 0.3], 43)
    fit = rc.MaskedSeries(distribution=family).fit(life_data(time, named, count=count, entry=entry))
    lognormal = family == "lognormal"

    def function(x):
        location, shape = (x[:3], 1 / x[3:]) if lognormal else (np.log(x[:3]), x[3:])
        return loglik(time, named, location, shape, family, count=count, entry=entry)

    point = np.concatenate(
        [values(fit, name) for name in (("mu", "sigma") if lognormal else ("scale", "shape"))]
    )
    assert fit.loglik == approx(function(point), abs=1e-9)
    assert optimize.approx_fprime(point, function) == approx(0, abs=1e-4)
    assert fit.cov == approx(np.linalg.inv(-hessian(function, point)), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("stepped", [False, True])
def test_two_laws_under_steps_or_levels(family, stepped, variant):
    laws, start = [rc.Linear("x"), rc.PowerLaw("v")], [0, 0.4, 0.7] if stepped else [0]
    levels = {"x": [0.0, 1.0, 0.5], "v": [1.0, 1.5, 3.0]}
    model = rc.MaskedSeries(distribution=family, laws=laws)
    truth = rc.MaskedSeries(components=["a", "b"], distribution="weibull", laws=laws).given(
        intercept=[0.4, 0.6], x=[-0.5, -0.2], v=[-0.3, -0.8], shape=[1.2, 1.8]
    )
    stress = rc.StepProfile(start=start, **levels) if stepped else levels
    data = truth.simulate(
        rc.Experiment(300 if stepped else [100] * 3, stress=stress, stop_time=1.2, masking=0.3), rng=4
    )
    fit = quietly(model.fit, data)
    named = np.array([["a" in cause, "b" in cause] for cause in data.cause])
    x, v = (np.array(levels[k])[:, None] if stepped else data.stress[k][:, None, None] for k in "xv")

    def function(p):
        shape = p[6:] if family == "weibull" else 1 / p[6:]
        return loglik(data.time, named, p[:2] + p[2:4] * x + p[4:6] * np.log(v), shape, family, start)

    point = np.array([fit.params[name][component] for name, component in fit.cov_names])
    assert fit.loglik == approx(function(point), abs=1e-8)
    assert optimize.approx_fprime(point, function) == approx(0, abs=1e-3)
    assert fit.cov == approx(np.linalg.inv(-hessian(function, point)), rel=2e-3, abs=1e-5)


def test_limits_of_system_life_reliability_and_parameters(variant):
    time, named = systems()
    fit = WEIBULL.fit(life_data(time, named))

    def function(x):
        return loglik(time, named, x[:3], np.exp(x[3:]))

    best, height = climb(function, np.zeros(6))
    assert fit.loglik == approx(height, abs=1e-7)
    bounds = best[:, None] + [-1.5, 1.5]
    for found, quantity in [
        (fit.quantile_interval(0.1), lambda x: np.exp(log_system_life(0.1, x[:3], np.exp(x[3:])))),
        (fit.reliability_interval(0.5), lambda x: np.exp(-((0.5 / np.exp(x[:3])) ** np.exp(x[3:])).sum())),
        (fit.interval("scale", "b"), lambda x: np.exp(x[1])),
        (fit.interval("shape", "c"), lambda x: np.exp(x[5])),
    ]:
        limits = [extreme(quantity, function, height - CUTOFF, [best], sign, bounds) for sign in (-1, 1)]
        assert [found.estimate, found.lower, found.upper] == approx([quantity(best), *limits], rel=1e-4)


def test_diagnosis_and_shares_come_from_the_hazards():
    time, named = systems()
    fit = WEIBULL.fit(life_data(time, named))
    life = stats.weibull_min(values(fit, "shape"), scale=values(fit, "scale"))
    hazards = (life.pdf(time[:, None]) / life.sf(time[:, None]) * named)[named.any(axis=1)]
    chances = hazards / hazards.sum(axis=1, keepdims=True)
    assert fit.diagnosis == approx(chances)
    assert list(fit.shares.values()) == approx(chances.mean(axis=0))
    assert fit.hazard(0.3) == approx((life.pdf(0.3) / life.sf(0.3)).sum())
    assert fit.reliability(0.3, "a|c") == approx(life.sf(0.3)[[0, 2]].prod())
    assert fit.reliability(fit.quantile([0.001, 0.9])) == approx([0.999, 0.1])


def test_equal_weibull_components_and_the_test_of_equality():
    time, named = systems()
    data, failed = life_data(time, named), named.any(axis=1)
    fit = rc.MaskedSeries(equal_rates=True, distribution="weibull").fit(data)
    best, height = climb(lambda x: loglik(time, named, np.full(3, x[0]), np.exp(x[1])), np.zeros(2))
    assert fit.loglik == approx(height, abs=1e-7)
    assert [fit.params["scale"]["b"], fit.params["shape"]["c"]] == approx(np.exp(best), rel=1e-5)
    # The system is then one Weibull.
    whole, found = (
        rc.LifeModel("weibull").fit(rc.LifeData(time, failed)).quantile_interval(0.1),
        fit.quantile_interval(0.1),
    )
    assert (found.lower, found.upper) == approx((whole.lower, whole.upper), rel=1e-6)
    test = fit.equality_test()
    assert (test.statistic, test.degrees_of_freedom) == (approx(2 * (WEIBULL.fit(data).loglik - height)), 4)


def test_a_shape_fixed_at_one_agrees_with_the_solver_for_rates():
    data = life_data(*systems())
    rates, lives = (
        rc.MaskedSeries().fit(data),
        rc.MaskedSeries(distribution="weibull", fixed={"shape": 1}).fit(data),
    )
    assert 1 / values(lives, "scale") == approx(rates.rates[0])
    for component in ("a", "a|b", None):
        one, other = (fit.quantile_interval(0.1, component) for fit in (rates, lives))
        assert (one.lower, one.upper) == approx((other.lower, other.upper), rel=1e-6)


def test_each_component_may_have_its_own_distribution():
    time, named = systems()
    fit = rc.MaskedSeries(
        distribution={"a": "exponential", "b": "weibull", "c": "weibull"}, fixed={"shape": {"c": 2}}
    ).fit(life_data(time, named))
    best, height = climb(lambda x: loglik(time, named, x[:3], np.array([1, np.exp(x[3]), 2])), np.zeros(4))
    assert fit.loglik == approx(height, abs=1e-7) and fit.aic == approx(8 - 2 * height)
    assert dict(fit.params["shape"]) == approx({"b": np.exp(best[3]), "c": 2}, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_of_time_does_not_matter(unit):
    time, named = systems()
    plain, scaled = (
        WEIBULL.fit(life_data(time * factor, named)).quantile_interval(0.1) for factor in (1, unit)
    )
    assert [scaled.estimate / unit, scaled.lower / unit] == approx([plain.estimate, plain.lower], rel=1e-7)


def test_sixty_four_weibull_components_with_known_causes():
    rng = np.random.default_rng(3)
    time, cause = rng.weibull(2, 640), np.arange(640) % 64
    fit = WEIBULL.fit(rc.LifeData(time, cause=[f"c{j:02}" for j in cause]))
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(time, cause != 63), floc=0)
    assert (fit.params["shape"]["c63"], fit.params["scale"]["c63"]) == approx((shape, scale), rel=1e-3)
    assert "Wald limits" in repr(fit)


def test_components_always_masked_together_are_fitted_as_one():
    time, named = systems()
    pair = named[:, :2].any(axis=1)
    with pytest.warns(rc.FitWarning, match="a and b are always masked together"):
        fit = WEIBULL.fit(life_data(time, np.column_stack([pair, pair, named[:, 2]])))
    merged = WEIBULL.fit(life_data(time, np.column_stack([pair, named[:, 2]])))
    assert np.isnan([fit.params["shape"]["a"], fit.quantile(0.1, "b")]).all()
    assert fit.params["shape"]["a|b"] == approx(merged.params["shape"]["a"])
    assert fit.quantile_interval(0.1).lower == approx(merged.quantile_interval(0.1).lower)


def test_a_component_in_no_set_never_fails_but_may_lower_the_systems_limit():
    data = life_data(*systems())
    with pytest.warns(rc.FitWarning, match="No candidate set holds d"):
        fit = rc.MaskedSeries(components=list("abcd"), distribution="weibull").fit(data)
    assert fit.params["scale"]["d"] == np.inf and fit.loglik == approx(WEIBULL.fit(data).loglik)
    # It might wear out just after the test's end, at 1.
    assert fit.reliability_interval(1.5).lower == 0 < WEIBULL.fit(data).reliability_interval(1.5).lower


@pytest.mark.parametrize(
    ("data", "laws", "status", "words"),
    [
        (rc.LifeData([1, 2], [0, 0]), [], "no_failures", "no system failed"),
        (rc.LifeData([1, 2, 3, 4], cause=list("aaab")), [], "unbounded", "life of 'b' narrows"),
        (rc.LifeData([1, 2, 3, 4], cause=["a", "a", "a", "a|b"]), [], "unbounded", "life of 'b' narrows"),
        (
            rc.LifeData([1, 2, 3, 4], cause=list("abab"), stress={"x": [1] * 4}),
            "linear:x",
            "one_stress",
            "not vary x",
        ),
        (
            rc.LifeData([1, 2, 3, 4, 5, 6], cause=list("abbaaa"), stress={"x": [1, 2, 2, 2, 1, 2]}),
            "linear:x",
            "no_maximum",
            "parameters of 'b' run off",
        ),
    ],
)
def test_refusals_say_why(data, laws, status, words):
    with pytest.raises(rc.NoEstimateError, match=words) as caught:
        rc.MaskedSeries(components=["a", "b"], distribution="weibull", laws=laws).fit(data)
    assert caught.value.status == status


def test_a_peak_far_from_the_spike_stands_with_a_warning():
    rng = np.random.default_rng(5)
    lives = np.array([2, 2, 1]) * rng.weibull([1.0, 1.5, 2.0], (400, 3))
    named = lives == lives.min(axis=1, keepdims=True)
    # c is never named alone, and the last failure may be its only one.
    named[np.flatnonzero(named[:, 2]), rng.integers(2, size=named[:, 2].sum())] = True
    named[:, 2] |= rng.random(400) < 0.5
    named[lives.min(axis=1).argmax(), 2] = True
    fit = quietly(WEIBULL.fit, life_data(lives.min(axis=1), named))
    assert any("highest regular peak" in warning for warning in fit.warnings)
    found = fit.interval("shape", "c")
    assert 1 < found.lower < 2 < found.upper < 4
