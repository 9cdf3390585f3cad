"""A call market in the playground."""

from random import Random

from clearbook.chain.signers import Sender
from clearbook.venues.call.client import CallMarket
from clearbook.venues.client import backend_of
from clearbook.venues.pair.sandbox import random_order
from clearbook.venues.sandbox import Sandbox, Town


class CallSandbox(Sandbox):
    def __init__(self, town: Town) -> None:
        super().__init__(town)
        base, quote = self._pair = town.listed[0], town.listed[-1]
        self.market = CallMarket.deploy(town.net, base=base, quote=quote, round_seconds=20, sender=town.traders[0])
        self.deposit(self._pair)

    def trade(self, trader: Sender, random: Random) -> None:
        deadline = backend_of(self.market).contract.read("currentRound")[1]
        if deadline and self.town.net.now() >= deadline - 1:
            return  # A late order would close the round, and its gas would count as the close's.
        if random.random() < 0.2:
            self.market.claim(sender=trader)
        orders = [random_order(self.town, random, *self._pair, 0.001) for _ in range(random.randint(1, 3))]
        self.market.update(place=orders, sender=trader)
