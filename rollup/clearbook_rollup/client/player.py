"""Playing an order file on the rollup's engine, with no chain."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from clearbook.orders.amounts import Number
from clearbook.orders.batch import Batch, integers
from clearbook.prover.check import Clearing, Rules, Verdict, check
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook.venues.multi.order_file import FileOrder
from clearbook.venues.multi.player import MultiPlayer
from clearbook_rollup.client.order_file import ORDERS_EPOCH, read_rollup_file
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.wire.messages import Deposit, Kind, Message, bundle
from clearbook_rollup.wire.parameters import Parameters

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.chain.node import Stage
    from clearbook.venues.on_chain import OnChain

_COLUMNS = ("numbers", "owner", "sell", "buy", "max_sell", "max_buy", "limit_numerator", "limit_denominator")


class RollupPlayer(MultiPlayer):
    """Its outcome counts in the rollup's units, and not in atoms."""

    def __init__(
        self, orders: Path, *, decimals: Mapping[str, int], slippage: Fraction, units: Mapping[str, Number]
    ) -> None:
        started = time.perf_counter()
        self._whole = read_rollup_file(orders, decimals, units, slippage)
        super().__init__(self._whole.in_units, slippage, time.perf_counter() - started)
        self._sent: dict[bytes, list[bytes]] = defaultdict(list)
        """Each owner's encoded transactions."""

    def submit(self, rows: Sequence[FileOrder]) -> None:
        for trader, transaction in self._whole.transactions(rows):
            self._sent[self._whole.owners[trader]].append(transaction.encode())

    def close(self) -> None:
        whole, terms, owners = self._whole, self.file.terms, self._whole.owners
        deposits = (Deposit(owners[name], *each).encode() for name, own in whole.needs.items() for each in own.items())
        orders = [Message(Kind.DIRECT, by, data) for by, own in self._sent.items() for data in bundle(own)]
        with Engine(Parameters(0, bytes(20), tuple(terms.minimums), terms.rules)) as engine:
            engine.execute(ORDERS_EPOCH - 1, [Message(Kind.DEPOSIT, bytes(20), data) for data in bundle(deposits)])
            engine.begin(ORDERS_EPOCH, orders)
            started = time.perf_counter()
            self._solution = found = engine.propose(reference=self.reference)
            seconds = time.perf_counter() - started
            engine.finish([] if found is None else [Message(Kind.SOLUTION, bytes(20), found.encode())])
            fills = whole.fills(engine.events(ORDERS_EPOCH))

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

    def deploy(self, net: "Network", stage: "Stage") -> "OnChain":
        from clearbook_rollup.client.replay import RollupOnChain

        return RollupOnChain(self._whole, self.outcome(), self._solution, net, stage)


def _check_by_address(owners: Sequence[bytes], batch: Batch, rules: Rules, clearing: Clearing) -> Verdict:
    """The exact check, where of two equal limits the lower address goes first, and not the earlier row."""
    queue = np.array(sorted(range(len(batch)), key=lambda index: owners[int(batch.owner[index])]), dtype=np.int64)
    ranked = replace(batch, **{name: getattr(batch, name)[queue] for name in _COLUMNS})
    verdict = check(ranked, rules, replace(clearing, sold=clearing.sold[queue], bought=clearing.bought[queue]))
    assert verdict.unsafe is None, verdict.unsafe
    left_out = (each._replace(order=int(queue[each.order or 0])) for each in verdict.left_out)
    return Verdict(None, sorted(left_out, key=lambda each: each.order or 0))
