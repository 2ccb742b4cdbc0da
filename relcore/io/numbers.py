"""Numbers as people write them: decimal commas, thousands separators, typographic signs, units, 12:30:00."""

import re
from typing import Literal

import numpy as np

from relcore._base.arrays import Floats
from relcore.io.cells import Cells
from relcore.io.table import Table
from relcore.io.time_units import UNIT_WORDS
from relcore.io.words import MEASURE_UNITS, MISSING, bracketed, key_of

Kind = Literal["time", "count", "other"]

_WORDS = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def _written_with(mark: str) -> str:
    other = re.escape(_OTHER[mark])
    grouped = rf"[1-9][0-9]{{0,2}}(({other}[0-9]{{2}})*({other}[0-9]{{3}})+|([ '’][0-9]{{3}})+)"
    decimal = re.escape(mark)
    return rf"^[-+]?(({grouped}|[0-9]+)({decimal}[0-9]*)?|{decimal}[0-9]+)([eE][-+]?[0-9]+)?$"


_VALID = {mark: _written_with(mark) for mark in ".,"}
_EITHER_WAY = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_UNIT_AFTER = r"\s*[^-+0-9\s.,'’:()]+\.?$"
_CLOCK = r"^[0-9]+:[0-5][0-9]:[0-5][0-9](\.[0-9]+)?$"
_SAMPLE = 2000  # rows of the other columns in which to look for the file's decimal mark


def numbers(
    table: Table, column: int, *, optional: bool = False, kind: Kind = "other"
) -> tuple[Floats, str | None]:
    """The column's numbers, and the unit of time that its cells name. If `optional`, missing ones are NaN."""
    cells, unit = table.columns[column], None
    values = cells.floats()
    odd = np.flatnonzero(np.isnan(values))
    missing = odd[cells.take(odd).tidied().matches(MISSING)] if odd.size else odd
    if not cells.numeric and (odd.size > missing.size or _points_in_doubt(table, column)):
        values, unit = _as_written(table, column, kind)
    bad = np.isnan(values)
    if optional:
        bad[missing] = False
    if bad.any():
        table.refuse_where(bad, column, _why_not(table, column, int(bad.argmax())))
    return values, unit


def holds_numbers(table: Table, column: int, *, every: bool = True) -> bool:
    """Whether every cell is a number, or else most of the first few are."""
    cells = table.columns[column]
    first = _plain_signs(cells.take(np.arange(min(len(cells), 20)))).replaced(_UNIT_AFTER, "")
    if np.mean(first.matches(f"{_VALID['.']}|{_VALID[',']}")) < (1 if every else 0.5):
        return False
    if not every or np.isfinite(cells.floats()).all():
        return True
    return bool(_plain_signs(cells).matches(f"{_VALID['.']}|{_VALID[',']}").all())


def _points_in_doubt(table: Table, column: int) -> bool:
    """Whether cells that all read as plain numbers might have points between thousands."""
    if "," in (table.options.decimal, table.marks.get(column)):
        return True
    if table.options.decimal == "." or table.marks.get(column) == ".":
        return False
    cells = table.columns[column]
    pointed = np.flatnonzero(cells.matches(r"\."))
    if pointed.size and not cells.take(pointed[:100]).tidied().matches(_EITHER_WAY).all():
        table.marks[column] = "."
        return False
    return pointed.size > 0


def _plain_signs(cells: Cells) -> Cells:
    return cells.tidied().replaced("^[−–‐‑]", "-").replaced("[eE]−", "e-").replaced("^'", "")


def _as_written(table: Table, column: int, kind: Kind) -> tuple[Floats, str | None]:
    cells = _plain_signs(table.columns[column])
    if kind == "time" and cells.matches(_CLOCK).any():
        texts, codes = cells.coded()
        parts = [text.split(":") if re.match(_CLOCK, text) else ["nan"] * 3 for text in texts]
        return (np.array(parts, float) @ [3600.0, 60.0, 1.0] / 3600)[codes], "hours"
    cells, unit = _without_unit(table, column, cells, kind)
    mark = table.options.decimal or _decimal_mark(table, column, cells, kind)
    plain = cells.replaced(f"[ '’{_OTHER[mark]}]", "").replaced(",", ".")
    values = np.where(cells.matches(_VALID[mark]), plain.floats(), np.nan)
    values[cells.matches(r"(?i)^\+?(inf|infinity|∞|无穷)$")] = np.inf
    if mark == "," and cells.matches(",").any():
        table.source.note("Commas in numbers were read as decimal marks.")
    if cells.matches(re.escape(_OTHER[mark])).any():
        table.source.note(f"{_WORDS[_OTHER[mark]].title()}s in numbers were read as thousands separators.")
    return values, unit


def _without_unit(table: Table, column: int, cells: Cells, kind: Kind) -> tuple[Cells, str | None]:
    """Take off a unit typed beside the numbers, if it is a known one and the same throughout."""
    followed = cells.matches("[0-9]" + _UNIT_AFTER)
    if not followed.any():
        return cells, None
    indices = np.flatnonzero(followed)
    words, codes = cells.take(indices).replaced(r"^.*[0-9]\s*", "").coded()
    header = key_of(bracketed(table.names[column])) or key_of(table.names[column]).rpartition("_")[2]
    known = UNIT_WORDS if kind == "time" else {word: word for word in MEASURE_UNITS}
    units = [known.get(key_of(word)) for word in words]
    if kind == "count" or None in units or (words[0] == "k"):
        return cells, None
    stated = known.get(header)
    expected = stated or units[0]
    odd = np.zeros(len(cells), bool)
    # Milli and mega differ only by case.
    odd[indices] = np.array([unit != expected for unit in units])[codes] | (kind != "time" and codes > 0)
    if stated is None:
        odd |= ~followed & cells.matches("[1-9]")
    table.refuse_where(odd, column, f"but the column is in {expected}: write all its numbers in one unit")
    return cells.replaced(_UNIT_AFTER, ""), expected if kind == "time" else None


def _shown_marks(cells: Cells) -> dict[str, int]:
    """For each decimal mark, the first cell that makes sense with that mark only."""
    point, comma = cells.matches(_VALID["."]), cells.matches(_VALID[","])
    only = {".": point & ~comma, ",": comma & ~point}
    return {mark: int(shown.argmax()) for mark, shown in only.items() if shown.any()}


def _decimal_mark(table: Table, column: int, cells: Cells, kind: Kind) -> str:
    shown = _shown_marks(cells)
    if mark := table.marks.get(column) or min(shown, key=shown.__getitem__, default=None):
        table.marks[column] = mark
        return mark
    doubtful = cells.matches(_EITHER_WAY)
    if not doubtful.any():
        return "."
    first = int(doubtful.argmax())
    seen = "." if "." in cells.text(first) else ","
    mark = _mark_by_context(table, column, cells, seen, kind)
    if mark is None or (doubtful & cells.matches(re.escape(_OTHER[seen]))).any():
        text, options = cells.text(first), table.options
        as_decimal, as_thousands = float(text.replace(",", ".")), int(text.replace(seen, ""))
        raise table.fault(
            column,
            first,
            f"which could be {as_decimal:g} or {as_thousands}. For the first give "
            f"{options.spelled('decimal', _WORDS[seen])}, and for the second "
            f"{options.spelled('decimal', _WORDS[_OTHER[seen]])}",
        )
    return mark


def _mark_by_context(table: Table, column: int, cells: Cells, seen: str, kind: Kind) -> str | None:
    """The decimal mark of a column whose only separators, `seen`, each stand before three digits."""
    if kind == "count" and cells.matches(r"[.,][0-9]*[1-9]").any():
        return _OTHER[seen]
    if seen == "." and table.delimiter == ",":
        return "."
    others = _marks_elsewhere(table)
    # Semicolons come with decimal commas, and a sheet's true numbers say nothing of its text. In either, a
    # point elsewhere settles nothing.
    points_usual = table.delimiter not in (";", None)
    if others == {","} or (others == {"."} and points_usual):
        return next(iter(others))
    bare = cells.matches(r"^[-+]?[1-9][0-9]{0,2}$").any()
    ungrouped = cells.matches(r"^[-+]?[0-9]{4}").any()
    if seen == ".":
        if not points_usual or others or (bare and not ungrouped):
            return None
        table.source.note("Points in numbers were read as decimal marks.")
        return "."
    # Whoever writes 850 without decimals does not write 5,000 for five.
    thousands = bare and not ungrouped and cells.matches(",[0-9]{2}0$").any()
    return "." if table.delimiter == "," and thousands and not others else None


def _marks_elsewhere(table: Table) -> set[str]:
    if table.marks_seen is None:
        sample, table.marks_seen = np.arange(min(len(table), _SAMPLE)), set()
        for column, cells in enumerate(table.columns[:200]):
            if not cells.numeric and holds_numbers(table, column, every=False):
                table.marks_seen.update(_shown_marks(_plain_signs(cells.take(sample))))
    return table.marks_seen | {mark for mark in table.marks.values() if mark}


def _why_not(table: Table, column: int, index: int) -> str:
    options = table.options
    text = _plain_signs(table.columns[column].take(np.array([index]))).text(0)
    for mark in ".,":
        if re.match(_VALID[mark], text):
            if options.decimal:
                return f"which does not fit {options.spelled('decimal', _WORDS[options.decimal])}"
            return f"but other numbers in the column have a decimal {_WORDS[_OTHER[mark]]}: use one mark"
    if re.match(r"[<>≥≤]=?\s*[0-9]|[0-9.,]+\s*[+*]$", text):
        return "but a plain number is needed: mark a unit that is still running in a status column"
    if re.match(r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d", text):
        return (
            "a date, but a number is needed. For ages from dates, name two columns: "
            f"{options.naming('start')} and {options.naming('end')}"
        )
    skip = options.spelled("skip_rows", int(table.rows[index]))
    return f"but a number is needed. Correct it, or leave the row out with {skip}"
