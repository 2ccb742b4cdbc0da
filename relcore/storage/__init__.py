"""Storage life from pass/fail surveillance records."""

from relcore.storage.acceleration import acceleration_factor, arrhenius_line, demonstration_time
from relcore.storage.model import StorageModel
from relcore.storage.smoothing import isotonic

__all__ = ["StorageModel", "acceleration_factor", "arrhenius_line", "demonstration_time", "isotonic"]
