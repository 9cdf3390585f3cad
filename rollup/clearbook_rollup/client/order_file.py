"""An order file as the rollup's transactions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path

from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError
from clearbook.orders.amounts import Number
from clearbook.orders.terms import Unit
from clearbook.prover.check import Rules
from clearbook.venues.multi.order_file import BatchFile, FileOrder, read_batch_file
from clearbook.venues.multi.player import needs_of
from clearbook.venues.traders import trader_account
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.views import OfferEvent
from clearbook_rollup.wire.transactions import Cancel, Transaction

ORDERS_EPOCH = 2
"""The deposits take the first."""


@dataclass(frozen=True)
class RollupFile:
    terms: RollupTerms
    in_units: BatchFile
    """Its atoms are the rollup's units."""

    @cached_property
    def owners(self) -> dict[str, bytes]:
        return {name: to_bytes(trader_account(name).address) for name in self.in_units.traders}

    @cached_property
    def needs(self) -> dict[str, Counter[int]]:
        """The units that each trader's orders lock, by token."""
        return needs_of((each.trader, each.order) for each in self.in_units.orders)

    def transactions(self, rows: Iterable[FileOrder]) -> Iterator[tuple[str, Transaction]]:
        """The offers and cancels, each with its trader. A sequence number is that of its row."""
        terms = self.terms.in_units()
        for each in rows:
            offer = terms.as_offer(each.order, each.number, ORDERS_EPOCH)
            yield each.trader, offer
            if each.cancelled_by:
                key = offer.sell, offer.buy, offer.limit, ORDERS_EPOCH, offer.sequence
                yield each.trader, Cancel(each.cancelled_by, ORDERS_EPOCH, *key)

    def fills(self, events: Iterable[OfferEvent]) -> list[tuple[int, int]]:
        """What each order sold and bought."""
        filled = {each.key.sequence: (each.amount, each.bought) for each in events if each.cause is Cause.FILLED}
        return [filled.get(each.number, (0, 0)) for each in self.in_units.orders]


def read_rollup_file(
    path: Path, decimals: Mapping[str, int], units: Mapping[str, Number], slippage: Fraction
) -> RollupFile:
    """Read a file for a rollup with the default rules and the smallest minimums."""
    file = read_batch_file(path, decimals, slippage, partial(_terms_for, units))
    terms = file.terms
    assert isinstance(terms, RollupTerms)
    scaled = terms.in_units()
    offers = (terms.as_offer(each.order, 0, 0) for each in file.orders)
    orders = [
        each._replace(order=scaled.as_order(offer.sell, offer.buy, offer.limit, offer.amount))
        for each, offer in zip(file.orders, offers, strict=True)
    ]
    return RollupFile(terms, BatchFile(scaled, orders, file.is_single_pair))


def _terms_for(units: Mapping[str, Number], tokens: Sequence[Unit]) -> RollupTerms:
    indices = {token.symbol.casefold(): n for n, token in enumerate(tokens)} | {
        t.symbol: n for n, t in enumerate(tokens)
    }

    def index_of(name: str) -> int:
        if (index := indices.get(name, indices.get(name.casefold()))) is None:
            raise InputError(f"a unit is given for {name}, which no order trades")
        return index

    return RollupTerms.choose(tokens, Rules(), index_of, units)
