from relcore._base.arrays import Floats
from relcore.data.paths import Readings

_Peak = tuple[float, list[float], list[float]]

def random_weighting(
    values: Floats, key: int, start: int, stop: int, first: Floats, second: Floats
) -> None: ...
def measure(arrays: Readings, rate: Floats, looseness: Floats | None) -> dict[str, float]: ...
def fit_rates(
    rate: Floats, looseness: Floats | None, noise_variance: float, typical_looseness: float, least_gain: float
) -> tuple[_Peak | None, _Peak | None, bool]: ...
def draw_mixtures(
    rate: Floats,
    looseness: Floats,
    typical_looseness: float,
    start: Floats,
    noise_variances: Floats,
    key: int,
    out: Floats,
) -> None: ...
def outcomes(
    lots: Floats, criterion: int, time: float, limit: float, mission: float, out: Floats
) -> None: ...
def shortest_screen(
    lots: Floats,
    allowed: int,
    criterion: int,
    mission: float,
    targets: tuple[float, float, float, float],
    least: float,
    most: float,
) -> tuple[int, float, float] | None: ...
def weak_probability(arrays: Readings, lot: Floats, initial: float, factor: float, out: Floats) -> None: ...
def judged_readings(arrays: Readings, due: float, sign: float, out: Floats) -> None: ...
def simulate(lot: Floats, initial: float, time: Floats, key: int, index: int, values: Floats) -> None: ...
