"""Making fractional fills conserve every token exactly, by passing each shortfall on to a token that has some over."""

from collections import defaultdict
from collections.abc import Sequence

from clearbook.prover.rounding.legs import ATOM, Lane

_MOST_SWEEPS = 300


def surpluses(lanes: Sequence[Lane]) -> dict[int, int]:
    """Rounding raises sales to whole atoms and lowers purchases, so a shortfall of under an atom does no harm."""
    surplus: dict[int, int] = defaultdict(lambda: ATOM - 1)
    for lane in lanes:
        total = lane.total
        surplus[lane.sell] += total
        surplus[lane.buy] -= lane.bought_rounded_up(total)
    return surplus


def repair(lanes: Sequence[Lane], *, any_leg: bool) -> bool:
    """Whether no shortfall is left. With `any_leg`, fills shrink even where that leaves an order out."""
    for _ in range(_MOST_SWEEPS):
        surplus = surpluses(lanes)
        if min(surplus.values(), default=0) >= 0:
            return True
        routes = _routes(lanes, surplus, any_leg)
        if not any(surplus[token] < 0 for token in routes):
            return False
        for token, exits in reversed(routes.items()):
            for lane in exits:
                if surplus[token] < 0:
                    _pass_on(lane, token, surplus, any_leg)
    return False


def _routes(lanes: Sequence[Lane], surplus: dict[int, int], any_leg: bool) -> dict[int, list[Lane]]:
    """For each token, nearest first, the lanes that bring its shortfall a step closer to a surplus.

    A token is less short if more of it is sold, which makes what that buys shorter; or if less of it is bought.
    """
    into: dict[int, list[tuple[int, Lane]]] = defaultdict(list)
    for lane in lanes:
        if any(lane.growable()):
            into[lane.buy].append((lane.sell, lane))
        if any(lane.shrinkable(any_leg=any_leg)):
            into[lane.sell].append((lane.buy, lane))

    # What rounding leaves behind at a token is no surplus worth a sweep.
    layer = [token for token, amount in surplus.items() if amount > ATOM >> 64]
    routes: dict[int, list[Lane]] = {token: [] for token in layer}
    while layer:
        further: dict[int, list[Lane]] = defaultdict(list)
        for target in layer:
            for token, lane in into[target]:
                if token not in routes:
                    further[token].append(lane)
        routes |= further
        layer = list(further)
    return routes


def _pass_on(lane: Lane, token: int, surplus: dict[int, int], any_leg: bool) -> None:
    grows = lane.sell == token
    wanted = rest = -surplus[token] if grows else lane.sold_rounded_up(1 - surplus[token])
    for leg in lane.growable() if grows else lane.shrinkable(any_leg=any_leg):
        amount = min(rest, leg.room if grows else leg.amount)
        leg.add(amount if grows else -amount)
        if not (rest := rest - amount):
            break
    change = wanted - rest if grows else rest - wanted
    surplus[lane.sell] += change
    surplus[lane.buy] -= lane.bought_rounded_up(change)
