"""Random order files, with a trader for every ten rows. The same seed gives the same file."""

from collections.abc import Callable, Iterator
from random import Random

_TOKENS = 50


def one_pair(rows: int, rng: Random) -> Iterator[str]:
    yield "trader,side,amount,price"
    for _ in range(rows):
        yield _limit_order(rows, rng)


def with_cancels(rows: int, rng: Random) -> Iterator[str]:
    """Every fourth row cancels an order."""
    yield "trader,side,amount,price,id,type"
    for row in range(rows):
        yield f",,,,{row - 3},cancel" if row % 4 == 3 else f"{_limit_order(rows, rng)},{row},limit"


def multi_token(rows: int, rng: Random) -> Iterator[str]:
    yield "trader,sell,buy,max_sell,max_buy,min_price"
    for _ in range(rows):
        sell, buy = rng.sample(range(_TOKENS), 2)
        yield f"{_trader(rows, rng)},T{sell},T{buy},{rng.uniform(1, 1000):.6f},,{rng.lognormvariate(0, 1):.8f}"


def _limit_order(rows: int, rng: Random) -> str:
    return f"{_trader(rows, rng)},{rng.choice(('bid', 'ask'))},{rng.uniform(1, 100):.4f},{rng.gauss(100, 2):.2f}"


def _trader(rows: int, rng: Random) -> str:
    return f"t{rng.randrange(rows // 10)}"


FILES: dict[str, Callable[[int, Random], Iterator[str]]] = {
    "one pair": one_pair,
    "one pair, with cancels": with_cancels,
    f"{_TOKENS} tokens": multi_token,
}
