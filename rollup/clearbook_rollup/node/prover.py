"""The prover: it posts a solution for the open block, unless one as good is there."""

import tempfile
from itertools import permutations
from pathlib import Path

from clearbook.orders.amounts import count
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.unsolved import save_unsolved
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.poster import Payload, Poster
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.messages import Kind

_UNSOLVED = "unsolved.csv"

_MOST_SECONDS = 10
"""For the search, during which the RPC waits. It also stops at half of what is left of the epoch."""


class Prover:
    def __init__(self, replica: Replica, poster: Poster, reference: int | None, log: Log, folder: Path | None) -> None:
        self._log, self._folder = log, folder
        self._replica, self._poster, self._reference = replica, poster, reference
        self._searched_at: int | None = None
        self._found: tuple[Payload, int] | None = None
        """With the pairs that it leaves out."""
        self._idle_root: bytes | None = None
        """A state in which nothing trades."""

    def prove(self) -> bool:
        blocks = self._replica.blocks
        with self._replica.locked() as snapshot:
            if (epoch := self._replica.engine.open_epoch) is None:
                return False
            if self._searched_at != blocks.changes:
                self._searched_at, self._found = blocks.changes, None
                self._found = self._search(epoch, self._replica.rollup.start_of(epoch + 2) - snapshot.now)
            fewest = blocks.fewest_left_out()
        if self._found is None or (fewest is not None and fewest <= self._found[1]):
            return False
        return self._poster.post(Kind.SOLUTION, [self._found[0]], epoch)

    def _search(self, epoch: int, seconds_left: int) -> tuple[Payload, int] | None:
        """An empty block can trade too, even after an equilibrium: its prover may have let crossing offers rest."""
        engine = self._replica.engine
        is_empty = not self._replica.store.epochs(epoch, epoch)
        if is_empty:
            last = None if engine.epoch is None else self._replica.blocks.header(engine.epoch)
            if last is None or last.root == self._idle_root:
                return None
        solution = engine.propose(min(seconds_left / 2, _MOST_SECONDS), reference=self._reference)
        if engine.has_search_failed:
            self._save_unsolved(epoch)
        if solution is None or (left_out := engine.left_out(data := solution.encode())) is None:
            self._idle_root = engine.root if is_empty and not engine.has_search_failed else None
            return None
        pairs = count(len(solution.trades), "trading pair")
        text = f"a solution for block {epoch} with {pairs}" + (f" and {left_out:,} left out" if left_out else "")
        return Payload(data, text), left_out

    def _save_unsolved(self, epoch: int) -> None:
        """The offers rest, so the next block may fail too. Each failure replaces the last one's file."""
        engine = self._replica.engine
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="clearbook-"))
        orders = (
            ChainOrder(sell, buy, offer.amount, 0, *limits.mantissa_and_exponent(offer.key.limit))
            for sell, buy in permutations(range(engine.parameters.tokens), 2)
            for offer in engine.offers(sell, buy, count=engine.open_offers)
        )
        command = save_unsolved(Path(self._folder) / _UNSOLVED, orders, engine.parameters.rules)
        self._log.add("warning", f"found no equilibrium for block {epoch}, and saved its offers; run `{command}`")
