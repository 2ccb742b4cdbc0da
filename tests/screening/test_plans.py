import re

import numpy as np
import pytest
from scipy import optimize

import relcore as rc

from support import screening as oracle
from support.screening import EXACT, NOISY, TARGETS, draw_units, fitted, given, mirrored, quietly


def figures(plan):
    return plan.purity, plan.reliability, plan.good_loss, plan.yield_


def test_the_computed_plans(variant):
    plan = given(EXACT).plan(**TARGETS)
    assert plan.duration == pytest.approx(688.692, abs=5e-4)
    assert (plan.limit, plan.purity) == pytest.approx((110.40261, 0.89987), abs=5e-6)
    looser = given(EXACT).plan(**TARGETS, max_good_loss=0.05)
    assert looser.duration == pytest.approx(499.940, abs=5e-4)
    assert looser.limit == pytest.approx(110.53735, abs=5e-6)


def test_the_alternatives():
    plan = given(EXACT).plan(**TARGETS)
    assert plan.burn_in.duration == pytest.approx(25_000, rel=0.01)
    assert plan.burn_in.reliability == pytest.approx(0.06, abs=0.005)
    for other in (plan.no_screen, plan.burn_in):
        assert other[1:] == pytest.approx(oracle.outcome(EXACT, other.duration, 92), abs=1e-8)


@pytest.mark.parametrize("criterion", ["level", "drift"])
@pytest.mark.parametrize(
    ("changes", "purity", "reliability", "loss"),
    [
        ({}, 0.85, 0.9, 0.01),
        ({"noise_sd": 0.2}, 0.97, 0.8, 0.02),
        ({"weak_share": 0.5, "initial_sd": 0.3, "weak_sd": 2e-5}, 0.9, 0.92, 0.001),
    ],
)
def test_the_plan_is_scipys(criterion, changes, purity, reliability, loss):
    params = NOISY | changes

    def achieved(time):
        return oracle.outcome(params, time, oracle.limit_for(params, time, loss, criterion), criterion)

    targets = TARGETS | {"purity": purity, "reliability": reliability}
    plan = given(params).plan(**targets, max_good_loss=loss, criterion=criterion)
    shortest = optimize.brentq(
        lambda time: min(np.subtract(achieved(time)[:2], (purity, reliability))),
        50,
        1.05 * plan.duration,
        rtol=1e-7,
    )
    assert plan.duration == pytest.approx(shortest, rel=1e-6)
    assert plan.limit == pytest.approx(oracle.limit_for(params, plan.duration, loss, criterion), rel=1e-8)
    assert figures(plan) == pytest.approx(achieved(plan.duration), abs=1e-8)


@pytest.mark.parametrize("criterion", ["level", "drift"])
def test_the_targets_are_met_to_the_last_digit(variant, criterion):
    for share in np.linspace(0.16, 0.5, 25):
        plan = given(weak_share=share).plan(**TARGETS, criterion=criterion, factor=7)
        assert plan.purity >= 0.85
        assert plan.reliability >= 0.9
        assert plan.good_loss <= 0.01


@pytest.mark.parametrize(
    ("params", "options"),
    [
        (NOISY, {}),
        (NOISY, {"criterion": "drift", "factor": 5}),
        (mirrored(NOISY), {"threshold": -92, "factor": 3}),
        (mirrored(NOISY), {"threshold": -92, "criterion": "drift"}),
        # So wide a spread of starts that many read past the threshold, however little they drift.
        (
            NOISY | {"initial_sd": 8, "noise_sd": 0.1},
            {"criterion": "drift", "reliability": 0.66, "max_good_loss": 0.05},
        ),
    ],
)
def test_a_simulated_lot_gets_what_was_promised(params, options):
    targets = TARGETS | options
    plan, factor = given(params).plan(**targets), options.get("factor", 1)
    values, weak, start, rate = draw_units(params, 400_000, [0, plan.duration * factor])
    shipped = plan.passes(values[:, 1], values[:, 0])
    end = start - rate * (plan.duration * factor + 40_000)
    lasts = np.sign(params["initial"]) * (end - targets["threshold"]) >= 0
    seen = np.array(
        [1 - weak[shipped].mean(), lasts[shipped].mean(), 1 - shipped[~weak].mean(), shipped.mean()]
    )
    assert plan.needed
    assert (np.abs(seen - figures(plan)) < 4 * np.sqrt(seen * (1 - seen) / 300_000)).all()


def test_the_drift_and_a_hotter_screen_are_shorter():
    level = given().plan(**TARGETS)
    assert given().plan(**TARGETS, criterion="drift").duration < level.duration / 2
    hot = given().plan(**TARGETS, factor=10)
    assert (10 * hot.duration, hot.limit) == pytest.approx((level.duration, level.limit))


def test_a_least_duration():
    plan = given().plan(**TARGETS, min_duration=1000, factor=3)
    assert plan.duration == 1000
    assert figures(plan) == pytest.approx(oracle.outcome(NOISY, 3000, plan.limit), abs=1e-8)


def test_a_lot_that_is_good_enough_is_not_screened():
    plan = given(weak_share=0.05).plan(**TARGETS, min_duration=100)
    assert (plan.needed, plan.duration, plan.purity) == (False, 0, pytest.approx(0.95))
    assert "No screen is needed" in str(plan)


def test_one_population_is_screened_when_its_tail_fails():
    params = NOISY | {"weak_share": 0.0, "good_rate": 4.25e-4}
    plan = given(params).plan(**TARGETS, max_good_loss=0.2, criterion="drift")
    assert plan.no_screen.reliability < 0.9
    assert oracle.outcome(params, plan.duration, plan.limit, "drift")[1] == pytest.approx(0.9, abs=1e-8)


@pytest.mark.parametrize(
    ("target", "column", "changes"), [("reliability", 1, {}), ("purity", 0, {"weak_sd": 2e-4})]
)
def test_an_impossible_request_names_the_best_possible(target, column, changes):
    params = NOISY | changes
    with pytest.raises(rc.NoEstimateError, match=f"reaches {target} 0.9999 ") as caught:
        given(params).plan(**TARGETS | {target: 0.9999})
    best = float(re.search(r"best possible is ([\d.]+)", str(caught.value))[1])
    peak = optimize.minimize_scalar(
        lambda time: -oracle.outcome(params, time, oracle.limit_for(params, time, 0.01))[column],
        bounds=(500, 42_000 if target == "purity" else 8000),
        options={"xatol": 20},
    )
    assert best == pytest.approx(-peak.fun, abs=2e-5)
    assert getattr(given(params).plan(threshold=92, mission=40_000, **{target: best}), target) >= best


def test_targets_that_fail_only_together():
    with pytest.raises(rc.NoEstimateError, match="reliability 0.98 together with purity 0.9986"):
        given().plan(**TARGETS | {"reliability": 0.98, "purity": 0.9986})


@pytest.mark.parametrize(
    ("lot", "options", "message"),
    [
        (lambda: given(EXACT), {"criterion": "drift"}, "without noise the drift"),
        (lambda: given(EXACT, initial_sd=0), {}, "the level sorts the units at once"),
        (lambda: given(initial_sd=15), {}, "past the threshold when new"),
        (
            lambda: fitted(draw_units(NOISY, 50, [0, 5000])[0], [0, 5000]),
            {"criterion": "drift"},
            "two readings a unit cannot show",
        ),
    ],
)
def test_no_plan(lot, options, message):
    with pytest.raises(rc.NoEstimateError, match=message):
        quietly(lot().plan, **TARGETS, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 120}, "must lie below"),
        ({"mission": 0}, "mission"),
        ({"reliability": 90}, "reliability"),
        ({"reliability": None, "purity": None}, "needs a target"),
        ({"max_good_loss": 0}, "max_good_loss"),
        ({"criterion": "slope"}, "criterion"),
        ({"factor": -1}, "factor"),
        ({"min_duration": -1}, "min_duration"),
        ({"confidence": 0.2}, "confidence"),
        ({"confidence": 0.9}, "need a fitted pilot"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(rc.DataError, match=message):
        given().plan(**TARGETS | options)
