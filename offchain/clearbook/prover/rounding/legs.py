"""The orders whose fills need exact care, with amounts in fractions of an atom."""

from collections.abc import Iterator
from dataclasses import dataclass, field

ATOM = 1 << 256
"""An atom of one token can be worth very many of another, so amounts are counted this finely."""


@dataclass(slots=True, eq=False)
class Purse:
    """A balance that cannot fund all its orders."""

    left: int
    legs: list["Leg"] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Leg:
    """An order whose limit allows it to trade."""

    order: int
    cap: int
    max_buy: int | None
    is_forced: bool
    purse: Purse | None
    amount: int = 0

    @property
    def room(self) -> int:
        return self.cap - self.amount if self.purse is None else min(self.cap - self.amount, self.purse.left)

    @property
    def can_shrink(self) -> bool:
        """Freeing some of a spent balance would leave out any other order that the balance had excused."""
        return not self.is_forced and not (
            self.purse and any(o.is_forced and o.amount < o.cap for o in self.purse.legs)
        )

    def add(self, amount: int) -> None:
        self.amount += amount
        if self.purse is not None:
            self.purse.left -= amount


@dataclass(slots=True, eq=False)
class Lane:
    """A pair's legs, by limit and then by age. Its rate is `numerator / denominator`."""

    sell: int
    buy: int
    numerator: int
    denominator: int
    legs: list[Leg]
    settled: int = 0
    """What the pair's other orders sell, all of which are filled whole."""

    @property
    def total(self) -> int:
        return self.settled + sum(leg.amount for leg in self.legs)

    def bought_rounded_down(self, sold: int) -> int:
        return sold * self.numerator // self.denominator

    def bought_rounded_up(self, sold: int) -> int:
        return -(-sold * self.numerator // self.denominator)

    def sold_rounded_up(self, bought: int) -> int:
        return -(-bought * self.denominator // self.numerator)

    def growable(self) -> Iterator[Leg]:
        return (leg for leg in self.legs if leg.room)

    def shrinkable(self, *, any_leg: bool) -> Iterator[Leg]:
        """From the back. Unless `any_leg`, only as far as rule 4 allows."""
        for leg in reversed(self.legs):
            if leg.amount:
                if not (any_leg or leg.can_shrink):
                    return
                yield leg

    def put_in_order(self) -> bool:
        """Move volume from higher limits to lower ones that have room. Returns whether any moved."""
        front, back, moved = 0, len(self.legs) - 1, False
        while front < back:
            early, late = self.legs[front], self.legs[back]
            if not late.amount:
                back -= 1
            elif not early.room:
                front += 1
            else:
                # Within one purse, what the later leg gives up is there for the earlier one to spend.
                amount = min(early.cap - early.amount if early.purse is late.purse else early.room, late.amount)
                late.add(-amount)
                early.add(amount)
                moved = True
        return moved
