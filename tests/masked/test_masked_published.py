"""The published examples, and R's and SciPy's results on public data."""

import numpy as np
import pytest
from pytest import approx

import relcore as rc

from support import shared_data
from support.masked import quietly

FAMILIES = ["weibull", "lognormal", "loglogistic", "exponential"]


def read(name, **stress):
    columns = shared_data.columns(f"{name}.csv")
    failed = [status == "failed" for status in columns["status"]]
    profile = rc.StepProfile(**stress) if stress else None
    return rc.LifeData(np.array(columns["time"], float), failed, cause=columns["cause"], stress=profile)


def numbers(interval):
    return [interval.estimate, interval.lower, interval.upper]


def test_equal_components_under_two_steps():
    fit = rc.MaskedSeries(equal_rates=True).fit(read("masked_equal", start=[0, 0.6602], level=[1, 2]))
    published = [[0.2732, 0.1085, 0.5534], [0.7584, 0.4063, 1.2725]]
    computed = [[0.273219, 0.108594, 0.553642], [0.758313, 0.406071, 1.271817]]
    for step in range(2):
        for component in "12":
            found = numbers(fit.rate_interval(step=step, component=component))
            assert found == approx(computed[step], abs=1e-6)
            assert found == approx(published[step], rel=1e-3)


def test_unequal_components_under_two_steps():
    fit = rc.MaskedSeries().fit(read("masked_unequal", start=[0, 0.4636], level=[1, 2]))
    computed = [
        [[0.313500, 0.054006, 0.923033], [0.470250, 0.123403, 1.157366]],
        [[0.620653, 0.167703, 1.439746], [0.827538, 0.286510, 1.703556]],
    ]
    found = [[numbers(fit.rate_interval(step, component)) for component in "12"] for step in range(2)]
    assert np.array(found) == approx(np.array(computed), abs=1e-6)
    assert fit.rates == approx(np.array(computed)[..., 0], abs=1e-6)


def test_three_masked_components(variant):
    expected, data = shared_data.reference("masked_series_system.csv"), read("masked_series_system")
    fit, weibull = rc.MaskedSeries(distribution="weibull").fit(data), expected["computed"]["weibull"]
    assert fit.loglik == approx(weibull["loglik"], abs=1e-6)
    for name in ("scale", "shape"):
        values = np.array(list(fit.params[name].values()))
        assert values == approx(weibull[name], rel=1e-6)
        assert values == approx(expected["published_confirmed"][name], rel=1e-4)
        assert list(fit.stderr[name].values()) / values == approx(weibull[f"se_log_{name}"], rel=1e-4)
    fit, exponential = rc.MaskedSeries().fit(data), expected["computed"]["exponential"]
    assert fit.loglik == approx(exponential["loglik"], abs=1e-6)
    assert 1 / fit.rates[0] == approx(exponential["scale"], rel=1e-6)
    assert list(fit.stderr["rate"].values()) / fit.rates[0] == approx(exponential["se_log_scale"], rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("name", ["shock_absorber", "device_g"])
def test_known_causes_match_survreg_cause_by_cause(name, family):
    computed = shared_data.reference(f"{name}.csv")["computed"]
    fit = rc.MaskedSeries(distribution=family).fit(read(name))
    expected = {component: computed[f"cause_{component}"][family] for component in fit.components}
    assert fit.loglik == approx(sum(one["loglik"] for one in expected.values()), abs=1e-6)
    for component, one in expected.items():
        assert fit.quantile(0.1, component) == approx(one["b10"], rel=1e-6)
        if family == "lognormal":
            assert fit.params["sigma"][component] == approx(one["sigma"], rel=1e-6)
            assert fit.stderr["mu"][component] == approx(one["se_coef"]["intercept"], rel=1e-5)
        elif family != "exponential":
            assert fit.params["shape"][component] == approx(1 / one["sigma"], rel=1e-6)
            assert fit.stderr["shape"][component] == approx(one["se_log_sigma"] / one["sigma"], rel=1e-5)
    if family == "weibull":
        system = computed["series_weibull"]
        assert fit.reliability(system["time"]) == approx(system["reliability"], rel=1e-7)
        assert fit.quantile(0.1) == approx(system["b10"], rel=1e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "exponential"])
def test_known_causes_under_a_temperature_step(family):
    computed = shared_data.reference("solar_lighting.csv")["computed"]
    data = read("solar_lighting", start=[0, 5], temp_k=[293, 353])
    fit = quietly(rc.MaskedSeries(distribution=family, laws=rc.Arrhenius("temp_k")).fit, data)
    expected = {component: computed[f"cause_{component}"][family] for component in fit.components}
    assert fit.loglik == approx(sum(one["loglik"] for one in expected.values()), abs=1e-6)
    for component, one in expected.items():
        assert fit.at(temp_k=293).quantile(0.1, component) == approx(one["b10"], rel=1e-5)
        for name, value in one["coef"].items():
            assert fit.params[name][component] == approx(value, rel=1e-5)
            assert fit.stderr[name][component] == approx(one["se_coef"][name], rel=1e-3)
