"""The likelihood-ratio test of equal against unequal components."""

import math
from dataclasses import dataclass
from typing import Any

from relcore._base.summary import counted
from relcore._base.values import Value, plain


@dataclass(frozen=True, repr=False)
class EqualityTest(Value):
    """`statistic` is twice the gain in log-likelihood from letting the components differ."""

    statistic: float
    degrees_of_freedom: int

    @property
    def pvalue(self) -> float:
        """The upper tail of chi-squared: a finite sum, which spares a command the import of SciPy."""
        half, odd = self.statistic / 2, self.degrees_of_freedom % 2
        if half == 0:
            return 1.0
        powers = (k + odd / 2 for k in range(self.degrees_of_freedom // 2))
        terms = (math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in powers)
        return min(1.0, odd * math.erfc(math.sqrt(half)) + math.fsum(terms))

    def __repr__(self) -> str:
        freedom = counted(self.degrees_of_freedom, "degree")
        return f"chi-squared {self.statistic:.4g} on {freedom} of freedom, p = {self.pvalue:.3g}"

    def to_dict(self) -> dict[str, Any]:
        return plain({**self._state(), "pvalue": self.pvalue})
