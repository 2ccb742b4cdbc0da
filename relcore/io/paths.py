"""Reading degradation readings, in long or wide form."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, one_or_many
from relcore._base.errors import warn
from relcore._base.summary import counted
from relcore.data.paths import Paths
from relcore.io.dates import dates, holds_dates
from relcore.io.labels import labels, typed_labels
from relcore.io.opening import read_table
from relcore.io.options import FileOptions
from relcore.io.path_layouts import Layout, find_layout, refuse_repeated_times, unit_names, use_values
from relcore.io.roles import Columns
from relcore.io.source import Source
from relcore.io.time_units import conversion
from relcore.io.words import PATH_ROLES


class PathsFile(NamedTuple):
    data: Paths
    source: Source


def read_paths(path: Any, *, stresses: Sequence[str] | None = None, **options: Any) -> Paths:
    """Degradation readings from a CSV, TSV, Excel or Parquet file, an open file, or "-" for standard input.

    The long form has the columns `unit`, `time` and `value`. A wide form has a row for each unit and times as
    its column names, or a `time` column and a column for each unit. An empty reading is a missing one.
    Stresses and options are as for `read_life`.
    """
    read = read_paths_file(path, FileOptions.of(options), stresses=one_or_many(stresses))
    warn(read.source.warnings)
    return read.data


def read_paths_file(path: Any, options: FileOptions, *, stresses: Sequence[str] | None = None) -> PathsFile:
    """As `read_paths`, with the account of what was read."""
    table = read_table(path, PATH_ROLES, options)
    columns, source = Columns(table, PATH_ROLES), table.source
    layout = find_layout(columns, stresses or ())
    unit = None if layout.unit is None else labels(table, columns.use("unit", layout.unit))
    time = layout.header_times if layout.time is None else _times(columns, layout.time, unit)
    values = use_values(columns, layout)
    columns.check_unit_column()
    stress = columns.stresses(stresses)
    columns.finish()
    with source.located():
        if layout.time is None:
            source.places["units"] = source.places.get("unit", table.placer(0))
            unit = np.arange(1, len(table) + 1) if unit is None else unit
            data = Paths.grid(time, values, units=unit, stress=stress)
        else:
            data = _by_time(columns, layout, unit, time, values, stress)  # type: ignore[arg-type]
    # Paths lists stresses by unit, so a later error's index is not a row of the file.
    source.places.clear()
    source.counted = f"{counted(len(table), 'row')}, {data}"
    _doubt_missing(columns, layout, values)
    return PathsFile(data, source)


def _times(columns: Columns, column: int, unit: np.ndarray | None) -> Floats:
    table = columns.table
    if not holds_dates(table, column):
        return columns.times("time", column)
    (seconds,), _ = dates(table, [columns.use("time", column)])
    table.refuse_where(np.isnan(seconds), column, "but every reading needs its date")
    owner = np.zeros(len(table), np.int64) if unit is None else np.unique(unit, return_inverse=True)[1]
    first = np.full(owner.max() + 1, np.inf)
    np.minimum.at(first, owner, seconds)
    name = columns.source.time_unit = columns.options.time_unit or "days"
    columns.source.note(f"Times are the {name} since {'the' if unit is None else 'each unit’s'} first date.")
    return (seconds - first[owner]) / conversion(name, "seconds")


def _by_time(
    columns: Columns,
    layout: Layout,
    unit: np.ndarray | None,
    time: Floats,
    values: Floats,
    stress: dict[str, Floats],
) -> Paths:
    if unit is not None:
        return Paths(unit, time, values[:, 0], stress=stress)
    refuse_repeated_times(columns, layout.time, time)  # type: ignore[arg-type]
    count = len(layout.values)
    names = typed_labels(unit_names(columns.table, layout)) if count > 1 else np.array([1])
    if count == 1:
        columns.source.note("There is no unit column, so all readings were taken to be of one unit.")
    # The first unit's rows come first, so an error about a time or a stress has the index of its row.
    levels = {name: np.tile(level, count) for name, level in stress.items()}
    return Paths(names.repeat(len(time)), np.tile(time, count), values.T.ravel(), stress=levels)


def _doubt_missing(columns: Columns, layout: Layout, values: Floats) -> None:
    missing = np.isnan(values)
    if missing.all():
        raise columns.table.problem(
            f"has no readings: column {columns.table.title(layout.values[0])} is empty"
        )
    if missing.any():
        row, column = np.unravel_index(missing.argmax(), missing.shape)
        columns.source.warn(
            f"{counted(missing.sum(), 'reading is', 'readings are')} missing; the first is at "
            f"{columns.table.place(layout.values[column], int(row))}."
        )
