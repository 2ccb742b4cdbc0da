"""Storage life from pass/fail surveillance records."""

from relcore.storage.smoothing import isotonic

__all__ = ["isotonic"]
