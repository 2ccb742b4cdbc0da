"""The cost of a call through the C interface, and a study on Dask beside one on threads."""

import numpy as np
import pytest

import relcore as rc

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


def study(replicates, **where):
    truth, experiment = MODEL.given(scale=1000, shape=2), rc.Experiment(units=100, stop_time=1100)
    return rc.monte_carlo(truth, experiment, replicates=replicates, rng=1, methods=(), **where).estimates[
        "shape"
    ]


@pytest.mark.benchmark(min_rounds=1, max_time=0.001, calibration_precision=1)
@pytest.mark.parametrize("contender", ["relcore", "two threads"])
def test_study_on_two_dask_workers(timed, contender):
    """The target is for Dask ("relcore") to take at most a quarter longer than threads."""
    replicates = size(10_000_000, 2000)
    work, counted = (
        f"Study of {replicates:,} replicates on two Dask workers",
        {"items": replicates, "per": "replicate"},
    )
    if contender == "two threads":
        shapes = timed(work, contender, lambda: study(replicates, workers=2), target=1 / 1.25, **counted)
    else:
        with two_workers() as client:
            shapes = timed(
                work, contender, lambda: study(replicates, executor=client.get_executor()), **counted
            )
    np.testing.assert_array_equal(shapes[:2000], study(2000))
