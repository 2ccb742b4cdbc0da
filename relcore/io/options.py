"""What a caller can say about a file, where the file does not say it itself."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from relcore._base.arrays import choice, whole_number
from relcore._base.errors import DataError
from relcore._base.summary import printable
from relcore.io.time_units import unit_named

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_DECIMAL_WORDS = {"point": ".", "dot": ".", "comma": ","}
_FLAGS = {
    "columns": "column",
    "skip_rows": "skip-row",
    "failed_values": "failed-value",
    "running_values": "running-value",
}


@dataclass(frozen=True)
class FileOptions:
    """The keyword arguments of `read_life` and `read_paths`, which docs/files.md explains."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    skip_rows: Sequence[int] = ()
    failed_values: Sequence[Any] = ()
    running_values: Sequence[Any] = ()
    date_order: str | None = None
    as_of: Any = None
    time_unit: str | None = None
    in_command: bool = False  # whether messages spell an option as a command's flag

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "FileOptions":
        for name in keywords:
            choice(name, "option", [entry.name for entry in fields(cls)][:-1])
        return cls(**keywords)

    def __post_init__(self) -> None:
        def settle(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        if not isinstance(self.columns or {}, Mapping):
            raise DataError("columns must map each role to a column, such as {'time': 'Hours run'}")
        settle("columns", dict(self.columns or {}))
        for name in ("skip_rows", "failed_values", "running_values"):
            value = getattr(self, name)
            settle(
                name, () if value is None else (value,) if isinstance(value, str | int | float) else (*value,)
            )
        settle("skip_rows", tuple(whole_number(row, "a row to skip") for row in self.skip_rows))
        if self.header_row is not None:
            settle("header_row", whole_number(self.header_row, "the header row", 0))
        if self.delimiter is not None:
            settle("delimiter", _DELIMITER_WORDS.get(str(self.delimiter).lower(), str(self.delimiter)))
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise DataError(f"the delimiter {self.delimiter!r} must be one character, or tab or space")
        if self.decimal not in (None, ".", ","):
            settle("decimal", _DECIMAL_WORDS[choice(self.decimal, "decimal", _DECIMAL_WORDS)])
        if self.date_order is not None:
            settle("date_order", choice(str(self.date_order).lower(), "date order", ("dmy", "mdy", "ymd")))
        if self.time_unit is not None:
            settle("time_unit", unit_named(self.time_unit, "time unit"))

    def spelled(self, name: str, value: Any) -> str:
        """An option as this caller would type it."""
        if self.in_command:
            return f"--{_FLAGS.get(name, name.replace('_', '-'))} {shlex.quote(printable(str(value)))}"
        return f"{name}={[value] if name in _FLAGS else value!r}"

    def naming(self, role: str, column: str | None = "NAME") -> str:
        """The option that gives a column a role, or with None says that no column has it."""
        if self.in_command:
            return f"--column {role}={shlex.quote(column) if column else ''}"
        return f"columns={ {role: column}!r}"
