"""What an order file comes to on the rollup, worked out by the engine with no chain."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from eth_account.signers.local import LocalAccount

from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError
from clearbook.orders.amounts import Number
from clearbook.orders.batch import Batch, integers
from clearbook.orders.terms import Unit
from clearbook.prover.check import Clearing, Rules, Verdict, check
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook.replay.batch_model import Cleared, judged, reference_of, standing_batch, trades_of
from clearbook.replay.driver import trader_account
from clearbook.venues.multi.order_file import BatchFile, read_batch_file
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.views import OfferEvent
from clearbook_rollup.wire.messages import Deposit, Kind, Message, bundle
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.solutions import Solution
from clearbook_rollup.wire.transactions import Cancel, Transaction

ORDERS_EPOCH = 2
"""The deposits take the first."""

_COLUMNS = ("numbers", "owner", "sell", "buy", "max_sell", "max_buy", "limit_numerator", "limit_denominator")


@dataclass(frozen=True)
class RollupFile:
    terms: RollupTerms
    in_units: BatchFile
    """Its atoms are the rollup's units."""

    @cached_property
    def traders(self) -> dict[str, LocalAccount]:
        return {name: trader_account(name) for name in self.in_units.traders}

    @cached_property
    def owners(self) -> dict[str, bytes]:
        return {name: to_bytes(account.address) for name, account in self.traders.items()}

    @cached_property
    def needs(self) -> dict[str, Counter[int]]:
        """The units that each trader's orders lock, by token."""
        needs: dict[str, Counter[int]] = defaultdict(Counter)
        for each in self.in_units.orders:
            needs[each.trader][each.order.sell] += each.order.max_sell
        return needs

    def transactions(self) -> Iterator[tuple[str, Transaction]]:
        """Each with its trader. Its sequence number is its row's."""
        terms = self.terms.in_units()
        for each in self.in_units.orders:
            offer = terms.as_offer(each.order, each.number, ORDERS_EPOCH)
            yield each.trader, offer
            if each.cancelled_by:
                place = offer.sell, offer.buy, offer.limit, ORDERS_EPOCH, offer.sequence
                yield each.trader, Cancel(each.cancelled_by, ORDERS_EPOCH, *place)

    def fills(self, events: Iterable[OfferEvent]) -> list[tuple[int, int]]:
        """What each order sold and bought."""
        filled = {each.key.sequence: (each.amount, each.bought) for each in events if each.cause is Cause.FILLED}
        return [filled.get(each.number, (0, 0)) for each in self.in_units.orders]


@dataclass(frozen=True)
class Preview(Cleared):
    to_post: Solution | None
    """None if nothing trades."""


def read_rollup_file(
    path: Path, decimals: Mapping[str, int], units: Mapping[str, Number], slippage: Fraction
) -> RollupFile:
    """For the default rules and the smallest minimums."""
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


def preview(file: RollupFile, read_seconds: float) -> Preview:
    scaled, owners = file.in_units, file.owners
    deposits = (Deposit(owners[name], *each).encode() for name, own in file.needs.items() for each in own.items())
    bodies = defaultdict(list)
    for trader, transaction in file.transactions():
        bodies[owners[trader]].append(transaction.encode())

    with Engine(Parameters(0, bytes(20), tuple(scaled.terms.minimums), scaled.terms.rules)) as engine:
        engine.execute(ORDERS_EPOCH - 1, [Message(Kind.DEPOSIT, bytes(20), data) for data in bundle(deposits)])
        engine.begin(
            ORDERS_EPOCH, [Message(Kind.DIRECT, by, data) for by, own in bodies.items() for data in bundle(own)]
        )
        started = time.perf_counter()
        found = engine.propose(reference=reference_of(scaled))
        solve_seconds = time.perf_counter() - started
        engine.finish([] if found is None else [Message(Kind.SOLUTION, bytes(20), found.encode())])
        fills = file.fills(engine.events(ORDERS_EPOCH))

    batch = standing_batch(scaled)
    standing = [fill for fill, each in zip(fills, scaled.orders, strict=True) if not each.cancelled_by]
    if found is None:
        unused = search(batch, scaled.terms.rules, Settings(reference=reference_of(scaled))).clearing
        prices, ranks = unused.prices, unused.ranks
    else:
        shift = scaled.terms.units[reference_of(scaled)].decimals  # A whole token has the price 1, and not a unit.
        prices, ranks = (
            [each.price.scaleb(-shift) for each in found.valuations],
            [each.rank for each in found.valuations],
        )
    clearing = Clearing(prices, ranks, *(integers([fill[side] for fill in standing]) for side in (0, 1)))
    judge = partial(_check_in_line, [owners[name] for name in batch.traders])
    solution = judged(scaled, batch, clearing, judge, read_seconds, solve_seconds)
    return Preview(batch, solution, trades_of(scaled, fills), found)


def _check_in_line(owners: Sequence[bytes], batch: Batch, rules: Rules, clearing: Clearing) -> Verdict:
    """The exact check, where of two equal limits the lower address goes first, and not the earlier row."""
    line = np.array(sorted(range(len(batch)), key=lambda index: owners[int(batch.owner[index])]), dtype=np.int64)
    lined_up = replace(batch, **{name: getattr(batch, name)[line] for name in _COLUMNS})
    verdict = check(lined_up, rules, replace(clearing, sold=clearing.sold[line], bought=clearing.bought[line]))
    assert verdict.unsafe is None, verdict.unsafe
    left_out = (each._replace(order=int(line[each.order or 0])) for each in verdict.left_out)
    return Verdict(None, sorted(left_out, key=lambda each: each.order or 0))


def _terms_for(units: Mapping[str, Number], tokens: Sequence[Unit]) -> RollupTerms:
    places = {token.symbol.casefold(): n for n, token in enumerate(tokens)} | {
        t.symbol: n for n, t in enumerate(tokens)
    }

    def place_of(name: str) -> int:
        if (place := places.get(name, places.get(name.casefold()))) is None:
            raise InputError(f"a unit is given for {name}, which no order trades")
        return place

    return RollupTerms.choose(tokens, Rules(), place_of, units)
