"""An order's life in a replay, from which any round can be played again on a chain."""

from bisect import bisect_right
from dataclasses import dataclass
from decimal import Decimal
from operator import itemgetter
from typing import Any, Generic, Literal, NamedTuple, TypeVar

T = TypeVar("T")


@dataclass(eq=False, slots=True)
class Placement(Generic[T]):
    """An order in one place of the queue. An amendment that loses the place starts another placement."""

    order: Any
    """The row that first placed it."""
    price: Decimal
    """Its limit, as the file gives it."""
    left: int
    """In atoms of the base."""
    offers: list[tuple[int, T]]
    """What the venue is sent for it, each with the first round to which that applies."""
    last_round: int | None = None
    """None while it stands."""
    is_cancelled: bool = False

    @property
    def first_round(self) -> int:
        return self.offers[0][0]

    @property
    def offer(self) -> T:
        return self.offers[-1][1]

    def offer_in(self, number: int) -> T:
        return self.offers[bisect_right(self.offers, number, key=itemgetter(0)) - 1][1]

    def restate(self, number: int, offer: T) -> None:
        """From this round on."""
        if self.offers[-1][0] == number:
            self.offers.pop()
        self.offers.append((number, offer))

    def is_carried_into(self, number: int) -> bool:
        return self.offers[0][0] < number and (self.last_round is None or number <= self.last_round)

    def is_cancelled_in(self, number: int) -> bool:
        return self.is_cancelled and self.last_round == number


class Action(NamedTuple):
    """What a trader does in a round. An amendment that loses its place is a cancel and a submit with one `row`."""

    step: Literal["submit", "resend", "reduce", "cancel"]
    placement: Placement[Any]
    row: int | None
    amount: int = 0
    """What a reduce takes off."""
