"""What puts funds at risk, in words for an operator."""

import time
from collections.abc import Iterator

from clearbook_rollup.disputes import honest
from clearbook_rollup.l1.settings import Settings
from clearbook_rollup.l1.views import Assertion, Game, Status
from clearbook_rollup.node.defence.truth import Truth
from clearbook_rollup.node.defence.watch import Sighting

_CATCH_UP_SECONDS = 120
"""The defence may see an assertion this much sooner than the node executes its block."""


def due_challenges(seen: Sighting, truth: Truth, terms: Settings, challenger: str | None) -> list[Assertion]:
    """False assertions that this account, or with None any, has yet to challenge. The nearest deadline is first.

    A reorg may change the true root, so a challenge waits for finality, but for half the window at most.
    """
    return [
        each
        for each in unchallenged(seen, truth, challenger)
        if each.epoch <= truth.final or 2 * (each.deadline - seen.now) < terms.window_seconds
    ]


def unchallenged(seen: Sighting, truth: Truth, challenger: str | None) -> list[Assertion]:
    taken = {each.assertion for each in seen.contract.games.values() if challenger in (None, each.challenger)}
    candidates = (each for each in seen.contract.assertions.values() if each.id not in taken)
    false = (
        each
        for each in candidates
        if each.can_challenge(seen.now) and _can_judge(each, truth) and honest.is_refutable(each, truth)
    )
    return sorted(false, key=lambda each: each.deadline)


def is_running_out(game: Game, now: int, terms: Settings) -> bool:
    """Whether the player who is to move has used half of its clock."""
    return not game.is_moot and 2 * (game.deadline - now) < terms.clock_seconds


def errors(seen: Sighting, truth: Truth, terms: Settings, *, is_stalled: bool) -> Iterator[str]:
    """`is_stalled` is whether the node has failed to read the inbox."""
    for each in seen.contract.assertions.values():
        if each.can_challenge(seen.now) and not _can_judge(each, truth):
            is_new = seen.now < each.deadline - terms.window_seconds + _CATCH_UP_SECONDS
            if is_stalled or (truth.final >= 0 and not is_new):
                yield (
                    f"cannot judge assertion {each.id}, from block {each.parent_epoch} to {each.epoch}; "
                    f"if it is false, it must be challenged before {_moment(each.deadline)}"
                )
        elif each.can_settle(seen.now) and each.parent_status is Status.CONFIRMED and truth.is_true(each) is False:
            yield f"assertion {each.id} is false, and anyone can confirm it; funds are at risk"


def warnings(seen: Sighting, truth: Truth, terms: Settings, player: str | None, *, challenges: bool) -> Iterator[str]:
    """What is left undone once the node has done all that it could."""
    for each in due_challenges(seen, truth, terms, player if challenges else None):
        by = "this node" if challenges else "anyone"
        yield f"assertion {each.id} is false and not challenged by {by}; its window ends at {_moment(each.deadline)}"
    for game in seen.contract.games.values():
        if game.mover == player and is_running_out(game, seen.now, terms) and not game.can_end(seen.now):
            yield f"game {game.id} is lost unless this node moves before {_moment(game.deadline)}"


def _can_judge(assertion: Assertion, truth: Truth) -> bool:
    return truth.knows(assertion.parent_epoch) and truth.knows(assertion.epoch)


def _moment(timestamp: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(timestamp))
