"""Results that are a table: one row for each data set, unit or replicate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relcore._base.arrays import frozen


class Columnar:
    def to_columns(self) -> dict[str, np.ndarray]:
        """The table, as one array for each column."""
        raise NotImplementedError

    def to_pandas(self) -> Any:
        import pandas

        return pandas.DataFrame(self.to_columns())

    def to_polars(self) -> Any:
        import polars

        columns = self.to_columns().items()
        return polars.DataFrame({k: v.tolist() if v.dtype == object else v for k, v in columns}, strict=False)


def status_words(codes: np.ndarray, words: Sequence[str]) -> np.ndarray:
    """The word for each status code, as references, which are a tenth the size of fixed-width text."""
    return frozen(np.array(words, dtype=object)[codes])
