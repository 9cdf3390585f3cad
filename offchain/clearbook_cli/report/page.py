"""One HTML page that needs nothing else: no script, no font, no outside address. All text is escaped here."""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from clearbook_cli.terminal.text import Cell, for_terminal, printable

_NUMBER = re.compile(r"\[?-?[\d,.]*\]?")
_STYLE = """
:root { color-scheme: light; }
body { margin: 0 auto; padding: 1.5rem 1rem 3rem; max-width: 68rem; background: #fff; color: #1f2328;
  font: 16px/1.5 system-ui, sans-serif; }
h1 { margin: 0 0 .5rem; font-size: 1.7rem; line-height: 1.2; }
h2 { margin: 2.5rem 0 .75rem; padding-bottom: .25rem; border-bottom: 1px solid #d0d7de; font-size: 1.25rem; }
h3, figcaption { margin: 1.5rem 0 .4rem; font-size: 1rem; font-weight: 600; }
h1, h2, h3, p, figcaption { overflow-wrap: anywhere; }
p { margin: .5rem 0; max-width: 48rem; }
.note { margin: .25rem 0; color: #59636e; font-size: .875rem; }
.plots { display: grid; gap: 0 2rem; grid-template-columns: repeat(auto-fill, minmax(min(100%, 26rem), 1fr)); }
figure { margin: 0; }
figcaption { margin-top: .75rem; }
svg { display: block; width: 100%; max-width: 36rem; height: auto; }
.scroll { overflow: auto; max-height: 44rem; width: fit-content; max-width: 100%; }
table { border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e6e9ed; text-align: left; }
th { position: sticky; top: 0; background: #f6f8fa; vertical-align: bottom; }
td { white-space: pre-wrap; max-width: 26rem; overflow-wrap: break-word; }
td.number { white-space: pre; max-width: none; }
.number { text-align: right; }
@media (max-width: 30rem) { table { font-size: .75rem; } th, td { padding: .2rem .4rem; } td { max-width: 9rem; } }
"""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()


class Plot(NamedTuple):
    title: str
    svg: str


class Heading(NamedTuple):
    text: str


Part: TypeAlias = str | Heading | Table | list[Plot]
"""A string is a paragraph. Plots in one list stand side by side where there is room."""


def render(title: str, parts: Iterable[Part]) -> str:
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{_text(title)}</h1>",
            *map(_part, parts),
            "</body>\n</html>\n",
        ]
    )


def _part(part: Part) -> str:
    if isinstance(part, str):
        return f"<p>{_text(part)}</p>"
    if isinstance(part, Heading):
        return f"<h2>{_text(part.text)}</h2>"
    if isinstance(part, Table):
        return _table(part)
    figures = (f"<figure><figcaption>{_text(plot.title)}</figcaption>{plot.svg}</figure>" for plot in part)
    return f'<div class="plots">{"".join(figures)}</div>'


def _table(table: Table) -> str:
    texts = [[for_terminal(cell) for cell in row] for row in table.rows]
    classes = [
        ' class="number"' if all(_NUMBER.fullmatch(row[n]) for row in texts) else "" for n in range(len(table.header))
    ]

    def line(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(classes, cells, strict=True)
        return "<tr>" + "".join(f"<{tag}{kind}>{_text(cell)}</{tag}>" for kind, cell in pairs) + "</tr>\n"

    return (
        f'<h3>{_text(table.title)}</h3>\n<div class="scroll"><table>\n<thead>{line("th", table.header)}</thead>\n'
        f"<tbody>{''.join(line('td', row) for row in texts)}</tbody></table></div>"
    ) + "".join(f'\n<p class="note">{_text(note)}</p>' for note in table.notes)


def _text(text: str) -> str:
    return html.escape(printable(text))
