"""Life from degradation paths, and the acceleration factor of aged units."""

from relcore.degradation.aged import AgedTest
from relcore.degradation.aged_fit import AgedFit
from relcore.degradation.model import PathModel
from relcore.degradation.path_fit import PathFit

__all__ = ["AgedFit", "AgedTest", "PathFit", "PathModel"]
