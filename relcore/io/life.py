"""Reading life data: failure times, inspections or pass/fail records, with their stresses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import checked, one_or_many
from relcore._base.errors import warn
from relcore._base.summary import counted
from relcore.data.life_data import LifeData
from relcore.data.stress import Stresses
from relcore.io.labels import labels
from relcore.io.life_layouts import life_arguments
from relcore.io.opening import read_table
from relcore.io.options import FileOptions
from relcore.io.profiles import assign_profiles, profiles_from, stepped_stresses
from relcore.io.roles import Columns
from relcore.io.source import Source
from relcore.io.status import looks_like_status
from relcore.io.words import LIFE_ROLES, looks_like_stress


class LifeFile(NamedTuple):
    data: LifeData
    source: Source
    by: np.ndarray | None  # one label for each row of `data`


def read_life(
    path: Any, *, profile: Any = None, stresses: Sequence[str] | None = None, **options: Any
) -> LifeData:
    """Life data from a CSV, TSV, Excel or Parquet file, an open file, or "-" for standard input.

    The columns are `time` and `status`; or `lower` and `upper`; or `time`, `tested` and `failed`; or start
    and end dates; and optionally `count`, `entry`, `cause` and `profile`. Other usual names serve too. Every
    other column of numbers is a stress, named in lower case ("Temp (°C)" is `temp_c`), unless `stresses`
    lists the ones to read. `profile` is a file of steps, a StepProfile, or a mapping of names to them.

    Where a file is ambiguous, a DataError names the option that settles it: `columns={"time": "Age"}`,
    `sheet`, `encoding`, `delimiter`, `decimal`, `header_row`, `skip_rows`, `failed_values`,
    `running_values`, `date_order`, `as_of` or `time_unit`.
    """
    read = read_life_file(path, FileOptions.of(options), profile=profile, stresses=one_or_many(stresses))
    warn(warning for source in (read.source, *read.source.companions) for warning in source.warnings)
    return read.data


def read_life_file(
    path: Any,
    options: FileOptions,
    *,
    profile: Any = None,
    stresses: Sequence[str] | None = None,
    by: str | None = None,
    pass_fail: bool = False,
    causes: bool = True,
) -> LifeFile:
    """As `read_life`, with the account of what was read and the labels in column `by`.

    With `pass_fail`, a row with a status is units that were tried once at its time. Without `causes`, a
    column of them is left unused.
    """
    table = read_table(path, LIFE_ROLES, options)
    columns, source = Columns(table, LIFE_ROLES), table.source
    group = None if by is None else columns.column_called(by)
    columns.reserve(stresses or (), LIFE_ROLES.keys() - {"status", "failed", "censored"})
    if (
        group is not None
        and columns.readings[group][0] in ("n", "censor")
        and not looks_like_status(table, group)
    ):
        columns.reserve([table.names[group]], ("n", "censor"))
    open_ended = [c for c, (role, _) in enumerate(columns.readings) if role in ("upper", "end", "cause")]
    table.check_short_rows([*open_ended, *map(columns.named.get, ("upper", "end", "cause"))])
    with source.located():
        arguments = life_arguments(columns, pass_fail, causes, {group, *map(columns.lookup, stresses or ())})
        columns.check_unit_column()
        arguments["stress"] = _stress(columns, profile, stresses)
        data = LifeData._from_state(arguments)
    keys = None if group is None else labels(table, columns.use("by", group))
    if stresses is not None:
        _doubt_unused_stresses(columns)
    columns.finish()
    source.counted = f"{counted(len(table), 'row')}, {_census(data)}"
    _place_rows(columns, data)
    return LifeFile(data, source, keys if keys is None or data.records is None else keys.repeat(2))


def _census(data: LifeData) -> str:
    census = data.census()
    if data.records is None:
        return str(census)
    passed = census.units - census.failed
    return f"{counted(census.units, 'unit')}: {census.failed:,.0f} failed, {passed:,.0f} passed"


def _stress(columns: Columns, profile: Any, wanted: Sequence[str] | None) -> dict[str, Any] | Stresses | None:
    table = columns.table
    if profile is None:
        link = columns.find("profile")
        constant = columns.stresses(wanted)
        if link is not None and not table.is_blank(link):
            columns.source.warn(
                f"Column {table.title(link)} names step profiles, but no profile file was given."
            )
        return constant or None
    profiles = profiles_from(profile, columns, wanted)
    index = assign_profiles(columns, profiles)
    constant = columns.stresses(wanted, elsewhere=list(next(iter(profiles.values())).stress))
    stresses = stepped_stresses(profiles, index, {name: checked(v, name) for name, v in constant.items()})
    for name in constant:  # a later error's index counts steps, and no longer the file's rows
        del columns.source.places[name]
    return stresses


def _doubt_unused_stresses(columns: Columns) -> None:
    table = columns.table
    if columns.source.companions:
        return
    for column in columns.spare():
        if looks_like_stress(table.names[column]) and len(table.columns[column].coded()[0]) > 1:
            columns.source.warn(
                f"Column {table.title(column)} looks like a stress and varies, but no law uses it, so its "
                "levels are pooled."
            )


def _place_rows(columns: Columns, data: LifeData) -> None:
    """Let a later error about any of the data's times find its row."""
    places = columns.source.places
    if data.records is not None:  # a record became two rows
        own = [name for name in places if name not in ("tested", "failed") and not columns.source.companions]
        for name in own or ["time"]:
            places[name] = lambda index, place=places[name]: place((index[-1] // 2,))  # type: ignore[misc]
    chief = next(places[role] for role in ("time", "upper", "end") if role in places)
    for argument in ("time", "lower", "upper", "data"):
        places.setdefault(argument, chief)
