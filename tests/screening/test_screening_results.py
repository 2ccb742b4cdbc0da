"""Saving, pickling, printing and plotting."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import relcore as rc

from support import screening as oracle
from support.screening import NOISY, TARGETS, TIMES, draw_units, fitted, given, mirrored, quietly

KEPT = Path(__file__).parents[1] / "saved" / "format1"


def pilot_lot():
    return fitted(draw_units(NOISY, 12, weak_units=3)[0])


def decisions():
    plan = given().plan(**TARGETS)
    values = [[110.9, 110.6], [110.9, 110.2], [110.9, np.nan]]
    return quietly(plan.apply, rc.Paths.grid([0, plan.duration], values, units=["a", "b", "c"]))


RESULTS = {
    "weighting": lambda: quietly(rc.random_weighting, [1, 2, 4, 8], draws=200, rng=1),
    "pilot": pilot_lot,
    "large lot": lambda: fitted(draw_units(mirrored(NOISY), 3000)[0]),
    "one population": lambda: fitted(draw_units(NOISY, 8, weak_units=0)[0]),
    "given": given,
    "plan": lambda: quietly(pilot_lot().plan, **TARGETS, criterion="drift", factor=2),
    "no screen": lambda: given(weak_share=0).plan(**TARGETS),
    "decisions": decisions,
    "study": lambda: rc.monte_carlo(given(), rc.Experiment(20, inspections=TIMES), 20, rng=1, **TARGETS),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_survives_saving_and_pickling(name, tmp_path):
    result = RESULTS[name]()
    result.save(tmp_path / "result.json")
    text = json.dumps(result.to_dict(), allow_nan=False)
    for copy in (rc.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert json.dumps(copy.to_dict()) == text
        assert repr(copy) == repr(result)


@pytest.mark.parametrize("name", [name for name in RESULTS if name != "study"])
def test_a_result_draws(name):
    figures = pytest.importorskip("matplotlib.figure")
    ax = RESULTS[name]().plot(figures.Figure().subplots())
    ax.figure.draw_without_rendering()
    assert ax.lines
    assert ax.get_xlabel()
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()


def test_the_kept_lot_opens():
    lot, expected = rc.load(KEPT / "screening_lot.json"), pilot_lot()
    assert lot.params == pytest.approx(expected.params, rel=1e-6)
    assert lot.interval("initial").upper == pytest.approx(expected.interval("initial").upper)
    assert lot.interval("good_rate").lower < NOISY["good_rate"] < lot.interval("good_rate").upper


def test_the_kept_plan_opens():
    plan = rc.load(KEPT / "screening_plan.json")
    expected = oracle.outcome(plan.lot.params, 2 * plan.duration, plan.limit, "drift")
    assert (plan.purity, plan.reliability, plan.good_loss, plan.yield_) == pytest.approx(expected, abs=1e-8)
    assert plan.reliability == pytest.approx(0.9)
    assert plan.passes([110.85, 110.5], first=[110.9, 110.9]).tolist() == [True, False]


def test_the_other_kept_files_open():
    assert rc.load(KEPT / "screening_decisions.json").decision.tolist() == ["pass", "reject", "undecided"]
    assert rc.load(KEPT / "random_weighting.json").params == pytest.approx(
        {"mean": 3.75, "variance": 115 / 12}
    )
    study = rc.load(KEPT / "screening_study.json")
    index = study.ok.argmax()
    again = quietly(rc.ScreeningModel().fit, study.data(index))
    assert again.params["weak_rate"] == pytest.approx(study.estimates["weak_rate"][index])
