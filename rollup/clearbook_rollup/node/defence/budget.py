"""The most gas that one side of a game can still take. An opponent chooses how long it is."""

from collections.abc import Sequence

from clearbook_rollup.l1.views import Assertion, Game
from clearbook_rollup.node.wallet import CHALLENGE_GAS, MOVE_GAS, PROOF_GAS

_STEP_ROUNDS = 48
"""An asserter may claim that a block has 2^48 - 1 steps."""


def gas_to_refute(assertion: Assertion) -> int:
    return CHALLENGE_GAS + _gas(assertion.epoch - assertion.parent_epoch, is_over_steps=False)


def gas_to_finish(game: Game) -> int:
    return 0 if game.is_moot else _gas(game.high - game.low, is_over_steps=bool(game.epoch))


def affordable(games: Sequence[Game], gas: int) -> set[int]:
    """The ids of those that this much gas can finish, shortest first, and of at least one.

    Spread over all games, too little gas would finish none. A game that is won pays for the next.
    """
    chosen: set[int] = set()
    for game in sorted(games, key=lambda each: (gas_to_finish(each), each.id)):
        gas -= gas_to_finish(game)
        if gas < 0 and chosen:
            break
        chosen.add(game.id)
    return chosen


def _gas(span: int, *, is_over_steps: bool) -> int:
    moves = (span - 1).bit_length() + (0 if is_over_steps else 1 + _STEP_ROUNDS)
    return moves * MOVE_GAS + PROOF_GAS
