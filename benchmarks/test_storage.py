import numpy as np
import pytest
from scipy.optimize import isotonic_regression

import relcore as rc

from harness import peak_megabytes, size
from references.storage import fit_weibull

POINTS, SETS = size(1_000_000, 2000), size(50_000, 200)
AGES, TESTED = np.arange(2.0, 15, 2), np.full(7, 2000.0)
TRUTH = rc.StorageModel().given(scale=86.7149, shape=2.1871)


def failures(sets):
    return np.random.default_rng(1).binomial(2000, 1 - TRUTH.reliability(AGES), (sets, 7)).astype(float)


@pytest.mark.parametrize("contender", ["relcore", "SciPy"])
def test_isotonic(timed, contender):
    rng = np.random.default_rng(1)
    values, weights = np.linspace(0, 3, POINTS) + rng.normal(size=POINTS), rng.uniform(0.5, 2, POINTS)
    ways = {
        "relcore": lambda: rc.isotonic(values, weights),
        "SciPy": lambda: isotonic_regression(values, weights=weights).x,
    }
    target = None if contender == "relcore" else 1.3
    smoothed = timed(
        "isotonic, weighted", contender, ways[contender], items=POINTS, per="point", target=target
    )
    for way in ways.values():
        np.testing.assert_allclose(smoothed, way(), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("contender", ["relcore", "NumPy"])
def test_batch(timed, contender):
    failed, model = failures(SETS), rc.StorageModel()

    def ours():
        fits = model.fit_many(rc.LifeData.pass_fail(AGES, TESTED, failed))
        return fits.params["scale"], fits.params["shape"], fits.chi2

    ways = {"relcore": ours, "NumPy": lambda: fit_weibull(AGES, TESTED, failed)}
    target = None if contender == "relcore" else 5
    answers = timed("storage batch, 7 ages", contender, ways[contender], items=SETS, target=target)
    for way in ways.values():
        np.testing.assert_allclose(answers, way(), rtol=1e-6)


def test_lower_bound(timed):
    fit = TRUTH.model.fit(rc.LifeData.pass_fail(AGES, TESTED, failures(1)[0]))
    bound = timed(
        "storage life's bootstrap bound",
        "relcore",
        lambda: fit.quantile_interval(0.05, 0.9, side="lower", rng=1),
        per="bound",
    )
    assert 0 < bound.lower < bound.estimate


def test_batch_memory(memory):
    sets = size(500_000, 2000)
    setup = f"""
        import numpy as np, relcore as rc
        ages = np.arange(2.0, 15, 2)
        data = rc.LifeData.pass_fail(ages, 2000, np.random.default_rng(1).poisson(ages, ({sets}, 7)))
        model = rc.StorageModel()
        model.fit_many(rc.LifeData.pass_fail(ages, 2000, [ages]))
    """
    # The ages, the numbers tested and the failures once more, and the results.
    limit = sets * (3 * 7 * 8 + 25) / 1e6
    memory(
        f"storage batch of {sets:,}",
        lambda: peak_megabytes(setup, "fits = model.fit_many(data)"),
        limit=limit,
    )
