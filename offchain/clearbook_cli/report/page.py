"""One HTML page that needs nothing else: no script, no font, no outside address. All text is escaped here."""

import html
import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

from clearbook_cli.terminal.files import write_bytes
from clearbook_cli.terminal.text import Cell, for_terminal, printable

_FORMATS = {"svg": "image/svg+xml", "pdf": "application/pdf"}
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
.wide { grid-column: 1 / -1; }
.wide svg { max-width: none; }
figcaption a { margin-left: .6rem; color: #59636e; font-size: .75rem; font-weight: 400; }
ul { margin: .5rem 0; padding-left: 1.2rem; max-width: 48rem; font-size: .875rem; overflow-wrap: anywhere; }
@media print { figcaption a { display: none; } figure { break-inside: avoid; } .scroll { max-height: none; } }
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
    saved_as: Callable[[str], bytes]
    """A file of its own, given the format."""
    is_wide: bool = False

    def file_name(self, kind: str) -> str:
        words = re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", re.sub(r"'|,(?=\d)", "", self.title.lower()))
        return f"{'-'.join(words)}.{kind}"


class Notes(NamedTuple):
    lines: Sequence[str]


class Heading(NamedTuple):
    text: str


Part: TypeAlias = str | Heading | Notes | Table | list[Plot]
"""A string is a paragraph. Plots in one list stand side by side where there is room."""


def render(title: str, parts: Iterable[Part], *, with_links: bool = False) -> str:
    """`with_links` puts each plot's files in the page, for a reader to save."""
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{_text(title)}</h1>",
            *(_part(part, with_links) for part in parts),
            "</body>\n</html>\n",
        ]
    )


def save_plots(folder: Path, parts: Iterable[Part]) -> None:
    for plot in (each for part in parts if isinstance(part, list) for each in part):
        for kind in _FORMATS:
            write_bytes(folder / plot.file_name(kind), plot.saved_as(kind))


def _part(part: Part, with_links: bool) -> str:
    if isinstance(part, str):
        return f"<p>{_text(part)}</p>"
    if isinstance(part, Heading):
        return f"<h2>{_text(part.text)}</h2>"
    if isinstance(part, Table):
        return _table(part)
    if isinstance(part, Notes):
        return f"<ul>{''.join(f'<li>{_text(line)}</li>' for line in part.lines)}</ul>"
    return f'<div class="plots">{"".join(_figure(plot, with_links) for plot in part)}</div>'


def _figure(plot: Plot, with_links: bool) -> str:
    links = "".join(
        f'<a download="{plot.file_name(kind)}" href="data:{media};base64,{b64encode(plot.saved_as(kind)).decode()}">'
        f"{kind.upper()}</a>"
        for kind, media in _FORMATS.items()
        if with_links
    )
    start = '<figure class="wide">' if plot.is_wide else "<figure>"
    return f"{start}<figcaption>{_text(plot.title)}{links}</figcaption>{plot.svg}</figure>"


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
