"""The look that all plots share, and their way into SVG."""

import hashlib
import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clearbook_cli.report.page import Plot
from clearbook_cli.terminal.text import printable

Draw = Callable[[Axes], Sequence[Artist]]
"""Draws one plot, and returns what its legend lists."""

INK, GREY, PALE = "#1f2328", "#6e7781", "#c4cbd3"
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
"""From Okabe and Ito's palette, which most colour-blind readers can tell apart."""

_WIDTH = 5.0
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "clearbook",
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


def plot(title: str, draw: Draw, *, height: float = 3.9) -> Plot:
    """For a page. Inline SVG needs no namespaces, and its ids must not be those of another plot."""
    text = _svg([("", draw)], height)
    text = re.sub(r' xmlns(:xlink)?="[^"]*"', "", text[text.index("<svg") :], count=2)
    prefix = "p" + hashlib.sha256((title + text).encode()).hexdigest()[:6]

    def own_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", tag[0].replace("xlink:href", "href"))

    return Plot(title, re.sub(r"<[^>]*>", own_ids, text).replace("<svg", '<svg role="img"', 1))


def picture(*panels: tuple[str, Draw], across: int | None = None) -> str:
    """An SVG file of titled plots under one legend, `across` to a row. Its white ground suits light and dark pages."""
    return _svg(panels, 4.0, across)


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


def _svg(panels: Sequence[tuple[str, Draw]], height: float, across: int | None = None) -> str:
    across = across or len(panels)
    down = -(-len(panels) // across)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently")  # The browser draws the text.
        figure = Figure(figsize=(_WIDTH * across, height * down), layout="constrained")
        entries: dict[str, Artist] = {}
        for number, (title, draw) in enumerate(panels, 1):
            axes = figure.add_subplot(down, across, number)
            if title:
                axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
            entries |= {str(artist.get_label()): artist for artist in draw(axes)}
        if entries:
            columns = max(1, 64 * across // (max(map(len, entries)) + 8))
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(columns, len(entries)))
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return re.sub(r"<!DOCTYPE[^>]*>\n", "", text.getvalue(), count=1)
