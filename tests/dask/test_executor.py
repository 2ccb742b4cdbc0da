"""`executor=` on a real cluster gives the local numbers, bit for bit."""

import socket

import numpy as np
import pytest

import relcore as rc
from relcore.dask import executor_at

from support.cluster import kill, worker_pids

MODEL = rc.LifeModel("weibull")
TRUTH = MODEL.given(scale=1000, shape=2)
EXPERIMENT = rc.Experiment(units=20, stop_time=500)


def assert_same_study(remote, local):
    assert 0 < local.ok.sum() < len(local.ok)
    np.testing.assert_array_equal(remote.status, local.status)
    for name, estimates in local.estimates.items():
        np.testing.assert_array_equal(remote.estimates[name], estimates)
    for name, limits in local.limits.items():
        np.testing.assert_array_equal(remote.limits[name], limits)


def test_study_by_address(client):
    with executor_at(client.scheduler.address) as executor:
        remote = rc.monte_carlo(TRUTH, EXPERIMENT, replicates=5000, rng=1, executor=executor)
    assert_same_study(remote, rc.monte_carlo(TRUTH, EXPERIMENT, replicates=5000, rng=1))
    assert client.submit(int, "7").result() == 7  # the cluster outlives the block


def test_batch_on_a_clients_own_executor(client):
    time = np.random.default_rng(1).weibull(2, (3000, 12))
    data = rc.LifeData(np.minimum(time, 0.5), time < 0.5)
    remote, local = MODEL.fit_many(data, executor=client.get_executor()), MODEL.fit_many(data)
    assert set(local.status) > {"ok"}
    for name, column in local.to_columns().items():
        np.testing.assert_array_equal(remote.to_columns()[name], column)


def test_study_survives_a_killed_worker(client):
    victims, killed_at = worker_pids(client), []

    def kill_one(done, total):
        if not killed_at:
            kill(min(victims))
            killed_at.append(done)

    with executor_at(client.scheduler.address) as executor:
        remote = rc.monte_carlo(
            TRUTH, EXPERIMENT, replicates=40_000, rng=2, executor=executor, progress=kill_one
        )
    assert killed_at[0] < 20_000
    assert_same_study(remote, rc.monte_carlo(TRUTH, EXPERIMENT, replicates=40_000, rng=2))


def test_nothing_answers():
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, so that nobody else can listen there
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(rc.DataError, match=f"no Dask scheduler answered at {address}"),
            executor_at(address, timeout=0.3),
        ):
            pass


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "tcp://127.0.0.1:70000"])
def test_address_without_a_port(address):
    pytest.importorskip("distributed")
    with pytest.raises(rc.DataError, match="needs a host and a port"), executor_at(address):
        pass


def test_scheduler_without_workers():
    distributed = pytest.importorskip("distributed")
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=quiet) as cluster,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr("relcore.dask.connection._WORKER_PATIENCE", 0.1)
        with pytest.raises(rc.DataError, match="got no worker"), executor_at(cluster.scheduler_address):
            pass
