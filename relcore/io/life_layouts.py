"""The ways in which a table gives times and outcomes, each turned into the arguments of LifeData."""

import math
from typing import Any

import numpy as np

from relcore._base.arrays import Flags, Floats, checked_counts
from relcore._base.errors import DataError
from relcore._base.summary import counted
from relcore.io.dates import SERIAL_RANGE, dates, holds_dates
from relcore.io.labels import causes
from relcore.io.numbers import holds_numbers, numbers
from relcore.io.roles import Columns
from relcore.io.status import (
    ONE_MEANS_FAILED,
    failed_flags,
    is_flags,
    looks_like_status,
    meaning_of_one,
    words_in,
)
from relcore.io.time_units import conversion
from relcore.io.words import MISSING, key_of, looks_like_count

Arguments = dict[str, Any]


def life_arguments(
    columns: Columns, pass_fail: bool, with_causes: bool, spoken_for: set[int | None]
) -> Arguments:
    """`spoken_for` are the columns that the caller will use as stresses or labels."""
    table, naming = columns.table, columns.options.naming
    time, lower, upper, start, end = _time_columns(columns)
    if time is not None and (records := _records(columns, time)):
        return records
    # Times come first, so that a footnote is refused as not being a time, and not for its empty status.
    times = columns.times("time", time) if time is not None and lower is None else None
    failed = _status(columns)
    arguments: Arguments
    if times is not None:
        arguments = {"time": times, "failed": failed}
        _doubt_last_row(columns, times, failed)
    elif lower is not None and (upper is not None or (time is not None and failed is not None)):
        arguments = _inspected(columns, lower, time if upper is None else upper, failed)  # type: ignore[arg-type]
    elif start is not None and end is not None:
        arguments = _start_and_end(columns, start, end, failed)
    elif time is not None:
        raise table.without(
            "the upper time or the status", f"Name it with {naming('upper')} or {naming('status')}"
        )
    else:
        raise table.without(
            "the time",
            f"Name it with {naming('time')}; or have columns lower and upper, or start and end dates",
        )
    arguments |= _counts_and_entries(columns, spoken_for)
    if "time" in arguments:
        if arguments["failed"] is None:
            arguments["failed"] = _all_failed(columns, spoken_for)
        if pass_fail:
            return _tried_once(arguments, columns)
        _doubt_pass_fail_words(columns)
        if with_causes and (cause := columns.find("cause")) is not None:
            arguments["cause"] = causes(table, columns.use("cause", cause), arguments["failed"])
    return _tried_once(arguments, columns) if pass_fail else arguments


def _time_columns(columns: Columns) -> tuple[int | None, ...]:
    """The time, lower, upper, start and end columns, without those that another of them overrules."""
    table, named, naming = columns.table, columns.named, columns.options.naming
    overruled = "time" not in named and any(named.get(role) is not None for role in ("upper", "end"))
    time = None if overruled else columns.find("time")
    lower, upper = columns.find("lower"), columns.find("upper")
    if time is None or table.is_blank(time) or holds_dates(table, time):
        start, end = columns.find("start"), columns.find("end")
        if time is None or start is not None:
            return None, lower, upper, start, time if end is None else end
    if named.get("time") is not None:
        lower = named.get("lower", lower if upper is None else None)
        upper = named.get("upper")
    if upper is not None:
        raise table.problem(
            f"has both a time column, {table.title(time)}, and an upper one, {table.title(upper)}. "
            f"For exact times give {naming('time', table.names[time])}; for inspections, {naming('lower')} and "
            f"{naming('upper', table.names[upper])}"
        )
    # Beside a time, only the last inspection is a lower time: "low" may be anything.
    if (
        lower is not None
        and "lower" not in named
        and not key_of(table.names[lower]).startswith(("last", "lower"))
    ):
        lower = None
    return time, lower, None, None, None


def _counts(columns: Columns, role: str, column: int) -> Floats:
    return checked_counts(numbers(columns.table, columns.use(role, column), kind="count")[0], role)


def _records(columns: Columns, time: int) -> Arguments | None:
    """Pass/fail records, or None if the table is not that."""
    table, naming = columns.table, columns.options.naming
    tested, passed, n, count = map(columns.find, ("tested", "passed", "n", "count"))
    failures = columns.find("failures")
    failed = columns.find("failed") if failures is None else failures
    if failed is None:
        if tested is not None and passed is not None:
            total = _counts(columns, "tested", tested)
            passes = _counts(columns, "passed", passed)
            table.refuse_where(passes > total, passed, "but no more can pass than were tested")
            return {"time": columns.times("time", time), "tested": total, "failed": total - passes}
        if tested is not None and holds_numbers(table, tested):
            raise table.without("the number that failed", f"Name it with {naming('failed')}")
        return None
    if tested is None and passed is None:
        if not holds_numbers(table, failed, every=False):
            return None
        if failures is None and numbers(table, failed, kind="count")[0].max() <= 1:
            if n is not None and count is None and "failed" not in columns.named:
                raise table.problem(
                    f"has column {table.title(n)}, which could be how many units were tested or how "
                    f"many a row stands for. Give {naming('tested', table.names[n])} or "
                    f"{naming('count', table.names[n])}"
                )
            return None
        tested = count if n is None else n
        if tested is None:
            raise table.problem(
                f"counts failures in column {table.title(failed)}, but has no column for the number tested. "
                f"Name it with {naming('tested')}; or, if the column holds each unit's status, give "
                f"{naming('status', table.names[failed])}"
            )
        columns.source.note(f"Column {table.title(tested)} was read as the number tested.")
    records = {"time": columns.times("time", time), "failed": _counts(columns, "failed", failed)}
    if tested is not None:
        records["tested"] = _counts(columns, "tested", tested)
    if passed is not None:
        total = records["failed"] + _counts(columns, "passed", passed)
        differs = records.setdefault("tested", total) != total
        table.refuse_where(differs, passed, "but those passed and failed must add up to those tested")
    if count is not None and count != tested:
        columns.source.warn(f"Column {table.title(count)} was not used: each row was read as one record.")
    return records


def _status(columns: Columns) -> Flags | None:
    """Where several columns give a status, they must agree."""
    table = columns.table
    roles = [role for role in ONE_MEANS_FAILED if role in columns.named] or list(ONE_MEANS_FAILED)
    found = {role: column for role in roles if (column := columns.find(role)) is not None}
    if len(found) > 1 and "censor" in found and not looks_like_status(table, found["censor"]):
        del found["censor"]
    failed, first = None, 0
    for role, column in found.items():
        # Naming a column headed "censored" as the status does not turn its meaning round.
        header = columns.readings[column][0] if role == "status" else role
        meaning = meaning_of_one(table.names[column], header)
        flags = failed_flags(table, columns.use("status" if failed is None else role, column), meaning)
        if failed is None:
            failed, first = flags, column
        choose = columns.options.naming("status", table.names[first])
        table.refuse_where(
            flags != failed, column, f"which contradicts {table.title(first)}; choose, as in {choose}"
        )
    return failed


def _all_failed(columns: Columns, spoken_for: set[int | None]) -> Flags:
    """With no status every unit failed, unless some other column suggests that it is the status."""
    table, naming = columns.table, columns.options.naming
    for column in columns.spare() if "status" not in columns.named else ():
        cells, name = table.columns[column], table.names[column] or str(column + 1)
        gaps = columns.readings[column][0] == "cause" and cells.matches(MISSING).any()
        if column in spoken_for or not (gaps or len(words_in(table, column)) <= 5):
            continue
        if gaps or looks_like_status(table, column) or is_flags(table, column):
            raise table.problem(
                f"has no status column, but column {table.title(column)} may show which units failed. If so, "
                f"give {naming('status', name)} or add a status column; if all failed, give "
                f"{naming('status', None)}"
            )
        role = columns.readings[column][0]
        if role != "profile" and len(words_in(table, column)) == 2 and not holds_numbers(table, column):
            columns.source.warn(
                f"Every unit was counted as failed. If column {table.title(column)} is the status, give "
                f"{naming('status', name)}."
            )
    columns.source.note("There is no status column, so every unit was counted as failed.")
    return np.ones(len(table), bool)


def _inspected(columns: Columns, lower_column: int, upper_column: int, failed: Flags | None) -> Arguments:
    table = columns.table
    lower = columns.times("lower", lower_column, optional=True)
    upper = columns.times("upper", upper_column, optional=True)
    table.refuse_where(np.isnan(lower) & np.isnan(upper), lower_column, "and so is the upper time: give one")
    if unknown := np.count_nonzero(np.isnan(lower)):
        columns.source.note(
            f"No lower time, in {counted(int(unknown), 'row')}, means failed by the upper time."
        )
    if failed is not None:
        table.refuse_where(
            failed & ~np.isfinite(upper), upper_column, "but the status says that the unit failed"
        )
        lower = np.where(~failed & np.isfinite(upper), np.fmax(lower, upper), lower)
        upper = np.where(failed, upper, math.inf)
    return {
        "lower": np.where(np.isnan(lower), 0.0, lower),
        "upper": np.where(np.isnan(upper), math.inf, upper),
    }


def _start_and_end(columns: Columns, start: int, end: int, failed: Flags | None) -> Arguments:
    table, options = columns.table, columns.options
    if holds_dates(table, start) or holds_dates(table, end):
        return _dated(columns, start, end, failed)
    first = numbers(table, start, optional=True, kind="time")[0]
    if ((first >= SERIAL_RANGE[0]) & (first <= SERIAL_RANGE[1])).all() and "start" in columns.named:
        return _dated(columns, start, end, failed)
    names = table.names
    if failed is not None or (first >= SERIAL_RANGE[0]).all():
        raise table.problem(
            f"has numbers under {table.title(start)} and {table.title(end)}, which could mean three "
            f"things. For inspections give {options.naming('lower', names[start])} and "
            f"{options.naming('upper', names[end])}; "
            f"for ages watched, {options.naming('entry', names[start])} and "
            f"{options.naming('time', names[end])}; "
            f"for a spreadsheet's dates, {options.naming('start', names[start])}"
        )
    columns.source.warn(
        f"Columns {table.title(start)} and {table.title(end)} were read as the inspections between "
        "which units failed. If they are clock readings, give the time between them in a time column."
    )
    return _inspected(columns, start, end, None)


def _dated(columns: Columns, start: int, end: int, failed: Flags | None) -> Arguments:
    table, options = columns.table, columns.options
    given = "" if options.as_of is None else str(options.as_of).strip()
    (began, ended), as_of = dates(table, [columns.use("start", start), columns.use("end", end)], given)
    if given and math.isnan(as_of):
        raise DataError(f"{options.spelled('as_of', given)} must be a date such as 2024-03-31")
    table.refuse_where(np.isnan(began), start, "but every unit needs the date on which it started")
    still_on = np.isnan(ended)
    if failed is not None:
        table.refuse_where(still_on & failed, end, "but the status says that the unit failed")
    elif still_on.any():
        failed = ~still_on
        columns.source.note("Units with an end date were counted as failed, and the others as still running.")
    if not given:
        example = options.spelled("as_of", "2024-03-31")
        table.refuse_where(still_on, end, f"so say when such units were last seen running, as in {example}")
    table.refuse_where(still_on & (began > as_of), start, f"which is after {options.spelled('as_of', given)}")
    table.refuse_where(ended < began, end, "which is before the start")
    unit = columns.source.time_unit = options.time_unit or "days"
    columns.source.note(f"Times are the {unit} from start to end.")
    return {
        "time": (np.where(still_on, as_of, ended) - began) / conversion(unit, "seconds"),
        "failed": failed,
    }


def _counts_and_entries(columns: Columns, spoken_for: set[int | None]) -> Arguments:
    table, naming, arguments = columns.table, columns.options.naming, {}
    count = columns.find("count")
    if count is not None:
        arguments["count"] = _counts(columns, "count", count)
    elif "count" not in columns.named:
        for column in columns.spare():
            name = table.names[column]
            if (
                column in spoken_for
                or not looks_like_count(name)
                or not holds_numbers(table, column, every=False)
            ):
                continue
            values = numbers(table, column, optional=True, kind="count")[0]
            # A count repeats; numbers that never do are as likely to be the units' serial numbers.
            if columns.readings[column][0] == "n" and len(np.unique(values)) < len(values):
                arguments["count"] = _counts(columns, "count", column)
                break
            raise table.problem(
                f"has column {table.title(column)}, which may be how many units each row stands for. "
                f"If so, give {naming('count', name)}; if not, {naming('count', None)}"
            )
    if (entry := columns.find("entry")) is not None:
        ages = columns.times("entry", entry, optional=True)
        if np.isnan(ages).any():
            columns.source.note("Units without an entry age were watched from new.")
        arguments["entry"] = np.where(np.isnan(ages), 0.0, ages)
    return arguments


def _tried_once(arguments: Arguments, columns: Columns) -> Arguments:
    """Rows of units as pass/fail records."""
    count = arguments.get("count", 1.0)
    if "time" in arguments:
        time, failed = arguments["time"], arguments["failed"]
    else:
        failed = np.isfinite(arguments["upper"])
        time = np.where(failed, arguments["upper"], arguments["lower"])
        if (failed & (arguments["lower"] > 0)).any():
            row = int(np.argmax(failed & (arguments["lower"] > 0)))
            raise DataError.at(
                "lower", (row,), "is above 0 for a failure, so the unit was not tested only once"
            )
        columns.source.places["time"] = columns.source.places["upper"]
    if "entry" in arguments and arguments["entry"].any():
        raise DataError.at(
            "entry", (int(arguments["entry"].argmax()),), "is above 0, but pass/fail records have no entry"
        )
    columns.source.note("Each unit was taken to be tested once, at its time.")
    return {"time": time, "tested": np.ones(len(time)) * count, "failed": failed * count}


def _doubt_pass_fail_words(columns: Columns) -> None:
    status = columns.source.columns.get("status")
    if status in columns.table.names:
        words = words_in(columns.table, columns.table.names.index(status))
        if words & {"pass", "passed", "p", "合格", "通过"}:
            columns.source.warn(
                "Failures were taken to happen at their times. If units were only found failed at a test, "
                "give the columns time, tested and failed instead."
            )


def _doubt_last_row(columns: Columns, times: Floats, failed: Flags | None) -> None:
    if (
        failed is None
        and len(times) > 5
        and math.isclose(times[-1] / 2, (times[:-1] / 2).sum(), rel_tol=1e-9)
    ):
        row = int(columns.table.rows[-1])
        columns.source.warn(
            f"The time in row {row:,} is the sum of all the others. If it is a total, give "
            f"{columns.options.spelled('skip_rows', row)}."
        )
