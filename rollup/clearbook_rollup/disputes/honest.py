"""The honest players. Each move follows from what is on chain and from the truth, so a restart loses nothing."""

from typing import Protocol

from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Call
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.views import Assertion, Game, Stage


class Hashed(Protocol):
    @property
    def hash(self) -> bytes: ...


class Steps(Protocol):
    """What the players need of a `Trace`."""

    @property
    def length(self) -> int: ...

    def machine(self, index: int) -> Hashed: ...

    def witness(self, index: int) -> bytes: ...


class Roots(Protocol):
    def root_at(self, epoch: int) -> bytes:
        """After that block. Block 0 is the empty state."""


class Truth(Roots, Protocol):
    """The true roots and traces. It is asked only about blocks up to the epoch of the disputed assertion."""

    def trace(self, epoch: int) -> Steps | None:
        """None while it is being made. It is asked for at every move over that block's steps, so keep it."""


def is_refutable(assertion: Assertion, truth: Roots) -> bool:
    """Whether it leads from a true root to a false one.

    One that starts from a false root may follow from it, and would win its game. It falls with the ancestor that lied.
    """
    starts_true = assertion.parent_root == truth.root_at(assertion.parent_epoch)
    return starts_true and assertion.root != truth.root_at(assertion.epoch)


def next_move(rollup: RollupContract, game: Game, truth: Truth, *, sender: Sender, now: int) -> Call | None:
    """What the sender should do in a game of theirs, on either side, or None while it is for the other to move.

    A move names the position that it answers, so one that is sent twice or arrives late is refused and does no harm.
    """
    if not game.is_open or sender.address not in (game.asserter, game.challenger):
        return None
    if game.can_end(now):
        # A player who is out of time has lost, and need not pay to say so.
        has_lost = not game.is_moot and game.mover == sender.address and game.asserter != game.challenger
        is_paid = sender.address == game.challenger or not game.is_moot
        return rollup.end_game(game, sender=sender) if is_paid and not has_lost else None
    if game.stage is not Stage.PROVE and game.mover != sender.address:
        return None
    if not game.epoch and game.stage is not Stage.COUNT:
        return _answer(rollup, game, truth.root_at(game.middle), sender)

    if (trace := truth.trace(game.epoch or game.high)) is None:
        return None
    if game.stage is Stage.COUNT:
        return rollup.count(game, trace.length, sender=sender)
    if game.stage is Stage.PROVE:
        return _prove(rollup, game, trace, sender)
    return _answer(rollup, game, _hash_at(trace, game.middle), sender)


def _answer(rollup: RollupContract, game: Game, middle: bytes | None, sender: Sender) -> Call | None:
    if game.stage is Stage.CHOOSE:
        return rollup.choose(game, agrees=game.middle_hash == middle, sender=sender)
    return None if middle is None else rollup.bisect(game, middle, sender=sender)


def _prove(rollup: RollupContract, game: Game, trace: Steps, sender: Sender) -> Call | None:
    """Whoever the step favours proves it. The end has no step, so an asserter who claims one loses on time."""
    if game.low >= trace.length or _hash_at(trace, game.low) != game.low_hash:
        return None
    winner = game.asserter if _hash_at(trace, game.high) == game.high_hash else game.challenger
    return rollup.prove(game, trace.witness(game.low), sender=sender) if winner == sender.address else None


def _hash_at(trace: Steps, index: int) -> bytes | None:
    """None past the block's end, where every hash is false."""
    return trace.machine(index).hash if index <= trace.length else None
