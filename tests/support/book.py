"""An `OrderBook` in atoms, with funded traders."""

from support.call import RawCall
from support.raw import fixed, on_grid

LIMIT, MARKET, IOC, FOK, POST, POST_OR_SKIP = range(6)


class RawBook(RawCall):
    @classmethod
    def create(cls, net, base, quote, *, lot=1, min_order=1, min_price="0.00001", tick=None):
        terms = (base.address, quote.address, base.decimals, quote.decimals, lot, min_order, fixed(min_price))
        market = cls.deploy(net, *on_grid("OrderBook", terms, tick))
        market.base, market.quote = base.address, quote.address
        return market

    def send(self, trader, side, amount, price, kind=LIMIT, *, levels=0, wallet=False, expiry=0, **options):
        return self.submit((side, kind, amount, fixed(price), levels), wallet, expiry, sender=trader, **options)

    def place(self, *order, **options):
        """Returns the id of the part that rests, or 0."""
        placed = self.events(self.send(*order, **options), "OrderPlaced")
        return placed[0]["id"] if placed else 0

    def place_many(self, trader, orders):
        """Limit orders, each (side, amount, price), that all rest. Returns their ids."""
        calls = [
            self.encode("submit", (side, LIMIT, amount, fixed(price), 0), False, 0) for side, amount, price in orders
        ]
        sent = [self.multicall(calls[n : n + 150], sender=trader, gas=2**24) for n in range(0, len(calls), 150)]
        return [event["id"] for each in sent for event in self.events(each, "OrderPlaced")]

    def take(self, *order, **options):
        """Returns what the order took, and its value."""
        (taken,) = self.events(self.send(*order, **options), "OrderTaken")
        return taken["filled"], taken["value"]

    def quoted(self, side, amount, price, kind=LIMIT, *, levels=0):
        return self.contract.read("quote", (side, kind, amount, fixed(price), levels))

    def filled(self, order_id):
        return self.order(order_id)[3]
