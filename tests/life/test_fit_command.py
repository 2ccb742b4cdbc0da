from pathlib import Path

import numpy as np
import pytest

import relcore as rc

from support import shared_data
from support.cli import run
from support.life import THERMAL, constant_stress_data

EXAMPLES = Path(__file__).parents[2] / "examples"
STEPS = [EXAMPLES / "step_stress.csv", "--profile", EXAMPLES / "step_stress_profile.csv"]
LAW = ["--law", "arrhenius:temp_c"]
DATA = constant_stress_data(1)


def csv_text(data, **more):
    columns = {
        "time": data.time,
        "status": np.where(data.failed, "failed", "censored"),
        **data.stress,
        **more,
    }
    return "\n".join(",".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)])


def fit(*arguments, text=None):
    return run("fit", "-", *arguments, stdin=text or csv_text(DATA))


def test_the_solar_lighting_test():
    files = [
        shared_data.path("solar_lighting.csv"),
        "--profile",
        shared_data.path("solar_lighting_profile.csv"),
    ]
    arguments = ["fit", *files, "--law", "arrhenius:temp_k", "--use", "temp_k=293", "--method", "wald"]
    text, result = run(*arguments).text, run(*arguments, "--json").json
    for words in ("4199.08", "1.18121", "1.12978", "[0.54087", "2.35990]", "31 failed", "activation energy"):
        assert words in text
    assert result["life"] == [
        {
            "use": {"temp_k": 293},
            "reliability": 0.9,
            "estimate": pytest.approx(1.12978, abs=5e-6),
            "lower": pytest.approx(0.54087, abs=5e-6),
            "upper": pytest.approx(2.35990, abs=5e-6),
            "level": 0.95,
            "method": "wald",
        }
    ]


def test_json_is_the_librarys_result():
    uses = ["--use", "temp_c=25", "--use", "temp_c=40", "--reliability", 0.9, "--reliability", 0.99]
    result = fit(*LAW, *uses, "--level", 0.9, "--at-time", 5e4, "--check", "--json").json
    expected = THERMAL.fit(DATA)
    assert (result["params"], result["stderr"], result["loglik"]) == (
        expected.params,
        expected.stderr,
        expected.loglik,
    )
    life = expected.at(temp_c=40).quantile_interval(0.01, 0.9)
    assert len(result["life"]) == 4
    assert [result["life"][3][part] for part in ("estimate", "lower", "upper")] == pytest.approx(
        [life.estimate, life.lower, life.upper]
    )
    assert result["reliability_at"][0]["lower"] == pytest.approx(
        expected.at(temp_c=25).reliability_interval(5e4, 0.9).lower
    )
    assert result["checks"]["law"]["pvalue"] == expected.law_test().pvalue
    assert fit(*LAW, "--json").json["life"] == []


@pytest.mark.parametrize("method", ["random_weight", "calibrated"])
def test_resampled_limits_repeat(method):
    arguments = ["fit", *STEPS, *LAW, "--use", "temp_c=25", "--method", method, "--draws", 100, "--json"]
    first = run(*arguments).json
    assert first["life"] == run(*arguments).json["life"] != run(*arguments, "--seed", 2).json["life"]
    assert ("inferred from the data" in " ".join(first["warnings"])) == (method == "calibrated")


def test_best_and_fixed():
    best = fit(*LAW, "--dist", "best", "--json").json
    assert best["distribution"] == best["ranking"][0]["distribution"] == "weibull"
    held = fit(*LAW, "--fix", "activation_energy=0.7", "--fix", "shape=2", "--json").json
    assert (held["params"]["temp_c"], held["params"]["shape"]) == (pytest.approx(0.7 / 8.617333262e-5), 2)


def test_groups():
    text = csv_text(DATA, lot=["a", "b"] * 18) + "\n5,censored,85,c"
    groups = fit(*LAW, "--use", "temp_c=25", "--by", "lot", "--json", text=text).json["groups"]
    assert [(group["key"], group["status"]) for group in groups] == [
        ("a", "ok"),
        ("b", "ok"),
        ("c", "no_failures"),
    ]
    alone = THERMAL.fit(
        rc.LifeData(DATA.time[1::2], DATA.failed[1::2], stress={"temp_c": DATA.stress["temp_c"][1::2]})
    )
    assert groups[1]["params"] == pytest.approx(alone.params)
    assert groups[1]["life"][0]["lower"] == pytest.approx(alone.at(temp_c=25).quantile_interval(0.1).lower)
    assert groups[2]["life"][0]["estimate"] is None
    assert "2 of 3 groups" in fit(*LAW, "--by", "lot", "--dist", "best", text=text).text


def test_no_failures_get_the_remedy_and_then_the_bound():
    text = "time,status,count\n100,censored,20"
    refused = fit(text=text)
    assert (refused.code, refused.stdout) == (3, "")
    assert "--fix shape=" in refused.text
    (life,) = fit("--fix", "shape=2", "--level", 0.9, "--json", text=text).json["life"]
    assert (life["estimate"], life["upper"]) == (None, None)
    assert life["lower"] == pytest.approx(100 * np.sqrt(20 * np.log(0.9) / np.log(0.1)))


def test_an_unbounded_limit_is_null():
    result = fit("--reliability", 0.5, "--json", text="time,tested,failed\n1,20,2\n2,20,3\n3,20,3").json
    assert result["life"][0]["upper"] is None
    assert "unbounded" in " ".join(result["warnings"])


def test_saving_plotting_and_reporting(tmp_path):
    saved, plot, report = (tmp_path / name for name in ("fit.json", "fit.png", "fit.html"))
    result = fit(
        *LAW, "--use", "temp_c=25", "--save", saved, "--plot", plot, "--report", report, "--json"
    ).json
    assert rc.load(saved).params == result["params"]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert result["conclusion"] in report.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--dist", "weibul"], "Did you mean 'weibull'"),
        (["--law", "arrhenius"], "LAW:STRESS"),
        (["--law", "power:volts"], "volts"),
        ([*LAW, "--use", "temp=25"], "temp_c"),
        ([*LAW, "--use", "temp_c=-300"], "absolute zero"),
        ([*LAW, "--dist", "normal"], "not accelerable"),
        (["--reliability", 90], "write 0.9"),
        (["--fix", "sigma=2"], "scale, shape"),
        (["--experiment", "plan.toml"], "--method calibrated"),
    ],
)
def test_bad_options(arguments, message):
    outcome = fit(*arguments)
    assert (outcome.code, outcome.stdout) == (2, "")
    assert message in outcome.text
