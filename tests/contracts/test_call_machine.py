"""The contract and its model take the same random actions, and must agree on every balance and every refusal."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from clearbook.chain.tokens import unit_of, wallet_balances
from clearbook.orders.limit import Side
from clearbook.orders.terms import Terms
from clearbook.venues.call.model import CallModel
from support.call import ROUND, RawCall
from support.machines import CountedMachine, both, run
from support.raw import EVERYTHING

LOT = "0.001"

traders = st.integers(0, 2)
sides = st.sampled_from(Side)
lots = st.integers(1, 12) | st.integers(1, 5000)
# Few prices, so that orders share them. They sit on both sides of a decade and of the tree's branches.
PRICES = ["0.99998", "0.99999", "1", "1.0001", "1.8751", "1.8752", "7.3333", "1234.5"]
# With a tick size, they reach both ends of the range, and some have more than five digits.
TICKS = {"tick": "0.00025", "min_price": "0.9995"}
TICK_PRICES = ["0.9995", "0.99975", "1", "1.00325", "1.0035", "17.3835", "248.49925", "248.4995"]
prices = st.sampled_from(range(len(PRICES)))
picks = st.integers(0, 12)


class Machine(CountedMachine):
    def __init__(self, net, market, tokens, fee, grid):
        super().__init__()
        self.net, self.market, self.tokens = net, market, tokens
        self.snapshot = net.snapshot()
        self.accounts = net.accounts[1:4]
        self.terms = Terms.choose(*map(unit_of, tokens), lot=LOT, **grid)
        self.prices = TICK_PRICES if grid else PRICES
        self.model = CallModel(self.terms, round_seconds=ROUND, fee=fee)
        self.orders = []
        for n, account in enumerate(self.accounts):
            self.model.free[n].add(*market.free(account))

    def recent(self, pick):
        return self.orders[-1 - pick % len(self.orders)]

    @rule(orders=st.lists(st.tuples(traders, sides, lots, prices), min_size=1, max_size=4))
    def submit(self, orders):
        for order in orders:
            self.submit_one(*order)

    def submit_one(self, trader, side, size, price):
        limit = self.terms.limit(side, self.terms.base.tokens(size * self.terms.lot), self.prices[price])
        arguments = int(side is Side.ASK), limit.amount, limit.price, 0
        if done := both(
            lambda: self.model.submit(trader, limit),
            lambda: self.market.submit(*arguments, sender=self.accounts[trader]),
        ):
            self.orders.append((done[0], self.market.events(done[1], "OrderPlaced")[0]["id"]))

    @precondition(lambda self: self.orders)
    @rule(pick=picks, other=st.sampled_from([0, 0, 0, 1]))
    def cancel(self, pick, other):
        order, order_id = self.recent(pick)
        sender = (order.owner + other) % 3
        both(
            lambda: self.model.cancel(sender, order),
            lambda: self.market.cancel(order_id, sender=self.accounts[sender]),
        )

    @rule(closer=st.none() | traders)
    def reach_the_deadline(self, closer):
        self.net.skip(ROUND)
        self.model.now += ROUND
        if closer is not None:
            self.close(closer)

    @rule(trader=traders)
    def close(self, trader):
        if done := both(lambda: self.model.close(trader), lambda: self.market.close(sender=self.accounts[trader])):
            (closed,) = self.market.events(done[1], "RoundClosed")
            assert (closed["price"], closed["volume"]) == (done[0].price or 0, done[0].volume)

    @precondition(lambda self: self.orders)
    @rule(chosen=st.lists(picks, min_size=1, max_size=4))
    def claim(self, chosen):
        self.claim_these([self.recent(pick) for pick in chosen])

    def claim_these(self, pairs):
        both(
            lambda: self.model.claim([order for order, _ in pairs]),
            lambda: self.market.claim([order_id for _, order_id in pairs], sender=self.net.accounts[0]),
        )

    @rule(trader=traders, of_quote=st.booleans(), percent=st.sampled_from([-99, -50, 100, 5000]))
    def move_funds(self, trader, of_quote, percent):
        funds, account = self.model.free[trader], self.accounts[trader]
        amount = (funds.quote if of_quote else funds.base) * min(abs(percent), 100) // 100 + max(percent, 0)
        amounts = (0, amount) if of_quote else (amount, 0)
        if percent > 0:
            self.market.fund(account, *amounts)
            funds.add(*amounts)
        else:
            self.market.withdraw(self.tokens[of_quote].address, amount, account.address, sender=account)
            funds.add(-amounts[0], -amounts[1])

    @invariant()
    def balances_and_book_agree(self):
        queries = [("freeBalance", [each.address, token.address]) for each in self.accounts for token in self.tokens]
        *free, indicative, depth = self.market.contract.read_all([*queries, ("indicative", []), ("depth", [0, 99])])
        assert free == [atoms for n in range(3) for atoms in (self.model.free[n].base, self.model.free[n].quote)]
        expected, offered = self.model.indicative(), self.model.round.offered
        assert indicative == (expected.price or 0, expected.volume)
        live = sorted({price for (_, price), amount in offered.items() if amount})
        assert list(depth) == [(price, offered[Side.BID, price], offered[Side.ASK, price]) for price in live]

    def teardown(self):
        """Everyone leaves, and only rounding dust stays."""
        try:
            self.reach_the_deadline(closer=0)
            self.claim_these(self.orders)
            self.balances_and_book_agree()
            for account in self.accounts:
                exits = [self.market.encode("withdraw", t.address, EVERYTHING, account.address) for t in self.tokens]
                self.market.multicall(exits, sender=account)
            base, quote = (wallet_balances(token, [self.market.address])[0] for token in self.tokens)
            assert base == 0
            assert quote <= sum(order.filled > 0 for order, _ in self.orders)
        finally:
            self.net.revert(self.snapshot)


def run_machine(net, request, *, ether, fee, examples, steps, has_tick=False):
    grid = TICKS if has_tick else {}
    tokens = (net.ether if ether else net.token("B", decimals=3, balance=0), net.token("Q", decimals=4, balance=0))
    market = RawCall.create(net, *tokens, lot=unit_of(tokens[0]).atoms(LOT), fee=fee, **grid)
    for account in net.accounts[1:4]:
        market.fund(account, unit_of(tokens[0]).atoms(8), unit_of(tokens[1]).atoms(2000))
    run(request, lambda: Machine(net, market, tokens, fee, grid), examples=examples, steps=steps)


@pytest.mark.parametrize(("ether", "fee"), [(False, 0), (True, 7)], ids=["two tokens", "ether and a fee"])
def test_the_contract_follows_the_model(net, ether, fee, request):
    run_machine(net, request, ether=ether, fee=fee, examples=20, steps=40)


def test_the_contract_follows_the_model_with_a_tick_size(net, request):
    run_machine(net, request, ether=False, fee=7, examples=5, steps=40, has_tick=True)


def test_the_contract_follows_the_model_on_eth_tester(tester, request):
    run_machine(tester, request, ether=False, fee=7, examples=3, steps=12)
