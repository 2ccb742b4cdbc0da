import pytest

from support.embedding import Caller


@pytest.fixture
def c(variant):
    """The C interface, in each variant."""
    return Caller()
