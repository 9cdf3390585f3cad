"""A batch exchange in the playground."""

from random import Random

from clearbook.chain.signers import Sender
from clearbook.venues.batch.client import BatchExchange
from clearbook.venues.multi.sandbox import random_orders
from clearbook.venues.sandbox import Sandbox, Town


class BatchSandbox(Sandbox):
    def __init__(self, town: Town) -> None:
        super().__init__(town)
        self.market = BatchExchange.deploy(town.net, tokens=town.listed, batch_seconds=20, sender=town.traders[0])
        self.deposit(town.listed)

    def trade(self, trader: Sender, random: Random) -> None:
        for order in random_orders(self.town, random):
            self.market.place(**order, sender=trader)
