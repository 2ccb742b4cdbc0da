"""Reaching a running Dask scheduler."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import metadata
from typing import Any

from relcore._base.arrays import number
from relcore._base.errors import DataError

# An adaptive cluster starts its first worker only once there is work, and that takes a while.
_WORKER_PATIENCE = 20


@contextmanager
def executor_at(address: str, *, timeout: float = 3.0) -> Iterator[Executor]:
    """An executor on the Dask scheduler at `address`, such as "tcp://127.0.0.1:8786", for `executor=`.

    A DataError says so if nothing answers within `timeout` seconds, if no worker turns up within twenty times
    that, or if a worker has another release of relcore. Leaving the block disconnects; the cluster goes on.
    """
    timeout = number(timeout, "timeout", positive=True)
    with _connect(address, timeout) as client:
        _require_workers(client, address, _WORKER_PATIENCE * timeout)
        # Dask would hash the data of every pure job, to find twins that never come.
        yield client.get_executor(pure=False)


def _connect(address: str, timeout: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise DataError('a scheduler needs Dask: pip install "relcore[dask]"') from None
    example = "give it as the scheduler prints it, such as tcp://127.0.0.1:8786"
    host, _, port = str(address).rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise DataError(f"the scheduler's address {address!r} needs a host and a port: {example}")
    try:
        return Client(address, timeout=timeout, set_as_default=False)
    except OSError:
        raise DataError(
            f"no Dask scheduler answered at {address} within {timeout:g} s. Check that one is running there "
            "(`dask scheduler` prints its address), and that the port is not the dashboard's."
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise DataError(f"the scheduler's address {address!r} cannot be used ({error}): {example}") from None


def _require_workers(client: Any, address: str, patience: float) -> None:
    if not client.nthreads():
        try:
            client.submit(int, pure=False).result(timeout=patience)
        except TimeoutError:
            raise DataError(
                f"the scheduler at {address} got no worker within {patience:g} s: start one with "
                f"`dask worker {address}`"
            ) from None
    # A function of the standard library, so that a worker without relcore can answer too.
    releases = client.run(metadata.version, "relcore", on_error="return")
    ours = metadata.version("relcore")
    for worker, release in releases.items():
        if isinstance(release, ImportError) or (isinstance(release, str) and release != ours):
            found = f"relcore {release}" if isinstance(release, str) else "no relcore"
            raise DataError(f"the worker at {worker} has {found}: install relcore {ours} on every worker")
