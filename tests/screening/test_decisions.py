import numpy as np
import pytest

import relcore as rc

from references import screening as reference
from support import screening as oracle
from support.screening import EXACT, NOISY, TARGETS, TIMES, draw_units, given, mirrored, quietly

LEVEL = given().plan(**TARGETS)
DRIFT = given().plan(**TARGETS, criterion="drift")


def reasons(plan, *units):
    """Each unit is a list of (time as a share of the duration, value)."""
    rows = np.array(
        [(u, share * plan.duration, value) for u, unit in enumerate(units) for share, value in unit]
    )
    decisions = quietly(plan.apply, rc.Paths(*rows.T))
    assert decisions.passed.tolist() == [reason == "within the limit" for reason in decisions.reason]
    return decisions.reason.tolist()


@pytest.mark.parametrize("params", [NOISY | {"noise_sd": 0.1}, mirrored(NOISY)])
def test_the_chance_of_being_weak_is_bayes(variant, params):
    time = np.array([100.0, 200, 350, 600])
    values = draw_units(params, 43, time)[0]
    chances = given(params).weak_probability(rc.Paths.grid(time, values))
    assert chances == pytest.approx(reference.weak_probability(params, time, values), abs=1e-9)
    values[np.random.default_rng(1).random(values.shape) < 0.5] = np.nan
    expected = [
        oracle.weak_chance(params, time[seen], row[seen]) if seen.any() else np.nan
        for row, seen in zip(values, ~np.isnan(values), strict=True)
    ]
    chances = given(params).weak_probability(rc.Paths.grid(time / 4, values), factor=4)
    assert chances == pytest.approx(expected, rel=1e-7, nan_ok=True)


def test_the_chance_without_noise_or_without_weak_units(variant):
    values = 110.8 - np.outer([3e-4, 4.8e-4, 7e-4], TIMES)
    paths = rc.Paths.grid(TIMES, values)
    expected = [oracle.weak_chance(EXACT, TIMES[:2], row[:2]) for row in values]
    assert given(EXACT).weak_probability(paths) == pytest.approx(expected, rel=1e-6)
    assert given(weak_share=0).weak_probability(paths).tolist() == [0, 0, 0]


def test_passes_on_plain_readings():
    limit = LEVEL.limit
    assert (
        LEVEL.passes([limit, np.nextafter(limit, 0), np.nan, np.inf, None]).tolist() == [True] + [False] * 4
    )
    assert LEVEL.passes(111) is True
    assert (
        DRIFT.passes([110, 110, 91, 110], first=[110.1, 110.2, 91, np.nan]).tolist() == [True] + [False] * 3
    )
    with pytest.raises(rc.DataError, match="first readings"):
        DRIFT.passes([110])
    with pytest.raises(rc.DataError, match="shape"):
        DRIFT.passes([110], first=[110, 110])


@pytest.mark.parametrize("plan", [LEVEL, DRIFT], ids=["level", "drift"])
def test_a_lot_is_sorted_by_the_stated_rule(variant, plan):
    first, last = draw_units(NOISY, 2001, [0, plan.duration])[0].T
    paths = rc.Paths.grid([0, plan.duration], np.c_[first, last])
    decisions = plan.apply(paths)
    expected = last >= plan.limit if plan is LEVEL else first - last <= plan.limit
    np.testing.assert_array_equal(decisions.passed, expected)
    np.testing.assert_array_equal(plan.passes(paths), expected)
    assert decisions.counts == {"pass": expected.sum(), "reject": (~expected).sum(), "undecided": 0}
    assert not decisions.warnings


def test_missing_readings_never_pass():
    units = [(0, 110.9), (1, np.nan)], [(0, np.nan), (1, 110.85)], [(0, 110.9), (0.99, 110.85)], [(1, 110.85)]
    missing = ["missing reading", "missing reading", "not read at the end of the screen"]
    assert reasons(LEVEL, *units) == [*missing, "within the limit"]
    assert reasons(DRIFT, *units) == [*missing, "not read at the start"]


def test_any_reading_past_the_threshold_rejects():
    during, after = [(0, 110.9), (0.5, 50), (1, 110.85)], [(0, 110.9), (1, 110.85), (2, 50), (3, 110.8)]
    assert reasons(LEVEL, during, after) == reasons(DRIFT, during, after) == ["past the threshold"] * 2


def test_repeated_readings_are_averaged_whatever_their_order():
    low = [(1, LEVEL.limit + 0.1), (1, LEVEL.limit - 0.2)]
    high = [(1, LEVEL.limit + 0.2), (1, LEVEL.limit - 0.1)]
    assert (
        reasons(LEVEL, low, low[::-1], high, high[::-1]) == ["past the limit"] * 2 + ["within the limit"] * 2
    )


@pytest.mark.parametrize("plan", [LEVEL, DRIFT], ids=["level", "drift"])
def test_a_late_reading_keeps_the_good_loss(plan):
    values = draw_units(NOISY, 5000, [0, 1500])[0]
    with pytest.warns(rc.FitWarning, match="limit moved to match"):
        decisions = plan.apply(rc.Paths.grid([0, 1500], values))
    limit = oracle.limit_for(NOISY, 1500, 0.01, plan.criterion)
    expected = values[:, 1] >= limit if plan is LEVEL else values[:, 0] - values[:, 1] <= limit
    np.testing.assert_array_equal(decisions.passed, expected)


@pytest.mark.parametrize(
    ("changes", "time", "message"),
    [
        ({}, 20_000, "So long a run misses the targets"),
        ({"weak_share": 0.6}, LEVEL.duration, "unlike the one planned for"),
        ({"initial": 9999}, LEVEL.duration, "1,000 units passed with a reading over 10 standard deviations"),
    ],
)
def test_a_doubtful_lot_is_warned_of(changes, time, message):
    paths = rc.Paths.grid([0, time], draw_units(NOISY | changes, 1000, [0, time])[0])
    assert any(message in warning for warning in quietly(LEVEL.apply, paths).warnings)
