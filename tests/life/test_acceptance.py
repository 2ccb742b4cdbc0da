"""Real data sets and hard cases, against answers computed elsewhere."""

import json
import math

import numpy as np
import pytest

import relcore as rc

from support import shared_data
from support.life import LAWS, acceptance_data

pytestmark = pytest.mark.usefixtures("variant")

FILES = [
    "shock_absorber", "bearing_cage", "ball_bearing", "heat_exchanger", "circuit_pack_truncated", "device_a",
    "ic_device_interval", "mylar_insulation", "tantalum_capacitor", "voltage_step", "solar_lighting",
    "light_bulb", "electronic_components", "cable_textbook_variant", "temp_humidity_step", "device_g",
    "electro_explosive", "rocket_motor", "mice_lung_tumour",
]  # fmt: skip


def in_logs(fit):
    """The coefficients and sigma, and their errors, as the references give them."""
    params, errors = dict(fit.params), dict(fit.stderr)
    if "scale" in params:
        scale = params.pop("scale")
        params["intercept"], errors["intercept"] = math.log(scale), errors.pop("scale") / scale
    elif "mu" in params:
        params["intercept"], errors["intercept"] = params.pop("mu"), errors.pop("mu")
    for name in {"shape", "sigma"} & set(params):
        value = params.pop(name)
        params["sigma"], errors["log_sigma"] = (
            1 / value if name == "shape" else value,
            errors.pop(name) / value,
        )
    return params, errors


@pytest.mark.parametrize("name", FILES)
def test_every_main_fit(name):
    data = acceptance_data(f"{name}.csv")
    main = shared_data.reference(f"{name}.csv")["computed"]["main"]
    laws = [LAWS[term["law"]](term["column"]) for term in main["terms"]]
    distributions = {"weibull", "lognormal", "exponential", "loglogistic"} & set(main)
    assert len(distributions) >= 3
    for distribution in distributions:
        expected = main[distribution]
        fit = rc.LifeModel(distribution, *laws).fit(data)
        params, errors = in_logs(fit)
        assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-8)
        assert params.pop("sigma", 1) == pytest.approx(expected["sigma"], rel=1e-5)
        assert errors.pop("log_sigma", 0) == pytest.approx(expected.get("se_log_sigma", 0), rel=1e-5)
        assert params == pytest.approx(expected["coef"], rel=1e-5)
        assert errors == pytest.approx(expected["se_coef"], rel=1e-5)
        use = fit.at(**{term["column"]: term["use"] for term in main["terms"]})
        assert use.quantile(0.1) == pytest.approx(expected["b10"], rel=1e-5)
        for method, key in (("wald", "b10_wald95"), ("lr", "b10_profile_lr95")):
            if key in expected:
                interval = use.quantile_interval(0.1, method=method)
                assert [interval.lower, interval.upper] == pytest.approx(expected[key], rel=1e-5)


@pytest.mark.parametrize("number", range(13))
def test_hard_case(number):
    case = json.loads(shared_data.path("hard_cases.json").read_text())[number]
    data = rc.LifeData.intervals(
        case["lower"],
        [np.inf if upper is None else upper for upper in case["upper"]],
        count=case.get("count"),
        entry=case.get("entry"),
        stress={"slope": case["stress"]} if "law" in case else None,
    )
    model = rc.LifeModel(case["distribution"], *([rc.Arrhenius("slope", "C")] if "law" in case else []))
    if "error" in case["expect"]:
        with pytest.raises(rc.NoEstimateError):
            model.fit(data)
        return
    fit = model.fit(data)
    params, errors = in_logs(fit)
    found = {**params, **fit.params, "loglik": fit.loglik}
    assert {key: found[key] for key in case["expect"]} == pytest.approx(case["expect"], rel=1e-8)
    errors["mu"] = errors["intercept"]
    assert {key: errors[key[3:]] for key in case["expect_extra"]} == pytest.approx(
        case["expect_extra"], rel=1e-6
    )
