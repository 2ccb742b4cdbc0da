"""One self-contained HTML page: no scripts, and nothing fetched."""

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from relcore import __version__
from relcore._base.summary import Summary, Table, printable
from relcore.io.source import Source

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2937; background: #fff; margin: 0 auto;
  max-width: 62rem; padding: 2rem 1.25rem 4rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; line-height: 1.25; margin: 0 0 1rem; }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .7rem; padding-bottom: .25rem; border-bottom: 1px solid #d1d5db; }
.conclusion, .warnings { padding: .8rem 1.1rem; border-left: 4px solid; margin: 1rem 0; }
.conclusion { font-size: 1.15rem; background: #eef6fb; border-color: #0072b2; }
.warnings { background: #fff7e8; border-color: #d55e00; }
.warnings h2 { font-size: 1rem; border: 0; margin: 0; }
ul { margin: .3rem 0; padding-left: 1.3rem; }
li + li { margin-top: .3rem; }
.table { overflow-x: auto; margin: 1.2rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .95rem; min-width: 50%; }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem; }
th, td { padding: .3rem .75rem; border-bottom: 1px solid #e5e7eb; }
th { background: #f3f4f6; font-weight: 600; vertical-align: bottom; }
td[style$=right] { white-space: nowrap; }
figure { margin: 1.5rem 0; max-width: 46rem; }
img { width: 100%; height: auto; }
figcaption { color: #4b5563; font-size: .9rem; }
dl { display: grid; grid-template-columns: fit-content(30%) minmax(0, 1fr); gap: .35rem 1.2rem; }
dt { color: #4b5563; }
dd { margin: 0; }
code { font: .88rem/1.5 ui-monospace, monospace; overflow-wrap: anywhere; white-space: pre-wrap; }
@media print {
  body { font-size: 11pt; padding: 0; }
  figure, tr, .warnings { break-inside: avoid; }
  h2 { break-after: avoid; }
  .table { overflow: visible; }
}
"""


@dataclass(frozen=True)
class Report:
    summary: Summary
    conclusion: str
    warnings: Sequence[str]
    sources: Sequence[Source]
    plots: Mapping[str, Callable[[Any], object]]
    assumptions: Sequence[str]
    command: str
    seed: int | None

    def html(self) -> str:
        title = _text(self.summary.title)
        parts = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            f'<p class="conclusion">{_text(self.conclusion)}</p>',
            _section("Warnings", _list(self.warnings)),
            _section("Data", "".join(map(_account, self.sources))),
            _section("Estimates", "".join(map(_block, self.summary.blocks))),
            _section("Plots", "".join(_figure(caption, draw) for caption, draw in self.plots.items())),
            _section("Assumptions", _list(self.assumptions)),
            _section("Reproducing this report", self._provenance()),
            "</body>\n</html>\n",
        ]
        return "\n".join(filter(None, parts))

    def _provenance(self) -> str:
        facts = [("Version", f"relcore {__version__}"), ("Command", self.command)]
        facts.append(("Seed", "none: nothing was drawn at random" if self.seed is None else str(self.seed)))
        facts += [("SHA-256", f"{source.sha256}  {source.name}") for source in self.sources]
        return _facts((name, f"<code>{_text(value)}</code>") for name, value in facts)


def _text(text: str) -> str:
    return escape(printable(text))


def _section(heading: str, content: str) -> str:
    return content and f'<section class="{heading.split()[0].lower()}"><h2>{heading}</h2>{content}</section>'


def _list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{_text(item)}</li>' for item in items)}</ul>" if items else ""


def _facts(facts: Iterable[tuple[str, str]]) -> str:
    return f"<dl>{''.join(f'<dt>{_text(name)}</dt><dd>{markup}</dd>' for name, markup in facts)}</dl>"


def _account(source: Source) -> str:
    return f"<p>{_text(source.describe())}</p>"


def _block(block: str | Table) -> str:
    return (
        f'<div class="table">{block.html()}</div>' if isinstance(block, Table) else f"<p>{_text(block)}</p>"
    )


def _figure(caption: str, draw: Callable[[Any], object]) -> str:
    from relcore.plots.figures import picture

    image = base64.b64encode(picture([draw])).decode()
    words = _text(caption)
    tag = f'<img alt="{words}" src="data:image/png;base64,{image}">'
    return f"<figure>{tag}<figcaption>{words}</figcaption></figure>"
