"""A `CallMarket` in atoms, with funded traders."""

from support.raw import ETHER, Raw, fixed, on_grid

ROUND = 3600
ONE = 10**18
UNKNOWN, OPEN, CLAIMABLE, CANCELLED, CLAIMED = range(5)


class RawCall(Raw):
    @classmethod
    def create(cls, net, base, quote, *, lot=1, min_order=1, min_price="0.00001", tick=None, fee=0, seconds=ROUND):
        terms = (base.address, quote.address, base.decimals, quote.decimals, lot, min_order, fixed(min_price))
        market = cls.deploy(net, *on_grid("CallMarket", terms, tick), seconds, fee)
        market.base, market.quote = base.address, quote.address
        return market

    def fund(self, trader, base=0, quote=0):
        for token, amount in ((self.base, base), (self.quote, quote)):
            if amount and token != ETHER:
                erc20 = Raw(self.net, "TestToken", token)
                erc20.mint(trader.address, amount, sender=trader)
                erc20.approve(self.address, amount, sender=trader)
            if amount:
                self.deposit(token, amount, sender=trader, value=amount if token == ETHER else 0)

    def place(self, trader, side, amount, price, expiry=0):
        """Returns the order's id."""
        sent = self.submit(side, amount, fixed(price), expiry, sender=trader)
        return self.events(sent, "OrderPlaced")[0]["id"]

    def finish(self, closer=None):
        """Close the round, and return its event."""
        self.net.skip(ROUND)
        return self.events(self.close(sender=closer or self.net.accounts[9]), "RoundClosed")[0]

    def free(self, trader):
        return self.freeBalance(trader.address, self.base), self.freeBalance(trader.address, self.quote)

    def status_of(self, order_id):
        return self.order(order_id)[1]

    def filled(self, order_id):
        return self.order(order_id)[5]
