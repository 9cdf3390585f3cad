"""The batch exchange in `bench close`. Its close is the verification, in as many transactions as that takes."""

from collections.abc import Sequence
from fractions import Fraction

from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.terms import BatchTerms
from clearbook_bench.batch.harness import BatchHarness
from clearbook_bench.chains.chain import Chain, Failed, Gas
from clearbook_bench.close.drivers import Driver
from clearbook_bench.close.harness import Played
from clearbook_bench.workloads.pair import PairOrder

_ONE = 10**18


class CloseHarness:
    is_signed = False

    def __init__(self, chain: Chain, venue: Driver, most_orders: int) -> None:
        self._exchange = BatchHarness(chain, 2, ether=True)

    def play(self, book: Sequence[PairOrder], limit: int) -> Played:
        orders = [(each.trader, as_chain_order(self._exchange.terms, each)) for each in book]
        played = self._exchange.play(orders, limit, signed=self.is_signed)
        if len(book) > 1 and not played.traded:
            raise Failed("nothing traded on the batch exchange")
        used, before_refund, fits = zip(*played.verifies, strict=True)
        close = Gas(sum(used), sum(before_refund), all(fits))
        return Played(0, played.places, close, [each.used for each in played.settles], played.sent)


class SignedCloseHarness(CloseHarness):
    is_signed = True


def as_chain_order(terms: BatchTerms, wanted: PairOrder) -> ChainOrder:
    amount, price = int(wanted.amount * _ONE), Fraction(wanted.price)
    if wanted.side == "ask":
        return terms.order(0, 1, amount, None, price)
    return terms.order(1, 0, int(amount * price), amount, 1 / price)
