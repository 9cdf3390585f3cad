"""Playing an order file as `BatchExchange` would, with no chain."""

import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from clearbook.chain.signers import devnet_accounts
from clearbook.prover.check import check
from clearbook.prover.result import Settings
from clearbook.venues.batch.form import CANCELLED, ChainOrder, as_clearing, derive_fills
from clearbook.venues.batch.proving import prove
from clearbook.venues.multi.order_file import FileOrder, read_batch_file
from clearbook.venues.multi.player import MultiPlayer

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.chain.node import Stage
    from clearbook.venues.on_chain import OnChain


class BatchPlayer(MultiPlayer):
    def __init__(self, orders: Path, *, decimals: Mapping[str, int], slippage: Fraction) -> None:
        started = time.perf_counter()
        super().__init__(read_batch_file(orders, decimals, slippage), slippage, time.perf_counter() - started)
        self._orders: list[ChainOrder] = []

    def submit(self, rows: Sequence[FileOrder]) -> None:
        self._orders += [CANCELLED if each.cancelled_by else each.order for each in rows]

    def close(self) -> None:
        """Solve the first batch of a new exchange, as the devnet's first account."""
        orders, rules, prover = self._orders, self.file.terms.rules, devnet_accounts()[0].address
        settings, started = Settings(reference=self.reference), time.perf_counter()
        self._solution = prove(orders, self.file.tokens, rules, batch=1, prover=prover, settings=settings)
        seconds = time.perf_counter() - started
        clearing, fills = as_clearing(orders, rules, self._solution), derive_fills(orders, rules, self._solution)
        self.record(clearing, fills, partial(check, on_chain=True), seconds)

    def deploy(self, net: "Network", stage: "Stage") -> "OnChain":
        from clearbook.venues.batch.replay import BatchOnChain

        return BatchOnChain(self.outcome(), self._solution, net, stage)
