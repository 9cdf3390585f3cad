"""The rollup's state machine, a block at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clearbook.errors import InputError
from clearbook.prover.equilibrium.estimator import Clock
from clearbook_rollup.engine import accounting, snapshots, views
from clearbook_rollup.engine.applying import Applied, apply_transactions, credit, require_room
from clearbook_rollup.engine.changes import FIRST_BALANCE, SEQUENCE
from clearbook_rollup.engine.checking import Breach, Verdict
from clearbook_rollup.engine.clearing import Clearer
from clearbook_rollup.engine.decoding import Decoder
from clearbook_rollup.engine.history import History
from clearbook_rollup.engine.kernels import Records, Workers
from clearbook_rollup.engine.ledger import Ledger
from clearbook_rollup.engine.proposing import Proposer
from clearbook_rollup.engine.storage import Header, Store
from clearbook_rollup.engine.views import OfferEvent, RestingOffer
from clearbook_rollup.engine.words import addresses_in, as_words, owner_keys
from clearbook_rollup.stepper import trie
from clearbook_rollup.stepper.state import Account, OfferKey, State, owner_key
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.messages import Kind, Message
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.solutions import PRICE_DIGITS, Solution, Valuation

_EPOCHS = 2**32


@dataclass(frozen=True)
class _OpenBlock:
    epoch: int
    applied: Applied
    clearer: Clearer


class Engine:
    """A block is open from `begin` to `finish`, which is when its solutions are found and posted.

    One caller at a time, except for `recover`. With no folder, nothing outlasts `close`.
    """

    def __init__(self, parameters: Parameters, folder: Path | None = None, *, threads: int | None = None) -> None:
        self.parameters = parameters
        self.clock = Clock(None)
        """The seconds spent so far, by stage."""
        self.has_search_failed = False
        """Whether the last `propose` ended with no equilibrium."""
        self._workers = Workers(threads)
        self._decoder = Decoder(parameters, self._workers)
        self._store = Store(parameters, folder)
        self._open: _OpenBlock | None = None
        self._loaded: tuple[History, Ledger] | None = None
        self._on_offer: NDArray[np.float64] | None = None
        try:
            self._load()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._workers.shutdown()
        self._store.close()

    @property
    def epoch(self) -> int | None:
        """Of the last finished block."""
        return self._history.headers[-1].epoch if self._history.headers else None

    @property
    def base(self) -> int:
        """The oldest block whose state is kept, or 0. Asking what it or an earlier one did raises `Pruned`."""
        return self._history.base

    @property
    def root(self) -> bytes:
        return self.root_at(self.epoch)

    @property
    def open_epoch(self) -> int | None:
        return self._open.epoch if self._open else None

    @property
    def open_offers(self) -> int:
        return len(self._ledger.books)

    def execute(self, epoch: int, messages: Sequence[Message], *, tag: bytes = b"") -> Header:
        self.begin(epoch, messages)
        return self.finish([each for each in messages if each.kind == Kind.SOLUTION], tag=tag)

    def begin(
        self, epoch: int, messages: Sequence[Message], *, known_signers: Mapping[bytes, Records] | None = None
    ) -> int:
        """Apply the transactions and deposits, and return how many transactions took effect.

        `known_signers` maps a signed message's data to the result of `recover` on it, which is not checked again.
        """
        if self._open:
            raise InputError(f"block {self._open.epoch} is open; finish or abandon it first")
        if not (least := 0 if self.epoch is None else self.epoch + 1) <= epoch < _EPOCHS:
            raise InputError(f"the next block's epoch must be from {least} to 2^32 - 1, not {epoch}")
        with self.clock.stage("decode"):
            deposits = self._decoder.deposits(messages)
            require_room(self._ledger, deposits)
            transactions = self._decoder.transactions(messages, epoch, known_signers or {})
        with self._changing("apply") as ledger:
            applied = apply_transactions(ledger, transactions, epoch, self._workers)
            credit(ledger, deposits["to"], deposits["token"], deposits["amount"])
            self._open = _OpenBlock(epoch, applied, Clearer(self.parameters, ledger.books))
        return applied.transactions

    def propose(self, time_limit: float | None = None, *, reference: int | None = None) -> Solution | None:
        """A valid solution for the open block, or None if nothing trades. The `reference` token's price is 1."""
        block = self._block
        with self.clock.stage("propose"):
            proposer = Proposer(self.parameters, self._ledger.books, block.clearer, self._workers)
            solution = proposer.propose(block.applied.placed, self._last_valuations(), time_limit, reference)
        self.has_search_failed = proposer.has_failed
        return solution

    def left_out(self, data: bytes) -> int | None:
        """How many pairs a solution leaves out of the open block, or None if it is invalid."""
        verdict = self.check(data)
        return None if verdict.breach else verdict.left_out

    def check(self, data: bytes) -> Verdict:
        """Judge a solution for the open block. A breach names the rule, and the token or pair."""
        if (solution := Solution.decode(data, self.parameters.tokens)) is None:
            return Verdict(Breach(0, (), f"it is cut short, or a price does not have {PRICE_DIGITS} digits"))
        return self._block.clearer.check(solution)

    def finish(self, solutions: Sequence[Message], *, tag: bytes = b"") -> Header:
        """Carry out the first valid solution, and commit the block.

        Version 1 lets a solution leave pairs out, and takes the first of those that leave out the fewest.
        """
        block, best, left_out, solution = self._block, None, 0, None
        with self.clock.stage("check"):
            for index, message in enumerate(solutions):
                if message.kind != Kind.SOLUTION:
                    continue
                posted = Solution.decode(message.data, self.parameters.tokens)
                count = None if posted is None else block.clearer.left_out(posted)
                if count is not None and (best is None or count < left_out):
                    best, left_out, solution = index, count, posted
                if count == 0:
                    break
        with self._changing("fill") as ledger:
            if best is not None and solution is not None:
                block.clearer.settle(ledger, solution, solutions[best].sender)
            with self.clock.stage("roots"):
                header = Header(block.epoch, ledger.roots(), tag, best, left_out)
            with self.clock.stage("commit"):
                data = None if solution is None else solution.encode()
                self._store.commit(header, data, ledger.take_changes(), ledger.snapshot)
            self._history.headers.append(header)
            self._open = None
        return header

    def abandon(self) -> None:
        """Undo the open block, if there is one."""
        with self._changing("undo") as ledger:
            ledger.undo(ledger.take_changes())
            self._open = None

    def rollback(self, epoch: int | None) -> None:
        """Drop every block after `epoch`, or with None all. The open block goes too."""
        self._history.require_state(epoch)
        self.abandon()
        if self._history.after(epoch):
            with self._changing("undo") as ledger:
                history, last = self._history, self._history.at(epoch)
                history.rewind(ledger, epoch)
                self._store.drop_after(None if last is None else last.epoch, ledger.snapshot)
                history.drop_after(epoch)

    def snapshot(self, epoch: int, assertion: int) -> bytes:
        """The state after a block, labelled with the assertion that has its root."""
        return snapshots.encode(self.parameters, assertion, self._ledger_at(epoch))

    def require_root(self, snapshot: snapshots.Contents, root: bytes) -> None:
        """It changes nothing, so any thread may call it."""
        snapshots.ledger_of(snapshot, root, self.parameters.tokens, self._workers)

    def restore(self, epoch: int, snapshot: snapshots.Contents, root: bytes) -> None:
        """Drop everything, and start from the state after this block."""
        ledger = snapshots.ledger_of(snapshot, root, self.parameters.tokens, self._workers)
        self._start_from(Header(epoch, ledger.roots(), b"", None, 0), ledger)

    def reset(self) -> None:
        """Drop everything, and start from the genesis."""
        self._start_from(None, Ledger(self.parameters.tokens, self._workers))

    def prune(self, epoch: int) -> None:
        """Make this block the base. There must be no open one up to it."""
        if self._open and self._open.epoch <= epoch:
            raise InputError(f"block {self._open.epoch} is open; finish or abandon it first")
        self._history.prune(epoch, self._ledger_at(epoch))

    def recover(self, data: bytes) -> Records:
        """The transactions in a signed message's data, as `decoding.TRANSACTION`, whatever their last epochs."""
        return self._decoder.transactions([Message(Kind.SIGNED, bytes(20), data)], 0, {})

    def dropped(self) -> list[bytes]:
        """The accounts whose transactions the open block dropped."""
        return addresses_in(self._ledger.accounts.forest.leaves["key"][self._block.applied.dropped])

    def has_account(self, owner: bytes) -> bool:
        return self._slot(owner) > 0

    def account(self, owner: bytes) -> Account:
        """The account as it stands, including the effects of the open block."""
        row = self._ledger.accounts.rows[self._slot(owner)].tolist()
        return Account(row[SEQUENCE], tuple(row[FIRST_BALANCE:]))

    def offers(self, sell: int, buy: int, *, count: int, after: OfferKey | None = None) -> list[RestingOffer]:
        """Up to `count` of a pair's offers, in the order in which they fill, starting after the key `after`."""
        books, tokens = self._ledger.books, self.parameters.tokens
        if not (0 <= sell < tokens and 0 <= buy < tokens):
            raise InputError(f"the rollup's tokens are numbered from 0 to {tokens - 1}")
        pair, first = np.array([sell * tokens + buy]), 0 if after is None else min(after.encode() + 1, 2**256 - 1)
        skipped = int(books.amounts_below(pair, as_words([first], 4))[0])
        return views.as_offers(books.offers_in(books.fronts(pair, count, MAX_AMOUNT, skipped)[1]), tokens)

    def offers_of(self, owner: bytes) -> list[RestingOffer]:
        books = self._ledger.books
        offers = views.as_offers(books.offers_in(books.slots_of(self._slot(owner))), self.parameters.tokens)
        return sorted(offers, key=lambda offer: offer.key.sequence)

    def are_resting(self, offers: Sequence[tuple[int, int, OfferKey]]) -> list[bool]:
        """Each is given by the tokens that it sells and buys, which must be listed, and its key."""
        books, keys = self._ledger.books, [key.encode() for *_, key in offers]
        pairs = np.array([sell * books.tokens + buy for sell, buy, _ in offers], np.int64)
        before, through = (books.amounts_below(pairs, as_words([key + n for key in keys], 4)) for n in (0, 1))
        return list((through > before).tolist())

    def minimums_on_offer(self, owner: bytes) -> float:
        """How many minimum orders the owner's offers come to."""
        if not (slot := self._slot(owner)):
            return 0
        if self._on_offer is None:
            self._on_offer = accounting.on_offer(self.parameters, self._ledger)
        return float(self._on_offer[slot])

    def headers(self, after: int | None = None) -> list[Header]:
        return self._history.after(after)

    def root_at(self, epoch: int | None) -> bytes:
        return keccak(self._history.roots_at(epoch))

    def events(self, epoch: int, owner: bytes | None = None) -> list[OfferEvent]:
        """What a finished block did to offers."""
        self._history.require_block(epoch)
        changes = self._store.changes(epoch, "offers").offers
        chosen = changes if owner is None else changes[changes["account"] == self._slot(owner)]
        return views.as_events(chosen, self.parameters.tokens)

    def transfers(self, epoch: int, owner: bytes) -> list[accounting.Transfers]:
        """Of a finished block, or of the open one."""
        self._history.require_block(epoch)
        changes = self._ledger.peek_changes() if epoch == self.open_epoch else self._store.changes(epoch)
        return accounting.transfers(changes, self._ledger, owner, self._slot(owner))

    def solution_at(self, epoch: int) -> Solution | None:
        self._history.require_block(epoch)
        return Solution.decode(self._store.solution(epoch) or b"", self.parameters.tokens)

    def withdrawal(self, epoch: int, owner: bytes, token: int) -> tuple[int, bytes]:
        """All that the owner had withdrawn after a block, modulo 2^64, and the outbox's proof. Or 0 and no proof."""
        table = self._history.withdrawals_at(epoch, self._ledger.withdrawals)
        path = trie.Path(views.as_trie(table), owner_key(owner, token))
        proof = self._history.roots_at(epoch) + path.proof()
        return (int.from_bytes(path.leaf.value), proof) if path.leaf else (0, b"")

    def withdrawn(self, owner: bytes, token: int) -> int:
        """All that the owner has withdrawn, modulo 2^64, including the effects of the open block."""
        table = self._ledger.withdrawals
        return int(table.rows[table.find(as_words([owner_key(owner, token)], 4))[0], 0]) % 2**64

    def state_at(self, epoch: int | None) -> State:
        """The state after a block, in the stepper's form. It is a copy, which any thread may read."""
        return views.as_state(self._ledger_at(epoch))

    def _ledger_at(self, epoch: int | None) -> Ledger:
        return self._history.ledger_at(epoch, self._ledger, self._workers)

    def _start_from(self, header: Header | None, ledger: Ledger) -> None:
        self._loaded = self._open = self._on_offer = None
        self._store.set_base(header, ledger.snapshot(), keeps_later=False)
        self._loaded = History(self._store), ledger

    @property
    def _history(self) -> History:
        return self._load()[0]

    @property
    def _ledger(self) -> Ledger:
        return self._load()[1]

    @property
    def _block(self) -> _OpenBlock:
        if self._open is None:
            raise InputError("no block is open; begin one first")
        return self._open

    def _load(self) -> tuple[History, Ledger]:
        if self._loaded is None:
            history = History(self._store)
            self._loaded = history, history.load(self.parameters.tokens, self._workers)
        return self._loaded

    @contextmanager
    def _changing(self, stage: str) -> Iterator[Ledger]:
        """If a change is cut short, as by a full disk, the next use starts again from what was committed."""
        self._on_offer = None
        try:
            with self.clock.stage(stage):
                yield self._ledger
        except BaseException:
            self._loaded = self._open = None
            raise

    def _slot(self, owner: bytes) -> int:
        if len(owner) != 20:
            raise InputError("an account is an address of 20 bytes")
        return int(self._ledger.accounts.find(owner_keys([owner]))[0])

    def _last_valuations(self) -> Sequence[Valuation]:
        solved = (header for header in reversed(self._history.headers) if header.solution is not None)
        solution = self.solution_at(last.epoch) if (last := next(solved, None)) else None
        return () if solution is None else solution.valuations
