"""What a rollup accepts as an amount and as an order. Amounts are in atoms here, and in units on the wire."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

from clearbook.errors import InputError, OffGrid, OrderTooLarge
from clearbook.orders.amounts import Number, plain, to_positive
from clearbook.orders.terms import Unit
from clearbook.prover.check import Rules
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.terms import BatchTerms, least_minimum
from clearbook_rollup.l1.settings import UNIT_DECIMALS, Listing
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.parameters import MAX_AMOUNT
from clearbook_rollup.wire.transactions import Offer

NO_MAX_BUY = "The rollup has no max_buy: a bid spends its whole budget, and so buys more at a better price."


@dataclass(frozen=True)
class RollupTerms(BatchTerms):
    sizes: Sequence[int]
    """For each token, the atoms in one of the rollup's units."""

    def __post_init__(self) -> None:
        for token, size in zip(self.units, self.sizes, strict=True):
            # With any other, a limit of five digits in tokens would not have five digits in units.
            if size not in (10**power for power in range(token.decimals + 1)):
                raise InputError(f"a unit of {token.show(size)} cannot be used; take a power of ten, up to one token")

    @classmethod
    def choose(
        cls,
        tokens: Sequence[Unit],
        rules: Rules,
        index_of: Callable[[Any], int],
        units: Mapping[Any, Number] | None = None,
        minimums: Mapping[Any, Number] | None = None,
    ) -> Self:
        """By default a unit is 10^-9 tokens, or one atom where that is coarser, and a minimum is the least allowed."""
        if not all(isinstance(each, Mapping | None) for each in (units, minimums)):
            raise InputError('units and minimums go by token, such as {"USDC": "0.01"}')
        sizes = [10 ** max(token.decimals - UNIT_DECIMALS, 0) for token in tokens]
        for name, amount in (units or {}).items():
            sizes[index_of(name)] = tokens[index_of(name)].atoms(amount, "the unit")
        terms = cls(tokens, [least_minimum(rules) * size for size in sizes], rules, sizes)
        chosen = list(terms.minimums)
        for name, amount in (minimums or {}).items():
            index = index_of(name)
            chosen[index] = terms.atoms(index, amount, "the minimum")
            if chosen[index] < terms.minimums[index]:
                show = tokens[index].show
                raise InputError(
                    f"a minimum of {show(chosen[index])} is too small; at this commission and unit give "
                    f"{show(terms.minimums[index])} or more"
                )
        return replace(terms, minimums=chosen)

    def atoms(self, token: int, amount: Number, what: str = "amount") -> int:
        """Of an amount above zero, in whole units."""
        atoms = self.units[token].atoms(to_positive(amount, what), what)
        self._require_units(token, atoms)
        return atoms

    def tokens(self, token: int, units: int) -> Decimal:
        return self.units[token].tokens(units * self.sizes[token])

    def show(self, token: int, units: int) -> str:
        return self.units[token].show(units * self.sizes[token])

    def order(self, sell: int, buy: int, max_sell: int | None, max_buy: int | None, limit: Fraction) -> ChainOrder:
        if max_buy is not None or max_sell is None:
            raise InputError("the rollup has no max_buy; give only max_sell, or use the batch exchange")
        self._require_units(sell, max_sell)
        order = super().order(sell, buy, max_sell, None, limit)
        self._limit_code(order)
        return order

    def bid(self, base: int, quote: int, amount: int, price: Fraction) -> ChainOrder:
        """It sells its budget, rounded down to a unit."""
        self._require_units(base, amount)
        return self.order(quote, base, amount * price // self.sizes[quote] * self.sizes[quote], None, 1 / price)

    def require_room(self, token: int, atoms: int) -> None:
        if atoms > (most := MAX_AMOUNT * self.sizes[token]):
            raise OrderTooLarge(
                f"the rollup holds at most {self.units[token].show(most)} in all; lower the amount, or deploy it with "
                "a coarser unit"
            )

    def as_offer(self, order: ChainOrder, sequence: int, last_epoch: int) -> Offer:
        amount = order.max_sell // self.sizes[order.sell]
        return Offer(sequence, last_epoch, order.sell, order.buy, self._limit_code(order), amount)

    def as_order(self, sell: int, buy: int, limit: int, amount: int) -> ChainOrder:
        """From an offer's fields."""
        power, digits = divmod(limit, limits.PER_POWER)
        shift = _zeros(self.sizes[buy]) - _zeros(self.sizes[sell]) - _zeros(limits.SCALE)
        return ChainOrder(sell, buy, amount * self.sizes[sell], 0, digits, power + shift)

    def listings(self, addresses: Sequence[str]) -> list[Listing]:
        """For the contract's constructor."""
        return list(map(Listing, addresses, self.sizes, self.in_units().minimums))

    def in_units(self) -> "RollupTerms":
        """The same terms, for tokens whose atoms are the units."""
        pairs = zip(self.units, self.sizes, strict=True)
        tokens = [Unit(token.symbol, token.decimals - _zeros(size)) for token, size in pairs]
        minimums = [minimum // size for minimum, size in zip(self.minimums, self.sizes, strict=True)]
        return RollupTerms(tokens, minimums, self.rules, [1] * len(tokens))

    def _limit_code(self, order: ChainOrder) -> int:
        return limits.rounded_up(order.limit * self.sizes[order.sell] / self.sizes[order.buy])

    def _require_units(self, token: int, atoms: int) -> None:
        self.require_room(token, atoms)
        unit, size = self.units[token], self.sizes[token]
        if rest := atoms % size:
            near = " or ".join(plain(unit.tokens(each)) for each in (atoms - rest, atoms - rest + size) if each)
            raise OffGrid(f"{unit.show(atoms)} is not a multiple of the rollup's unit, {unit.show(size)}; use {near}")


def _zeros(power_of_ten: int) -> int:
    return len(str(power_of_ten)) - 1
