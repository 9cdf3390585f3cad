"""A `BatchExchange` in atoms, with funded traders."""

from decimal import ROUND_CEILING, Context, Decimal

from clearbook.orders.batch import BatchToken
from clearbook.prover.check import Rules
from clearbook.venues.batch.form import CHUNK
from clearbook.venues.batch.proving import prove
from clearbook.venues.multi.order import WHOLE, ChainOrder
from support.raw import ETHER, Raw

BATCH, WINDOW = 3600, 7200
MINIMUM = 2**17
UNOPENED, COLLECTING, PROVING, OVERDUE, CLEARED, VOID = range(6)


def chain_order(sell, buy, max_sell, limit, max_buy=0):
    """`limit` is atoms for each atom, and is rounded up to five digits."""
    rounded = Context(prec=5, rounding=ROUND_CEILING).create_decimal(str(limit))
    exponent = rounded.adjusted() - 4
    return ChainOrder(sell, buy, max_sell, max_buy, int(Decimal(rounded).scaleb(-exponent)), exponent)


class RawExchange(Raw):
    @classmethod
    def create(cls, net, tokens=3, *, fee=0):
        """`tokens` is how many new ones to list, or their addresses."""
        if isinstance(tokens, int):
            tokens = [net.token(f"T{n}", balance=0).address for n in range(tokens)]
        shares = (int(share * WHOLE) for share in (Rules().commission, Rules().tolerance))
        exchange = cls.deploy(net, "BatchExchange", [(each, MINIMUM) for each in tokens], (*shares, BATCH, WINDOW, fee))
        exchange.tokens = tokens
        return exchange

    def fund(self, trader, amount):
        """That many atoms of every token."""
        for token in self.tokens:
            if token != ETHER:
                erc20 = Raw(self.net, "TestToken", token)
                erc20.mint(trader.address, amount, sender=trader)
                erc20.approve(self.address, amount, sender=trader)
            self.deposit(token, amount, sender=trader, value=amount * (token == ETHER))

    def arguments(self, order, expiry=0):
        return self.tokens[order.sell], self.tokens[order.buy], *order[2:4], tuple(order[4:]), expiry

    def place_all(self, trader, orders):
        """Returns their ids."""
        calls = [self.encode("place", *self.arguments(order)) for order in orders]
        sent = [self.multicall(calls[n : n + 250], sender=trader, gas=2**24) for n in range(0, len(calls), 250)]
        return [event["id"] for each in sent for event in self.events(each, "OrderPlaced")]

    def read_orders(self, batch=1):
        pages = (self.orders(batch, first, 500) for first in range(0, self.batchOf(batch)[2], 500))
        return [ChainOrder(*view[:4], *view[4]) for page in pages for view in page]

    def solve(self, prover, batch=1):
        tokens = [BatchToken(str(n), 0) for n in range(len(self.tokens))]
        return prove(self.read_orders(batch), tokens, Rules(), batch=batch, prover=prover.address)

    def verify_all(self, solution, sender=None):
        chunks = -(-self.batchOf(solution.batch)[2] // CHUNK)
        return self.verify(solution.as_argument(), 0, chunks, sender=sender or self.net.accounts[9])

    def settle_all(self, solution, sender=None):
        spans = [(0, self.batchOf(solution.batch)[2])]
        return self.settle(solution.as_argument(), spans, sender=sender or self.net.accounts[9])

    def phase(self, batch=1):
        return self.batchOf(batch)[0]

    def free(self, trader):
        return self.contract.read_all([("freeBalance", [trader.address, token]) for token in self.tokens])
