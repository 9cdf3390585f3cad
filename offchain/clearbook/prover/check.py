"""The rules of a multi-token clearing, checked in integers. `docs/reference/clearing-rules.md` states them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from clearbook.errors import InputError
from clearbook.orders.batch import Batch, Integers

_CHUNK = 50_000


@dataclass(frozen=True)
class Rules:
    commission: Fraction = Fraction(1, 2**15)
    """ε: the share of each sale that buys nothing."""
    tolerance: Fraction = Fraction(1, 2**10)
    """μ: an order whose limit is within this share of its rate need not trade."""

    def __post_init__(self) -> None:
        if not 0 <= self.commission < 1:
            raise InputError("the commission must be at least 0 and under 1")
        if not 0 < self.tolerance < 1:
            raise InputError("the tolerance must be above 0 and under 1")

    def rate(self, sell_price: Decimal, buy_price: Decimal) -> Fraction:
        """Atoms bought for each atom sold."""
        return (1 - self.commission) * Fraction(sell_price) / Fraction(buy_price)

    def most_surplus(self, sold: int, orders: int, one_atom_sales: int = 0) -> int:
        """The most atoms of a token that a solution on chain may leave over.

        `orders` sell or buy that token. `one_atom_sales` is the part of `sold` that went in sales which buy one atom.
        """
        return 2 * sold * self.commission // 1 + 2 * orders + one_atom_sales

    def most_paid(self, sold: int) -> int:
        """The most atoms of a token's surplus that go to the prover."""
        return sold * self.commission // 1


@dataclass(frozen=True, eq=False)
class Clearing:
    """A price for an atom of each token, above zero; a rank for each token; and the atoms that each order trades."""

    prices: Sequence[Decimal]
    ranks: Sequence[int]
    sold: Integers
    bought: Integers


class Breach(NamedTuple):
    rule: int
    cause: str
    """One of: rank, across ranks, amount, limit, max_sell, max_buy, balance, minted, in the money, passed over.
    On chain also: surplus, for nothing, and malformed, whose rule is 0."""
    order: int | None = None
    """An index into the batch."""
    token: int | None = None


@dataclass(frozen=True)
class Verdict:
    unsafe: Breach | None
    """The first breach that is not an order left out. The ranks count as rule 4's, but make a solution invalid."""
    left_out: Sequence[Breach] = ()
    """Each order for which rule 4 fails. In an unsafe solution: none, or on chain those before the breach."""

    @property
    def is_equilibrium(self) -> bool:
        return self.unsafe is None and not self.left_out

    @property
    def first_breach(self) -> Breach | None:
        return self.left_out[0] if self.left_out else self.unsafe


def sell_cap(max_sell: int | None, max_buy: int | None, numerator: int, denominator: int) -> int:
    """The most that an order can sell at this rate. It has reached `max_buy` when one more atom would pass it."""
    if max_buy is None:
        assert max_sell is not None
        return max_sell
    most = ((max_buy + 1) * denominator - 1) // numerator
    return most if max_sell is None else min(most, max_sell)


def check(batch: Batch, rules: Rules, clearing: Clearing, *, on_chain: bool = False) -> Verdict:
    """Rules 1 to 4. With `on_chain` they are as the exchange has them, which differs in two ways.

    An order whose first atom would pass its `max_buy` sells that atom for its `max_buy`: where anyone may bring prices,
    an absurd one must not count as having filled it. And a last atom that may buy nothing may also buy part of its due.
    """

    @cache
    def rates(sell: int, buy: int) -> tuple[int, int, int, int]:
        """The rate, and the limit below which an order must trade, each as a numerator and a denominator."""
        rate = rules.rate(clearing.prices[sell], clearing.prices[buy])
        return *rate.as_integer_ratio(), *(rate * (1 - rules.tolerance)).as_integer_ratio()

    balances = None if batch.balances is None else Counter(batch.balances)
    last_to_trade: dict[tuple[int, int], tuple[int, int, int]] = {}
    unfilled: list[tuple[int, int, int, int, int, int, int]] = []

    def first_unsafe() -> Breach | None:
        surplus = [0] * len(batch.tokens)
        for index, owner, sell, buy, max_sell, max_buy, low, per, sold, bought in _rows(batch, clearing):
            has_funds = batch.balances is None or batch.balances.get((owner, sell), 0) > 0
            can_sell = has_funds and max_sell != 0 and max_buy != 0
            if clearing.ranks[sell] != clearing.ranks[buy]:
                if can_sell and clearing.ranks[sell] > clearing.ranks[buy]:
                    return Breach(4, "rank", index)
                if sold or bought:
                    return Breach(2, "across ranks", index)
                continue
            rate, rate_per, floor, floor_per = rates(sell, buy)
            cap = sell_cap(max_sell, max_buy, rate, rate_per) if can_sell else 0
            due = at_rate = sold * rate // rate_per
            if on_chain and can_sell and max_buy is not None:
                cap, due = max(cap, 1), min(due, max_buy) if sold == 1 else due

            # Rule 1, one price. The last atom of a partial fill may buy nothing. Only an order that must be filled
            # whole, and is, has no partial fill: any other stands for a fraction of an atom less.
            if sold < 0 or bought != due:
                is_whole = sold == cap and low * floor_per < floor * per
                least = (sold - 1) * rate // rate_per
                is_rounded = least <= bought <= at_rate if on_chain else bought == least
                if sold <= 0 or not is_rounded or (is_whole and bought < due):
                    return Breach(1, "amount", index)

            # Rule 2, limits.
            if sold:
                if low * rate_per > rate * per:
                    return Breach(2, "limit", index)
                if max_sell is not None and sold > max_sell:
                    return Breach(2, "max_sell", index)
                if max_buy is not None and (bought > max_buy or max_buy == 0):
                    return Breach(2, "max_buy", index)
                if balances is not None:
                    balances[owner, sell] -= sold
                    if balances[owner, sell] < 0:
                        return Breach(2, "balance", index)
                surplus[sell] += sold
                surplus[buy] -= bought
                last = last_to_trade.get((sell, buy))
                if last is None or low * last[1] >= last[0] * per:
                    last_to_trade[sell, buy] = low, per, index
            if sold < cap and low * rate_per <= rate * per:
                unfilled.append((index, owner, sell, buy, low, per, cap - sold))

        # Rule 3, conservation.
        return next((Breach(3, "minted", token=token) for token, atoms in enumerate(surplus) if atoms < 0), None)

    if (unsafe := first_unsafe()) and not on_chain:
        return Verdict(unsafe)

    # Rule 4, nobody is left out. A remainder that would buy no more than one atom counts as filled.
    left_out = []
    for index, owner, sell, buy, low, per, rest in unfilled:
        rate, rate_per, floor, floor_per = rates(sell, buy)
        if (rest if balances is None else min(rest, balances[owner, sell])) * rate // rate_per <= 1:
            continue
        last = last_to_trade.get((sell, buy))
        if low * floor_per < floor * per:
            left_out.append(Breach(4, "in the money", index))
        elif last is not None and (low * last[1], index) < (last[0] * per, last[2]):
            left_out.append(Breach(4, "passed over", index))
    return Verdict(unsafe, left_out)


def check_surplus(batch: Batch, rules: Rules, clearing: Clearing) -> Breach | None:
    """Rule 5, only the commission is left over. It holds on chain, where the prover is not trusted."""
    volume, surplus, orders, one_atom_sales = ([0] * len(batch.tokens) for _ in range(4))
    sold_for_nothing = set()
    for _, _, sell, buy, *_, sold, bought in _rows(batch, clearing):
        orders[sell] += 1
        orders[buy] += 1
        if sold:
            volume[sell] += sold
            surplus[sell] += sold
            surplus[buy] -= bought
            if bought == 1:
                one_atom_sales[sell] += sold
            elif not bought:
                sold_for_nothing.add(sell)
    for token, atoms in enumerate(surplus):
        if atoms > rules.most_surplus(volume[token], orders[token], one_atom_sales[token]):
            return Breach(5, "surplus", token=token)
        if atoms > 0 and token in sold_for_nothing:
            return Breach(5, "for nothing", token=token)
    return None


_Row = tuple[int, int, int, int, int | None, int | None, int, int, int, int]


def _rows(batch: Batch, clearing: Clearing) -> Iterator[_Row]:
    """In Python's integers, which are much faster to loop over than NumPy's."""
    orders = batch.owner, batch.sell, batch.buy, batch.max_sell, batch.max_buy
    columns = *orders, batch.limit_numerator, batch.limit_denominator, clearing.sold, clearing.bought
    for start in range(0, len(batch), _CHUNK):
        indexes = range(start, min(start + _CHUNK, len(batch)))
        yield from zip(indexes, *(column[start : start + _CHUNK].tolist() for column in columns), strict=True)
