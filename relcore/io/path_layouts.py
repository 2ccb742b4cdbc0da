"""The three ways in which a table holds readings: a row a reading, a row a unit, or a column a unit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore._base.arrays import Floats
from relcore.io.cells import Cells, ListCells
from relcore.io.numbers import holds_numbers, numbers
from relcore.io.roles import Columns
from relcore.io.source import listed
from relcore.io.table import Table
from relcore.io.words import MISSING, key_of, looks_like_stress, numbers_rows

# Such as 250, "250 h", "t=250", "T250" or "day 7". R writes X250.
_TIME_HEADER = re.compile(
    r"(?i)(?:(?:t|x|time|age|at|第)[ _=:@]*"
    r"|(?P<before>h|hours?|d|days?|weeks?|months?|years?|cycles?)[ _=:]*)?"
    r"(?P<number>\d[\d.,' ]*(?:e[-+]?\d+)?)[ _(\[]*(?P<after>[^\W\d_]*)[)\]]?$"
)


class Layout(NamedTuple):
    """With a `time` column, one column of `values` is the long form, and several are a unit each."""

    unit: int | None
    time: int | None
    values: list[int]
    header_times: Floats | None = None  # where a row is a unit, the time of each column of values


def find_layout(columns: Columns, stresses: Sequence[str] = (), *, lot: bool = False) -> Layout:
    """A `lot` may also have no times: a reading at the end of its screen, and perhaps one at the start."""
    table, naming = columns.table, columns.options.naming
    columns.reserve(stresses, ("time", "value", "first"))
    unit, time, value = map(columns.find, ("unit", "time", "value"))
    if time is None and "time" not in columns.named and value is not None:
        time = columns.find("date")
    if time is None:
        return _row_a_unit(columns, unit, value, stresses, lot)
    if value is not None:
        return Layout(unit, time, [value])
    taken = {unit, time, columns.find("date"), *columns.aliases.values(), *map(columns.lookup, stresses)}
    spare = [c for c in range(len(table.names)) if c not in taken and not numbers_rows(table.names[c])]
    likely = [column for column in spare if not looks_like_stress(table.names[column])] or spare
    numeric = [column for column in likely if _has_numbers(table, column)]
    if unit is None and numeric:
        # An empty column is a unit that was never read; one of words is a remark.
        units = [column for column in likely if column in numeric or table.is_blank(column)]
        return Layout(None, time, units if len(numeric) > 1 else numeric)
    if len(numeric) == 1:
        return Layout(unit, time, numeric)
    raise table.without("the readings that relcore can be sure of", f"Name it with {naming('value')}")


def _has_numbers(table: Table, column: int) -> bool:
    return holds_numbers(table, column, every=False) or bool(
        np.isfinite(table.columns[column].floats()).any()
    )


def _row_a_unit(
    columns: Columns, unit: int | None, value: int | None, stresses: Sequence[str], lot: bool
) -> Layout:
    table, first = columns.table, columns.find("first")
    headers = [_TIME_HEADER.match(unicodedata.normalize("NFKC", name)) for name in table.names]
    timed = {column: match for column, match in enumerate(headers) if match and column != unit}
    if timed and "value" not in columns.named:
        if (
            unit is None
            and "unit" not in columns.named
            and 0 not in (*timed, first)
            and _names_units(table, 0)
        ):
            unit = 0
        spoken_for = {unit, first, *timed, *columns.aliases.values(), *map(columns.lookup, stresses)}
        _refuse_lost_times(table, list(timed), spoken_for)
        values, times = list(timed), _header_times(columns, list(timed.values()))
    elif lot and value is not None:
        values, times = [value], np.array([np.nan])
    else:
        advice = "or give each unit a row, with the times as the column names"
        raise table.without("the time", f"Name it with {columns.options.naming('time')}; {advice}")
    if first is not None:
        values, times = [first, *values], np.append(0.0, times)
    return Layout(unit, None, values, times)


def _names_units(table: Table, column: int) -> bool:
    return not looks_like_stress(table.names[column]) and len(table.columns[column].coded()[0]) == len(table)


def _refuse_lost_times(table: Table, timed: list[int], spoken_for: set[int | None]) -> None:
    """A column of numbers among the readings, or next to them, may be readings under a mistyped time."""
    for column in range(max(timed[0] - 1, 1), len(table.names)):
        name = table.names[column]
        if column in spoken_for or looks_like_stress(name) or not _has_numbers(table, column):
            continue
        if timed[0] < column < timed[-1] or re.search(rf"{MISSING}|^#\w|^inf|(^|\W)\d", name):
            raise table.problem(
                f"has times as column names, but {table.title(column)} is not one: correct it"
            )


def _header_times(columns: Columns, headers: list[re.Match[str]]) -> Floats:
    """Column names are numbers like any others, so they are read as a column of their own."""
    table = columns.table
    texts = [f"{match['number'].strip()} {match['after'] or match['before'] or ''}" for match in headers]
    cells: list[Cells] = [ListCells(texts)]
    rows = np.full(len(texts), table.source.header_row)
    names = Table(table.source, table.options, ["times in the header"], cells, rows, table.delimiter)
    times, unit = numbers(names, 0, kind="time")
    if all(re.match(r"(?i)[tx]_?\d+$", match[0]) for match in headers) and (np.diff(times) == 1).all():
        table.source.warn(
            f"The column names {listed([match[0] for match in headers], 3)} were read as times. If they only "
            "number the readings, put the true times in their place."
        )
    return columns.in_file_unit(times, unit, "names")


def use_values(columns: Columns, layout: Layout) -> Floats:
    """The readings, with a row for each of the table's and a column for each of `layout.values`."""
    table, source = columns.table, columns.source
    table.check_short_rows(layout.values)
    values = np.empty((len(layout.values), len(table)))
    for row, column in zip(values, layout.values, strict=True):
        row[:] = numbers(table, column, optional=True)[0]
        table.refuse_where(np.isinf(row), column, "but a reading must be finite, or empty if it is missing")
    columns.used.update(layout.values)
    names = [table.names[column] for column in layout.values]
    source.columns["value"] = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    if layout.header_times is not None:
        source.note("Each row was read as a unit.")
    elif len(names) > 1:
        source.note(f"Each of these {len(names):,} columns was read as a unit: {listed(names, 6)}.")
    return values.T


def refuse_repeated_times(columns: Columns, time: int, times: Floats) -> None:
    """Without a unit column, a time that comes again most likely belongs to another unit."""
    if "unit" not in columns.named:
        repeated = np.ones(len(times), bool)
        repeated[np.unique(times, return_index=True)[1]] = False
        naming = columns.options.naming
        if repeated.any():
            raise columns.table.fault(
                time,
                int(repeated.argmax()),
                f"as in an earlier row, and there is no unit column. Name it with {naming('unit')}; "
                f"or, if readings were repeated, give {naming('unit', None)}",
            )


def unit_names(table: Table, layout: Layout) -> list[str]:
    """Where each column is a unit."""
    names = [table.names[column] for column in layout.values]
    keys = [key_of(name) if name.isalnum() else name for name in names]
    if len(set(keys)) < len(keys):
        twice = next(name for name, key in zip(names, keys, strict=True) if keys.count(key) > 1)
        raise table.problem(f"has several columns called {twice!r}, but each unit needs a name of its own")
    return names
