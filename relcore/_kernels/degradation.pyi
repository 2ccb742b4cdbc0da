from collections.abc import Sequence

from relcore._base.arrays import Floats
from relcore.data.paths import Readings

def copy_readings(values: Floats, out: Floats | None) -> tuple[int, bool]: ...
def lines(arrays: Readings, start: int, stop: int, out: Sequence[Floats | None] | Floats) -> None: ...
