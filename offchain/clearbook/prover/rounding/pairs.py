"""Each pair's adjustable fills while they are rounded, with amounts in fractions of an atom."""

from collections.abc import Iterator
from dataclasses import dataclass, field

ATOM = 1 << 256
"""An atom of one token can be worth very many of another, so amounts are counted this finely."""


@dataclass(slots=True, eq=False)
class SharedBalance:
    """A balance that cannot fund all its orders."""

    left: int
    sales: list["Sale"] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Sale:
    """What an order sells, if its limit allows it to trade. A forced one is so far in the money that it must."""

    order: int
    cap: int
    max_buy: int | None
    is_forced: bool
    shared: SharedBalance | None
    amount: int = 0

    @property
    def room(self) -> int:
        return self.cap - self.amount if self.shared is None else min(self.cap - self.amount, self.shared.left)

    @property
    def can_shrink(self) -> bool:
        """Freeing some of a spent balance would leave out any other order that the balance had excused."""
        return not self.is_forced and not (
            self.shared and any(o.is_forced and o.amount < o.cap for o in self.shared.sales)
        )

    def add(self, amount: int) -> None:
        self.amount += amount
        if self.shared is not None:
            self.shared.left -= amount


@dataclass(slots=True, eq=False)
class PairSales:
    """A pair's sales, by limit and then by age. Its rate is `numerator / denominator`."""

    sell: int
    buy: int
    numerator: int
    denominator: int
    sales: list[Sale]
    settled: int = 0
    """What the pair's other orders sell, all of which are filled whole."""

    @property
    def total(self) -> int:
        return self.settled + sum(sale.amount for sale in self.sales)

    def bought_rounded_down(self, sold: int) -> int:
        return sold * self.numerator // self.denominator

    def bought_rounded_up(self, sold: int) -> int:
        return -(-sold * self.numerator // self.denominator)

    def sold_rounded_up(self, bought: int) -> int:
        return -(-bought * self.denominator // self.numerator)

    def growable(self) -> Iterator[Sale]:
        return (sale for sale in self.sales if sale.room)

    def shrinkable(self, *, any_sale: bool) -> Iterator[Sale]:
        """From the back. Unless `any_sale`, only as far as rule 4 allows."""
        for sale in reversed(self.sales):
            if sale.amount:
                if not (any_sale or sale.can_shrink):
                    return
                yield sale

    def put_in_order(self) -> bool:
        """Move volume from higher limits to lower ones that have room. Returns whether any moved."""
        front, back, moved = 0, len(self.sales) - 1, False
        while front < back:
            early, late = self.sales[front], self.sales[back]
            if not late.amount:
                back -= 1
            elif not early.room:
                front += 1
            else:
                # Within one shared balance, what the later sale gives up is there for the earlier one to spend.
                amount = min(early.cap - early.amount if early.shared is late.shared else early.room, late.amount)
                late.add(-amount)
                early.add(amount)
                moved = True
        return moved
