"""The cost of a call through the C interface, and a study on Dask beside one on threads."""

import numpy as np
import pytest

import relcore as rc

import life_cases as cases
from harness import size
from support.cluster import two_workers
from support.embedding import build_downstream

MODEL = rc.LifeModel("weibull")


@pytest.fixture(scope="module")
def extension(tmp_path_factory):
    return build_downstream(tmp_path_factory.mktemp("downstream"), "-O1 -g0")[0]


@pytest.mark.parametrize("contender", ["relcore", "fit_many", "a Python call a fit"])
@pytest.mark.parametrize("units", [20, 100])
def test_call_through_the_c_interface(timed, extension, units, contender):
    """Each fit is a call of its own, with its checks and covariance, from the C loop in examples/downstream."""
    sets = size(100_000 // units, 5)
    life = np.random.default_rng(1).weibull(2, (sets, units))
    failed = life <= np.quantile(life, 0.7, axis=1, keepdims=True)
    time = np.minimum(life, np.quantile(life, 0.7, axis=1, keepdims=True))
    out = np.empty((sets, 3))

    def through_c():
        extension.fit(time, failed, out)
        return out[:, 1]

    def in_one_batch():
        return MODEL.fit_many(rc.LifeData(time, failed)).params["shape"]

    def one_by_one():
        return [MODEL.fit(rc.LifeData(*row)).params["shape"] for row in zip(time, failed, strict=True)]

    function = {"relcore": through_c, "fit_many": in_one_batch, "a Python call a fit": one_by_one}[contender]
    shapes = timed(f"Weibull fit through the C interface, {units} units", contender, function, items=sets)
    np.testing.assert_allclose(shapes, in_one_batch(), rtol=1e-13)


STUDIES = {
    "the 18-unit step plan": (cases.TRUTH, cases.PLAN),
    # The cheapest replicates there are, so that moving their results weighs most.
    "100 Weibull units": (MODEL.given(scale=1000, shape=2), rc.Experiment(units=100, stop_time=1100)),
}


@pytest.mark.parametrize("contender", ["relcore", "two threads"])
@pytest.mark.parametrize("name", STUDIES)
def test_study_on_two_dask_workers(timed, name, contender):
    """The target is for Dask ("relcore") to take at most a quarter longer than threads."""
    replicates = size(10_000_000, 2000)
    work = f"Two Dask workers, {replicates:,} replicates of {name}"
    counted = {"items": replicates, "per": "replicate", "once": True}

    def study(count, **where):
        return rc.monte_carlo(*STUDIES[name], count, rng=1, methods=(), **where).estimates["shape"]

    if contender == "two threads":
        shapes = timed(work, contender, lambda: study(replicates, workers=2), target=1 / 1.25, **counted)
    else:
        with two_workers() as client:
            executor = client.get_executor()
            study(100, executor=executor)  # the workers import relcore
            shapes = timed(work, contender, lambda: study(replicates, executor=executor), **counted)
    np.testing.assert_array_equal(shapes[:2000], study(2000))
