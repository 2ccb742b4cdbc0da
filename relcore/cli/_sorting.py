"""Sorting a lot's file by a plan, batch by batch, into a file of decisions."""

import io
import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, Integers
from relcore._base.errors import DataError
from relcore.data.paths import Readings
from relcore.io.lots import Batch, Lot
from relcore.io.source import Source
from relcore.io.time_units import conversion
from relcore.io.writing import inert_frame
from relcore.screening import Plan
from relcore.screening.decisions import DECISIONS, HISTOGRAM_BINS, REASONS, Tally, decide

_FORMATS = {".csv": ",", ".txt": ",", ".tsv": "\t", ".parquet": "parquet", ".pq": "parquet"}
_REMOTE_IN_FLIGHT = 4
_JOB_UNITS = 1 << 16  # a job needs about 250 bytes a unit, and each worker holds one


class _Part(NamedTuple):
    tally: Tally
    histogram: Integers
    content: bytes


def output_format(path: Path) -> str:
    """A delimiter, or "parquet"."""
    if path.suffix.lower() not in _FORMATS:
        raise DataError(f"the name of the sorted lot must end in .csv, .tsv or .parquet, unlike {path}")
    return _FORMATS[path.suffix.lower()]


def sort_lot(
    plan: Plan,
    lot: Lot,
    file: BinaryIO | None,
    form: str | None,
    *,
    time_unit: Callable[[Source], str],
    histogram: bool,
    workers: int,
    executor: Executor | None,
) -> tuple[Tally, Integers]:
    """Writes a row for each unit to `file`. Returns the tally and, if asked for, `Decisions._histogram`."""

    def jobs() -> Iterator[Callable[[], _Part]]:
        for number, batch in enumerate(part for whole in lot for part in _slices(whole)):
            unit = time_unit(lot.source)
            scale = conversion(unit, plan.time_unit) if unit and plan.time_unit else 1.0
            if scale != 1 and not number:
                lot.source.note(f"Its times were converted from {unit} to the plan's {plan.time_unit}.")
            yield partial(
                _sort_batch, plan, batch.unit, _readings(batch, scale, plan, lot), form, not number, histogram
            )

    tally, counts = Tally(), np.zeros(HISTOGRAM_BINS, np.int64)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if form == "parquet" else ""
        in_flight = workers if executor is None else _REMOTE_IN_FLIGHT
        if executor is None and workers > 1:
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        pieces: list[str] = []
        for part in _in_order(jobs(), executor, in_flight):
            tally, counts = tally.plus(part.tally), counts + part.histogram
            if folder:
                pieces.append(os.path.join(folder, f"{len(pieces)}.arrow"))
                Path(pieces[-1]).write_bytes(part.content)
            elif file is not None:
                file.write(part.content)
        if pieces and file is not None:
            _join_as_parquet(pieces, file)
    return tally, counts


def _slices(batch: Batch) -> Iterator[Batch]:
    for start in range(0, len(batch.unit), _JOB_UNITS):
        units, offsets = slice(start, start + _JOB_UNITS), batch.offsets[start : start + _JOB_UNITS + 1]
        rows = slice(offsets[0], offsets[-1])
        grid = batch.grid and (batch.grid[0], batch.grid[1][units])
        yield Batch(batch.unit[units], offsets - offsets[0], batch.time[rows], batch.value[rows], grid)


def _in_order(
    jobs: Iterable[Callable[[], _Part]], executor: Executor | None, in_flight: int
) -> Iterator[_Part]:
    if executor is None:
        yield from (job() for job in jobs)
        return
    pending: deque[Future[_Part]] = deque()
    try:
        for job in jobs:
            pending.append(executor.submit(job))
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _readings(batch: Batch, scale: float, plan: Plan, lot: Lot) -> Readings:
    def clock(time: Floats) -> Floats:
        return np.where(np.isnan(time), plan.duration, time * scale)

    units = len(batch.unit)
    if batch.grid is None:
        widest = int(np.diff(batch.offsets).max())
        offsets = np.ascontiguousarray(batch.offsets, np.int64)
        return Readings(clock(batch.time), np.ascontiguousarray(batch.value), offsets, units, widest, False)
    time, values = batch.grid
    if plan.criterion == "drift" and np.isnan(time[0]):
        raise DataError(
            f"the plan judges the drift, but {lot.source.name} has one reading a unit: name the column of "
            "first readings with --column first=NAME"
        )
    complete = not np.isnan(values).any()
    return Readings(clock(time), np.ascontiguousarray(values), None, units, time.size, complete)


def _sort_batch(
    plan: Plan, unit: Any, readings: Readings, form: str | None, first: bool, histogram: bool
) -> _Part:
    import polars as pl

    decisions = decide(plan, readings, np.empty(0))
    content = io.BytesIO()
    if form is not None:
        frame = pl.DataFrame({"unit": unit})
        frame = (frame if form == "parquet" else inert_frame(frame)).with_columns(
            pl.Series("decision", DECISIONS).gather(decisions.codes),
            *(pl.Series(name, column, nan_to_null=True) for name, column in decisions._numbers().items()),
            pl.Series("reason", REASONS).gather(decisions.codes),
        )
        if form == "parquet":
            frame.write_ipc(content, compression="lz4")
        else:
            # Further digits would treble the file, and the drift's would be the subtraction's rounding.
            rounded = pl.col("weak_probability").round(6), pl.col(plan.criterion).round_sig_figs(12)
            frame.with_columns(rounded).write_csv(content, separator=form, include_header=first)
    counts = decisions._histogram() if histogram else np.zeros(HISTOGRAM_BINS, np.int64)
    return _Part(decisions._tally, counts, content.getvalue())


def _join_as_parquet(pieces: list[str], file: BinaryIO) -> None:
    """Polars cannot append to a Parquet file, but it can stream many files into one."""
    import polars as pl

    pl.scan_ipc(pieces, glob=False).sink_parquet(file)
