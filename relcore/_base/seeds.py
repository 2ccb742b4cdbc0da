"""From the `rng` argument to the 64-bit key that the kernels' streams are opened with."""

from typing import TypeAlias

import numpy as np

from relcore._base.errors import DataError

# In quotes, since naming numpy.random imports it, which a command that draws nothing need not wait for.
Seed: TypeAlias = "int | np.integer | np.random.Generator | np.random.SeedSequence | None"


def stream_key(rng: Seed) -> int:
    """Takes one draw from a Generator; a seed always gives the same key, and None a fresh one."""
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DataError(
            f"rng is {rng!r}, but it must be a whole number from 0 or a NumPy Generator"
        ) from None
    return int(generator.integers(2**64, dtype=np.uint64))
