"""Lissy's market in the playground."""

from random import Random

from clearbook.chain.signers import Sender
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.pair.sandbox import random_order
from clearbook.venues.sandbox import Sandbox, Town


class LissySandbox(Sandbox):
    def __init__(self, town: Town) -> None:
        super().__init__(town)
        self._pair = town.listed[-2], town.net.ether
        self.market = LissyMarket.deploy(
            town.net, base=self._pair[0], variant="reopening", round_seconds=20, sender=town.traders[0]
        )
        self.deposit(self._pair)

    def trade(self, trader: Sender, random: Random) -> None:
        self.market.update(place=[random_order(self.town, random, *self._pair, 0.001)], sender=trader)
