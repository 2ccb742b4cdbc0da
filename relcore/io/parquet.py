"""Parquet files, whole or in batches of rows."""

import io
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from relcore._base.chunks import Progress
from relcore._base.errors import DataError
from relcore.io.cells import Cells, SeriesCells
from relcore.io.header import check_width
from relcore.io.limits import MOST_CELLS
from relcore.io.options import FileOptions
from relcore.io.source import Source
from relcore.io.table import Table
from relcore.io.time_units import conversion

BATCH_CELLS = 4_000_000


def parquet_tables(
    options: FileOptions, source: Source, batched: bool, progress: Progress | None = None
) -> Iterator[Table]:
    import polars as pl

    try:
        file = source.path if source.content is None and source.path else io.BytesIO(source.content or b"")
        # An absolute path, so that Polars takes no name for an address on the network.
        scan = pl.scan_parquet(os.path.abspath(file) if isinstance(file, str) else file, glob=False)
        schema, total = scan.collect_schema(), scan.select(pl.len()).collect().item()
        check_width(len(schema), source)
        if not batched and total * len(schema) > MOST_CELLS:
            raise DataError(f"{source.name} has more than the limit of {MOST_CELLS:,} cells")
        unit = options.time_unit or "hours"
        names = [f"{n} ({unit})" if kind == pl.Duration else n.strip() for n, kind in schema.items()]
        step = max(1, BATCH_CELLS // max(1, len(names)) if batched else total)
        marks: dict[int, str | None] = {}
        for start in range(0, total, step):
            frame = scan.slice(start, step).collect()
            rows = np.arange(start, start + frame.height) + 1
            yield Table(source, options, names, [_cells(series, unit) for series in frame], rows, marks=marks)
            if progress is not None:
                progress(start + frame.height, total)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).splitlines()[0][:80]
        raise DataError(f"{source.name} is a damaged or unfinished Parquet file ({reason})") from None


def _cells(series: Any, unit: str) -> Cells:
    import polars as pl

    if series.dtype == pl.Duration:
        series = series.dt.total_microseconds() * (conversion("seconds", unit) / 1e6)
    elif series.dtype.is_nested() or series.dtype in (pl.Binary, pl.Object):
        series = pl.repeat(f"({series.dtype})", len(series), eager=True)
    return SeriesCells(series if series.dtype.is_numeric() else series.cast(str))
