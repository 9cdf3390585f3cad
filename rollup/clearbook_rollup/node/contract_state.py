"""The assertions and games that are open on L1. Events say which of them to read again."""

from collections.abc import Iterable
from dataclasses import dataclass

from clearbook.chain.abi import Event
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.views import Assertion, Game


@dataclass(frozen=True)
class ContractState:
    confirmed: Assertion
    """The one with the highest epoch."""
    assertions: dict[int, Assertion]
    games: dict[int, Game]

    @classmethod
    def read(cls, rollup: RollupContract, block: int) -> "ContractState":
        everything = rollup.assertions(block=block), rollup.games(block=block)
        return cls(rollup.latest_confirmed(block=block), {}, {}).updated(*everything)

    def after(self, events: Iterable[Event], rollup: RollupContract, block: int) -> "ContractState":
        assertions, games = set(), set()
        for event in events:
            assertions |= {event.args["assertion"]} if "assertion" in event.args else set()
            games |= {event.args["game"]} if "game" in event.args else set()
        if not assertions and not games:
            return self
        # What becomes of an assertion shows in its games and in its children.
        games |= {id for id, each in self.games.items() if each.assertion in assertions}
        assertions |= {id for id, each in self.assertions.items() if each.parent in assertions}
        changed = rollup.assertions(sorted(assertions), block=block), rollup.games(sorted(games), block=block)
        return ContractState(rollup.latest_confirmed(block=block), self.assertions, self.games).updated(*changed)

    def updated(self, assertions: Iterable[Assertion], games: Iterable[Game]) -> "ContractState":
        """Both stay in the order of their ids."""
        all_assertions = self.assertions | {each.id: each for each in assertions}
        all_games = self.games | {each.id: each for each in games}
        return ContractState(
            self.confirmed,
            {id: each for id, each in all_assertions.items() if each.status.is_open},
            {id: each for id, each in all_games.items() if each.is_open},
        )
