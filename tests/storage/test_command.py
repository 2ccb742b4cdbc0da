"""relcore storage."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import relcore as rc

from support import shared_data
from support.cli import run
from support.storage import STANDARD

EXAMPLES = Path(__file__).parents[2] / "examples"
CHECKS, DEPOTS = EXAMPLES / "storage_checks.csv", EXAMPLES / "storage_depots.csv"


def storage(source, *options):
    """The source is a file, or rows of time, tested and failed with a space between them."""
    if isinstance(source, Path):
        return run("storage", source, "--draws", 199, *options)
    header = "" if source[0].isalpha() else "time,tested,failed\n"
    return run("storage", "-", "--draws", 199, *options, stdin=header + source.replace(" ", "\n"))


def test_the_figures_are_the_librarys():
    found = storage(CHECKS, "--json", "--seed", 4, "--reliability", 0.97).json
    data = rc.LifeData.pass_fail(*np.loadtxt(CHECKS, delimiter=",", skiprows=1).T)
    assert {family["distribution"] for family in found["families"]} == set(STANDARD)
    for family in found["families"]:
        fit = rc.StorageModel(family["distribution"]).fit(data)
        bound = fit.quantile_interval(0.03, 0.9, side="lower", draws=199, rng=4)
        assert family["fits"][0]["params"] == fit.params
        assert (family["life"]["estimate"], family["life"]["lower"]) == pytest.approx(
            (bound.estimate, bound.lower)
        )
        assert family["pvalue"] == fit.goodness_of_fit(draws=199, rng=4).pvalue
        assert family["accelerable"] == STANDARD[family["distribution"]][1]
        likely = rc.LifeModel(family["distribution"]).fit(data)
        assert family["maximum_likelihood"]["life"]["estimate"] == pytest.approx(likely.quantile(0.03))
        loglik = stats.bernoulli(fit.fitted).logpmf([[1], [0]]) * [fit.failed, fit.tested - fit.failed]
        assert family["aic"] == pytest.approx(2 * len(fit.params) - 2 * loglik.sum())
    assert (
        found["recommended"]
        == min(found["families"], key=lambda f: (not f["accelerable"], f["aic"]))["distribution"]
    )


def test_the_table_recommends_and_says_when_the_life_is_far_out():
    text = storage(CHECKS, "--reliability", 0.5).text
    for words in (
        "raw smoothed",
        "accelerable",
        "max. likelihood",
        "lowest AIC",
        "far beyond the oldest record (14)",
    ):
        assert words in text
    assert "far beyond" not in storage(CHECKS).text


def test_a_family_that_is_not_accelerable_is_recommended_only_on_request():
    rows = "1,9000,140 2,9000,380 3,9000,1000 4,9000,2500 5,9000,5200"
    assert STANDARD[storage(rows, "--json").json["recommended"]][1]
    assert storage(rows, "--json", "--any-family").json["recommended"] == "sev"


def test_method_options_reach_the_model():
    rows = "time,tested,failed,trust 1,100,6,1 2,100,2,3 3,100,20,1 4,100,22,1"

    def smoothed(*options):
        return storage(rows, "--json", "--dist", "weibull", *options).json["conditions"][0]["smoothed"]

    assert smoothed("--weights", "trust") == pytest.approx([0.03, 0.03, 0.2, 0.22])
    assert smoothed("--no-smoothing") == pytest.approx([0.06, 0.02, 0.2, 0.22])
    assert smoothed("--bins", 2) == smoothed("--bins", "0,2,4") == pytest.approx([0.04, 0.21])


def test_temperatures_give_the_line_factors_and_test_times():
    options = "--dist weibull --use 20 --test 70 --target 25 --age 10 --age 30 --json"
    found = storage(DEPOTS, *options.split()).json
    lives = [fit["life"]["estimate"] for fit in found["families"][0]["fits"]]
    expected, line = (
        stats.linregress(1 / np.array([288.15, 298.15, 308.15]), np.log(lives)),
        found["arrhenius"]["line"],
    )
    assert (line["slope"]["estimate"], line["slope_stderr"]) == pytest.approx(
        (expected.slope, expected.stderr)
    )
    assert found["life"]["estimate"] == pytest.approx(np.exp(expected.intercept + expected.slope / 293.15))
    assert [test["source"] for test in found["tests"]] == ["line", "joint fit"]
    for test in found["tests"]:
        factor = np.exp(found["arrhenius"][test["source"]]["slope"]["estimate"] * (1 / 293.15 - 1 / 343.15))
        assert test["factor"]["lower"] < test["factor"]["estimate"] == pytest.approx(factor)
        assert [each["time"] for each in test["times"]] == pytest.approx([15 / factor, 0])


def test_a_temperature_without_failures_is_left_to_the_joint_fit():
    rows = "time,tested,failed,temp_c 1,99,0,9 2,99,0,9 1,99,2,40 2,99,6,40 1,99,9,60 2,99,25,60"
    assert "At temp_c = 9 there is no estimate: no unit failed" in storage(rows).text


def test_groups_are_analysed_apart():
    found = storage(DEPOTS, "--by", "temp_c", "--dist", "weibull", "--json")
    joint = storage(DEPOTS, "--dist", "weibull", "--json").json["families"][0]["fits"]
    assert [g["families"][0]["fits"][0]["params"] for g in found.json["groups"]] == [
        f["params"] for f in joint
    ]
    assert "pooled" not in found.stderr
    rows = "time,tested,failed,lot 1,99,0,a 2,99,0,a 1,99,2,b 2,99,6,b"
    assert [g["status"] for g in storage(rows, "--by", "lot", "--json").json["groups"]] == [
        "no_failures",
        "ok",
    ]


@pytest.mark.parametrize("source", [CHECKS, DEPOTS])
def test_plot_and_report(source, tmp_path):
    pytest.importorskip("matplotlib")
    plot, report = tmp_path / "plot.svg", tmp_path / "report.html"
    assert storage(source, "--dist", "weibull", "--plot", plot, "--report", report).code == 0
    assert "Share failed by age" in plot.read_text()
    assert "Recommended: weibull" in report.read_text()


@pytest.mark.parametrize(
    ("source", "options", "code", "words"),
    [
        ("1,50,0 5,50,0", "", 3, "the life at reliability 0.95 is at least 5"),
        ("1,5,5 2,5,5", "", 3, "Every unit failed"),
        ("5,100,3", "", 3, "tested at one age"),
        ("5,100,3", "--dist exponential", 0, "assumes a constant failure rate"),
        ("1,100,5 2,100,3 3,100,1", "", 3, "pool to one level"),
        ("1,10,0 2,10,11", "", 2, 'row 3, column "failed" is 11'),
        ("time,tested,failed,w 1,9,1,1 2,9,3,0", "--weights w", 2, 'row 3, column "w"'),
        ("time,tested,failed,temp 1,9,1,20 2,9,3,40", "", 2, "--temperature temp:C"),
        (CHECKS, "--bins 0,5", 2, "row 4"),
        (CHECKS, "--weights trust", 2, "--weights names 'trust'"),
        (CHECKS, "--reliability 95", 2, "--reliability"),
        (CHECKS, "--test 70", 2, "two temperatures"),
        (DEPOTS, "--test 10", 2, "hotter than --use"),
        (DEPOTS, "--age 3", 2, "needs --target"),
        (DEPOTS, "--dist normal", 2, "not accelerable"),
    ],
)
def test_refusals_and_doubts_are_explained(source, options, code, words):
    outcome = storage(source, *options.split())
    assert outcome.code == code
    assert words in outcome.text


def test_rocket_motor():
    found = storage(shared_data.path("rocket_motor.csv"), "--json", "--reliability", 0.9).json
    assert found["recommended"] == "weibull"
    expected = shared_data.reference("rocket_motor.csv")["computed"]["main"]["weibull"]["b10"]
    assert found["maximum_likelihood_life"]["estimate"] == pytest.approx(expected, rel=1e-6)
    assert 12 < found["life"]["lower"] < found["life"]["estimate"] < expected
    assert any("3 failures" in warning for warning in found["warnings"])


def test_electro_explosive():
    name = "electro_explosive.csv"
    found = storage(shared_data.path(name), "--json", "--reliability", 0.9, "--use", 298).json
    expected = shared_data.reference(name)["computed"]["main"][found["recommended"]]
    joint = found["arrhenius"]["joint fit"]
    assert joint["slope"]["estimate"] == pytest.approx(expected["coef"]["temp_k"], rel=1e-5)
    assert joint["slope_stderr"] == pytest.approx(expected["se_coef"]["temp_k"], rel=1e-4)
    assert found["maximum_likelihood_life"]["estimate"] == pytest.approx(expected["b10"], rel=1e-5)


def test_mice_are_not_given_the_exponential_that_the_weak_test_passes():
    found = storage(shared_data.path("mice_lung_tumour.csv"), "--json").json
    assert (found["recommended"], found["families"][-1]["distribution"]) == ("weibull", "exponential")
    assert any("can detect little" in warning for warning in found["warnings"])
