"""An order book in the playground."""

from collections import deque
from random import Random

from clearbook.chain.signers import Sender
from clearbook.venues.book.client import OrderBook
from clearbook.venues.pair.order import Order
from clearbook.venues.pair.sandbox import random_order
from clearbook.venues.sandbox import Sandbox, Town

_QUOTES = 3
_MOST_RESTING = 12


class BookSandbox(Sandbox):
    def __init__(self, town: Town) -> None:
        super().__init__(town)
        base, quote = self._pair = town.listed[0], town.listed[-1]
        self.market = OrderBook.deploy(town.net, base=base, quote=quote, sender=town.traders[0])
        self._placed = {trader.address: deque[Order]() for trader in town.traders}
        self.deposit(self._pair)

    def trade(self, trader: Sender, random: Random) -> None:
        if random.random() < 0.4:
            self.market.place(*random_order(self.town, random, *self._pair, 0.004), type="ioc", sender=trader)
            return
        placed = self._placed[trader.address]
        old = [placed.popleft() for _ in range(len(placed) - _MOST_RESTING)]
        quotes = [random_order(self.town, random, *self._pair, -0.006) for _ in range(_QUOTES)]
        placed += self.market.update(cancel=old, place=quotes, sender=trader)
