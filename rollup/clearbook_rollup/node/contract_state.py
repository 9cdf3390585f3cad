"""The assertions and games that are open on L1.

Events only save reading what has ended or has not changed. New ones are found by the contract's own counters, and open
games are always read, so a log that the L1 node leaves out hides no assertion and no move.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.views import Assertion, Game, Status

_Record = TypeVar("_Record", Assertion, Game)


@dataclass(frozen=True)
class ContractState:
    confirmed: Assertion
    """The one with the highest epoch."""
    assertions: dict[int, Assertion]
    games: dict[int, Game]
    last_assertion: int
    last_game: int

    @classmethod
    def read(cls, rollup: RollupContract, view: View) -> "ContractState":
        block = view.block
        last_assertion, last_game = read_counters(rollup, block)
        settled = {
            each.args["assertion"] for each in view.events(["Settled"]) if not Status(each.args["status"]).is_open
        }
        ended = {each.args["game"] for each in view.events(["GameEnded"])}
        assertions = rollup.assertions((id for id in range(1, last_assertion + 1) if id not in settled), block=block)
        games = rollup.games((id for id in range(1, last_game + 1) if id not in ended), block=block)
        return cls(rollup.latest_confirmed(block=block), _open(assertions), _open(games), last_assertion, last_game)

    @classmethod
    def from_views(cls, rollup: RollupContract, block: int, earlier: "ContractState | None") -> "ContractState":
        """With no events. It reads all that was open `earlier` on the same chain, and all that is new."""
        last_assertion, last_game = read_counters(rollup, block)
        known_assertions, known_games = (earlier.last_assertion, earlier.last_game) if earlier else (0, 0)
        assertions = [*(earlier.assertions if earlier else ()), *range(known_assertions + 1, last_assertion + 1)]
        games = [*(earlier.games if earlier else ()), *range(known_games + 1, last_game + 1)]
        found = _open(rollup.assertions(assertions, block=block)), _open(rollup.games(games, block=block))
        return cls(rollup.latest_confirmed(block=block), *found, last_assertion, last_game)

    def after(self, events: Iterable[Event], rollup: RollupContract, block: int) -> "ContractState":
        last_assertion, last_game = read_counters(rollup, block)
        games = rollup.games([*self.games, *range(self.last_game + 1, last_game + 1)], block=block)
        changed = {event.args["assertion"] for event in events if "assertion" in event.args}
        changed |= {each.assertion for each in games if each != self.games.get(each.id)}
        changed |= set(range(self.last_assertion + 1, last_assertion + 1))
        if not changed:
            return self
        # What becomes of an assertion shows in its children.
        changed |= {id for id, each in self.assertions.items() if each.parent in changed}
        assertions = self.assertions | {each.id: each for each in rollup.assertions(sorted(changed), block=block)}
        confirmed = rollup.latest_confirmed(block=block)
        return ContractState(confirmed, _open(assertions.values()), _open(games), last_assertion, last_game)


def read_counters(rollup: RollupContract, block: int) -> list[int]:
    """How many assertions and games there have been."""
    return rollup.contract.read_all([("lastAssertion", []), ("lastGame", [])], block=block)


def _open(records: Iterable[_Record]) -> dict[int, _Record]:
    """In the order in which they are given, which is that of their ids."""
    return {each.id: each for each in records if (each.is_open if isinstance(each, Game) else each.status.is_open)}
