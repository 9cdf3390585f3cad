"""From a model's volumes to whole atoms, at prices that are already exact.

Until the last step, a sale is held as what it is worth, in a unit far below the cheapest atom.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from clearbook.orders.batch import Batch
from clearbook.prover.check import Rules, sell_cap
from clearbook.prover.optimisation.forced_fills import NEAR
from clearbook.prover.optimisation.market import Market, Offer, Point
from clearbook.prover.optimisation.refinement import Amount, Sum, refine
from clearbook.prover.rounding.pairs import PairSales, Sale, SharedBalance

_FINENESS, _TOLERANCE = 10**24, 10**8
"""The cheapest atom is worth at least the first. Sums are kept to the second."""

_FLOAT_ERROR = 1e-9
_MOST_ROUNDINGS = 30


@dataclass(eq=False, slots=True)
class _BoundedSale(Amount):
    offer: Offer
    limit: Fraction
    rate: Fraction
    atom: int
    """The worth of an atom of what it sells."""
    is_forced: bool
    """Whether rule 4 asks for its whole cap."""
    funds: tuple[int, int]
    sold: int = 0
    bought: int = 0


class _Attempt(NamedTuple):
    is_strict: bool = False
    """Whether the orders that rule 4 forces must fill."""
    spends_dust: bool = False
    leeway: float = 0
    """The share by which a minimum fill may fall short."""


def exact_fills(
    batch: Batch, rules: Rules, market: Market, prices: Sequence[Decimal], point: Point, *, for_rule_4: bool
) -> dict[int, tuple[int, int]] | None:
    """By order, the atoms sold and bought. None if the minimum fills cannot be kept at these prices."""
    batch = market.options.extensions.batch_at(batch, prices)
    has_minimums = bool(market.options.min_fills)
    attempts = [
        *[_Attempt(is_strict=True)] * for_rule_4,
        *[_Attempt(spends_dust=True)] * bool(market.shared_balances and not has_minimums),
        _Attempt(),
        *[_Attempt(leeway=NEAR)] * has_minimums,
    ]
    for is_strict, spends_dust, leeway in attempts:
        fills = _Fills(batch, rules, market, prices, point)
        if for_rule_4:
            fills.top_up()
        fills.set_floors(is_strict, 1 - Fraction(leeway))
        if spends_dust:
            fills.spend_dust()
        if fills.settle():
            return {sale.offer.index: (sale.sold, sale.bought) for sale in fills.sales if sale.sold}
    return None if market.options.min_fills else {}


class _Fills:
    def __init__(self, batch: Batch, rules: Rules, market: Market, prices: Sequence[Decimal], point: Point) -> None:
        self._batch, self._market, self._kept = batch, market, 1 - rules.commission
        exact = [Fraction(prices[token]) for token in market.tokens]
        scale = _FINENESS * math.lcm(*(price.denominator for price in exact))
        self._atoms = [int(price * scale) for price in exact]
        self.sales = list(self._sales(rules, point, market.unit * scale / Fraction(point.prices[0])))
        self._by_pair: dict[tuple[int, int], list[_BoundedSale]] = defaultdict(list)
        self._by_balance: dict[tuple[int, int], list[_BoundedSale]] = defaultdict(list)
        for sale in sorted(self.sales, key=lambda sale: (sale.limit, sale.offer.index)):
            self._by_pair[sale.offer.sell, sale.offer.buy].append(sale)
            if batch.balances is not None:
                self._by_balance[sale.funds].append(sale)
        self._balances = {funds: (batch.balances or {})[funds] for funds in self._by_balance}
        self._to_spend: dict[tuple[int, int], int] = {}
        """The atoms that must be sold of a balance whose being spent excuses an order from its floor."""

    def _sales(self, rules: Rules, point: Point, unit: Fraction) -> Iterator[_BoundedSale]:
        batch, modelled, floor = self._batch, set(self._market.modelled), 1 - rules.tolerance
        for offer in self._market.offers:
            index, atom = offer.index, self._atoms[offer.sell]
            limit = Fraction(batch.limit_numerator[index], batch.limit_denominator[index])
            if limit <= (rate := self._kept * Fraction(atom, self._atoms[offer.buy])):
                funds, max_buy = (int(batch.owner[index]), int(batch.sell[index])), batch.max_buy[index]
                caps = batch.max_sell[index], (batch.balances or {}).get(funds), max_buy and max_buy / rate
                high = math.floor(min(cap for cap in caps if cap is not None) * atom)
                volume = point.volumes.get(offer, 0)
                value = round(Fraction(volume) * unit) if volume > _FLOAT_ERROR * offer.unit else 0
                # Dust that the model left aside trades if the others can make room for it.
                if value / max(high, value, 1) > 1 - _FLOAT_ERROR or (offer.most and offer not in modelled):
                    value = high if value else min(high, round(Fraction(offer.most) * unit))
                yield _BoundedSale(value, 0, high, offer, limit, rate, atom, limit < floor * rate, funds)

    def top_up(self) -> None:
        """Fill the orders that rule 4 forces, as far as their balances go."""
        left = {funds: self._left(funds) for funds in self._by_balance}
        for sale in self.sales:
            if sale.is_forced:
                more = min(sale.high - sale.value, left.get(sale.funds, sale.high))
                sale.value += more
                if sale.funds in left:
                    left[sale.funds] -= more

    def _left(self, funds: tuple[int, int]) -> int:
        sales = self._by_balance[funds]
        return max(self._balances[funds] * sales[0].atom - sum(sale.value for sale in sales), 0)

    def set_floors(self, is_strict: bool, leeway: Fraction) -> None:
        for sale in self.sales:
            share = self._market.options.min_fills.get(sale.offer.index, 0) * leeway
            sale.low = sale.high if is_strict and sale.is_forced else math.ceil(share * sale.high)
        for funds, sales in self._by_balance.items():
            balance = self._balances[funds] * sales[0].atom
            is_spent = sum(sale.value for sale in sales) >= balance * (1 - Fraction(NEAR))
            is_short = any(sale.value < sale.low * (1 - Fraction(NEAR)) for sale in sales)
            if (is_spent and is_short) or sum(sale.low for sale in sales) > balance:
                self._to_spend[funds] = math.ceil(self._balances[funds] * leeway)
                for sale in sales:
                    sale.low = 0
        for sale in self.sales:
            sale.value = max(sale.value, sale.low)

    def spend_dust(self) -> None:
        """A balance that floats cannot tell from spent is spent. A few atoms of it would leave its orders out."""
        for funds, sales in self._by_balance.items():
            if self._left(funds) / (self._balances[funds] * sales[0].atom) < _FLOAT_ERROR and len(sales) > 1:
                self._to_spend[funds] = self._balances[funds]

    def settle(self) -> bool:
        self._put_in_order()
        for _ in range(_MOST_ROUNDINGS):
            if not refine(self.sales, list(self._sums()), _TOLERANCE):
                return False
            self._put_in_order()
            awkward = self._round()
            if self._resolve_added_atoms():
                return True
            for sale in awkward:  # Hold each to the atom below, and let the others make up for that.
                sale.value = sale.high = sale.value // sale.atom * sale.atom
                if sale.funds in self._to_spend:
                    self._to_spend[sale.funds] -= 1
            if not awkward or any(sale.high < sale.low for sale in awkward):
                return False
        return False

    def _sums(self) -> Iterator[Sum]:
        market = self._market
        rows = [Sum([], 0, 0 if token in market.exact_tokens else None) for token in range(len(market.tokens))]
        for (sell, buy), sales in self._by_pair.items():
            for token, share in ((sell, Fraction(1)), (buy, -self._kept)):
                for member, atoms in self._unpacked(token):
                    rows[member].groups.append((share * atoms * self._atoms[member] / self._atoms[token], sales))
        yield from rows
        for funds, sales in self._by_balance.items():
            if len(sales) > 1:
                atom = sales[0].atom
                yield Sum([(Fraction(1), sales)], self._to_spend.get(funds, 0) * atom, self._balances[funds] * atom)

    def _unpacked(self, token: int) -> list[tuple[int, Fraction]]:
        tokens = self._market.tokens
        if token not in self._market.baskets:
            return [(token, Fraction(1))]
        return [
            (tokens.index(n), atoms) for n, atoms in self._market.options.extensions.unpacked(tokens[token]).items()
        ]

    def _put_in_order(self) -> None:
        """A pair's volume goes to its best limits first. No objective is the worse for it."""
        shared = {funds: SharedBalance(self._left(funds)) for funds in self._by_balance}
        for pair, queue in self._by_pair.items():
            sales = [sale for sale in queue if not (self._market.options.min_fills and sale.funds in self._to_spend)]
            spare = [
                Sale(0, each.high - each.low, None, False, shared.get(each.funds), each.value - each.low)
                for each in sales
            ]
            PairSales(*pair, 1, 1, spare).put_in_order()
            for sale, extra in zip(sales, spare, strict=True):
                sale.value = sale.low + extra.amount

    def _round(self) -> list[_BoundedSale]:
        """Round each sale up, the added atom buying nothing, which only adds supply. Returns those that cannot be."""
        fuzz, left, awkward = _TOLERANCE * 10**6, dict(self._balances), []
        for sale in self.sales:
            sale.sold = (sale.value + fuzz) // sale.atom
            sale.bought = math.floor(sale.sold * sale.rate)
            if sale.funds in left:
                left[sale.funds] -= sale.sold
        for sale in self.sales:
            if sale.value - sale.sold * sale.atom > fuzz:
                if left.get(sale.funds) == 0:
                    awkward.append(sale)
                    continue
                if sale.funds in left:
                    left[sale.funds] -= 1
                sale.sold += 1
                due, index = math.floor(sale.sold * sale.rate), sale.offer.index
                cap = sell_cap(self._batch.max_sell[index], self._batch.max_buy[index], *sale.rate.as_integer_ratio())
                if due * sale.atom <= (sale.value + fuzz) * sale.rate:
                    sale.bought = due
                elif sale.is_forced and sale.sold == cap:  # By rule 1, the last atom of such a fill buys its due.
                    sale.bought = due
                    awkward.append(sale)
        return awkward

    def _resolve_added_atoms(self) -> bool:
        """Where the tokens allow it, let an added atom buy its due, or take it back. Returns whether rule 3 holds."""
        surplus: Counter[int] = Counter()

        def pay(token: int, atoms: int, *, only_if_able: bool = False) -> bool:
            parts = self._unpacked(token)
            if only_if_able and any(surplus[member] < atoms * each for member, each in parts):
                return False
            surplus.subtract({member: atoms * each for member, each in parts})
            return True

        for (sell, buy), sales in self._by_pair.items():
            pay(sell, -sum(sale.sold for sale in sales))
            pay(buy, sum(sale.bought for sale in sales))
        if min(surplus.values(), default=0) < 0:
            return False
        for sale in self.sales:
            due, max_buy = math.floor(sale.sold * sale.rate), self._batch.max_buy[sale.offer.index]
            if due == sale.bought:
                continue
            if (max_buy is None or due <= max_buy) and pay(sale.offer.buy, due - sale.bought, only_if_able=True):
                sale.bought = due
            elif (
                ((sale.sold - 1) * sale.atom >= sale.low or (max_buy is not None and due > max_buy))
                and sale.funds not in self._to_spend
                and pay(sale.offer.sell, 1, only_if_able=True)
            ):
                sale.sold -= 1
        return True
