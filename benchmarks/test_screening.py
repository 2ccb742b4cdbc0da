"""Random weighting, the screening fit, and sorting a large file."""

import numpy as np
import pytest

import relcore as rc

from harness import peak_megabytes, size
from references import screening as reference
from support.screening import NOISY, TARGETS, draw_units, given

TIMES = np.linspace(0, 5000, 11)
UNITS = size(300_000, 5000)
DRAWS = size(10_000, 2000)
FILE_UNITS = size(10_000_000, 20_000)
RATES = ("weak_share", "weak_rate", "good_rate")


@pytest.mark.parametrize("contender", ["relcore", "NumPy dirichlet", "blocked NumPy"])
def test_random_weighting(timed, contender):
    values = np.random.default_rng(1).normal(110, 0.1, 400)

    def ours():
        mean = rc.random_weighting(values, draws=DRAWS, rng=1).mean
        return mean.lower, mean.upper

    def plain():
        weights = np.random.default_rng(1).dirichlet(np.ones(values.size), DRAWS)
        return np.quantile(weights @ values, [0.025, 0.975])

    def blocked():
        draws = reference.weighted_moments(values, DRAWS, np.random.default_rng(1))
        return np.quantile(draws, [0.025, 0.975], axis=1)[:, 0]

    function, target = {
        "relcore": (ours, None),
        "NumPy dirichlet": (plain, 2),
        "blocked NumPy": (blocked, None),
    }[contender]
    limits = timed(
        "random weighting, 400 values", contender, function, items=DRAWS, per="draw", target=target
    )
    errors = (np.array(limits) - values.mean()) / (values.std() / np.sqrt(values.size + 1))
    assert errors == pytest.approx([-1.96, 1.96], abs=0.2)


@pytest.fixture(scope="module")
def values():
    return draw_units(NOISY, UNITS, TIMES)[0]


def fit(values):
    return rc.ScreeningModel().fit(rc.Paths.grid(TIMES, values, copy=False), rng=1).params


def by_scikit_learn(values):
    from sklearn.mixture import GaussianMixture

    centred = TIMES - TIMES.mean()
    # In these units its floor on the variances does no harm.
    rates = values @ (centred * (-1e4 / (centred @ centred)))
    found = GaussianMixture(2, covariance_type="spherical", random_state=0).fit(rates[:, None])
    good, weak = np.argsort(found.means_[:, 0])
    return dict(zip(RATES, [found.weights_[weak], *found.means_[[weak, good], 0] / 1e4], strict=True))


@pytest.mark.parametrize("contender", ["relcore", "scikit-learn", "blocked NumPy"])
def test_fit(timed, values, contender):
    function, target = {
        "relcore": (fit, None),
        "scikit-learn": (by_scikit_learn, 10),
        "blocked NumPy": (lambda values: reference.mixture(TIMES, values), None),
    }[contender]
    if contender == "scikit-learn":
        pytest.importorskip("sklearn")
    work = f"screening fit, {UNITS:,} units x 11 readings"
    found = timed(work, contender, lambda: function(values), items=UNITS, per="unit", target=target)
    expected = reference.mixture(TIMES, values)
    assert [found[name] for name in RATES] == pytest.approx([expected[name] for name in RATES], rel=0.01)


@pytest.mark.parametrize("units", [UNITS, 10 * UNITS])
def test_fit_scales(timed, units):
    values = draw_units(NOISY, units, TIMES)[0]
    contender, limit = ("relcore", None) if units == UNITS else ("ten times as many", 12)
    work = f"Growth from {UNITS:,} units in a screening fit"
    found = timed(work, contender, lambda: fit(values), per="call", limit=limit)
    assert found["weak_share"] == pytest.approx(0.2, abs=3 / units**0.5)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_sorting_a_file_memory(memory, tmp_path, suffix):
    import polars as pl

    plan = given().plan(**TARGETS)
    plan.save(tmp_path / "plan.json")
    lot, out = tmp_path / f"lot.{suffix}", tmp_path / f"sorted.{suffix}"
    first, last = draw_units(NOISY, FILE_UNITS, [0, plan.duration])[0].round(4).T
    frame = pl.DataFrame({"unit": np.arange(FILE_UNITS), "first": first, "value": last})
    getattr(frame, f"write_{suffix}")(lot)
    arguments = ["screen", str(lot), "--plan", str(tmp_path / "plan.json"), "--out", str(out)]
    work = f"from relcore.cli import main\nassert main({arguments!r}) == 0"
    memory(f"sorting {FILE_UNITS:,} units, {suffix}", lambda: peak_megabytes("", work), limit=1000)
    passed = getattr(pl, f"scan_{suffix}")(out).select(pl.col("decision") == "pass").collect()["decision"]
    np.testing.assert_array_equal(passed.to_numpy(), last >= plan.limit)
    lot.unlink()
    out.unlink()
