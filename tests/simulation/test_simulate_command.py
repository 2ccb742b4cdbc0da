from pathlib import Path

import pytest

import relcore as rc

from support.cli import run
from support.life import PLAN, PLAN_TRUTH

EXAMPLE = Path(__file__).parents[2] / "examples" / "step_plan.toml"


def test_the_example_plan_is_the_librarys_study():
    study = rc.monte_carlo(PLAN_TRUTH, PLAN, 300, rng=1, use={"temp_c": 25})
    assert (
        run("simulate", EXAMPLE, "--replicates", 300, "--json").json["quantities"]
        == study.to_dict()["quantities"]
    )
    assert "B10 at temp_c=25" in run("simulate", EXAMPLE, "--replicates", 50, "--workers", 2).text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stop_time", "stop_tme", "'stop_tme' is not one of"),
        ("[analysis]", "[analysys]", "Did you mean 'analysis'"),
        ("shape = 4.18", "shap = 4.18", "'shap' is not one of"),
        ("units = 18", "", "needs 'units'"),
        ("units = 18", "units = 18\nstop_failures = 19", "stop_failures is 19"),
        ("units = 18", "units = true", "units cannot be true"),
        ("units = 18", "units = ", "not valid TOML"),
        ("[0, 844, 1169.5]", "[0, 1844, 1169.5]", "steps must be in order"),
        ("temp_c = [155", "temp = [155", "needs the stress 'temp_c'"),
        ("reliability = [0.9]", "reliability = [90]", "write 0.9"),
        ("replicates = 10000", "replicates = 1e12", "1,000,000,000"),
    ],
)
def test_a_faulty_plan_is_named(tmp_path, old, new, message):
    plan = tmp_path / "plan.toml"
    plan.write_text(EXAMPLE.read_text().replace(old, new))
    outcome = run("simulate", plan)
    assert (outcome.code, outcome.stdout) == (2, "")
    assert message in outcome.text and "plan.toml" in outcome.text


def test_a_plan_that_never_gives_an_estimate_says_so(tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text(EXAMPLE.read_text().replace("1304.5", "1"))
    assert "20 no_failures" in run("simulate", plan, "--replicates", 20).text
