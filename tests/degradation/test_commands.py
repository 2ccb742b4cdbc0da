from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.cli import run
from support.degradation import AGED_TIMES, OFFSETS, RATES, SWITCH, aged_values

EXAMPLES = Path(__file__).parents[2] / "examples"
DRIFT = ("degrade", EXAMPLES / "drift.csv")
AGED = ("aged", EXAMPLES / "aged.csv", "--switch", 3650)
LAW = ("--law", "arrhenius:temp_c", "--use", "temp_c=50")
TIME = np.array([0, 100, 200, 300])
SLOPES = np.array([0.010, 0.012, 0.015, 0.020, 0.024])


def readings(time, values):
    rows = (f"u{k},{t},{y}" for k, row in enumerate(values) for t, y in zip(time, row, strict=True))
    return "\n".join(["unit,time,value", *rows])


def degrade(values, *options):
    return run("degrade", "-", *options, stdin=readings(TIME, values))


def aged(values, *options):
    return run("aged", "-", "--switch", SWITCH, "--draws", 199, *options, stdin=readings(AGED_TIMES, values))


@pytest.mark.parametrize(
    ("sign", "limits"),
    [
        (1, ["--threshold", 6]),
        (-1, ["--threshold", -6]),
        (-1, ["--lower", -6]),
        (1, ["--lower", -1, "--upper", 6]),
        (-1, ["--threshold", 1, "--threshold", -6]),
    ],
)
def test_life_is_the_lognormal_of_the_crossing_times(sign, limits):
    found = degrade(sign * SLOPES[:, None] * TIME, *limits, "--json").json
    logs = np.log(6 / SLOPES)
    assert_allclose(found["pseudo_times"], 6 / SLOPES)
    assert_allclose(
        [life["estimate"] for life in found["life"]],
        np.exp(stats.norm.ppf([0.1, 0.5], logs.mean(), logs.std())),
    )


def test_lives_are_shown_in_another_unit():
    units = ("--time-unit", "hours", "--show-unit", "days")
    found = degrade(SLOPES[:, None] * TIME, "--threshold", 6, *units, "--json").json
    assert_allclose(found["pseudo_times"], 6 / SLOPES / 24)
    assert found["life"][1]["estimate"] == pytest.approx(stats.gmean(6 / SLOPES) / 24)


def test_a_path_that_never_arrives_is_reported():
    values = np.append(SLOPES, -0.001)[:, None] * TIME
    assert degrade(values, "--threshold", 6, "--json").json["pseudo_times"][-1] is None
    outcome = degrade(values, "--threshold", 6)
    assert "never" in outcome.stdout
    assert "unit u5 never meets the upper limit 6, and is censored at 600" in outcome.text


@pytest.mark.parametrize("method", ["lr", "wald", "random-weight", "calibrated"])
def test_the_accelerated_example_covers_the_life_that_it_was_simulated_from(method):
    options = ("--exponent", "shared", "--reliability", 0.5, "--method", method)
    (life,) = run(*DRIFT, "--threshold", 5, *LAW, *options, "--json").json["life"]
    assert life["lower"] < np.exp(-3.6 + 5200 / 323.15) < life["upper"] < 2.5 * life["lower"]
    assert life["use"] == {"temp_c": 50}


def test_without_a_threshold_only_the_paths_are_fitted():
    found = degrade(SLOPES[:, None] * TIME, "--json").json
    assert_allclose(found["paths"]["params"]["rate"], SLOPES)
    assert found["life"] == []
    assert "--threshold" in found["conclusion"]


@pytest.mark.parametrize("definition", ["rate_ratio", "time_scale"])
def test_aged_recovers_the_factor_and_sets_linear_paths_beside_it(definition):
    values = aged_values(definition, 12, 0.7, noise=1e-6)
    found = aged(values, "--definition", definition, "--threshold", -10.2, "--json").json
    assert_allclose(
        [found["factor"], found["exponent"], found["equivalent_age"]], [12, 0.7, SWITCH + 3000], 1e-3
    )
    assert found["differences"]["factor"] == pytest.approx(
        found["linear"]["factor"] - found["power"]["factor"]
    )
    assert [life["unit"] for life in found["life"]] == ["u0", "u1", "u2"]
    assert all(life["lower"] < life["estimate"] < life["upper"] for life in found["life"])


def test_aged_lives_of_straight_paths_in_years():
    options = ("--path", "linear", "--lower", -10.2, "--time-unit", "days", "--show-unit", "years")
    values = aged_values("rate_ratio", 8, 1, noise=1e-7)
    lives = (-10.2 - OFFSETS) / (RATES * SWITCH**-0.1) / 365
    assert_allclose(
        [life["estimate"] for life in aged(values, *options, "--json").json["life"]], lives, rtol=1e-4
    )
    assert all(
        words in aged(values, *options).text for words in ("linear less power", "life of unit u2 (years)")
    )


def test_without_storage_drift_only_a_lower_limit_is_given():
    values = 0.001 * (-1.0) ** np.arange(AGED_TIMES.size) + 1e-4 * np.maximum(AGED_TIMES - SWITCH, 0)
    found = aged([values], "--path", "linear", "--threshold", 1, "--json").json
    assert found["intervals"]["factor"]["upper"] is None
    assert found["life"][0]["upper"] is None
    assert "at least" in found["conclusion"]


def test_no_estimate_exits_3():
    opposed = aged(aged_values("rate_ratio", -8, 0.9, noise=0.001))
    away = degrade(-SLOPES[:, None] * TIME, "--upper", 6)
    for outcome, message in ((opposed, "opposite directions"), (away, "no path meets")):
        assert (outcome.code, outcome.stdout) == (3, "")
        assert message in outcome.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*DRIFT, *LAW), "--threshold"),
        ((*DRIFT, "--threshold", 5, "--upper", 5), "once or twice"),
        ((*DRIFT, "--threshold", "nan"), "threshold"),
        ((*DRIFT, "--lower", 5, "--upper", 1), "lower one first"),
        ((*DRIFT, "--path", "cubic"), "cubic"),
        ((*DRIFT, "--exponent", "half"), "--exponent"),
        ((*DRIFT, "--path", "linear", "--exponent", 2), "only a power path"),
        ((*DRIFT, "--threshold", 5, "--law", "power:volts"), "volts"),
        (AGED[:2], "--switch"),
        ((*AGED[:3], 9999), "after the switch"),
        ((*AGED, "--definition", "ratio"), "rate_ratio"),
        ((*AGED, "--draws", 20), "too few"),
    ],
)
def test_bad_input_exits_2(arguments, message):
    outcome = run(*arguments)
    assert outcome.code == 2
    assert message in outcome.text


@pytest.mark.parametrize("arguments", [(*DRIFT, "--threshold", 5, *LAW), (*AGED, "--threshold", 4.9)])
def test_a_report_holds_the_four_plots(arguments, tmp_path):
    assert run(*arguments, "--report", tmp_path / "report.html").code == 0
    assert (tmp_path / "report.html").read_text().count("<img") == 4
