import numpy as np
import pytest
from numpy.testing import assert_allclose

import relcore as rc

from harness import size
from references import masked as reference
from support.masked import life_data, loglik, weibull_systems

SETS = size(5000, 20)
WEIBULL = f"Three masked Weibull components, {SETS:,} sets of 100 systems"
RATES = f"Three masked exponential components, {SETS:,} sets of 100 systems"


@pytest.fixture(scope="module")
def systems():
    """Times and candidate sets as the rivals take them, and the causes as text, as relcore does."""
    scale, shape = np.array([1.1, 1.0, 0.95]), np.array([0.9, 1.5, 2.5])
    time, named = weibull_systems(np.random.default_rng(1), (SETS, 100), scale, shape, stop=1.0, masking=0.3)
    return time, named, named.any(axis=2), life_data(time, named).cause


def fit(distribution, systems):
    time, _, failed, cause = systems
    return rc.MaskedSeries(distribution=distribution).fit_many(rc.LifeData(time, failed, cause=cause))


def weibull_fits(systems):
    params = fit("weibull", systems).params
    return np.column_stack([*params["scale"].values(), *params["shape"].values()])


def test_weibull_relcore(timed, systems):
    assert np.isfinite(timed(WEIBULL, "relcore", lambda: weibull_fits(systems), items=SETS)).all()


def test_weibull_numpy(timed, systems):
    found = timed(WEIBULL, "blocked NumPy", lambda: reference.weibull_fits(*systems[:2]), items=SETS)
    # The reference climbs from one start, so where there are two peaks it may end on the lower.
    ours, (time, named) = weibull_fits(systems), systems[:2]
    apart = np.flatnonzero(~np.isclose(found, ours, rtol=1e-5, atol=0).all(axis=1))
    assert apart.size <= SETS / 1000
    for i in apart:
        lower, higher = (loglik(time[i], named[i], np.log(one[:3]), one[3:]) for one in (found[i], ours[i]))
        assert lower < higher


def test_weibull_bfgs(timed, systems):
    """On a sample of the sets."""
    sample = [column[: size(200, 5)] for column in systems]

    def each():
        return [reference.weibull_by_bfgs(time, named) for time, named in zip(*sample[:2], strict=True)]

    found = timed(WEIBULL, "SciPy BFGS, analytic gradient", each, items=len(sample[0]), target=100)
    assert_allclose(found, weibull_fits(sample), rtol=1e-4)


def test_rates_relcore(timed, systems):
    assert timed(RATES, "relcore", lambda: fit("exponential", systems), items=SETS).ok.all()


def test_rates_numpy(timed, systems):
    found = timed(RATES, "NumPy EM", lambda: reference.exponential_rates(*systems[:2]), items=SETS)
    assert_allclose(found, fit("exponential", systems).rates[:, 0], rtol=1e-7)
