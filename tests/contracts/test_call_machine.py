"""The contract and its model take the same random actions, and must agree on every balance and every refusal."""

from contextlib import nullcontext

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from clearbook import Refused
from clearbook.chain.tokens import unit_of, wallet_balances
from clearbook.orders.limit import Side
from clearbook.orders.terms import Terms
from clearbook.venues.call.model import CallModel
from clearbook.venues.signed.model import Envelope
from support import signed
from support.call import ROUND, RawCall
from support.machines import CountedMachine, both, class_of, run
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
# A nonce's distance from the owner's next, whether the message is stale, its relay, and its fee.
envelopes = st.tuples(
    st.sampled_from([0, 0, 0, 1, 2, -1, -2, -3, 62, -63, -64, -65]),
    st.sampled_from([False] * 7 + [True]),
    st.sampled_from([None] * 5 + [0, 1]),
    st.sampled_from([0, 0, 3, 500, 10**9]),
)


class Machine(CountedMachine):
    def __init__(self, net, market, tokens, fee, grid):
        super().__init__()
        self.net, self.market, self.tokens = net, market, tokens
        self.snapshot = net.snapshot()
        self.accounts = net.accounts[1:4]
        self.terms = Terms.choose(*map(unit_of, tokens), lot=LOT, **grid)
        self.prices = TICK_PRICES if grid else PRICES
        self.model = CallModel(self.terms, round_seconds=ROUND, fee=fee)
        self.orders, self.bundles = [], []
        for n, account in enumerate(self.accounts):
            self.model.free[n].add(*market.free(account))

    def recent(self, pick):
        return self.orders[-1 - pick % len(self.orders)]

    def limit(self, side, size, price):
        return self.terms.limit(side, self.terms.base.tokens(size * self.terms.lot), self.prices[price])

    def envelope(self, owner, distance, is_stale, relay, fee):
        """For the model, and as terms to sign. The model's clock starts at 0."""
        nonce = max(self.model.signers.nonces[owner].next + distance, 0)
        named = signed.ANYONE if relay is None else self.accounts[relay].address
        terms = {"nonce": nonce, "expiry": 1 if is_stale else signed.NEVER, "relay": named, "fee": fee}
        return Envelope(owner, nonce, -1 if is_stale else signed.NEVER, relay, fee), terms

    @rule(relay=traders, orders=st.lists(st.tuples(traders, sides, lots, prices, envelopes), max_size=4))
    def relay_orders(self, relay, orders):
        bundle = []
        for trader, side, size, price, chosen in orders:
            limit, (envelope, terms) = self.limit(side, size, price), self.envelope(trader, *chosen)
            arguments = self.accounts[trader], int(side is Side.ASK), limit.amount, limit.price
            bundle.append(((envelope, limit), signed.call_order(self.market, *arguments, **terms)))
        self.send_bundle(relay, bundle)
        self.bundles.append(bundle)

    @precondition(lambda self: self.bundles)
    @rule(relay=traders, pick=picks)
    def send_an_old_bundle_backwards(self, relay, pick):
        self.send_bundle(relay, self.bundles[-1 - pick % len(self.bundles)][::-1])

    def send_bundle(self, relay, bundle):
        results = self.model.submit_signed(relay, [order for order, _ in bundle])
        sent = signed.submit_signed(self.market, [order for _, order in bundle], sender=self.accounts[relay])
        skipped = [class_of(name) for name in signed.outcomes(self.market, sent) if name != "done"]
        assert skipped == [type(each) for each in results if isinstance(each, Refused)]
        ids = [event["id"] for event in self.market.events(sent, "OrderPlaced")]
        self.orders += zip([each for each in results if not isinstance(each, Refused)], ids, strict=True)

    @precondition(lambda self: self.orders)
    @rule(relay=traders, pick=picks, other=st.sampled_from([0, 0, 0, 1]), chosen=envelopes)
    def relay_a_cancel(self, relay, pick, other, chosen):
        order, order_id = self.recent(pick)
        envelope, terms = self.envelope((order.owner + other) % 3, *chosen)
        token = self.tokens[order.limit.side is Side.BID].address
        call = signed.message(self.market, self.accounts[envelope.owner], "Cancel", order_id, fee_token=token, **terms)
        (outcome,) = signed.outcomes(self.market, self.market.relay([call], 500_000, sender=self.accounts[relay]))
        with nullcontext() if outcome == "done" else pytest.raises(class_of(outcome)):
            self.model.cancel_signed(relay, envelope, order)

    @rule(trader=traders, chosen=envelopes, and_lower=st.booleans())
    def kill(self, trader, chosen, and_lower):
        nonce = self.envelope(trader, *chosen)[0].nonce
        self.model.signers.spend(trader, nonce, and_lower=and_lower)
        self.market.kill(nonce, and_lower, sender=self.accounts[trader])

    @rule(orders=st.lists(st.tuples(traders, sides, lots, prices), min_size=1, max_size=4))
    def submit(self, orders):
        for order in orders:
            self.submit_one(*order)

    def submit_one(self, trader, side, size, price):
        limit = self.limit(side, size, price)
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
        queries += [("indicative", []), ("depth", [0, 99]), *(("noncesOf", [each.address]) for each in self.accounts)]
        answers = self.market.contract.read_all(queries)
        *free, indicative, depth = answers[:-3]
        assert answers[-3:] == [self.model.signers.nonces[n] for n in range(3)]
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
            shown = self.market.contract.read_all([("order", [order_id]) for _, order_id in self.orders])
            assert all(view[5] == order.filled for (order, _), view in zip(self.orders, shown, strict=True) if view[1])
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
