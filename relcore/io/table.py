"""A file's rows of data under their column names, with each row's number in the file."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from relcore._base.arrays import Flags, Integers
from relcore._base.errors import DataError
from relcore._base.summary import counted
from relcore.io.cells import PADDING, Cells, joined
from relcore.io.header import FILLER
from relcore.io.options import FileOptions
from relcore.io.source import Source, listed, shortened
from relcore.io.words import TOTALS

_LAST_ROWS = 20  # in which a word such as "Total" is looked for in every column, and not only the first


@dataclass
class Table:
    source: Source
    options: FileOptions
    names: list[str]
    columns: list[Cells]
    rows: Integers
    delimiter: str | None = None  # None when the file is not text
    short: tuple[int, int] | None = None  # the number and length of the row with the fewest cells, if too few
    marks: dict[int, str | None] = field(default_factory=dict)
    """The decimal mark that each column has shown so far. The batches of a file share this."""
    marks_seen: set[str] | None = None  # in any column of numbers, once that was looked for

    def __len__(self) -> int:
        return len(self.rows)

    @staticmethod
    def joined(parts: list["Table"]) -> "Table":
        return replace(
            parts[0],
            columns=[joined(cells) for cells in zip(*(part.columns for part in parts), strict=True)],
            rows=np.concatenate([part.rows for part in parts]),
            short=min((part.short for part in parts if part.short), key=lambda short: short[1], default=None),
        )

    def take(self, indices: Integers) -> "Table":
        return replace(self, columns=[cells.take(indices) for cells in self.columns], rows=self.rows[indices])

    def title(self, column: int) -> str:
        return f'"{shortened(self.names[column])}"' if self.names[column] else f"{column + 1} (no name)"

    def text(self, column: int, index: int) -> str:
        return self.columns[column].text(index).strip(PADDING)

    def place(self, column: int, index: int) -> str:
        return f"{self.source.name}, row {self.rows[index]:,}, column {self.title(column)}"

    def placer(self, column: int) -> Callable[[tuple[int, ...]], str]:
        """For `Source.places`. It holds on to the row numbers only, so that the cells can be freed."""
        name, rows, title = self.source.name, self.rows, self.title(column)
        return lambda index: f"{name}, row {rows[index[-1]]:,}, column {title}"

    def fault(self, column: int, index: int, problem: str) -> DataError:
        """`problem` goes on from what the cell holds, as in "but a number is needed"."""
        text = self.text(column, index)
        return DataError(
            f"{self.place(column, index)} is {repr(shortened(text)) if text else 'empty'}, {problem}"
        )

    def refuse_where(self, bad: Flags, column: int, problem: str) -> None:
        if count := int(np.count_nonzero(bad)):
            others = f" ({counted(count - 1, 'more row')} too)" if count > 1 else ""
            raise self.fault(column, int(bad.argmax()), problem + others)

    def problem(self, text: str) -> DataError:
        return DataError(f"{self.source.name} {text}")

    def without(self, what: str, advice: str) -> DataError:
        names = listed([name for name in self.names if name], 20)
        return self.problem(f"has no column for {what}. Its columns are: {names}. {advice}")

    def is_blank(self, column: int) -> bool:
        cells = self.columns[column]
        return not self.text(column, 0) and bool(cells.matches(FILLER).all())

    def cleaned(self) -> "Table":
        """Without blank rows, repeats of the header and rows to be skipped. A row of totals is refused."""
        if not len(self) or not self.names:
            return self
        # A column of numbers rules out nearly every row, and faster than any pattern does.
        columns, first = list(range(len(self.names))), np.arange(1)
        lead = next((c for c in columns[:50] if np.isfinite(self.columns[c].take(first).floats()[0])), 0)
        wordy = np.flatnonzero(np.isnan(self.columns[lead].floats()))
        blank = self._rows_where(wordy, columns, lambda cells, _: cells.matches(FILLER))
        headers = blank[:0]
        if not any(cells.numeric for cells in self.columns):
            named_first = sorted(columns, key=lambda column: not self.names[column])
            headers = self._rows_where(np.arange(len(self)), named_first, self._repeats_name)
        if headers.size:
            self.source.note("Rows that repeat the column names were left out.")
        skipped = (
            np.flatnonzero(np.isin(self.rows, self.options.skip_rows))
            if self.options.skip_rows
            else blank[:0]
        )
        if skipped.size:
            self.source.note(
                f"Rows left out, as asked: {listed([f'{row:,}' for row in self.rows[skipped]])}."
            )
        dropped = np.concatenate([blank, headers, skipped])
        table = self.take(np.delete(np.arange(len(self)), dropped)) if dropped.size else self
        table._refuse_totals()
        return table

    def _repeats_name(self, cells: Cells, column: int) -> Flags:
        name = self.names[column]
        return cells.among([name, f"{name} ", f"\ufeff{name}"])

    def _rows_where(
        self, indices: Integers, order: list[int], test: Callable[[Cells, int], Flags]
    ) -> Integers:
        for column in order:
            if indices.size:
                cells = self.columns[column]
                indices = indices[test(cells if indices.size == len(self) else cells.take(indices), column)]
        return indices

    def _refuse_totals(self) -> None:
        last = np.arange(max(0, len(self) - _LAST_ROWS), len(self))
        for column, cells in enumerate(self.columns[:50]):
            if cells.numeric:
                continue
            found = (
                last[cells.take(last).matches(TOTALS)] if column else np.flatnonzero(cells.matches(TOTALS))
            )
            for index in found[:_LAST_ROWS].tolist():
                # After a filled cell, "total" or "average" is a value, such as a kind of failure.
                if not any(self.text(before, index) for before in range(column)):
                    advice = self.options.spelled("skip_rows", int(self.rows[index]))
                    raise self.fault(
                        column, index, f"so the row looks like a summary: delete it or give {advice}"
                    )

    def check_short_rows(self, may_be_absent: Collection[int | None] = ()) -> None:
        """A row that stops before a column of numbers may have lost any of its cells, and shifted the rest."""
        if self.short is None:
            return
        row, length = self.short
        for column in range(length, len(self.names)):
            if column not in may_be_absent and self.columns[column].matches(r"^\s*[-+]?[0-9.,]+\s*$").any():
                raise DataError(
                    f"{self.source.name}, row {row:,} has {counted(length, 'cell')}, but there are "
                    f"{len(self.names):,} column names. Fill it in; or, if it is not data, give "
                    f"{self.options.spelled('skip_rows', row)}"
                )
