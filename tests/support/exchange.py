"""A `BatchExchange` in atoms, with funded traders."""

from decimal import ROUND_CEILING, Context, Decimal

from clearbook.orders.batch import BatchToken
from clearbook.prover.check import Rules
from clearbook.venues.batch.form import CHUNK, VERSION, Margin, valuation_of
from clearbook.venues.batch.margin_tree import MarginTree
from clearbook.venues.batch.model import judge
from clearbook.venues.batch.proving import prove
from clearbook.venues.multi.order import WHOLE, ChainOrder
from support.raw import ETHER, Raw, Reverted
from support.release import released

BATCH, WINDOW = 3600, 7200
MINIMUM = 2**17
UNOPENED, COLLECTING, PROVING, OVERDUE, CLEARED, VOID = range(6)

ERRORS = {
    "malformed": "MalformedSolution",
    "rank": "FalseRank",
    "amount": "LastAtomWithheld",
    "limit": "LimitCrossed",
    "max_sell": "CapPassed",
    "max_buy": "CapPassed",
    "minted": "TokenMinted",
    "in the money": "OrderLeftOut",
    "surplus": "SurplusTooLarge",
    "for nothing": "SoldForNothing",
}
"""The contract's error for each cause that the model gives."""


def chain_order(sell, buy, max_sell, limit, max_buy=0):
    """`limit` is atoms for each atom, and is rounded up to five digits."""
    rounded = Context(prec=5, rounding=ROUND_CEILING).create_decimal(str(limit))
    exponent = rounded.adjusted() - 4
    return ChainOrder(sell, buy, max_sell, max_buy, int(Decimal(rounded).scaleb(-exponent)), exponent)


def everyone(sell, buy, **form):
    """A margin behind every possible order."""
    return Margin(sell, buy, 2**24 - 1, 2**32 - 1, False, 0)._replace(**form)


def margin_at(orders, index, sold=None, **form):
    """The order at this index is its pair's marginal one. By default it sells everything."""
    order = orders[index]
    return Margin(*order[:2], order.limit_code, index, False, order.max_sell if sold is None else sold)._replace(**form)


def valuations_of(*prices):
    """Prices of an atom, all of one rank."""
    return tuple(valuation_of(Decimal(top) / bottom, 0) for top, bottom in (p.as_integer_ratio() for p in prices))


class RawExchange(Raw):
    @classmethod
    def create(cls, net, tokens=3, *, fee=0, version=VERSION):
        """`tokens` is how many new ones to list, or their addresses."""
        if isinstance(tokens, int):
            tokens = [net.token(f"T{n}", balance=0).address for n in range(tokens)]
        shares = (int(share * WHOLE) for share in (Rules().commission, Rules().tolerance))
        build = released("BatchExchange") if version == 1 else "BatchExchange"
        exchange = cls.deploy(net, build, [(each, MINIMUM) for each in tokens], (*shares, BATCH, WINDOW, fee))
        exchange = cls(net, "BatchExchange", exchange.address)  # Clients use the newest ABI with every version.
        exchange.tokens, exchange.rules_version = tokens, version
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
        gas = self.contract.node.gas.ample()
        sent = [self.multicall(calls[n : n + 250], sender=trader, gas=gas) for n in range(0, len(calls), 250)]
        return [event["id"] for each in sent for event in self.events(each, "OrderPlaced")]

    def read_orders(self, batch=1):
        pages = (self.orders(batch, first, 500) for first in range(0, self.batchOf(batch)[2], 500))
        return [ChainOrder(*view[:4], *view[4]) for page in pages for view in page]

    def solve(self, prover, batch=1, orders=None):
        tokens = [BatchToken(str(n), 0) for n in range(len(self.tokens))]
        return prove(
            orders or self.read_orders(batch),
            tokens,
            Rules(),
            batch=batch,
            prover=prover.address,
            version=self.rules_version,
        )

    def verify_all(self, solution, sender=None):
        chunks = -(-self.batchOf(solution.batch)[2] // CHUNK)
        return self.verify(solution.as_argument(), 0, chunks, sender=sender or self.net.accounts[9])

    def settle_all(self, solution, sender=None):
        spans = [(0, self.batchOf(solution.batch)[2])]
        return self.settle(solution.as_argument(), spans, sender=sender or self.net.accounts[9])

    def settle_one(self, solution, index, sender=None, order=None):
        proof = MarginTree(solution).proof(*(order or self.orders(solution.batch, index, 1)[0])[:2])
        return self.settleOrder(solution.batch << 32 | index, proof, sender=sender or self.net.accounts[9])

    def refusal_of(self, solution):
        """The error that verifying a batch of one chunk would give, or None. Nothing is sent."""
        try:
            self.contract.read("verify", solution.as_argument(), 0, 1)
        except Reverted as error:
            return error
        return None

    def assert_agrees(self, orders, solution):
        """The model gives the contract's verdict, and names the same rule and order or token. Returns the refusal."""
        verdict = judge(orders, len(self.tokens), Rules(), solution, self.rules_version)
        allowed = solution.most_left_out if self.rules_version == 1 else 0
        breach, refusal = next(iter(verdict.left_out[allowed:]), verdict.unsafe), self.refusal_of(solution)
        assert (refusal and refusal.name) == (breach and ERRORS[breach.cause]), solution
        if breach and breach.order is not None:
            live = [index for index, order in enumerate(orders) if order.max_sell]
            assert refusal.values == (solution.batch << 32 | live[breach.order],), solution
        if breach and breach.token is not None:
            assert refusal.values[0] == self.tokens[breach.token].lower(), solution
        return refusal

    def phase(self, batch=1):
        return self.batchOf(batch)[0]

    def free(self, trader):
        return self.contract.read_all([("freeBalance", [trader.address, token]) for token in self.tokens])
