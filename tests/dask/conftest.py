import pytest

from support.cluster import two_workers


@pytest.fixture(scope="session")
def client():
    """One cluster for every test here. It is not Dask's default: pass it as `scheduler=client`."""
    pytest.importorskip("distributed")
    with two_workers() as connected:
        yield connected
