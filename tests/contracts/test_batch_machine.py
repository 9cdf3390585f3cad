"""The batch exchange and its model take the same random actions, and must agree on every balance and refusal."""

from dataclasses import replace

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from clearbook import Refused
from clearbook.chain.network import node_of
from clearbook.prover.check import Rules
from clearbook.venues.batch.calls import ORDER_FIELDS, encode_signed, encode_update, order_values
from clearbook.venues.batch.form import ChainSolution
from clearbook.venues.batch.model import BatchModel
from clearbook.venues.signed.message import build, envelope_of, kinds_with, typed
from clearbook.venues.signed.model import Envelope
from support.exchange import BATCH, WINDOW, RawExchange, chain_order
from support.machines import CountedMachine, run
from support.raw import ETHER, EVERYTHING, Raw, Reverted

FEE, UNIT = 3, 10**6

traders = st.integers(0, 2)
picks = st.integers(0, 9)
pairs = st.permutations(range(3))
orders = st.tuples(traders, pairs, st.integers(1, 60), st.sampled_from(["0.5", "0.97", "1", "1.3"]), st.integers(0, 2))
envelopes = st.tuples(st.integers(-1, 2), st.sampled_from([None] * 4 + [0]), st.sampled_from([0, 0, 7, 150 * UNIT]))
"""The nonce counted from the owner's next, the only relay, and the fee."""


def order_of(wanted):
    _, (sell, buy, _), size, limit, halves = wanted
    return chain_order(sell, buy, size * UNIT, limit, halves * size * UNIT // 2)


def works(action, *arguments):
    try:
        action(*arguments)
    except Refused:
        return False
    return True


def with_some_pairs(solution):
    return replace(solution, margins=solution.margins[:1])


def with_a_lower_price(solution):
    """By a part in 100,000, which moves some of the commission from one token to another."""
    (mantissa, *rest), *others = solution.valuations
    return replace(solution, valuations=((max(mantissa - mantissa // 10**5, 10**12), *rest), *others))


def in_purchases(solution):
    """The marginal orders buy what they did, and may sell an atom more."""
    prices = solution.prices
    margins = [
        each._replace(bought=each.bought or int(each.sold * Rules().rate(prices[each.sell], prices[each.buy])))
        for each in solution.margins
    ]
    return replace(solution, margins=tuple(margins))


changes = st.sampled_from([replace, replace, with_some_pairs, with_a_lower_price, in_purchases])
"""To the prover's own solution. The first two change nothing."""


def both(on_model, on_chain):
    try:
        on_model()
    except Refused:
        with pytest.raises(Reverted):
            on_chain()
    else:
        on_chain()


class Machine(CountedMachine):
    def __init__(self, net, exchange):
        super().__init__()
        self.net, self.exchange, self.snapshot = net, exchange, net.snapshot()
        self.accounts, self.assets = net.accounts[1:4], [*exchange.tokens, ETHER]
        self.model = BatchModel(
            3, Rules(), batch_seconds=BATCH, proof_seconds=WINDOW, fee=FEE, version=exchange.rules_version
        )
        self.keys = [(account.address, token) for account in self.accounts for token in range(4)]
        self.model.free.update(dict(zip(self.keys, self.balances(), strict=True)))

    def balances(self):
        return self.exchange.contract.read_all([("freeBalance", [who, self.assets[n]]) for who, n in self.keys])

    def recent(self, pick):
        number = max(len(self.model.batches) - pick // 7, 1)
        return number, self.model.batches[number]

    @rule(wanted=st.lists(orders, min_size=2, max_size=8))
    def place(self, wanted):
        for each in wanted:
            self.place_one(self.accounts[each[0]], order_of(each))

    def place_one(self, account, order):
        arguments = self.exchange.arguments(order)
        both(lambda: self.model.place(account.address, order), lambda: self.exchange.place(*arguments, sender=account))

    @precondition(lambda self: self.model.batches)
    @rule(pick=picks, trader=traders)
    def cancel(self, pick, trader):
        (number, batch), account = self.recent(pick), self.accounts[trader]
        index = pick % len(batch.orders)
        both(
            lambda: self.model.cancel(account.address, number, index),
            lambda: self.exchange.cancel(number << 32 | index, sender=account),
        )

    @precondition(lambda self: self.model.batches and self.model.version > 1)
    @rule(pick=picks, wanted=st.lists(orders, max_size=3))
    def update(self, pick, wanted):
        (number, batch), new = self.recent(pick), list(map(order_of, wanted))
        index, exchange = pick % len(batch.orders), self.exchange
        data = encode_update(exchange.contract.abi, exchange.tokens, [number << 32 | index], new)
        both(
            lambda: self.model.update(batch.owners[index], [(number, index)], new),
            lambda: exchange.multicall([data], sender=self.account_of(batch.owners[index])),
        )

    def account_of(self, address):
        return next(each for each in self.accounts if each.address == address)

    def sign(self, kind, fields, account, fee_token, ahead, only, fee):
        """Returns the model's envelope, and the message."""
        nonce = max(self.model.signers.nonces[account.address].next + ahead, 0)
        envelope = Envelope(account.address, nonce, 2**40, None if only is None else self.accounts[only].address, fee)
        values = fields | envelope._asdict() | {"relay": envelope.relay or ETHER, "feeToken": self.assets[fee_token]}
        message = build(kind, kinds_with(ORDER_FIELDS)[kind], node_of(self.net).chain_id, self.exchange.address, values)
        return envelope, message.with_signature(typed(message).sign(account))

    def relay(self, data, sender, worked):
        sent = self.exchange.multicall([data], sender=sender)
        assert len(self.exchange.events(sent, "Skipped")) == worked.count(False)

    @precondition(lambda self: self.model.version > 1)
    @rule(wanted=st.lists(st.tuples(orders, envelopes), min_size=1, max_size=6), relay=traders)
    def place_signed(self, wanted, relay):
        """The relay's fees reach it after the bundle, so it has no order in it."""
        sender, messages, worked = self.accounts[relay], [], []
        for each, terms in (pair for pair in wanted if pair[0][0] != relay):
            order = order_of(each)
            fields = order_values(self.exchange.tokens, order)
            envelope, message = self.sign("Order", fields, self.accounts[each[0]], order.sell, *terms)
            messages.append(message)
            worked.append(works(self.model.place_signed, sender.address, envelope, order))
        self.relay(encode_signed(self.exchange.contract.abi, messages), sender, worked)

    @precondition(lambda self: self.model.batches and self.model.version > 1)
    @rule(pick=picks, trader=traders, terms=envelopes, relay=traders)
    def cancel_signed(self, pick, trader, terms, relay):
        (number, batch), sender, encode = self.recent(pick), self.accounts[relay], self.exchange.encode
        index, token = pick % len(batch.orders), pick % 3
        envelope, message = self.sign("Cancel", {"order": number << 32 | index}, self.accounts[trader], token, *terms)
        call = encode("cancelSigned", envelope_of(message), number << 32 | index, message.signature)
        worked = works(self.model.cancel_signed, sender.address, envelope, number, index, token)
        self.relay(encode("relay", [call], 500_000), sender, [worked])

    @precondition(lambda self: self.model.version > 1)
    @rule(trader=traders, ahead=st.integers(0, 2), and_lower=st.booleans())
    def kill(self, trader, ahead, and_lower):
        account, signers = self.accounts[trader], self.model.signers
        nonce = signers.nonces[account.address].next + ahead
        signers.spend(account.address, nonce, and_lower=and_lower)
        self.exchange.kill(nonce, and_lower, sender=account)
        assert self.exchange.noncesOf(account.address) == signers.nonces[account.address]

    @precondition(lambda self: self.model.batches)
    @rule(pick=picks)
    def void_and_settle_all(self, pick):
        """So that later batches take this one's storage."""
        for _ in range(3):
            self.wait()
        self.end(self.recent(pick)[0], 0)

    @rule()
    def wait(self):
        self.net.skip(BATCH)
        self.model.now += BATCH

    @precondition(lambda self: self.model.batches)
    @rule(pick=picks, prover=traders, change=changes, waits=st.booleans())
    def verify(self, pick, prover, change, waits):
        if waits:
            self.wait()
        number, batch = self.recent(pick)
        solution = replace(change(self.exchange.solve(self.accounts[prover], number, batch.orders)), most_left_out=99)
        both(lambda: self.model.verify(solution), lambda: self.exchange.verify_all(solution))

    @precondition(lambda self: self.model.batches)
    @rule(pick=picks)
    def finalize_and_settle(self, pick):
        number, batch = self.recent(pick)
        self.end(number, pick % len(batch.orders))

    @precondition(lambda self: self.model.batches and self.model.version > 1)
    @rule(pick=picks)
    def settle_one(self, pick):
        number, batch = self.recent(pick)
        index, solution = pick % len(batch.orders), batch.best or ChainSolution(number, ETHER, 0, (), ())
        both(
            lambda: self.model.settle(number, [index]),
            lambda: self.exchange.settle_one(solution, index, order=batch.orders[index]),
        )

    def end(self, number, first):
        batch, sender = self.model.batches[number], self.net.accounts[0]
        both(lambda: self.model.finalize(number), lambda: self.exchange.finalize(number, sender=sender))
        solution = (batch.best or ChainSolution(number, ETHER, 0, (), ())).as_argument()
        both(
            lambda: self.model.settle(number, range(first, len(batch.orders))),
            lambda: self.exchange.settle(solution, [(first, len(batch.orders) - first)], sender=sender),
        )

    @invariant()
    def balances_agree(self):
        assert self.balances() == [self.model.free[key] for key in self.keys]

    def teardown(self):
        """Everyone leaves, and only the fees of void batches and the surplus beyond the commission stay."""
        try:
            for _ in range(3):
                self.wait()
            for number in self.model.batches:
                self.end(number, 0)
            self.balances_agree()
            for account in self.accounts:
                exits = [self.exchange.encode("withdraw", each, EVERYTHING, account.address) for each in self.assets]
                self.exchange.multicall(exits, sender=account)
            address = self.exchange.address
            held = [Raw(self.net, "TestToken", each).balanceOf(address) for each in self.exchange.tokens]
            assert held == [self.model.unpaid[token] for token in range(3)]
            assert self.net.ether.balance_of(address) * 10**18 == self.model.unearned_fees
        finally:
            self.net.revert(self.snapshot)


@pytest.mark.parametrize(("version", "examples"), [(2, 12), (1, 3)])
def test_the_contract_follows_the_model(net, request, version, examples):
    exchange = RawExchange.create(net, fee=FEE, version=version)
    for account in net.accounts[1:4]:
        exchange.fund(account, 200 * UNIT)
        exchange.deposit(ETHER, 50, sender=account, value=50)
    run(request, lambda: Machine(net, exchange), examples=examples, steps=20)
