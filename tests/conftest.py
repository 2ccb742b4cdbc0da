import os

import pytest
from hypothesis import HealthCheck, settings

from relcore import _kernels

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=_kernels.available())
def variant(request, monkeypatch):
    """Runs the test once on each kernel variant that this processor supports."""
    for name in _kernels.NAMES:
        monkeypatch.setattr(_kernels, name, _kernels.load(name, request.param))
    return request.param
