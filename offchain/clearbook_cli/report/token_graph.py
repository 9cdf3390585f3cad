"""Tokens on a circle, with a curve for each pair that has orders."""

import math
from collections.abc import Collection, Mapping

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from clearbook_cli.report.drawing import BLUE, GREY, INK, PALE, Draw, label

Pair = tuple[int, int]
"""The token sold, and the token bought."""

MOST_TOKENS = 60

_MOST_ARROWS = 30
_MOST_LEVEL_LABELS = 12
_BEND = 0.12


def token_graph(names: Mapping[int, str], pairs: Collection[Pair], shares: Mapping[Pair, float]) -> Draw:
    """`names` go round clockwise, and pairs with any other token are not drawn. `shares` are of the volume."""
    angles = {token: math.pi - 2 * math.pi * place / len(names) for place, token in enumerate(names)}
    points = {token: (math.cos(angle), math.sin(angle)) for token, angle in angles.items()}
    idle = [pair for pair in pairs if pair not in shares and points.keys() >= set(pair)]
    traded = sorted((pair for pair in shares if points.keys() >= set(pair)), key=shares.__getitem__)
    active = {token for pair in traded for token in pair}
    is_crowded = len(names) > _MOST_LEVEL_LABELS

    def curve(pair: Pair) -> Path:
        """It bends to its right, so that the two directions of a pair stay apart."""
        (x, y), (to_x, to_y) = points[pair[0]], points[pair[1]]
        middle = ((x + to_x) / 2 + _BEND * (to_y - y), (y + to_y) / 2 - _BEND * (to_x - x))
        return Path([(x, y), middle, (to_x, to_y)], [Path.MOVETO, Path.CURVE3, Path.CURVE3])

    def curves(axes: Axes, drawn: list[Pair], colour: str, widths: list[float], alpha: float) -> None:
        paths = [curve(pair) for pair in drawn]
        axes.add_collection(PathCollection(paths, facecolors="none", edgecolors=colour, linewidths=widths, alpha=alpha))

    def draw(axes: Axes) -> list[Artist]:
        if idle:
            curves(axes, idle, PALE, [0.7], min(1, max(0.25, 60 / len(idle))))
        largest = max(shares.values(), default=0) or 1
        if lesser := traded[:-_MOST_ARROWS]:
            curves(axes, lesser, BLUE, [0.5], min(0.5, max(0.08, 80 / len(lesser))))
        for sell, buy in traded[-_MOST_ARROWS:]:
            weight = (shares[sell, buy] / largest) ** 0.25  # Real volumes lie many decades apart.
            arrow = FancyArrowPatch(points[sell], points[buy], arrowstyle="-|>", shrinkA=3, shrinkB=4)
            arrow.set(color=BLUE, linewidth=0.6 + (1.4 if is_crowded else 2.4) * weight, mutation_scale=7 + 5 * weight)
            arrow.set_connectionstyle(f"arc3,rad={_BEND}")
            axes.add_patch(arrow)
        for token, (x, y) in points.items():
            fill, ink = (INK, INK) if token in active else ("white", GREY)
            axes.plot(x, y, "o", color=ink, markerfacecolor=fill, markersize=4 if is_crowded else 7)
            turn = math.degrees(angles[token]) + 180 * (x < 0) if is_crowded else 0
            side = "center" if abs(x) < 0.1 and not is_crowded else "right" if x < 0 else "left"
            axes.text(
                x * (1.05 if is_crowded else 1.09),
                y * (1.05 if is_crowded else 1.12),
                label(names[token], 12),
                color=ink,
                fontsize=7.5 if len(names) > 30 else 9.5,
                rotation=turn,
                rotation_mode="anchor",
                horizontalalignment=side,
                verticalalignment="center",
            )
        axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3) if len(names) > 2 else (-0.3, 0.3), aspect="equal")
        axes.set_axis_off()
        kinds = (traded, BLUE, "traded"), (idle, PALE, "orders, but no trade")
        return [Line2D([], [], color=colour, label=text) for drawn, colour, text in kinds if drawn]

    return draw
