"""The simulated life tests that the benchmarks share. About 30% of the units outlast each."""

import numpy as np

import relcore as rc

WEIBULL = rc.LifeModel("weibull")
THERMAL = rc.LifeModel("weibull", rc.Arrhenius("temp_c"))
SCALE, SHAPE, STOP = 1000.0, 1.8, 1110.0
START, STEP_CELSIUS = np.array([0, 844, 1169.5]), np.array([155.0, 165, 175])
PROFILE = rc.StepProfile(START, temp_c=STEP_CELSIUS)
TRUTH = THERMAL.given(intercept=-8.154, temp_c=6532.7332, shape=4.18)
PLAN = rc.Experiment(18, PROFILE, stop_time=1304.5)

Sets = tuple[np.ndarray, np.ndarray]


def inverse_kelvin(celsius: np.ndarray) -> np.ndarray:
    return 1 / (celsius + 273.15)


def _stopped(life: np.ndarray, stop: float | np.ndarray) -> Sets:
    return np.minimum(life, stop), life <= stop


def weibull_sets(sets: int, units: int = 100) -> Sets:
    return _stopped(SCALE * np.random.default_rng(1).weibull(SHAPE, (sets, units)), STOP)


def lognormal_sets(sets: int, units: int = 100, *, withdrawn: bool = False) -> Sets:
    """`withdrawn` gives each unit a stop time of its own, so that no two survivors can be merged."""
    rng = np.random.default_rng(2)
    life = rng.lognormal(7, 0.6, (sets, units))
    return _stopped(life, rng.lognormal(7.45, 0.6, life.shape) if withdrawn else 1500.0)


def level_sets(sets: int, units: int = 100) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    celsius = np.repeat([85.0, 105, 125, 145], units // 4)
    scale = np.exp(-8 + 6000 * inverse_kelvin(celsius))
    return *_stopped(scale * np.random.default_rng(3).weibull(SHAPE, (sets, units)), 3300.0), celsius


def step_sets(sets: int, units: int = 100) -> Sets:
    life = TRUTH.simulate(rc.Experiment(sets * units, PROFILE), rng=4).time
    return _stopped(life.reshape(sets, units), 1185.0)
