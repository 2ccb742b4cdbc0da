import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import relcore as rc
from relcore.life import hazards
from relcore.life.nonparametric import kaplan_meier, turnbull

quiet = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
INF = np.inf


def inspected(rng, size, *, digits=None, late=False):
    """Exact, running, found-failed and interval rows, as (lower, upper, count, entry)."""
    entry = rng.uniform(0, 6, size) * (rng.random(size) < 0.5) * late
    life, first, gap = (
        entry + 0.6 + 8 * rng.weibull(1.5, size),
        rng.uniform(1, 9, size),
        rng.uniform(1, 6, size),
    )
    looks = np.column_stack([entry, entry + first, entry + first + gap, np.full(size, INF)])
    if digits is not None:
        looks, life = looks.round(digits), life.round(digits) + 10.0**-digits
    k, rows = (looks < life[:, None]).sum(axis=1), np.arange(size)
    exact = rng.random(size) < 0.15
    lower, upper = np.where(exact, life, looks[rows, k - 1]), np.where(exact, life, looks[rows, k])
    return lower, upper, rng.integers(1, 5, size), looks[:, 0]


def estimate_of(lower, upper, count, entry):
    return turnbull(rc.LifeData.intervals(lower, upper, count=count, entry=entry))


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize(("size", "digits"), [(5, 3), (60, 0), (3000, 1)])
@pytest.mark.parametrize("level", [0.8, 0.95])
def test_kaplan_meier_and_its_limits_match_scipy(size, digits, level):
    rng = np.random.default_rng(size)
    time, failed = 1 + (10 * rng.weibull(2, size)).round(digits), rng.random(size) < 0.7
    failed[time == time.max()] = False
    known = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    found = kaplan_meier(rc.LifeData(time, failed), level)
    assert_array_equal(found.time, np.unique(time[failed]))
    assert_allclose(found.reliability_at(time), known.evaluate(time), rtol=1e-12)
    limits = known.confidence_interval(level, method="log-log")
    assert_allclose(found.lower, limits.low.evaluate(found.time), rtol=1e-9)
    assert_allclose(found.upper, limits.high.evaluate(found.time), rtol=1e-9)
    assert_array_equal(turnbull(rc.LifeData(time, failed), level).lower, found.lower)


def test_counts_and_late_entries_follow_the_product_limit():
    rng = np.random.default_rng(2)
    entry = rng.integers(0, 5, 200).astype(float)
    time, failed, count = entry + rng.integers(1, 9, 200), rng.random(200) < 0.6, rng.integers(0, 4, 200)
    falls = np.unique(time[failed & (count > 0)])
    kept = [1 - count[failed & (time == t)].sum() / count[(entry < t) & (time >= t)].sum() for t in falls]
    found = kaplan_meier(rc.LifeData(time, failed, count=count, entry=entry))
    assert_allclose(found.reliability, np.cumprod(kept), rtol=1e-12, atol=1e-15)


def test_a_few_failures_among_a_billion_survivors_keep_their_digits():
    found = kaplan_meier(rc.LifeData([1, 2, 3], [True, True, False], count=[1, 1, 10**9 - 2]))
    assert_allclose(1 - found.reliability, [1e-9, 2e-9], rtol=1e-6)


def test_reliability_is_unknown_where_the_data_does_not_say():
    found = turnbull(rc.LifeData.intervals([2, 6], [4, INF]))
    assert_allclose(found.reliability_at([0, 2, 3, 4, 6, 7]), [1, 1, np.nan, 0.5, 0.5, np.nan])
    assert kaplan_meier(rc.LifeData([1, 2])).reliability_at(9) == 0
    none = kaplan_meier(rc.LifeData([3, 5], [False, False]))
    assert none.reliability_at(5) == 1
    assert "No failure up to 5" in repr(none)


def test_shared_inspections_give_the_life_table():
    found = turnbull(rc.LifeData.intervals([0, 1, 1, 2, 3], [1, 2, INF, 3, INF], count=[2, 3, 2, 1, 2]))
    assert_allclose(found.reliability, np.cumprod([8 / 10, 3 / 6, 2 / 3]))
    assert_array_equal([found.earliest, found.time], [[0, 1, 2], [1, 2, 3]])
    assert found.lower is not None


@pytest.mark.parametrize("size", [6, 200, 20_000])
def test_units_inspected_once_give_the_isotonic_regression(size):
    rng = np.random.default_rng(size)
    time, tested = np.sort(rng.uniform(0.1, 2, size)), rng.integers(1, 6, size)
    failed = rng.binomial(tested, 1 - np.exp(-(time**2)))
    shares = optimize.isotonic_regression(failed / tested, weights=tested).x
    found = turnbull(rc.LifeData.pass_fail(time, tested, failed))
    assert_allclose(1 - found.reliability_at(time), shares, atol=1e-8)


def worst_gradient(found, lower, upper, count):
    """Gentleman and Geyer's test: at the maximum, mass moved to any one time gains nothing. So at most 1."""
    mass, place = -np.diff(found.reliability, prepend=1.0, append=0.0), np.append(found.time, INF)
    side = np.where(lower == upper, np.nextafter(lower, 0), lower)
    below = np.append(0.0, np.cumsum(mass))
    chance = below[np.searchsorted(place, upper, "right")] - below[np.searchsorted(place, side, "right")]
    times = np.unique(upper)
    pull = np.zeros(times.size + 1)
    np.add.at(pull, np.searchsorted(times, side, "right"), count / chance)
    np.add.at(pull, np.searchsorted(times, upper, "right"), -count / chance)
    return np.cumsum(pull).max() / count.sum()


@pytest.mark.parametrize("digits", [None, 0])
@pytest.mark.parametrize("size", [2, 5, 12, 40, 300, 3000])
def test_overlapping_intervals_reach_the_maximum(size, digits):
    for seed in range(max(1, 120 // size)):
        rows = inspected(np.random.default_rng(seed), size, digits=digits)
        assert worst_gradient(estimate_of(*rows), *rows[:3]) == pytest.approx(1, abs=1e-7)


def test_conjugate_gradients_reach_the_maximum_too(monkeypatch):
    monkeypatch.setattr(hazards, "_BANDED_WORK", 0)
    rows = inspected(np.random.default_rng(1), 1000)
    assert worst_gradient(estimate_of(*rows), *rows[:3]) == pytest.approx(1, abs=1e-7)


@quiet
@pytest.mark.parametrize("seed", range(12))
def test_with_late_entries_a_general_search_does_no_better(seed):
    lower, upper, count, entry = rows = inspected(np.random.default_rng(seed), 30, digits=0, late=True)
    side = np.where(lower == upper, lower - 0.5, lower)
    place = np.arange(0.5, lower.max() + 8, 0.5)
    survived = (entry[:, None] < place) & (place <= side[:, None])
    covered = ((side[:, None] < place) & (place <= upper[:, None]))[upper < INF]

    def loss(rise):
        inside, failures = np.maximum(covered @ rise, 1e-12), count[upper < INF]
        value = count @ survived @ rise - failures @ np.log(-np.expm1(-inside))
        return value, count @ survived - (failures * np.exp(-inside) / -np.expm1(-inside)) @ covered

    searched = optimize.minimize(
        loss, np.full(place.size, 0.1), jac=True, bounds=[(0, 50)] * place.size, tol=1e-14
    )
    found, rise = estimate_of(*rows), np.zeros(place.size)
    rise[np.searchsorted(place, found.time)] = np.diff(
        -np.log(np.maximum(found.reliability, 1e-99)), prepend=0.0
    )
    # Past a fall to 0 the estimate shows nothing, so the search's own hazards stand in.
    beyond = place > (found.time[-1] if found.reliability[-1] == 0 else INF)
    assert loss(np.where(beyond, searched.x, rise))[0] <= searched.fun + 1e-7


def test_an_estimate_that_has_not_converged_is_refused(monkeypatch):
    monkeypatch.setattr(hazards, "_MOST_ITERATIONS", 1)
    with pytest.raises(rc.NoEstimateError, match="did not converge"):
        estimate_of(*inspected(np.random.default_rng(1), 300))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rc.LifeData([5, 6], entry=[2, 3]), "before the age 2"),
        (rc.LifeData([2, 9], [False, True], entry=[0, 5]), "from the age 2 to 5"),
        (rc.LifeData([1, 8, 9], entry=[0, 2, 2]), "falls to 0 at the age 1"),
        (rc.LifeData([1, 2], stress={"temp_c": [50, 80]}), "pools"),
    ],
)
def test_what_the_data_leaves_open_is_said(data, message):
    with pytest.warns(rc.FitWarning, match=message):
        found = kaplan_meier(data)
    assert message in " ".join(found.warnings)


def test_after_conditions_on_reaching_an_age():
    found = kaplan_meier(rc.LifeData([1, 8, 9], entry=[0, 2, 2]), after=2)
    assert_allclose(found.reliability_at([1, 2, 8, 9]), [np.nan, 1, 0.5, 0])
    assert not found.warnings
    with pytest.raises(rc.NoEstimateError, match="beyond the age 9"):
        kaplan_meier(rc.LifeData([1, 9]), after=9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kaplan_meier(rc.LifeData.intervals([1], [2])), "use turnbull"),
        (lambda: kaplan_meier([1, 2]), "LifeData"),
        (lambda: turnbull(rc.LifeData([[1, 2], [3, 4]])), "data"),
        (lambda: turnbull(rc.LifeData([1, 2]), 95), "level"),
        (lambda: turnbull(rc.LifeData([1, 2]), after=-1), "after"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rc.DataError, match=message):
        call()


@pytest.mark.parametrize(
    "data",
    [rc.LifeData([1, 2, 3]), rc.LifeData.intervals([0, 1, 2, 3], [2, 3, 4, INF])],
    ids=["exact", "overlap"],
)
def test_an_estimate_is_saved_pickled_and_strict_json(data, tmp_path):
    found = turnbull(data)
    found.save(tmp_path / "estimate.json")
    for copy in (rc.load(tmp_path / "estimate.json"), pickle.loads(pickle.dumps(found))):
        assert json.dumps(copy.to_dict(), allow_nan=False) == json.dumps(found.to_dict())
        assert repr(copy) == repr(found)


def test_a_kept_estimate_still_opens():
    kept = rc.load(Path(__file__).parents[1] / "saved" / "format1" / "life_nonparametric.json")
    assert_allclose(kept.reliability_at([1, 2, 5]), [1, 3 / 4, 3 / 8])
