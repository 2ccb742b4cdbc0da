"""A real Dask cluster of two worker processes, on this machine alone."""

import contextlib
import logging
import os
import signal


@contextlib.contextmanager
def two_workers():
    """A client of a new cluster, whose address is `client.scheduler.address`."""
    import dask
    from distributed import Client, LocalCluster

    with (
        # By default the cluster gives up a killed worker that takes 15 s to come back, as on a busy machine.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            # The scheduler serves its health pages even without a dashboard, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def worker_pids(client):
    """The process ids of both workers, once both are up. A killed worker is replaced by a new one."""
    client.wait_for_workers(2, timeout=120)
    return set(client.run(os.getpid).values())


def kill(pid):
    """End a worker at once, with no chance to hand over its work."""
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def kill_worker_once(marker):
    """Call this inside a task. The first worker to get here dies, and leaves the file `marker` as proof."""
    with contextlib.suppress(FileExistsError):
        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
        kill(os.getpid())
