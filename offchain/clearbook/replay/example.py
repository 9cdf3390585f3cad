"""A day of order flow in one stock, made from a seed."""

from collections.abc import Iterator
from itertools import accumulate, count
from math import ceil, exp, floor
from operator import itemgetter
from random import Random

_OPEN = 9 * 3600 + 1800
_SECONDS = 6 * 3600 + 1800
_FIRST_PRICE = 120.0
_BP = 1e-4

_VOLATILITY = 0.55 * _BP
"""Of the value, over one second of average activity. With the news, it moves about 1% in a day."""
_NEWS_ITEMS = 8
_JUMP = 18 * _BP
_NEWS_FADES_IN = 120

_MAKERS = {"maker 1": (20, 3.0 * _BP), "maker 2": (35, 4.5 * _BP), "maker 3": (60, 7.0 * _BP)}
"""The mean seconds between each one's quotes, and its half of the spread."""
_SECONDS_BETWEEN_INVESTORS = 12
_SECONDS_BETWEEN_TAKERS = 10


def example_day(seed: int = 1) -> list[dict[str, str]]:
    """A made-up day in a stock near 120, from 09:30 to 16:00: the rows of an order file, about 15,000 of them.

    Its value is a random walk with news, and trading is busiest at the open, at the close and after news. Market
    makers quote around the value, investors leave limit orders, takers cross the spread, and an arbitrageur picks
    off the quotes that news has made stale. The same seed gives the same day.
    """
    day = _Day(Random(seed))
    for maker, (pause, half_spread) in _MAKERS.items():
        day.quote(maker, pause, half_spread)
    day.invest()
    day.take()
    day.arbitrage()
    return [{"time": _clock(time), **row} for time, row in sorted(day.rows, key=itemgetter(0)) if time < _SECONDS]


class _Day:
    """Times are seconds after the open. No trader sees the book, so the flow does not depend on a venue."""

    def __init__(self, random: Random) -> None:
        self.rows: list[tuple[float, dict[str, str]]] = []
        self._random, self._ids = random, count(1)
        self._news = {random.randrange(600, _SECONDS - 600): random.gauss(0, _JUMP) for _ in range(_NEWS_ITEMS)}
        self._activity = list(map(self._activity_at, range(_SECONDS)))
        moves = (
            random.gauss(0, _VOLATILITY * activity**0.5) + self._news.get(second, 0)
            for second, activity in enumerate(self._activity)
        )
        self._values = [_FIRST_PRICE * exp(total) for total in accumulate(moves)]

    def quote(self, maker: str, pause: float, half_spread: float) -> None:
        """It replaces both quotes at once, and widens them when the market is busy."""
        standing: list[str] = []
        for time in (0.0, *self._times(pause)):
            for order in standing:
                self._add(time, maker, "cancel", order)
            edge = half_spread * self._activity[int(time)] ** 0.3
            standing = [self._order(time, maker, side, self._size(200), -edge) for side in ("bid", "ask")]

    def invest(self) -> None:
        """Most leave an order behind the quotes, and cancel it some minutes later. A few first halve it."""
        random = self._random
        for time in self._times(_SECONDS_BETWEEN_INVESTORS):
            trader, amount = f"investor {random.randint(1, 60)}", self._size(120)
            edge = 3 * _BP - random.expovariate(1 / (14 * _BP))
            order = self._order(time, trader, random.choice(("bid", "ask")), amount, edge)
            life = random.expovariate(1 / 240)
            if random.random() < 0.1:
                self._add(time + life / 2, trader, "reduce", order, amount=str(amount // 2))
            self._add(time + life, trader, "cancel", order)

    def take(self) -> None:
        """Buys tend to follow buys, and sales to follow sales."""
        random, side = self._random, "bid"
        for time in self._times(_SECONDS_BETWEEN_TAKERS):
            side = side if random.random() < 0.4 else random.choice(("bid", "ask"))
            edge = random.uniform(4, 16) * _BP
            self._order(time, f"taker {random.randint(1, 40)}", side, self._size(70), edge, "ioc")

    def arbitrage(self) -> None:
        for second, jump in self._news.items():
            self._order(second + 0.05, "arbitrageur", "bid" if jump > 0 else "ask", 1_500, -2 * _BP, "ioc")

    def _activity_at(self, second: int) -> float:
        """Against an average of about 1."""
        news = sum(4 * exp((time - second) / _NEWS_FADES_IN) for time in self._news if time <= second)
        return 0.6 + 2 * exp(-second / 1500) + 1.4 * exp((second - _SECONDS) / 1500) + news

    def _times(self, pause: float) -> Iterator[float]:
        """A Poisson process that follows the day's activity, by thinning."""
        time, peak = 0.0, max(self._activity)
        while (time := time + self._random.expovariate(peak / pause)) < _SECONDS:
            if self._random.random() * peak < self._activity[int(time)]:
                yield time

    def _size(self, median: int) -> int:
        return 10 * ceil(median * self._random.lognormvariate(0, 0.7) / 10)

    def _order(self, time: float, trader: str, side: str, amount: int, edge: float, kind: str = "limit") -> str:
        """`edge` is the share of the value that the trader would give up. Returns the order's id."""
        cents = 100 * self._values[int(time)]
        limit = floor(cents * (1 + edge)) if side == "bid" else ceil(cents * (1 - edge))
        order = str(next(self._ids))
        self._add(time, trader, kind, order, side, str(amount), f"{limit / 100:.2f}")
        return order

    def _add(
        self, time: float, trader: str, kind: str, order: str, side: str = "", amount: str = "", price: str = ""
    ) -> None:
        row = {"trader": trader, "side": side, "amount": amount, "price": price, "id": order, "type": kind}
        self.rows.append((time, row))


def _clock(time: float) -> str:
    seconds, millis = divmod(int(1000 * (_OPEN + time)), 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{millis:03}"
