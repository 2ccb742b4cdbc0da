"""The C interface's equivalent time, isotonic regression and Dirichlet weights."""

from math import inf, log, nan

import numpy as np
import pytest
from scipy import optimize, stats


def equivalent(c, time, start=(0, 10, 30), mu=(2.0, 1.0, 0.0), use_mu=2.0, short=0):
    """Works in place, which the interface allows."""
    time, start, mu = (np.array(values, float) for values in (time, start, mu))
    size = c.table.equivalent_time_work_size(len(start)) - short
    return c.with_work(size, "equivalent_time", len(start), start, mu, use_mu, len(time), time, time), time


def isotonic(c, values, weights=None, short=0):
    values = np.array(values, float)
    weights = None if weights is None else np.array(weights, float)
    size = c.table.isotonic_work_size(len(values)) - short
    return c.with_work(size, "isotonic", len(values), values, weights, values), values


def dirichlet(c, counts, seed=1, draw=0, total=1.0):
    out = np.empty(counts if isinstance(counts, int) else len(counts))
    given = None if isinstance(counts, int) else np.array(counts, float)
    return c.call("dirichlet_weights", seed, draw, len(out), given, total, out), out


def test_equivalent_time_by_hand(c):
    lives = [log(800), log(400), log(100)]
    status, found = equivalent(c, [0, 4, 10, 15, 30, 31], mu=lives, use_mu=log(800))
    assert status == "ok"
    np.testing.assert_allclose(found, [0, 4, 10, 10 + 5 * 2, 10 + 20 * 2, 50 + 8], rtol=1e-14)


@pytest.mark.parametrize(
    ("status", "change"),
    [
        ("ok", {"time": []}),
        ("bad_time", {"time": [1, -1]}),
        ("bad_time", {"time": [nan]}),
        ("bad_steps", {"start": [0, 30, 10]}),
        ("bad_steps", {"start": [5, 10, 30]}),
        ("bad_value", {"mu": [1, nan, 0]}),
        ("bad_value", {"use_mu": nan}),
        ("bad_value", {"use_mu": inf}),
        ("bad_value", {"use_mu": 900.0}),
        ("bad_argument", {"start": [], "mu": []}),
        ("small_work", {"short": 1}),
    ],
)
def test_equivalent_time_checks(c, status, change):
    assert equivalent(c, **{"time": [1.0], **change})[0] == status


@pytest.mark.parametrize("size", [1, 7, 2001])
def test_isotonic_as_scipy(c, size):
    rng = np.random.default_rng(size)
    values = np.linspace(0, 3, size) + rng.normal(size=size)
    for weights in (None, rng.uniform(0.1, 5, size)):
        status, found = isotonic(c, values, weights)
        assert status == "ok"
        np.testing.assert_allclose(found, optimize.isotonic_regression(values, weights=weights).x, atol=1e-12)


def test_isotonic_checks(c):
    assert isotonic(c, [])[0] == "ok"
    assert isotonic(c, [3, 2, nan])[0] == "bad_value"
    for weight in (0, -1, nan, inf):
        assert isotonic(c, [3, 2, 1], [1, 1, weight])[0] == "bad_weight"
    assert isotonic(c, [3, 2, 1], short=1)[0] == "small_work"
    assert c.call("isotonic", 3, None, None, None, None, 6) == "bad_argument"
    assert c.call("isotonic_work_size", -1) == "bad_argument"


@pytest.mark.parametrize(("counts", "margin"), [(5, (1, 4)), ([2.5, 0, 1, 0.25], (2.5, 1.25))])
def test_dirichlet_margins_are_beta(c, counts, margin):
    draws = np.array([dirichlet(c, counts, draw=i, total=3.0)[1] for i in range(1500)])
    np.testing.assert_allclose(draws.sum(axis=1), 3, rtol=1e-14)
    assert stats.kstest(draws[:, 0] / 3, stats.beta(*margin).cdf).pvalue > 0.01


def test_dirichlet_depends_on_seed_and_draw_alone(c):
    first = dirichlet(c, 9, seed=7, draw=3)[1]
    assert (dirichlet(c, 9, seed=8, draw=3)[1] != first).all()
    assert (dirichlet(c, 9, seed=7, draw=4)[1] != first).all()
    assert (dirichlet(c, 9, seed=7, draw=3)[1] == first).all()


def test_dirichlet_checks(c):
    for counts in ([1, -1], [1, nan], [1, inf], [0, 0], [1e-300, 1e-300]):
        assert dirichlet(c, counts)[0] == "bad_weight"
    for total in (0.0, nan, inf):
        assert dirichlet(c, 3, total=total)[0] == "bad_weight"
    assert dirichlet(c, 0)[0] == "bad_argument"
