"""The four rules of a multi-token clearing, checked in integers. `docs/reference/clearing-rules.md` states them."""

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
    """One of: rank, across ranks, amount, limit, max_sell, max_buy, balance, minted, in the money, passed over."""
    order: int | None = None
    """An index into the batch."""
    token: int | None = None


@dataclass(frozen=True)
class Verdict:
    unsafe: Breach | None
    """The first breach of rules 1 to 3, or of the ranks, which count as rule 4's but make a solution invalid."""
    left_out: Sequence[Breach] = ()
    """Each order for which rule 4 fails. Not worked out for a solution that is unsafe."""

    @property
    def is_equilibrium(self) -> bool:
        return self.unsafe is None and not self.left_out


def sell_cap(max_sell: int | None, max_buy: int | None, numerator: int, denominator: int) -> int:
    """The most that an order can sell at this rate. It has reached `max_buy` when one more atom would pass it."""
    if max_buy is None:
        assert max_sell is not None
        return max_sell
    most = ((max_buy + 1) * denominator - 1) // numerator
    return most if max_sell is None else min(most, max_sell)


def check(batch: Batch, rules: Rules, clearing: Clearing, *, on_chain: bool = False) -> Verdict:
    """`on_chain` adds the exchange's rule for an order whose first atom would pass its `max_buy`: it sells that atom
    for its `max_buy`. Where anyone may bring prices, an absurd one must not count as having filled it."""

    @cache
    def rates(sell: int, buy: int) -> tuple[int, int, int, int]:
        """The rate, and the limit below which an order must trade, each as a numerator and a denominator."""
        rate = rules.rate(clearing.prices[sell], clearing.prices[buy])
        return *rate.as_integer_ratio(), *(rate * (1 - rules.tolerance)).as_integer_ratio()

    balances = None if batch.balances is None else Counter(batch.balances)
    surplus = [0] * len(batch.tokens)
    last_to_trade: dict[tuple[int, int], tuple[int, int, int]] = {}
    unfilled = []
    for index, owner, sell, buy, max_sell, max_buy, low, per, sold, bought in _rows(batch, clearing):
        has_funds = batch.balances is None or batch.balances.get((owner, sell), 0) > 0
        can_sell = has_funds and max_sell != 0 and max_buy != 0
        if clearing.ranks[sell] != clearing.ranks[buy]:
            if can_sell and clearing.ranks[sell] > clearing.ranks[buy]:
                return Verdict(Breach(4, "rank", index))
            if sold or bought:
                return Verdict(Breach(2, "across ranks", index))
            continue
        rate, rate_per, floor, floor_per = rates(sell, buy)
        cap = sell_cap(max_sell, max_buy, rate, rate_per) if can_sell else 0
        due = sold * rate // rate_per
        if on_chain and can_sell and max_buy is not None:
            cap, due = max(cap, 1), min(due, max_buy) if sold == 1 else due

        # Rule 1, one price. The last atom of a partial fill may buy nothing. Only an order that must be filled whole,
        # and is, has no partial fill: any other stands for a fraction of an atom less.
        if sold < 0 or bought != due:
            is_whole = sold == cap and low * floor_per < floor * per
            if sold <= 0 or is_whole or bought != (sold - 1) * rate // rate_per:
                return Verdict(Breach(1, "amount", index))

        # Rule 2, limits.
        if sold:
            if low * rate_per > rate * per:
                return Verdict(Breach(2, "limit", index))
            if max_sell is not None and sold > max_sell:
                return Verdict(Breach(2, "max_sell", index))
            if max_buy is not None and (bought > max_buy or max_buy == 0):
                return Verdict(Breach(2, "max_buy", index))
            if balances is not None:
                balances[owner, sell] -= sold
                if balances[owner, sell] < 0:
                    return Verdict(Breach(2, "balance", index))
            surplus[sell] += sold
            surplus[buy] -= bought
            last = last_to_trade.get((sell, buy))
            if last is None or low * last[1] >= last[0] * per:
                last_to_trade[sell, buy] = low, per, index
        if sold < cap and low * rate_per <= rate * per:
            unfilled.append((index, owner, sell, buy, low, per, cap - sold))

    # Rule 3, conservation.
    for token, atoms in enumerate(surplus):
        if atoms < 0:
            return Verdict(Breach(3, "minted", token=token))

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
    return Verdict(None, left_out)


_Row = tuple[int, int, int, int, int | None, int | None, int, int, int, int]


def _rows(batch: Batch, clearing: Clearing) -> Iterator[_Row]:
    """In Python's integers, which are much faster to loop over than NumPy's."""
    orders = batch.owner, batch.sell, batch.buy, batch.max_sell, batch.max_buy
    columns = *orders, batch.limit_numerator, batch.limit_denominator, clearing.sold, clearing.bought
    for start in range(0, len(batch), _CHUNK):
        indexes = range(start, min(start + _CHUNK, len(batch)))
        yield from zip(indexes, *(column[start : start + _CHUNK].tolist() for column in columns), strict=True)
