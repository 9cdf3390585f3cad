"""Making fractional fills conserve every token exactly, by passing each shortfall on to a token that has some over."""

from collections import defaultdict
from collections.abc import Sequence

from clearbook.prover.rounding.pairs import ATOM, PairSales

_MOST_SWEEPS = 300


def surpluses(pairs: Sequence[PairSales]) -> dict[int, int]:
    """Rounding raises sales to whole atoms and lowers purchases, so a shortfall of under an atom does no harm."""
    surplus: dict[int, int] = defaultdict(lambda: ATOM - 1)
    for pair in pairs:
        total = pair.total
        surplus[pair.sell] += total
        surplus[pair.buy] -= pair.bought_rounded_up(total)
    return surplus


def repair(pairs: Sequence[PairSales], *, any_sale: bool) -> bool:
    """Whether no shortfall is left. With `any_sale`, fills shrink even where that leaves an order out."""
    for _ in range(_MOST_SWEEPS):
        surplus = surpluses(pairs)
        if min(surplus.values(), default=0) >= 0:
            return True
        routes = _routes(pairs, surplus, any_sale)
        if not any(surplus[token] < 0 for token in routes):
            return False
        for token, exits in reversed(routes.items()):
            for pair in exits:
                if surplus[token] < 0:
                    _pass_on(pair, token, surplus, any_sale)
    return False


def _routes(pairs: Sequence[PairSales], surplus: dict[int, int], any_sale: bool) -> dict[int, list[PairSales]]:
    """For each token, nearest first, the pairs that bring its shortfall a step closer to a surplus.

    A token is less short if more of it is sold, which makes what that buys shorter; or if less of it is bought.
    """
    into: dict[int, list[tuple[int, PairSales]]] = defaultdict(list)
    for pair in pairs:
        if any(pair.growable()):
            into[pair.buy].append((pair.sell, pair))
        if any(pair.shrinkable(any_sale=any_sale)):
            into[pair.sell].append((pair.buy, pair))

    # What rounding leaves behind at a token is no surplus worth a sweep.
    layer = [token for token, amount in surplus.items() if amount > ATOM >> 64]
    routes: dict[int, list[PairSales]] = {token: [] for token in layer}
    while layer:
        further: dict[int, list[PairSales]] = defaultdict(list)
        for target in layer:
            for token, pair in into[target]:
                if token not in routes:
                    further[token].append(pair)
        routes |= further
        layer = list(further)
    return routes


def _pass_on(pair: PairSales, token: int, surplus: dict[int, int], any_sale: bool) -> None:
    grows = pair.sell == token
    wanted = rest = -surplus[token] if grows else pair.sold_rounded_up(1 - surplus[token])
    for sale in pair.growable() if grows else pair.shrinkable(any_sale=any_sale):
        amount = min(rest, sale.room if grows else sale.amount)
        sale.add(amount if grows else -amount)
        if not (rest := rest - amount):
            break
    change = wanted - rest if grows else rest - wanted
    surplus[pair.sell] += change
    surplus[pair.buy] -= pair.bought_rounded_up(change)
