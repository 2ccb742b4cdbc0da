"""Life estimates from reliability tests, storage records and degradation readings.

Each name loads its module on first use, so importing relcore costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relcore._base.errors import DataError as DataError
    from relcore._base.errors import FitWarning as FitWarning
    from relcore._base.errors import NoEstimateError as NoEstimateError
    from relcore._base.interval import Interval as Interval
    from relcore._build import build_info as build_info
    from relcore._build import get_include as get_include
    from relcore.data.experiment import Experiment as Experiment
    from relcore.data.life_data import LifeData as LifeData
    from relcore.data.paths import Paths as Paths
    from relcore.data.profile import StepProfile as StepProfile
    from relcore.degradation import AgedTest as AgedTest
    from relcore.degradation import PathModel as PathModel
    from relcore.io.life import read_life as read_life
    from relcore.io.paths import read_paths as read_paths
    from relcore.io.saved import load as load
    from relcore.life.laws import Arrhenius as Arrhenius
    from relcore.life.laws import Eyring as Eyring
    from relcore.life.laws import Linear as Linear
    from relcore.life.laws import PowerLaw as PowerLaw
    from relcore.life.model import LifeModel as LifeModel
    from relcore.life.nonparametric import kaplan_meier as kaplan_meier
    from relcore.life.nonparametric import turnbull as turnbull
    from relcore.life.ranking import rank_distributions as rank_distributions
    from relcore.masked import MaskedSeries as MaskedSeries
    from relcore.screening import ScreeningModel as ScreeningModel
    from relcore.screening import random_weighting as random_weighting
    from relcore.simulation.driver import monte_carlo as monte_carlo
    from relcore.storage import StorageModel as StorageModel
    from relcore.storage import acceleration_factor as acceleration_factor
    from relcore.storage import arrhenius_line as arrhenius_line
    from relcore.storage import demonstration_time as demonstration_time
    from relcore.storage import isotonic as isotonic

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
    "life.nonparametric": ("kaplan_meier", "turnbull"),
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
    if name == "dask":
        return import_module("relcore.dask")
    if name not in _HOMES:
        raise AttributeError(f"module 'relcore' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"relcore.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
