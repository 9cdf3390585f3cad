"""The order book and its model take the same random actions, and must agree on every balance, fill and refusal."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from clearbook.chain.tokens import unit_of, wallet_balances
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.book.model import BookModel
from support.book import RawBook
from support.machines import CountedMachine, both, run
from support.raw import EVERYTHING, fixed

MIN_ORDER = 2
CROWDED = "1.0001"
TICKS = {"tick": "0.00001", "min_price": "0.99999"}

traders = st.integers(0, 2)
sides = st.sampled_from(Side)
# Few prices, so that levels empty and fill again. Lots are worth no whole number of atoms at most of them.
prices = st.sampled_from(["0.99999", "1", CROWDED, CROWDED, "1.37", "7.3333"])
types = st.sampled_from([OrderType.LIMIT] * 4 + list(OrderType))
picks = st.lists(st.integers(0, 2000), min_size=1, max_size=5)


class Machine(CountedMachine):
    def __init__(self, net, book, tokens, waiting, grid):
        """`waiting` asks already stand at the crowded price, as (amount, id)."""
        super().__init__()
        self.net, self.book, self.tokens, self.snapshot = net, book, tokens, net.snapshot()
        self.accounts, self.takes = net.accounts[1:4], 0
        self.model = BookModel(Terms.choose(*map(unit_of, tokens), min_order=MIN_ORDER, continuous=True, **grid))
        self.model.free[0].add(sum(amount for amount, _ in waiting), 0)
        self.orders = [(self.model.submit(0, Limit(Side.ASK, n, fixed(CROWDED))), id_) for n, id_ in waiting]
        for n, account in enumerate(self.accounts):
            self.model.free[n].add(*book.free(account))

    @rule(
        trader=traders,
        side=sides,
        amount=st.integers(3, 9) | st.integers(3, 700),
        price=prices,
        kind=types,
        levels=st.integers(0, 2),
    )
    def submit(self, trader, side, amount, price, kind, levels):
        request = int(side is Side.ASK), amount, price, list(OrderType).index(kind)
        quoted = None

        def on_chain():
            nonlocal quoted
            quoted = self.book.quoted(*request, levels=levels)
            return self.book.place(self.accounts[trader], *request, levels=levels)

        if done := both(lambda: self.model.submit(trader, Limit(side, amount, fixed(price), kind), levels), on_chain):
            assert (quoted[0], bool(done[1])) == (done[0].taken, bool(done[0].resting))
            self.takes += done[0].taken > 0
            self.orders += [done] if done[1] else []

    @rule(trader=traders, amounts=st.lists(st.integers(2, 5), min_size=4, max_size=20))
    def crowd(self, trader, amounts):
        """Many orders at one price, so that its queue outgrows its tree."""
        for amount in amounts:
            self.submit(trader, Side.ASK, amount, CROWDED, OrderType.LIMIT, 0)

    def chosen(self, numbers):
        return [self.orders[-1 - number % len(self.orders)] for number in numbers]

    @precondition(lambda self: self.orders)
    @rule(numbers=picks, other=st.sampled_from([0, 0, 0, 0, 1]))
    def cancel(self, numbers, other):
        for order, order_id in self.chosen(numbers):
            self.cancel_one(order, order_id, (order.owner + other) % 3)

    def cancel_one(self, order, order_id, sender):
        both(
            lambda: self.model.cancel(sender, order),
            lambda: self.book.cancel([order_id], False, 0, sender=self.accounts[sender]),
        )

    @precondition(lambda self: self.orders)
    @rule(numbers=picks, wanted=st.lists(st.tuples(sides, st.integers(3, 9), prices, types), max_size=5))
    def update(self, numbers, wanted):
        """The old ids stay among those that other rules pick, so they meet the orders that take their slots."""
        chosen = self.chosen(numbers)
        trader = chosen[0][0].owner
        orders, ids = zip(*(pair for pair in chosen if pair[0].owner == trader), strict=True)
        limits = [Limit(side, amount, fixed(price), kind) for side, amount, price, kind in wanted]
        requests = [(int(each.side is Side.ASK), list(OrderType).index(each.type), *each[1:3], 0) for each in limits]
        if done := both(
            lambda: self.model.update(trader, orders, limits),
            lambda: self.book.update(ids, requests, False, 0, sender=self.accounts[trader]),
        ):
            rested = [event["id"] for event in self.book.events(done[1], "OrderPlaced")]
            self.orders += zip((order for order in done[0] if order.resting), rested, strict=True)
            self.takes += sum(order.taken > 0 for order in done[0])
            assert {self.book.order(each)[0] for each in ids} == {0}

    @precondition(lambda self: self.orders)
    @rule(numbers=picks, amount=st.integers(1, 3) | st.integers(1, 400), other=st.sampled_from([0, 0, 0, 0, 1]))
    def reduce(self, numbers, amount, other):
        fronts = [pair for pair in self.orders if pair[0].matched and pair[0].waiting]
        for order, order_id in self.chosen(numbers) + fronts[:1]:
            self.reduce_one(order, order_id, amount, (order.owner + other) % 3)

    def reduce_one(self, order, order_id, amount, sender):
        both(
            lambda: self.model.reduce(sender, order, amount),
            lambda: self.book.reduce(order_id, amount, False, 0, sender=self.accounts[sender]),
        )

    @precondition(lambda self: self.orders)
    @rule(numbers=picks, front=st.booleans())
    def claim(self, numbers, front):
        pairs = self.chosen(numbers) + [pair for pair in self.orders if front and pair[0].matched and pair[0].waiting]
        self.model.claim(order for order, _ in pairs)
        self.book.claim([order_id for _, order_id in pairs], False, 0, sender=self.net.accounts[0])

    @invariant()
    def balances_depth_and_fills_agree(self):
        queues = self.model.queues
        # The newest orders, and those on either side of the front of each queue.
        edges = [
            n
            for n in range(1, len(self.orders))
            if bool(self.orders[n][0].matched) != bool(self.orders[n - 1][0].matched)
        ]
        watched = self.orders[-4:] + [self.orders[n + step] for n in edges[-3:] for step in (-1, 0)]
        queries = [("freeBalance", [each.address, token.address]) for each in self.accounts for token in self.tokens]
        queries += [("depth", [side, 0, 99]) for side in (0, 1)] + [("order", [order_id]) for _, order_id in watched]
        answers = self.book.contract.read_all(queries)

        assert answers[:6] == [atoms for n in range(3) for atoms in (self.model.free[n].base, self.model.free[n].quote)]
        assert answers[6:8] == [tuple((p, queues.depth[side, p]) for p in queues.prices(side)) for side in Side]
        for (order, _), view in zip(watched, answers[8:], strict=True):
            has_ended = order.cancelled or order.claimed == order.resting
            assert view[3:] == ((0, 0) if has_ended else (order.matched, order.claimed))

    def teardown(self):
        """Everyone leaves, and only rounding dust stays."""
        try:
            for n, account in enumerate(self.accounts):
                own = [pair for pair in self.orders if pair[0].owner == n]
                for order, _ in own:
                    self.model.cancel(n, order)
                for start in range(0, len(own), 400):
                    ids = [order_id for _, order_id in own[start : start + 400]]
                    self.book.cancel(ids, False, 0, sender=account, gas=2**24)
            self.balances_depth_and_fills_agree()
            for account in self.accounts:
                exits = [self.book.encode("withdraw", t.address, EVERYTHING, account.address) for t in self.tokens]
                self.book.multicall(exits, sender=account)
            base, quote = (wallet_balances(token, [self.book.address])[0] for token in self.tokens)
            assert base == 0
            assert quote <= self.takes + sum(order.matched > 0 for order, _ in self.orders)
        finally:
            self.net.revert(self.snapshot)


def run_machine(net, request, *, waiting, examples, steps, has_tick=False):
    grid = TICKS if has_tick else {}
    tokens = [net.token(name, decimals=0, balance=0) for name in "BQ"]
    book = RawBook.create(net, *tokens, min_order=MIN_ORDER, **grid)
    for account in net.accounts[1:4]:
        book.fund(account, 900 + 2 * waiting, 2500)
    ids = book.place_many(net.accounts[1], [(1, 2, CROWDED)] * waiting)
    run(request, lambda: Machine(net, book, tokens, [(2, each) for each in ids], grid), examples=examples, steps=steps)


@pytest.mark.parametrize(("waiting", "examples"), [(0, 12), (28, 8), (1020, 4)], ids=["empty", "near 32", "near 1024"])
def test_the_contract_follows_the_model(net, waiting, examples, request):
    run_machine(net, request, waiting=waiting, examples=examples, steps=25)


def test_the_contract_follows_the_model_with_a_tick_size(net, request):
    run_machine(net, request, waiting=0, examples=3, steps=20, has_tick=True)


def test_the_contract_follows_the_model_on_eth_tester(tester, request):
    run_machine(tester, request, waiting=0, examples=2, steps=6)
