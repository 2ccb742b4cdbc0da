"""The options that commands share, each declared once.

A command annotates a parameter with one of these and gives the default. A parameter of type `Reading` or
`Output` stands for that whole group of options. Every parameter that names a file has the type Path, which is
how an output is kept from overwriting an input.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from relcore._base.arrays import probability
from relcore._base.chunks import worker_count
from relcore._base.errors import DataError
from relcore.io.options import FileOptions
from relcore.io.source import Source
from relcore.io.time_units import TimeUnits
from relcore.io.words import key_of
from relcore.life.laws import Law, parse_law


def _checked_level(level: float | None) -> float | None:
    return level if level is None else probability(level, "--level")


def _checked_workers(workers: int | None) -> int | None:
    return workers if workers is None else worker_count(workers)


File = Annotated[
    Path, Argument(metavar="FILE", help="A CSV, TSV, Excel or Parquet file, or - for standard input.")
]
Profile = Annotated[
    Path | None,
    Option("--profile", metavar="FILE", help="A step profile: the start of each step, and its stresses."),
]
Level = Annotated[
    float, Option("--level", metavar="P", help="The confidence level of intervals.", callback=_checked_level)
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="The seed of the random draws.")]
Workers = Annotated[
    int,
    Option(
        "--workers", metavar="N", help="Threads to use; -1 for all processors.", callback=_checked_workers
    ),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Reliabilities = Annotated[
    list[float] | None,
    Option("--reliability", metavar="R", help="Give the life at this reliability (0.9). Repeatable."),
]
AtTimes = Annotated[
    list[float] | None,
    Option(
        "--at-time", metavar="T", help="Give the reliability at this time, in the unit shown. Repeatable."
    ),
]
By = Annotated[str | None, Option("--by", metavar="COLUMN", help="Analyse each group of rows on its own.")]
Save = Annotated[Path | None, Option("--save", metavar="FILE.json", help="Save the fit, for relcore.load.")]
Laws = Annotated[
    list[str] | None,
    Option(
        "--law",
        metavar="LAW:STRESS",
        help="How a stress acts, such as arrhenius:temp_c; also power, linear and eyring. Repeatable.",
    ),
]
Uses = Annotated[
    list[str] | None,
    Option(
        "--use",
        metavar="STRESS=VALUE,...",
        help="A condition at which to give life, such as temp_c=25,volts=5. Repeatable.",
    ),
]


def _file_option(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file (seldom needed)")


@dataclass(frozen=True)
class Reading:
    """The options that say how to read a file, and in which unit to show lives."""

    column: Annotated[
        list[str] | None,
        _file_option("--column", "ROLE=NAME", "The column for a role or stress, as in time=Age. Repeatable."),
    ] = None
    time_unit: Annotated[
        str | None, _file_option("--time-unit", "UNIT", "The unit of the file's times, such as hours.")
    ] = None
    show_unit: Annotated[
        str | None, _file_option("--show-unit", "UNIT", "The unit in which to show lives, such as years.")
    ] = None
    sheet: Annotated[str | None, _file_option("--sheet", "NAME", "The sheet, by name or number from 1.")] = (
        None
    )
    encoding: Annotated[str | None, _file_option("--encoding", "NAME", "Such as utf-8, gbk or cp1252.")] = (
        None
    )
    delimiter: Annotated[
        str | None, _file_option("--delimiter", "MARK", "What separates cells: a character, tab or space.")
    ] = None
    decimal: Annotated[str | None, _file_option("--decimal", "MARK", "The decimal mark: point or comma.")] = (
        None
    )
    header_row: Annotated[
        int | None, _file_option("--header-row", "N", "The row of column names; 0 if there is none.")
    ] = None
    skip_row: Annotated[
        list[int] | None, _file_option("--skip-row", "N", "A row to leave out, such as totals. Repeatable.")
    ] = None
    failed_value: Annotated[
        list[str] | None, _file_option("--failed-value", "TEXT", "A status that means failed. Repeatable.")
    ] = None
    running_value: Annotated[
        list[str] | None,
        _file_option("--running-value", "TEXT", "A status that means still running. Repeatable."),
    ] = None
    date_order: Annotated[
        str | None, _file_option("--date-order", "ORDER", "How to read 01/02/03: dmy, mdy or ymd.")
    ] = None
    as_of: Annotated[
        str | None, _file_option("--as-of", "DATE", "When the units without an end date were last seen.")
    ] = None

    @property
    def options(self) -> FileOptions:
        """For the readers in relcore.io."""
        return FileOptions(
            columns=dict(_pairs(self.column or (), "--column", "ROLE=NAME, such as time=Hours")),
            sheet=self.sheet,
            encoding=self.encoding,
            delimiter=self.delimiter,
            decimal=self.decimal,
            header_row=self.header_row,
            skip_rows=self.skip_row or (),
            failed_values=self.failed_value or (),
            running_values=self.running_value or (),
            date_order=self.date_order,
            as_of=self.as_of,
            time_unit=self.time_unit,
            in_command=True,
        )

    def units(self, source: Source | None = None) -> TimeUnits:
        """The unit of the times, from --time-unit or the file itself, and the unit to show lives in."""
        return TimeUnits.of(self.time_unit or (source.time_unit if source else None), self.show_unit)


def _pairs(texts: Iterable[str], flag: str, form: str) -> Iterator[tuple[str, str]]:
    seen = set()
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise DataError(f"{flag} has {text!r}, but it must be written {form}")
        if key_of(name) in seen:
            raise DataError(f"{flag} gives {name} twice")
        seen.add(key_of(name))
        yield name, value


def parse_laws(texts: Sequence[str] | None) -> tuple[Law, ...]:
    return tuple(parse_law(text) for text in texts or ())


def parse_uses(texts: Sequence[str] | None, laws: Sequence[Law]) -> list[dict[str, float]]:
    """One condition for each --use, with a value for the stress of every law, spelled as the law has it."""
    stresses = {key_of(law.stress): law.stress for law in laws}
    form = "STRESS=VALUE, such as temp_c=25 or temp_c=25,volts=3.3 (with a decimal point)"
    uses = []
    for text in texts or ():
        use = {}
        for name, value in _pairs(text.split(","), "--use", form):
            if key_of(name) not in stresses:
                known = f"the laws are on {', '.join(stresses.values())}" if laws else "add a --law for it"
                raise DataError(f"--use gives {name}, which has no law: {known}")
            use[stresses[key_of(name)]] = _finite(value, f"--use {name}")
        if missing := [name for name in stresses.values() if name not in use]:
            raise DataError(
                f"--use {text} has no value for {', '.join(missing)}. Each --use is one whole condition: "
                f"--use {','.join(f'{name}=VALUE' for name in stresses.values())}"
            )
        uses.append({name: use[name] for name in stresses.values()})
    return uses


def parse_fixed(texts: Sequence[str] | None) -> dict[str, float]:
    pairs = _pairs(texts or (), "--fix", "NAME=VALUE, such as shape=2")
    return {name: _finite(value, f"--fix {name}") for name, value in pairs}


def _finite(text: str, name: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise DataError(f"{name} is {text!r}, but it must be a plain number")


@contextmanager
def executor_for(scheduler: str | None) -> Iterator[Any]:
    """The executor that --scheduler asks for, or None without it."""
    if scheduler is None:
        yield None
        return
    with import_module("relcore.dask").executor_at(scheduler) as executor:
        yield executor
