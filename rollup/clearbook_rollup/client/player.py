"""Playing an order file on the rollup's engine, with no chain."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError
from clearbook.orders.amounts import Number
from clearbook.orders.batch import Batch, integers
from clearbook.orders.terms import Unit
from clearbook.prover.check import Clearing, Rules, Verdict, check
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook.venues.multi.order_file import BatchFile, FileOrder, read_batch_file
from clearbook.venues.multi.player import MultiPlayer
from clearbook.venues.traders import trader_account
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.views import OfferEvent
from clearbook_rollup.wire.messages import Deposit, Kind, Message, bundle
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.transactions import Cancel, Transaction

ORDERS_EPOCH = 2
"""The deposits take the first."""

_COLUMNS = ("numbers", "owner", "sell", "buy", "max_sell", "max_buy", "limit_numerator", "limit_denominator")


class RollupPlayer(MultiPlayer):
    """Its file and its outcome count in the rollup's units, and not in atoms."""

    def __init__(self, orders: Path, *, units: Mapping[str, Number], **options: Any) -> None:
        self._units = units
        super().__init__(orders, **options)
        self.owners = {name: to_bytes(trader_account(name).address) for name in self.needs}
        self._deposits = [(name, *each) for name, own in self.needs.items() for each in own.items()]
        sizes = self.terms.sizes
        self.needs = {name: {n: held * sizes[n] for n, held in own.items()} for name, own in self.needs.items()}

    def read(self, path: Path, decimals: Mapping[str, int], slippage: Fraction) -> BatchFile:
        file = read_batch_file(path, decimals, slippage, self._choose_terms)
        scaled = self.terms.in_units()
        offers = (self.terms.as_offer(each.order, 0, 0) for each in file.orders)
        orders = [
            each._replace(order=scaled.as_order(offer.sell, offer.buy, offer.limit, offer.amount))
            for each, offer in zip(file.orders, offers, strict=True)
        ]
        return BatchFile(scaled, orders, file.is_single_pair)

    def _choose_terms(self, tokens: Sequence[Unit]) -> RollupTerms:
        """With the smallest minimums."""
        indices = {spell(token.symbol): n for spell in (str.casefold, str) for n, token in enumerate(tokens)}

        def index_of(name: str) -> int:
            if (index := indices.get(name, indices.get(name.casefold()))) is None:
                raise InputError(f"a unit is given for {name}, which no order trades")
            return index

        self.terms = RollupTerms.choose(tokens, self.rules, index_of, self._units)
        return self.terms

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
        return [filled.get(each.number, (0, 0)) for each in self.submitted]

    def close(self) -> None:
        terms, owners, sent = self.file.terms, self.owners, defaultdict(list)
        for trader, transaction in self.transactions(self.submitted):
            sent[owners[trader]].append(transaction.encode())
        deposits = (Deposit(owners[name], token, units).encode() for name, token, units in self._deposits)
        orders = [Message(Kind.DIRECT, by, data) for by, own in sent.items() for data in bundle(own)]
        with Engine(Parameters(0, bytes(20), tuple(terms.minimums), terms.rules)) as engine:
            engine.execute(ORDERS_EPOCH - 1, [Message(Kind.DEPOSIT, bytes(20), data) for data in bundle(deposits)])
            engine.begin(ORDERS_EPOCH, orders)
            started = time.perf_counter()
            self.solution = found = engine.propose(reference=self.reference)
            seconds = time.perf_counter() - started
            engine.finish([] if found is None else [Message(Kind.SOLUTION, bytes(20), found.encode())])
            fills = self.fills(engine.events(ORDERS_EPOCH))

        if found is None:
            unused = search(self.batch, terms.rules, Settings(reference=self.reference)).clearing
            prices, ranks = unused.prices, unused.ranks
        else:
            shift = terms.units[self.reference].decimals  # A whole token has the price 1, and not a unit.
            prices = [each.price.scaleb(-shift) for each in found.valuations]
            ranks = [each.rank for each in found.valuations]
        standing = [fill for fill, each in zip(fills, self.rows, strict=True) if not each.cancelled_by]
        clearing = Clearing(prices, ranks, *(integers([fill[side] for fill in standing]) for side in (0, 1)))
        self.record(clearing, fills, partial(_check_by_address, [owners[name] for name in self.batch.traders]), seconds)


def _check_by_address(owners: Sequence[bytes], batch: Batch, rules: Rules, clearing: Clearing) -> Verdict:
    """The exact check, where of two equal limits the lower address goes first, and not the earlier row."""
    queue = np.array(sorted(range(len(batch)), key=lambda index: owners[int(batch.owner[index])]), dtype=np.int64)
    ranked = replace(batch, **{name: getattr(batch, name)[queue] for name in _COLUMNS})
    verdict = check(
        ranked, rules, replace(clearing, sold=clearing.sold[queue], bought=clearing.bought[queue]), on_chain=True
    )
    assert verdict.unsafe is None, verdict.unsafe
    left_out = (each._replace(order=int(queue[each.order or 0])) for each in verdict.left_out)
    return Verdict(None, sorted(left_out, key=lambda each: each.order or 0))
