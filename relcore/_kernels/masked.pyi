import numpy as np

from relcore._base.arrays import Floats, Integers
from relcore.data.experiment import Experiment
from relcore.masked.design import Design
from relcore.masked.questions import Questions
from relcore.masked.rows import Rows
from relcore.masked.simulation import Truth
from relcore.masked.solver import LifeSolution, RateSolution

def number_distinct(text_bytes: np.ndarray, width: int, numbers: Integers, firsts: Integers) -> int: ...
def fit_rates(source: Rows, equal: bool, questions: Questions, out: RateSolution) -> None: ...
def fit_lives(source: Rows, design: Design, questions: Questions, out: LifeSolution) -> None: ...
def log_lives(
    families: Integers, location: Floats, shape: Floats, log_hazard: Floats, out: Floats
) -> None: ...
def simulate(
    source: Truth, experiment: Experiment, key: int, first: int, time: Floats, candidates: Integers
) -> None: ...
