import numpy as np

from relcore._base.arrays import Floats, Integers
from relcore.data.life_data import LifeData
from relcore.life.design import KernelStresses, Spec, Wanted
from relcore.life.simulate import Source

def fit(
    spec: Spec,
    data: LifeData,
    stresses: KernelStresses | None,
    offsets: Integers | None,
    records: Floats,
    statuses: np.ndarray | None,
    wanted: Wanted | None = None,
    trace: Floats | None = None,
) -> int: ...
def refit_weighted(
    spec: Spec, data: LifeData, stresses: KernelStresses | None, key: int, first: int, records: Floats
) -> None: ...
def simulate(
    source: Source, key: int, index: int, lower: Floats, upper: Floats, failed: np.ndarray
) -> None: ...
def study(
    spec: Spec,
    source: Source,
    stresses: KernelStresses | None,
    key: int,
    first: int,
    records: Floats,
    statuses: np.ndarray,
    wanted: Wanted | None = None,
) -> None: ...
def likelihood(
    spec: Spec,
    data: LifeData,
    stresses: KernelStresses | None,
    parameters: Floats,
    score: Floats,
    hessian: Floats,
) -> float: ...
def measure(terms: int, records: Floats, rows: Floats, values: Floats, errors: Floats) -> None: ...
def equivalent_times(start: Floats, mu: Floats, use_mu: float, times: Floats, out: Floats) -> None: ...
def c_table() -> object: ...
