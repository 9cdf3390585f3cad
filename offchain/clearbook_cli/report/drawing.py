"""The look that all plots share, and their way into SVG and PDF."""

import hashlib
import io
import re
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from clearbook_cli.report.page import Plot
from clearbook_cli.terminal.text import printable

Draw = Callable[[Axes], Sequence[Artist]]
"""Draws one plot, and returns what its legend lists."""

INK, GREY, PALE = "#1f2328", "#6e7781", "#c4cbd3"
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
"""From Okabe and Ito's palette, which most colour-blind readers can tell apart."""

_WIDTH = 5.0
_WIDE = 10.3
_NO_METADATA = {"svg": ("Creator", "Date", "Format", "Type"), "pdf": ("Creator", "CreationDate", "Producer")}
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "clearbook",
    "pdf.fonttype": 42,  # Many journals refuse the default, Type 3.
    "text.parse_math": False,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "font.size": 10.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.columnspacing": 1.2,
}


class Look(NamedTuple):
    colour: str
    marker: str


def plot(title: str, draw: Draw, *, height: float = 3.9, is_wide: bool = False) -> Plot:
    """For a page. Inline SVG needs no namespaces, and its ids must not be those of another plot."""

    @cache
    def saved_as(kind: str) -> bytes:
        return _saved([("", draw)], kind, _WIDE if is_wide else _WIDTH, height)

    text = saved_as("svg").decode()
    text = re.sub(r' xmlns(:xlink)?="[^"]*"', "", text[text.index("<svg") :], count=2)
    prefix = "p" + hashlib.sha256((title + text).encode()).hexdigest()[:6]

    def own_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", tag[0].replace("xlink:href", "href"))

    return Plot(title, re.sub(r"<[^>]*>", own_ids, text).replace("<svg", '<svg role="img"', 1), saved_as, is_wide)


def picture(*panels: tuple[str, Draw], across: int | None = None) -> str:
    """An SVG file of titled plots under one legend, `across` to a row. Its white ground suits light and dark pages."""
    return _saved(panels, "svg", _WIDTH, 4.0, across).decode()


def label(text: str, longest: int = 34) -> str:
    """Any text as one short line. matplotlib leaves a label that starts with an underscore out of the legend."""
    shown = "".join(char for char in printable(text) if char not in "\ufffe\uffff")
    shown = shown if len(shown) <= longest else f"{shown[: longest - 1]}…"
    return f"\u200b{shown}" if shown.startswith("_") else shown


def short(number: float, _: object = None) -> str:
    """For an axis: 1.5M, 200k."""
    for size, suffix in ((1e15, None), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(number) >= size:
            return f"{number / size:.6g}{suffix}" if suffix else f"{number:.3g}"
    return f"{number:.6g}"


def gas_axis(axes: Axes, values: Sequence[float], name: str = "gas") -> None:
    """From zero, or on a log scale if the values lie far apart."""
    if max(values) > 15 * min(values) > 0:
        axes.set(yscale="log", ylabel=f"{name} (log scale)", ylim=(min(values) / 1.5, max(values) * 1.5))
        axes.yaxis.set_major_locator(LogLocator(subs=(1,) if max(values) > 1000 * min(values) else (1, 3)))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        axes.set(ylabel=name, ylim=(0, 1.1 * max(values) or 1))
    axes.yaxis.set_major_formatter(FuncFormatter(short))


def _saved(
    panels: Sequence[tuple[str, Draw]], kind: str, width: float, height: float, across: int | None = None
) -> bytes:
    across = across or len(panels)
    down = -(-len(panels) // across)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently")  # The browser draws the text.
        figure = Figure(figsize=(width * across, height * down), layout="constrained")
        entries: dict[str, Artist] = {}
        for number, (title, draw) in enumerate(panels, 1):
            axes = figure.add_subplot(down, across, number)
            if title:
                axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
            entries |= {str(artist.get_label()): artist for artist in draw(axes)}
        if entries:
            columns = max(1, int(66 * across * width / _WIDTH) // (max(map(len, entries)) + 8))
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(columns, len(entries)))
        file = io.BytesIO()
        figure.savefig(file, format=kind, metadata=dict.fromkeys(_NO_METADATA[kind]))
    return re.sub(rb"<!DOCTYPE[^>]*>\n", b"", file.getvalue(), count=1) if kind == "svg" else file.getvalue()
