"""Series systems whose cause of failure is known only to lie in a set of components."""

from relcore.masked.model import MaskedSeries

__all__ = ["MaskedSeries"]
