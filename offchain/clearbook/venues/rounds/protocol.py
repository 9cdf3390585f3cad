"""What the replay needs of a venue's model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from clearbook.venues.rounds.results import Offer, RoundResult


class Player(Protocol):
    """An order file that has been checked for a venue, and that venue's rules, by which it is played first."""

    rounds: list[RoundResult]
    """Those that have been played."""

    def play(self) -> None:
        """Play every round with no chain."""

    def needs(self, numbers: Iterable[int]) -> Mapping[str, Mapping[int, int]]:
        """The atoms that each trader deposits to play these rounds on a chain, by the token's index."""

    def offers(self, number: int) -> list[Offer]:
        """The bids and asks that a round's close saw. A file in many tokens has none."""

    def outcome(self, changes: Mapping[str, Sequence[int]] | None = None) -> Any:
        """A dataclass with `rounds` and `trades`. `changes` has each wallet's gains on a chain, by token."""
