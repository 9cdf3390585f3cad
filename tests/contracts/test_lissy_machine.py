"""Lissy's contract and its model take the same random actions, and must agree on every balance and every refusal."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from clearbook.chain.network import node_of
from clearbook.orders.limit import Side
from clearbook.orders.terms import Terms, Unit
from clearbook.venues.lissy.model import LissyModel
from clearbook.venues.lissy.queues import QUEUES
from support.lissy import GRACE, ROUND, RawLissy
from support.machines import CountedMachine, both, run
from support.raw import ETHER, EVERYTHING

TICKS = {"tick": "0.00001", "min_price": "0.99999"}
MAX_ORDERS = 24
FEE_RECIPIENT = 0

traders = st.integers(0, 2)
orders = st.tuples(traders, st.sampled_from(Side), st.integers(1, 9), st.sampled_from(["0.99999", "1", "1.0001", "3"]))


class Machine(CountedMachine):
    def __init__(self, net, market, grid):
        super().__init__()
        self.net, self.market, self.snapshot = net, market, net.snapshot()
        self.accounts = net.accounts[1:4]
        self.terms = Terms.choose(Unit("T", 0), Unit("ETH", 18), **grid)
        self.model = LissyModel(self.terms, round_seconds=ROUND, grace_seconds=GRACE, max_orders=MAX_ORDERS)
        self.orders = []
        market.openMarket(sender=net.accounts[0])
        for n, account in enumerate(self.accounts):
            self.model.free[n].add(*market.free(account))

    @rule(batch=st.lists(orders, min_size=1, max_size=8))
    def submit(self, batch):
        for order in batch:
            self.submit_one(*order)

    def submit_one(self, trader, side, amount, price):
        if done := both(
            lambda: self.model.submit(trader, self.terms.limit(side, amount, price)),
            lambda: self.market.place(self.accounts[trader], int(side is Side.ASK), amount, price),
        ):
            self.orders.append(done)

    @precondition(lambda self: self.orders)
    @rule(pick=st.integers(0, MAX_ORDERS), other=st.sampled_from([0, 0, 0, 1]))
    def cancel(self, pick, other):
        order, order_id = self.orders[pick % len(self.orders)]
        sender = (order.owner + other) % 3
        both(
            lambda: self.model.cancel(sender, order), lambda: self.market.cancel(order_id, sender=self.accounts[sender])
        )

    @precondition(lambda self: len(self.orders) > 8)
    @rule(seconds=st.sampled_from([ROUND, ROUND + GRACE]))
    def wait(self, seconds):
        self.net.skip(seconds)
        self.model.now += seconds

    @rule()
    def close(self):
        standing = [order_id for order, order_id in self.orders if not order.cancelled]
        if done := both(lambda: self.model.close(FEE_RECIPIENT), self.market.close):
            assert self.market.trades(done[1]) == [(standing[bid], standing[ask], size) for bid, ask, size in done[0]]

    @rule()
    def void(self):
        both(self.model.void, lambda: self.market.voidMarket(sender=self.accounts[0]))

    @rule(trader=traders)
    def withdraw_half(self, trader):
        funds, account = self.model.free[trader], self.accounts[trader]
        self.market.claimTokens(funds.base // 2, sender=account)
        self.market.claimEther(funds.quote // 2, sender=account)
        funds.add(-(funds.base // 2), -(funds.quote // 2))

    @invariant()
    def balances_agree(self):
        queries = [
            ("freeBalance", [each.address, token]) for each in self.accounts for token in (self.market.base, ETHER)
        ]
        expected = [atoms for n in range(3) for atoms in (self.model.free[n].base, self.model.free[n].quote)]
        assert self.market.contract.read_all(queries) == expected

    def teardown(self):
        """Everyone leaves, and nothing stays: this market does not round."""
        try:
            self.wait(ROUND)
            self.close()
            self.balances_agree()
            exits = [self.market.encode(claim, EVERYTHING) for claim in ("claimTokens", "claimEther")]
            for account in self.accounts:
                self.market.multicall(exits, sender=account)
            assert (self.market.token.balanceOf(self.market.address), self.net.ether.balance_of(self.market)) == (0, 0)
        finally:
            self.net.revert(self.snapshot)


@pytest.mark.parametrize(
    ("queue", "grid"),
    [*(pytest.param(queue, {}, id=queue) for queue in QUEUES.values()), pytest.param("MappingList", TICKS, id="ticks")],
)
def test_the_contract_follows_the_model(net, queue, grid, request):
    market = RawLissy.create(net, variant="cancellable", queue=queue, max_orders=MAX_ORDERS, opened=False, **grid)
    for account in net.accounts[1:4]:
        market.fund(account, 30, 40 * 10**18)
    rpc = node_of(net).rpc
    before = rpc.request("eth_coinbase")
    rpc.request("anvil_setCoinbase", net.accounts[1 + FEE_RECIPIENT].address)
    try:
        run(request, lambda: Machine(net, market, grid), examples=4 if grid else 8, steps=25)
    finally:
        rpc.request("anvil_setCoinbase", before)
