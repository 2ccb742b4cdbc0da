import numpy as np

from relcore._base.arrays import Floats, Integers

Settings = tuple[int, bool, bool, bool, bool, int, int, Floats | None]

def isotonic(values: Floats, weights: Floats | None, out: Floats, length: int, room: Floats) -> int: ...
def add_c_functions(capsule: object) -> None: ...
def pool(settings: Settings, lower: Floats, counts: Floats, weights: Floats | None, ages: Floats) -> int: ...
def fit_ages(settings: Settings, ages: Floats, in_lanes: bool = True) -> tuple[int, float, float, float]: ...
def fit_sets(
    settings: Settings,
    lower: Floats,
    counts: Floats,
    weights: Floats | None,
    offsets: Integers,
    status: np.ndarray,
    answers: Floats,
) -> None: ...
def draw(ages: Floats, chances: Floats, key: int, first: int, failed: Floats) -> None: ...
def resample(
    settings: Settings,
    ages: Floats,
    chances: Floats,
    key: int,
    first: int,
    point: tuple[float, float] | None,
    status: np.ndarray,
    answers: Floats,
) -> None: ...
def limit(
    settings: Settings, ages: Floats, x: float, z: float, along_x: bool, cutoff: float
) -> tuple[float, float]: ...
