"""A whole venue, as another package would write it: orders trade at a price of 10, first come, first served.

It has no contract. On a devnet the first account holds the deposits, and pays out what the model says.
"""

from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract
from clearbook.chain.network import node_of
from clearbook.orders.grid import PRICE_DECIMALS
from clearbook.orders.limit import Side
from clearbook.venues.on_chain import OnChain
from clearbook.venues.pair.auction import AuctionPlayer, Fill
from clearbook.venues.protocol import Venue
from clearbook.venues.traders import new_token, send_each

PRICE = 10 * 10**PRICE_DECIMALS


class ToyPlayer(AuctionPlayer):
    def clear(self):
        bids = [each for each in self.standing.values() if each.offer.side is Side.BID and each.offer.price >= PRICE]
        asks = [each for each in self.standing.values() if each.offer.side is Side.ASK and each.offer.price <= PRICE]
        volume, fills = min(sum(each.left for each in side) for side in (bids, asks)), []
        for side in (bids, asks):
            left = volume
            for each in side:
                fills.append(Fill(each, min(left, each.left), PRICE))
                left -= fills[-1].amount
        return PRICE if volume else None, fills


class ToyOnChain(OnChain):
    def __init__(self, player, net, stage, numbers):
        super().__init__(player, net, stage, numbers)
        self.player, self.address = player, net.accounts[0].address
        self.tokens = [new_token(net, unit) for unit in (player.terms.base, player.terms.quote)]

    def deposit(self):
        for trader, amounts in self.needs.items():
            self.transfer("deposit", trader, self.address, (amounts[0], amounts[1]))

    def play(self, number):
        pass

    def finish(self):
        for name, trader in self.traders.items():
            deposited, gains = self.needs[trader], self.player.gains[name]
            amounts = deposited[0] + gains.base, deposited[1] + gains.quote
            self.transfer("withdraw", self.net.accounts[0], trader.address, amounts)

    def transfer(self, step, sender, to, amounts):
        tokens = [Contract(node_of(self.net), abi_of("TestToken"), token.address) for token in self.tokens]
        moves = [(token, atoms) for token, atoms in zip(tokens, amounts, strict=True) if atoms]
        send_each(self.net, [token.call("transfer", to, n, sender=sender, step=step) for token, n in moves], None)


class ToyVenue(Venue):
    name = "toy"
    player_class = "toy_venue:ToyPlayer"
    on_chain_class = "toy_venue:ToyOnChain"
