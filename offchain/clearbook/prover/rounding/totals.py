"""Whole atoms for a venue whose solutions name one amount for each pair: the batch exchange and the rollup."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

Form = TypeVar("Form")
Pair = tuple[int, int]


class Rounding(NamedTuple, Generic[Form]):
    """One way to round a pair: what its orders then sell and buy in all, and how the venue writes that."""

    sold: int
    bought: int
    form: Form | None
    """None if nothing trades."""
    for_one_atom: int = 0
    """The part of `sold` that buys exactly one atom. The venues allow that much more surplus."""
    for_nothing: int = 0
    """What the last order sells, if it buys nothing."""


class PairTotal(ABC, Generic[Form]):
    """A pair's orders that trade. All fill whole but the last, which can sell `cap` and should sell `amount`."""

    def __init__(self, rate: tuple[int, int], cap: int | Fraction, amount: float, version: int) -> None:
        """From version 2, a venue can count a pair in what it buys. That is the finer unit above a rate of 1."""
        self.rate, self.cap, self.amount = rate, cap, amount
        self.can_count_purchases = version > 1 and rate[0] > rate[1]

    @abstractmethod
    def whole(self, *, with_last: bool) -> list[Rounding[Form]]:
        """The ways for every order to fill whole, or every order but the last. In order, as for `options`."""

    @abstractmethod
    def selling(self, atoms: int, *, withholds: bool = False) -> Rounding[Form]:
        """The last order sells this much. With `withholds`, its last atom buys nothing."""

    @abstractmethod
    def counted_in_purchases(self) -> Rounding[Form]:
        """The last order buys what `amount` does, rounded down, and sells up to the atom that would buy more."""

    def options(self) -> list[Rounding[Form]]:
        """From the best for traders to the sure one, in which each order sells at least and buys at most its share."""
        if self.amount >= float(self.cap):
            return self.whole(with_last=True)
        amount, rate = Fraction(self.amount), Fraction(*self.rate)
        nearest = math.floor(amount), math.ceil(amount)
        options = [self.selling(atoms) for atoms in nearest if 1 / rate <= atoms <= self.cap]
        if nearest[0] * rate < 1:
            options += self.whole(with_last=False)
        if nearest[1] < (least := math.ceil(1 / rate)) <= self.cap:
            options.append(self.selling(least))
        if self.can_count_purchases:
            return [*options, self.counted_in_purchases()]
        return [*options, self.selling(nearest[1], withholds=nearest[1] > amount)]


def round_totals(
    pairs: Mapping[Pair, PairTotal[Form] | Rounding[Form]], most_surplus: Callable[[int, int], int]
) -> list[Form]:
    """The best rounding of each pair that the tokens allow, in the order of the pairs. Some may come rounded.

    `most_surplus` takes a token and the atoms of it that are sold. At an exact equilibrium the sure options keep it.
    """
    totals = {pair: total for pair, total in pairs.items() if not isinstance(total, Rounding)}
    options = {pair: total.options() for pair, total in totals.items()}
    ledger: _Ledger[Form] = _Ledger(most_surplus)
    for pair, given in pairs.items():
        ledger.choose(pair, given if isinstance(given, Rounding) else options[pair][0])
    if any(map(ledger.violation, list(ledger.surplus))):
        for pair, each in options.items():
            ledger.choose(pair, each[-1])
        while sum(ledger.improve(pair, each) for pair, each in options.items() if len(each) > 1):
            pass

    # A sale that still buys nothing shrinks to what other orders need of it.
    for pair, total in totals.items():
        if (atoms := ledger.chosen[pair].for_nothing) and (spare := ledger.surplus[pair[0]]) > 0:
            less = total.selling(atoms - spare) if atoms > spare else total.whole(with_last=False)[-1]
            ledger.choose(pair, less)
    return [each.form for _, each in sorted(ledger.chosen.items()) if each.form is not None]


class _Ledger(Generic[Form]):
    """A rounding for each pair, and what those leave over of each token."""

    def __init__(self, most_surplus: Callable[[int, int], int]) -> None:
        self._most_surplus = most_surplus
        self._nothing: Rounding[Form] = Rounding(0, 0, None)
        self.chosen: dict[Pair, Rounding[Form]] = {}
        self.surplus: dict[int, int] = defaultdict(int)
        self._sold: dict[int, int] = defaultdict(int)
        self._for_one_atom: dict[int, int] = defaultdict(int)

    def choose(self, pair: Pair, rounding: Rounding[Form]) -> None:
        old, self.chosen[pair] = self.chosen.get(pair, self._nothing), rounding
        self._sold[pair[0]] += rounding.sold - old.sold
        self._for_one_atom[pair[0]] += rounding.for_one_atom - old.for_one_atom
        self.surplus[pair[0]] += rounding.sold - old.sold
        self.surplus[pair[1]] -= rounding.bought - old.bought

    def improve(self, pair: Pair, options: Sequence[Rounding[Form]]) -> bool:
        """Take the best option that makes neither token worse. Returns whether that is another one."""
        current, before = self.chosen[pair], list(map(self.violation, pair))
        for option in options[: options.index(current)]:
            self.choose(pair, option)
            if all(self.violation(token) <= was for token, was in zip(pair, before, strict=True)):
                return True
        self.choose(pair, current)
        return False

    def violation(self, token: int) -> int:
        """The atoms by which a token's surplus is out of its range."""
        most = self._most_surplus(token, self._sold[token]) + self._for_one_atom[token]
        return max(-self.surplus[token], self.surplus[token] - most, 0)
