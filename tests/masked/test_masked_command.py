"""`relcore masked`, and the plots."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import relcore as rc

from support import shared_data
from support.cli import run
from support.masked import from_sets, quietly

EXAMPLES = Path(__file__).parents[2] / "examples"
PUMPS = EXAMPLES / "masked.csv"
BOARDS = [EXAMPLES / "masked_steps.csv", "--profile", EXAMPLES / "masked_steps_profile.csv"]
SMALL = b"time,status,cause\n2,failed,a\n3,failed,a|b\n5,failed,b\n10,censored,\n"


def test_the_published_example():
    profile = shared_data.path("masked_equal_profile.csv")
    found = run(
        "masked", shared_data.path("masked_equal.csv"), "--profile", profile, "--equal", "--json"
    ).json
    first = found["intervals"][0]
    assert [first[key] for key in ("estimate", "lower", "upper")] == approx(
        [0.273219, 0.108594, 0.553642], abs=1e-6
    )


def test_json_of_rates_from_standard_input():
    found = run("masked", "-", "--at-time", 2, "--json", stdin=SMALL).json
    assert found["rates"] == [approx([0.075, 0.075])]
    assert found["diagnosis"] == [[1, 0], [0.5, 0.5], [0, 1]]
    assert found["life"][0]["estimate"] == approx(-np.log(0.9) / 0.15)
    assert found["reliability_at"][0]["estimate"] == approx(np.exp(-0.3))
    assert found["equality_test"]["pvalue"] == approx(1)


def test_life_at_the_use_stress_is_the_librarys(tmp_path):
    options = [
        "--dist",
        "weibull",
        "--law",
        "arrhenius:temp_c",
        "--use",
        "temp_c=40",
        "--fix",
        "shape:driver=1",
    ]
    found = run("masked", *BOARDS, *options, "--json", "--save", tmp_path / "fit.json").json
    model = rc.MaskedSeries(
        distribution="weibull", laws=rc.Arrhenius("temp_c"), fixed={"shape": {"driver": 1}}
    )
    fit = model.fit(rc.read_life(BOARDS[0], profile=BOARDS[2]))
    assert found["life"][0]["lower"] == approx(fit.at(temp_c=40).quantile_interval(0.1).lower)
    assert rc.load(tmp_path / "fit.json").loglik == found["loglik"] == fit.loglik


def test_text_plot_and_report(tmp_path):
    pytest.importorskip("matplotlib")
    done = run(
        "masked", PUMPS, "--dist", "weibull", "--plot", tmp_path / "a.png", "--report", tmp_path / "a.html"
    )
    assert done.code == 0 and "is due to seal" in done.text and "probable cause" in done.text
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "fail independently" in (tmp_path / "a.html").read_text()


def test_groups():
    text = b"time,status,cause,lot\n1,failed,a,x\n3,failed,b,x\n2,failed,a,y\n8,censored,,y\n"
    groups = run("masked", "-", "--by", "lot", "--json", stdin=text).json["groups"]
    assert [(g["key"], g["params"]["rate"]) for g in groups] == [
        ("x", {"a": 0.25, "b": 0.25}),
        ("y", {"a": 0.1, "b": 0}),
    ]
    assert "2 of 2 groups had an estimate" in run("masked", "-", "--by", "lot", stdin=text).text


def test_groups_of_which_none_has_an_estimate_exit_with_3():
    text = b"time,status,cause,lot\n1,failed,a,x\n3,failed,b,x\n2,failed,a,y\n8,failed,b,y\n"
    done = run("masked", "-", "--by", "lot", "--dist", "weibull", stdin=text)
    assert done.code == 3 and "0 of 2 groups had an estimate" in done.text


@pytest.mark.parametrize(
    ("options", "text", "code", "words"),
    [
        (["--components", "a,c"], SMALL, 2, "row 3"),
        ([], SMALL + b"11,censored,a\n", 2, "row 6"),
        ([], b"time,status\n1,failed\n", 2, "column of causes"),
        (["--fix", "shape"], SMALL, 2, "must be written shape=2"),
        (["--dist", "weibull", "--dist", "a=lognormal"], SMALL, 2, "once for all"),
        (
            ["--dist", "weibull"],
            b"time,status,cause\n1,failed,a\n2,failed,a\n3,failed,b\n",
            3,
            "--fix shape:b=2",
        ),
    ],
)
def test_failures_exit_with_a_reason(options, text, code, words):
    done = run("masked", "-", *options, stdin=text)
    assert (done.code, done.stdout) == (code, "") and words in done.text


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def test_the_bars_are_the_traced_and_masked_shares(ax):
    rc.MaskedSeries().fit(from_sets({"a": 1, "b": 3, "?": 4})).plot(ax)
    assert [bar.get_width() for bar in ax.patches] == approx([37.5, 12.5, 37.5, 12.5])
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["b", "a"]


@pytest.mark.parametrize("kind", ["shares", "rates", "reliability"])
@pytest.mark.parametrize("counts", [{"a": 2, "?": 1}, {"a|b": 3, "c": 1}, {"a": 0}])
def test_every_plot_draws_at_the_edges(kind, counts, ax):
    quietly(rc.MaskedSeries(components=list("abc")).fit, from_sets(counts)).plot(ax, kind=kind)
    ax.figure.draw_without_rendering()
    assert ax.get_title()


def test_the_curve_of_a_known_system_and_the_spread_of_a_batch(ax):
    rc.MaskedSeries().given(rate=[1, 2]).plot(ax)
    time, reliability = ax.lines[-1].get_data()
    assert reliability == approx(np.exp(-3 * time))
    ax.clear()
    rc.MaskedSeries().fit_many(rc.LifeData([[1, 1], [2, 3]], cause=[["a", "b"]] * 2)).plot(ax)
    assert ax.lines[0].get_xdata() == approx([0.2, 0.5])


def test_a_time_is_asked_in_the_unit_shown():
    in_hours = run("masked", "-", "--at-time", 2.4, "--json", stdin=SMALL).json
    shown = ["--time-unit", "hours", "--show-unit", "days"]
    in_days = run("masked", "-", "--at-time", 0.1, *shown, "--json", stdin=SMALL).json
    assert in_days["reliability_at"][0]["estimate"] == pytest.approx(
        in_hours["reliability_at"][0]["estimate"]
    )
