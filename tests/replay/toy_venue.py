"""A whole venue, as another package would write it: orders trade at a price of 10, first come, first served.

It has no contract. On a devnet the first account holds the deposits, and pays out what the model says.
"""

from collections import defaultdict
from types import SimpleNamespace

from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract
from clearbook.chain.network import node_of
from clearbook.orders.grid import PRICE_DECIMALS
from clearbook.orders.limit import Side
from clearbook.venues.on_chain import OnChain
from clearbook.venues.pair.funds import Funds
from clearbook.venues.pair.player import PairPlayer
from clearbook.venues.protocol import Venue
from clearbook.venues.traders import new_token, send_each

PRICE = 10 * 10**PRICE_DECIMALS


class ToyModel:
    def __init__(self):
        self.free, self.orders = defaultdict(Funds), []

    def submit(self, owner, limit):
        self.orders.append(SimpleNamespace(owner=owner, limit=limit, filled=0))
        return self.orders[-1]

    def cancel(self, owner, order):
        self.orders.remove(order)


class ToyPlayer(PairPlayer):
    def new_model(self):
        return ToyModel()

    def close(self):
        bids = [each for each in self.model.orders if each.limit.side is Side.BID and each.limit.price >= PRICE]
        asks = [each for each in self.model.orders if each.limit.side is Side.ASK and each.limit.price <= PRICE]
        volume = min(sum(each.limit.amount for each in side) for side in (bids, asks))
        self.price = PRICE if volume else None
        for sign, side in ((1, bids), (-1, asks)):
            left = volume
            for each in side:
                each.filled = min(left, each.limit.amount)
                left -= each.filled
                value = self.terms.cost_rounded_up(each.filled, PRICE)
                self.model.free[each.owner].add(sign * each.filled, -sign * value)


class ToyOnChain(OnChain):
    def __init__(self, player, net, stage):
        super().__init__(player, net, stage)
        self.player, self.address = player, net.accounts[0].address
        self.tokens = [new_token(net, unit) for unit in (player.terms.base, player.terms.quote)]

    def deposit(self):
        for trader, amounts in self.needs.items():
            self.transfer("deposit", trader, self.address, amounts.values())

    def submit(self, rows):
        pass

    def close(self):
        pass

    def finish(self):
        for name, funds in self.player.model.free.items():
            self.transfer("withdraw", self.net.accounts[0], self.traders[name].address, (funds.base, funds.quote))

    def outcome(self, changes):
        fills = {number: order.filled for number, order in self.player.placed.items()}
        return self.player.outcome_of(self.player.price, fills, changes)

    def transfer(self, step, sender, to, amounts):
        tokens = [Contract(node_of(self.net), abi_of("TestToken"), token.address) for token in self.tokens]
        moves = [(token, atoms) for token, atoms in zip(tokens, amounts, strict=True) if atoms]
        send_each(self.net, [token.call("transfer", to, n, sender=sender, step=step) for token, n in moves], None)


class ToyVenue(Venue):
    name = "toy"
    player_class = "toy_venue:ToyPlayer"
    on_chain_class = "toy_venue:ToyOnChain"
