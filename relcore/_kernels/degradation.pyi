from collections.abc import Sequence

import numpy as np

from relcore._base.arrays import Floats
from relcore.data.paths import Readings

def copy_readings(values: Floats, out: Floats | None) -> tuple[int, bool]: ...
def lines(arrays: Readings, start: int, stop: int, out: Sequence[Floats | None] | Floats) -> None: ...
def lines_with_errors(arrays: Readings, start: int, stop: int, out: Floats, status: np.ndarray) -> None: ...
def curves(
    arrays: Readings,
    kind: int,
    exponents: Floats | None,
    start: int,
    stop: int,
    out: Sequence[Floats | None] | Floats,
    status: np.ndarray,
) -> None: ...
def scanned_exponents() -> list[float]: ...
def explained_by_block(
    arrays: Readings, exponent: float, block: int, start: int, stop: int, out: Floats
) -> None: ...
def time_scales(
    storage_arrays: Readings,
    heated_arrays: Readings,
    switch: float,
    exponent: float | None,
    start: Floats | None,
    shared: Floats,
    offsets: Floats,
    rates: Floats,
) -> None: ...
def noisy_copies(
    key: int,
    first: int,
    means: Sequence[Floats],
    noise: Sequence[float],
    freedom: Sequence[float],
    out: Sequence[Floats],
) -> None: ...
