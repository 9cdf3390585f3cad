"""A rollup on a devnet of its own, with funded traders."""

from collections.abc import Iterator
from contextlib import contextmanager

from clearbook.chain.network import Network
from clearbook.chain.tokens import approval_call, mint_calls
from clearbook.chain.wire import to_bytes
from clearbook.prover.check import Rules
from clearbook.venues.traders import send_each, trader_account
from clearbook_bench.chains.forks import open_devnet
from clearbook_bench.workloads.ring import TRADERS, ring_book, terms_for
from clearbook_rollup.client.staging import Operator
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.parameters import MAX_AMOUNT
from clearbook_rollup.wire.transactions import Offer, Pay

_UNIT = "0.000001"
"""The workload's largest offer is for 10^8 tokens, and in finer units a book of them would not fit 63 bits."""

FUNDS = MAX_AMOUNT // (TRADERS + 1)
"""Each trader's units of each token. One share is left for deposits."""


class RollupHarness:
    def __init__(self, net: Network, operator: Operator, terms: RollupTerms) -> None:
        self.net, self.operator, self.terms = net, operator, terms
        self.traders = {name: trader_account(name) for name in (f"trader {n}" for n in range(TRADERS))}

    def fund(self) -> None:
        """One deposit of each token, paid on to the traders in the next block."""
        net, operator, sizes = self.net, self.operator, self.terms.sizes
        rollup, sender, tokens = operator.rollup, operator.sender, list(enumerate(operator.tokens))
        everything = [MAX_AMOUNT * size for size in sizes]
        send_each(
            net, [call for n, token in tokens for call in mint_calls(token, {sender.address: everything[n]})], None
        )
        send_each(net, [approval_call(token, sender, rollup.address, everything[n]) for n, token in tokens], None)
        send_each(net, [rollup.deposit(n, TRADERS * FUNDS * sizes[n], sender=sender) for n, _ in tokens], None)
        operator.next_epoch()
        moves = ((n, to_bytes(trader.address)) for n, _ in tokens for trader in self.traders.values())
        pays = (Pay(number, operator.epoch, token, FUNDS, to) for number, (token, to) in enumerate(moves, 1))
        operator.post(Kind.DIRECT, (each.encode() for each in pays), "calldata")
        operator.next_epoch()
        operator.finish_block()

    def offers(self, orders: int, seed: int) -> list[tuple[str, Offer]]:
        """The batch exchange's book, cut to whole units."""
        book, sizes = ring_book(len(self.terms.units), orders, seed), self.terms.sizes
        cut = ((name, each._replace(max_sell=each.max_sell - each.max_sell % sizes[each.sell])) for name, each in book)
        return [
            (name, self.terms.as_offer(order, 1 + n // TRADERS, self.operator.epoch))
            for n, (name, order) in enumerate(cut)
        ]


@contextmanager
def open_harness(fork: str, tokens: int) -> Iterator[RollupHarness]:
    units = terms_for(tokens).units
    terms = RollupTerms.choose(units, Rules(), int, dict.fromkeys(range(tokens), _UNIT))
    with open_devnet(fork) as net, Operator(net, terms) as operator:
        harness = RollupHarness(net, operator, terms)
        harness.fund()
        yield harness
