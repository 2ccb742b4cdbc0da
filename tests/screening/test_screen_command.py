import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import relcore as rc

from support import screening as oracle
from support.cli import run
from support.screening import NOISY, TARGETS, draw_units, given, quietly

EXAMPLES = Path(__file__).parents[2] / "examples"
PILOT = EXAMPLES / "pilot.csv"
FLAGS = [part for name, value in TARGETS.items() for part in (f"--{name}", value)]
PLAN = given().plan(**TARGETS)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PLAN.save("plan.json")


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr("relcore.io.opening.CHUNK_BYTES", 60_000)
    monkeypatch.setattr("relcore.io.parquet.BATCH_CELLS", 9001)
    monkeypatch.setattr("relcore.cli._sorting._JOB_UNITS", 401)


def sort(text, *options):
    Path("lot.csv").write_text(text)
    return run("screen", "lot.csv", "--plan", "plan.json", "--out", "sorted.csv", *options)


def written():
    return pl.read_csv("sorted.csv", infer_schema=False)


def test_from_a_pilot_to_a_sorted_lot():
    planned = run("screen", PILOT, *FLAGS, "--save", "new.json", "--json").json
    lot = quietly(rc.ScreeningModel().fit, rc.read_paths(PILOT))
    assert planned["lot"]["params"] == lot.params
    expected = oracle.outcome(lot.params, planned["duration"], planned["limit"])
    assert [planned[n] for n in ("purity", "reliability", "good_loss", "yield")] == pytest.approx(expected)
    assert planned["no_screen"]["reliability"] < 0.9
    assert planned["burn_in"]["duration"] > 10 * planned["duration"]
    done = run("screen", EXAMPLES / "lot.csv", "--plan", "new.json", "--out", "sorted.csv", "--json").json
    assert done["counts"] == dict(written()["decision"].value_counts().iter_rows())
    assert (done["units"], done["counts"]["undecided"]) == (200, 1)


def test_the_text_says_what_to_do():
    assert "For a plan, add --threshold" in run("screen", PILOT).text
    text = run("screen", PILOT, *FLAGS, "--criterion", "drift", "--confidence", 0.8, "--factor", 2).text
    for phrase in ("with 80% confidence", "have fallen by at most", "counts 2 times", "plain burn-in"):
        assert phrase in text


def test_plots_and_reports():
    pytest.importorskip("matplotlib")
    assert run("screen", PILOT, *FLAGS, "--report", "plan.html").code == 0
    assert "Run every unit for" in Path("plan.html").read_text()
    assert sort("unit,value\na,110.6\n", "--plot", "lot.svg").code == 0
    assert "<svg" in Path("lot.svg").read_text()


def test_every_unit_appears_and_gaps_are_undecided():
    assert sort("unit,first,value\n007,110.9,110.6\nb,110.9,110.2\nc,110.9,\nd,,110.6\ne\n").code == 0
    assert written()["unit"].to_list() == ["007", "b", "c", "d", "e"]
    assert written()["decision"].to_list() == ["pass", "reject"] + ["undecided"] * 3
    expected = oracle.weak_chance(NOISY, np.array([0, PLAN.duration]), [110.9, 110.6])
    assert float(written()["weak_probability"][0]) == pytest.approx(expected, abs=1e-6)


def test_times_are_converted_to_the_plans_unit():
    run("screen", PILOT, *FLAGS, "--time-unit", "hours", "--save", "plan.json")
    assert "converted" in sort("unit,time,value\na,30,110.6\nb,20,110.6\n", "--time-unit", "days").text
    assert written()["time"].to_list() == ["720.0", None]


@pytest.mark.parametrize(
    ("source", "target", "order", "workers"),
    [("csv", "parquet", "unit", 1), ("parquet", "csv", "time", 2), ("csv", "csv", "value", 2)],
)
def test_a_lot_of_many_batches(small_batches, source, target, order, workers):
    units, time = 10_000, [0, PLAN.duration]
    values = draw_units(NOISY, units, time)[0]
    values[::1000, 1] = np.nan
    frame = pl.DataFrame(
        {"unit": np.arange(units).repeat(2), "time": np.tile(time, units), "value": values.ravel()}
    )
    frame = frame.filter(pl.int_range(2 * units) != 5000)  # so that one batch is not a grid
    getattr(frame.fill_nan(None).sort(order, maintain_order=True), f"write_{source}")(f"lot.{source}")
    done = run(
        "screen", f"lot.{source}", "--plan", "plan.json", "--out", f"out.{target}", "--workers", workers
    )
    assert done.code == 0, done.stderr
    out = getattr(pl, f"read_{target}")(f"out.{target}").cast({"unit": int}).sort("unit")
    expected = np.where(
        np.isnan(values[:, 1]), "undecided", np.where(values[:, 1] >= PLAN.limit, "pass", "reject")
    )
    np.testing.assert_array_equal(out["unit"], np.arange(units))
    assert out["decision"].to_list() == expected.tolist()


def test_a_bad_row_late_in_the_file_leaves_the_old_output(small_batches):
    Path("sorted.csv").write_text("old")
    done = sort("unit,value\n" + "".join(f"unit-{i:020},110.6\n" for i in range(10_000)) + "z,oops\n")
    assert (done.code, Path("sorted.csv").read_text()) == (2, "old")
    assert "--skip-row 10002" in done.text
    assert sorted(os.listdir()) == ["lot.csv", "plan.json", "sorted.csv"]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(link):
    Path("lot.csv").write_text("unit,value\na,110.6\n")
    if link:
        link("lot.csv", "other.csv")
    done = run("screen", "lot.csv", "--plan", "plan.json", "--out", "other.csv" if link else "./lot.csv")
    assert (done.code, Path("lot.csv").read_text()) == (2, "unit,value\na,110.6\n")


def test_an_impossible_request_saves_nothing():
    done = run("screen", PILOT, *FLAGS[:4], "--reliability", 0.99999, "--save", "new.json")
    assert (done.code, os.listdir()) == (3, ["plan.json"])
    assert "reliability 0.99999 (the best possible is" in done.text


def test_a_wild_reading_is_named_even_when_it_spoils_the_plan():
    Path("pilot.csv").write_text(PILOT.read_text() + "P07,6000,9999\n")
    assert "those of unit P07 most" in run("screen", "pilot.csv", *FLAGS).text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--threshold", 92], "needs --mission"),
        (FLAGS[:4], "needs a target"),
        ([*FLAGS, "--max-good-loss", 5], "--max-good-loss is 5"),
        ([*FLAGS, "--out", "sorted.csv"], "is for sorting a lot"),
        (["--plan", "plan.json", "--purity", 0.9], "takes no --purity"),
        (["--plan", "plan.json", "--out", "sorted.xlsx"], "must end in"),
        (["--plan", "lot.json"], "holds no screening plan"),
    ],
)
def test_bad_options(arguments, message):
    given().save("lot.json")
    done = run("screen", PILOT, *arguments)
    assert (done.code, done.stdout) == (2, "")
    assert message in done.text


def test_a_plan_on_the_drift_needs_first_readings():
    given().plan(**TARGETS, criterion="drift").save("plan.json")
    assert "--column first=NAME" in sort("unit,value\na,110.6\n").text
    assert not Path("sorted.csv").exists()
