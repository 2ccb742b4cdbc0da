"""Life estimates from reliability tests, storage records and degradation readings.

Each name loads its module on first use, so importing relcore costs next to nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "_base.errors": ("DataError", "FitWarning", "NoEstimateError"),
    "_base.interval": ("Interval",),
    "_build": ("build_info", "get_include"),
    "data.experiment": ("Experiment",),
    "data.life_data": ("LifeData",),
    "data.paths": ("Paths",),
    "data.profile": ("StepProfile",),
    "life.laws": ("Arrhenius", "Eyring", "Linear", "PowerLaw"),
    "life.model": ("LifeModel",),
    "life.ranking": ("rank_distributions",),
    "masked": ("MaskedSeries",),
    "storage": ("StorageModel", "isotonic", "arrhenius_line", "acceleration_factor", "demonstration_time"),
    "degradation": ("AgedTest", "PathModel"),
    "screening": ("ScreeningModel", "random_weighting"),
    "simulation.driver": ("monte_carlo",),
    "io.life": ("read_life",),
    "io.paths": ("read_paths",),
    "io.saved": ("load",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'relcore' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"relcore.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
