"""Keeping the engine at the state that the stored messages lead to."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from clearbook.chain.addresses import checksummed
from clearbook.chain.wire import to_hex
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.storage import Header
from clearbook_rollup.l1.reading import Posting
from clearbook_rollup.node.cancels import cancels_among, finds_offer, still_resting
from clearbook_rollup.node.claims import Tally
from clearbook_rollup.node.entries import Signers
from clearbook_rollup.node.store import Landed, Store
from clearbook_rollup.wire.messages import Kind, Message


class Blocks:
    """In epoch `e`, block `e - 1` is open until a solution settles it. The caller holds the engine's lock."""

    def __init__(self, engine: Engine, store: Store, signers: Signers, report: Callable[[str], None]) -> None:
        """`report` is told why each invalid solution for the open block is skipped."""
        self._engine, self._store, self._signers, self._report = engine, store, signers, report
        self.epoch = 1
        """The one in progress."""
        self.changes = 0
        """Rises whenever a block is opened or undone."""
        self._judged: dict[bytes, int | None] = {}
        self.unread: int | None = None
        """The first block that has a message whose blob is missing. It and all after it wait."""

    @property
    def head(self) -> int:
        return self.applied if self._engine.open_epoch is None else self.epoch - 2

    @property
    def applied(self) -> int:
        """The last block whose transactions are applied."""
        return min(self.epoch, self.unread or self.epoch) - 1

    def header(self, epoch: int) -> Header | None:
        return next((each for each in self._engine.headers(epoch - 1) if each.epoch == epoch), None)

    def first_affected_by(self, postings: Iterable[Posting]) -> int | None:
        """The first block that was executed without one of these new messages, and might differ with it."""
        finished, opened = self._engine.epoch or 0, self._engine.open_epoch or 0

        def is_affected(epoch: int, message: Message) -> bool:
            if epoch <= self._store.base.epoch:
                return False
            if message.kind != Kind.SOLUTION:
                return epoch <= max(finished, opened)
            if epoch > finished:
                return epoch < opened
            return (header := self.header(epoch)) is None or not is_fully_cleared(header)

        return min((each.epoch for each in postings if is_affected(each.epoch, each.message)), default=None)

    def advance(self, epoch: int) -> None:
        engine, stale = self._engine, self._store.stale_from()
        self.unread = missing.epoch if (missing := self._store.first_unread()) else None
        if self.unread and self.unread <= (engine.open_epoch or engine.epoch or 0):
            stale = self.unread if stale is None else min(stale, self.unread)
        if stale is not None or epoch < self.epoch or not self.changes:
            # Time can go back, in a reorg or while the node is down. The block before then takes solutions again.
            is_settled = (header := self.header(epoch - 1)) is not None and is_fully_cleared(header)
            first = epoch if is_settled else epoch - 1
            self._undo_from(first if stale is None else min(stale, first))
        self.epoch = epoch

        if engine.open_epoch is not None and engine.open_epoch < epoch - 1:
            if messages := self._store.messages(engine.open_epoch):
                engine.finish(_solutions(messages))
            else:
                engine.abandon()
        if engine.open_epoch is None:
            for number in self._store.epochs((engine.epoch or 0) + 1, min(epoch - 2, self.applied)):
                engine.finish(_solutions(self._begin(number)))
            if (engine.epoch or 0) < epoch - 1 == self.applied:
                self._begin(epoch - 1)
        # The earliest solution wins a tie, so after one that leaves nothing out no other can change the block.
        if engine.open_epoch is not None and self.fewest_left_out() == 0:
            engine.finish(self._store.solutions(epoch - 1))

    def start_again(self) -> None:
        """The engine has been given another base, and has nothing after it."""
        self._undo_from(0)

    def fewest_left_out(self) -> int | None:
        """By any valid solution that was posted for the open block."""
        for solution in self._store.solutions(self.epoch - 1):
            if solution.data not in self._judged:
                breach, left_out = self._engine.check(solution.data)
                self._judged[solution.data] = None if breach else left_out
                if breach:
                    poster = checksummed(to_hex(solution.sender))
                    self._report(f"skipped {poster}'s solution for block {self.epoch - 1}, as {breach.describe()}")
        return min((count for count in self._judged.values() if count is not None), default=None)

    def _undo_from(self, first: int) -> None:
        engine, first = self._engine, max(first, self._engine.base + 1)
        self.changes += 1
        if engine.open_epoch is not None:
            engine.abandon()
        if engine.epoch is not None and engine.epoch >= first:
            engine.rollback(first - 1 if first > 1 else None)
        self._store.set_landed((engine.epoch or 0) + 1, [])
        self._store.clear_stale()

    def _begin(self, epoch: int) -> list[Message]:
        messages = self._store.messages(epoch)
        tally = Tally(epoch, self._engine.account)
        tally.count(self._signers.entries(messages))
        cancels = cancels_among(self._signers.entries(messages))
        # One that names the wrong place in the book, as after a reorg has moved its offer, finds nothing.
        misplaced = [
            each
            for each, is_found in zip(cancels, finds_offer(self._engine, cancels), strict=True)
            if not is_found and (each.cancel.offer_epoch != epoch or each.row[1] not in tally[each.owner].bodies)
        ]
        self._store.set_landed(
            epoch,
            (
                Landed(owner, each.highest, epoch, each.is_dropped, np.array(sorted(each.bodies), ">i8").tobytes())
                for owner, each in tally.items()
                if each.bodies
            ),
        )
        self._engine.begin(epoch, messages, known_signers=self._signers.records(messages))
        if failed := misplaced + still_resting(self._engine, cancels):
            self._store.add_failed_cancels(epoch, (each.row for each in failed))
        self._signers.forget(messages)
        self._judged = {}
        self.changes += 1
        return messages


def is_fully_cleared(header: Header) -> bool:
    return header.solution is not None and header.left_out == 0


def _solutions(messages: Sequence[Message]) -> list[Message]:
    return [each for each in messages if each.kind == Kind.SOLUTION]
