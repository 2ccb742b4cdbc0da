"""What a result says about itself, as plain text for a terminal or escaped HTML for a page."""

import math
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

_LINE_WIDTH = 100


def figure(value: float, digits: int = 6) -> str:
    """A number as the summaries show it."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "unbounded"
    text = f"{value:#.{digits}g}".rstrip(".") if value else "0"
    # A rough figure stands in a sentence, where 85,230 reads better than 8.523e+04.
    return f"{float(text):,.0f}" if digits <= 4 and "e+" in text and abs(value) < 1e9 else text


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a label cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else repr(c)[1:-1] for c in text)


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


@dataclass(frozen=True)
class Table:
    """Cells are text, or numbers for `figure`. The first `labels` columns align left, the rest right."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str | float]]
    labels: int = 1

    def _cells(self) -> list[list[str]]:
        def show(cell: str | float) -> str:
            return (
                printable(cell)
                if isinstance(cell, str)
                else f"{cell:,}"
                if type(cell) is int
                else figure(cell)
            )

        return [[show(cell) for cell in row] for row in (self.headers, *self.rows)]

    def text(self) -> str:
        cells = self._cells()
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
        lines = [printable(self.title)] if self.title else []
        for row in cells:
            gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
            parts = [cell + gaps[i] if i < self.labels else gaps[i] + cell for i, cell in enumerate(row)]
            lines.append(("  " + "  ".join(parts)).rstrip())
        return "\n".join(lines)

    def html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            sides = ["left" if i < self.labels else "right" for i in range(len(row))]
            cells = (
                f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for s, c in zip(sides, row, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        headers, *rows = self._cells()
        caption = f"<caption>{escape(self.title)}</caption>" if self.title else ""
        body = "".join(line(row, "td") for row in rows)
        return f"<table>{caption}<thead>{line(headers, 'th')}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True, repr=False)
class Summary:
    """A title, then paragraphs and tables."""

    title: str
    blocks: Sequence[str | Table]
    warnings: Sequence[str] = ()

    def __repr__(self) -> str:
        def wrapped(paragraph: str) -> str:
            return textwrap.fill(
                printable(paragraph), _LINE_WIDTH, break_long_words=False, break_on_hyphens=False
            )

        blocks = [block.text() if isinstance(block, Table) else wrapped(block) for block in self.blocks]
        return "\n\n".join(
            [printable(self.title), *blocks, *(wrapped(f"Warning: {w}") for w in self.warnings)]
        )

    def _repr_html_(self) -> str:
        blocks = [b.html() if isinstance(b, Table) else f"<p>{escape(b)}</p>" for b in self.blocks]
        notes = [f"<p><strong>Warning:</strong> {escape(w)}</p>" for w in self.warnings]
        return f"<div><h3>{escape(self.title)}</h3>{''.join(blocks + notes)}</div>"


def life_name(share: float) -> str:
    return f"B{100 * share:.10g}"


def reliability_name(time: float) -> str:
    return f"R({time:.10g})"
