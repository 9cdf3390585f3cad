"""Playing an order file on the rollup's engine, with no chain."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import count
from math import ceil
from operator import floordiv
from typing import Any, NamedTuple

import numpy as np

from clearbook.chain.wire import to_bytes
from clearbook.errors import InputError, OrderTooSmall
from clearbook.orders.amounts import Number
from clearbook.orders.batch import Batch, integers
from clearbook.orders.limit import Amendment, Reduction, Side
from clearbook.orders.terms import Unit
from clearbook.prover.check import Clearing, Rules, Verdict, check
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.order_file import BatchFile, read_batch_file
from clearbook.venues.multi.player import Check, Fills, MultiOutcome, MultiPlayer, needs_of
from clearbook.venues.rounds.placement import Placement
from clearbook.venues.traders import trader_account
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.views import OfferEvent
from clearbook_rollup.wire.messages import Deposit, Kind, Message, bundle
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.solutions import Solution as WireSolution
from clearbook_rollup.wire.transactions import Cancel, Offer, Transaction

FIRST_EPOCH = 2
"""Of orders. The deposits take the one before."""

_COLUMNS = ("numbers", "owner", "sell", "buy", "max_sell", "max_buy", "limit_numerator", "limit_denominator")


class Block(NamedTuple):
    """A round on the rollup."""

    transactions: list[tuple[str, Transaction]]
    """Each with its trader."""
    solution: WireSolution | None
    fills: dict[int, tuple[int, int]]


def fills_of(events: Iterable[OfferEvent]) -> dict[int, tuple[int, int]]:
    """What each offer sold and bought, by its sequence number."""
    return {each.key.sequence: (each.amount, each.bought) for each in events if each.cause is Cause.FILLED}


class RollupPlayer(MultiPlayer):
    """Its file and its outcome count in the rollup's units, and not in atoms.

    Offers rest from block to block, so none is sent again, and one that lapses is cancelled in the next block.
    """

    without_reduce = (
        f"{MultiPlayer.without_reduce}. One that rests from an earlier block is cancelled and sent again, and so "
        "loses its place"
    )
    _engine: Engine

    def __init__(self, orders: Any, *, units: Mapping[str, Number] | None = None, **options: Any) -> None:
        self._units = units or {}
        super().__init__(orders, **options)
        self._deposits = self._most_needed()
        self.owners = {name: to_bytes(trader_account(name).address) for name in self._deposits}
        self.blocks: dict[int, Block] = {}
        self._resting: dict[Placement[ChainOrder], Offer] = {}
        """As they were sent, so `last_epoch` is that of their block."""
        self._sequences = count(1)

    def read(self, source: Any, decimals: Mapping[str, int], slippage: Fraction) -> BatchFile:
        file = read_batch_file(source, decimals, slippage, self._choose_terms)
        self._scaled = scaled = self.terms.in_units()
        offers = (self.terms.as_offer(each.order, 0, 0) for each in file.orders)
        orders = [
            each._replace(order=scaled.as_order(offer.sell, offer.buy, offer.limit, offer.amount))
            for each, offer in zip(file.orders, offers, strict=True)
        ]
        return BatchFile(scaled, orders, file.is_single_pair, file.rows if file.is_single_pair else orders)

    def _choose_terms(self, tokens: Sequence[Unit]) -> RollupTerms:
        """With the smallest minimums."""
        indices = {spell(token.symbol): n for spell in (str.casefold, str) for n, token in enumerate(tokens)}

        def index_of(name: str) -> int:
            if (index := indices.get(name, indices.get(name.casefold()))) is None:
                raise InputError(f"a unit is given for {name}, which no order trades")
            return index

        self.terms = RollupTerms.choose(tokens, self.rules, index_of, self._units)
        return self.terms

    def _most_needed(self) -> dict[str, Counter[int]]:
        """A cancel frees funds only for the next block, so each row that may send a new offer is funded afresh."""
        needs = needs_of((each.trader, each.order) for each in self.file.orders)
        latest: dict[int, tuple[Decimal, Decimal]] = {}
        for row in self.rows:
            if isinstance(row, Reduction | Amendment):
                order = row.order
                amount, price = latest.get(order.number, (order.amount, order.price))
                if isinstance(row, Amendment):
                    amount, price = latest[order.number] = row.amount or amount, row.price or price
                token = int(order.side is Side.BID)
                whole = Fraction(amount) * Fraction(price if token else 1)
                needs[order.trader][token] += ceil(whole * 10 ** self._scaled.units[token].decimals)
        totals = sum(needs.values(), Counter[int]())
        for token, units in totals.items():
            self._scaled.require_room(token, units)
        return needs

    def needs(self, numbers: Iterable[int]) -> dict[str, Counter[int]]:
        sizes = self.terms.sizes
        return {name: Counter({n: held * sizes[n] for n, held in own.items()}) for name, own in self._deposits.items()}

    def transactions(self) -> dict[int, int]:
        return {number: len(block.transactions) for number, block in self.blocks.items()}

    def play(self) -> None:
        terms, owners = self._scaled, self.owners
        deposits = (
            Deposit(owners[name], *each).encode() for name, own in self._deposits.items() for each in own.items()
        )
        with Engine(Parameters(0, bytes(20), tuple(terms.minimums), terms.rules)) as self._engine:
            self._engine.execute(FIRST_EPOCH - 1, [Message(Kind.DEPOSIT, bytes(20), data) for data in bundle(deposits)])
            super().play()

    def clear(self) -> Fills:
        if not self.placements:
            return []
        engine, epoch, sent = self._engine, FIRST_EPOCH + len(self.blocks), defaultdict(list)
        for trader, transaction in (transactions := list(self._transactions(epoch))):
            sent[self.owners[trader]].append(transaction.encode())
        engine.begin(epoch, [Message(Kind.DIRECT, by, data) for by, own in sent.items() for data in bundle(own)])
        found = None
        if not self.rounds or self.may_trade():
            found = engine.propose(reference=self.reference)
            self.equilibrium &= not engine.has_search_failed
        engine.finish([] if found is None else [Message(Kind.SOLUTION, bytes(20), found.encode())])
        fills = fills_of(engine.events(epoch))
        self.blocks[self.round] = Block(transactions, found, fills)
        return [fills.get(self._resting[each].sequence, (0, 0)) for each in self.standing.values()]

    def explain(self, batch: Batch, fills: Fills) -> tuple[Clearing, Check]:
        terms, found = self._scaled, self.blocks[self.round].solution if self.blocks else None
        if found is None:
            unused = search(batch, terms.rules, Settings(reference=self.reference)).clearing
            prices, ranks = unused.prices, unused.ranks
        else:
            shift = terms.units[self.reference].decimals  # A whole token has the price 1, and not a unit.
            prices = [each.price.scaleb(-shift) for each in found.valuations]
            ranks = [each.rank for each in found.valuations]
        clearing = Clearing(prices, ranks, *(integers([fill[side] for fill in fills]) for side in (0, 1)))
        sent = ((self._resting[each], self.owners[each.order.trader]) for each in self.standing.values())
        ties = [(offer.last_epoch, owner, offer.sequence) for offer, owner in sent]
        return clearing, partial(_check_with_ties, ties)

    def carry_swap(self, placement: Placement[ChainOrder], sold: int, bought: int) -> None:
        """The rest stays in the rollup's book, unless it is under a minimum or a bid has bought its amount."""
        offer = placement.offer
        left = placement.left - (bought if self.file.is_single_pair and offer.sell else sold)
        try:
            rest = self._scaled.rest_of(offer, sold, bought)
        except OrderTooSmall:
            del self._resting[placement]
            self.end(placement)
            return
        self.resize(placement, rest, left, self.round + 1)
        if left <= 0:
            self.end(placement)

    def outcome(self, changes: Mapping[str, Sequence[int]] | None = None) -> MultiOutcome:
        sizes = self.terms.sizes
        in_units = {name: list(map(floordiv, own, sizes)) for name, own in (changes or {}).items()}
        return super().outcome(in_units)

    def _transactions(self, epoch: int) -> Iterator[tuple[str, Transaction]]:
        """A resting offer is reduced by cancelling it and sending a smaller one."""
        actions = self.actions[self.round]
        lapsed = [each for each in self._resting if each.last_round not in (None, self.round)]
        reduced = dict.fromkeys(each.placement for each in actions if each.step == "reduce")
        replaced = [each for each in reduced if each in self._resting and not each.is_cancelled]
        for placement in lapsed + replaced:
            yield self._cancel(placement, epoch)
        for placement in replaced:
            yield self._offer(placement, epoch)
        for step, placement, *_ in actions:
            if step != "reduce":
                yield (self._cancel if step == "cancel" else self._offer)(placement, epoch)

    def _offer(self, placement: Placement[ChainOrder], epoch: int) -> tuple[str, Transaction]:
        offer = self._resting[placement] = self._scaled.as_offer(placement.offer, next(self._sequences), epoch)
        return placement.order.trader, offer

    def _cancel(self, placement: Placement[ChainOrder], epoch: int) -> tuple[str, Transaction]:
        offer = self._resting.pop(placement)
        key = offer.sell, offer.buy, offer.limit, offer.last_epoch, offer.sequence
        return placement.order.trader, Cancel(next(self._sequences), epoch, *key)


def _check_with_ties(ties: Sequence[tuple[int, bytes, int]], batch: Batch, rules: Rules, clearing: Clearing) -> Verdict:
    """The exact check, where equal limits go by block, then by address, and only then by row."""
    queue = np.array(sorted(range(len(batch)), key=ties.__getitem__), dtype=np.int64)
    ranked = replace(batch, **{name: getattr(batch, name)[queue] for name in _COLUMNS})
    verdict = check(
        ranked, rules, replace(clearing, sold=clearing.sold[queue], bought=clearing.bought[queue]), on_chain=True
    )
    assert verdict.unsafe is None, verdict.unsafe
    left_out = (each._replace(order=int(queue[each.order or 0])) for each in verdict.left_out)
    return Verdict(None, sorted(left_out, key=lambda each: each.order or 0))
