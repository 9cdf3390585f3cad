"""The terms on which one pair trades, and the arithmetic that follows from them. It mirrors `PairMarket.sol`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from clearbook.errors import ClearbookError, InputError, OffGrid, OrderFileError, OrderTooLarge, OrderTooSmall
from clearbook.orders.amounts import POWERS, Number, from_atoms, plain, to_atoms, to_positive
from clearbook.orders.grid import DEFAULT_MIN_PRICE, PRICE_DECIMALS, Grid
from clearbook.orders.limit import LimitOrder, OrderRow, OrderType, Side

MAX_HOLDINGS = 2**112 - 1
"""The most atoms of one token that a market holds."""

MAX_DECIMALS = 36


@dataclass(frozen=True, slots=True)
class Unit:
    """A token as a person reads it."""

    symbol: str
    decimals: int

    def __post_init__(self) -> None:
        if not 0 <= self.decimals <= MAX_DECIMALS:
            raise InputError(f"{self.symbol} has {self.decimals} decimals; 0 to {MAX_DECIMALS} are supported")

    def atoms(self, amount: Number, what: str = "amount") -> int:
        return to_atoms(amount, self.decimals, what=what, symbol=self.symbol)

    def tokens(self, atoms: int) -> Decimal:
        return from_atoms(atoms, self.decimals)

    def show(self, atoms: int) -> str:
        return f"{plain(self.tokens(atoms))} {self.symbol}"


class Limit(NamedTuple):
    """An order as a contract takes it: base atoms, and a fixed-point price."""

    side: Side
    amount: int
    price: int
    type: OrderType = OrderType.LIMIT


@dataclass(frozen=True, slots=True)
class Terms:
    base: Unit
    quote: Unit
    lot: int
    """Base atoms. Every amount is a multiple of it."""
    min_order: int
    """Quote atoms. The least that an order is worth at its own limit."""
    grid: Grid
    continuous: bool = False
    """Whether the market is an order book, in which orders of every type trade as they arrive."""

    @classmethod
    def choose(
        cls,
        base: Unit,
        quote: Unit,
        *,
        lot: Number | None = None,
        min_order: Number | None = None,
        min_price: Number = DEFAULT_MIN_PRICE,
        tick: Number | None = None,
        continuous: bool = False,
    ) -> "Terms":
        """Terms from human units. By default a lot is 1e-9 tokens or one atom, and an order is worth one atom."""
        lot_atoms = 10 ** max(base.decimals - 9, 0) if lot is None else base.atoms(to_positive(lot, "lot"), "lot")
        least = 1 if min_order is None else quote.atoms(to_positive(min_order, "minimum order"), "minimum order")
        if lot_atoms > MAX_HOLDINGS or least > MAX_HOLDINGS:
            raise InputError("the lot and the minimum order must each be under 2^112 atoms")
        return cls(base, quote, lot_atoms, least, Grid.starting_at(min_price, tick), continuous)

    def cost_rounded_up(self, amount: int, price: int) -> int:
        return -self.proceeds_rounded_down(-amount, price)

    def proceeds_rounded_down(self, amount: int, price: int) -> int:
        return amount * price * POWERS[self.quote.decimals] // POWERS[self.base.decimals + PRICE_DECIMALS]

    def least_price(self, amount: Decimal) -> int:
        """The lowest fixed-point price, on no grid, at which `amount` tokens are worth the minimum order."""
        return ceil(Fraction(self.min_order * POWERS[PRICE_DECIMALS], POWERS[self.quote.decimals]) / Fraction(amount))

    def value(self, side: Side, amount: int, price: int) -> int:
        """What a buyer pays, or a seller gets."""
        return self.cost_rounded_up(amount, price) if side is Side.BID else self.proceeds_rounded_down(amount, price)

    def collateral(self, order: Limit) -> tuple[int, int]:
        """The base and quote atoms that an order locks."""
        return (0, self.cost_rounded_up(order.amount, order.price)) if order.side is Side.BID else (order.amount, 0)

    def may_round_twice(self, order: Limit) -> bool:
        """Whether a bid may need an atom beyond its collateral, because what it takes and what rests each round up."""
        if not (self.continuous and order.side is Side.BID and order.type is OrderType.LIMIT):
            return False
        return self.cost_rounded_up(self.lot, order.price) != self.proceeds_rounded_down(self.lot, order.price)

    def whole_lots(self, amount: Number) -> int:
        """An amount in base atoms, which must be a multiple of the lot."""
        atoms = self.base.atoms(to_positive(amount))
        if rest := atoms % self.lot:
            near = " or ".join(plain(self.base.tokens(n)) for n in (atoms - rest, atoms - rest + self.lot) if n)
            raise OffGrid(
                f"amount {plain(self.base.tokens(atoms))} is not a multiple of the lot, "
                f"{self.base.show(self.lot)}; use {near}"
            )
        return atoms

    def limit(
        self, side: Side, amount: Number, price: Number, type: OrderType = OrderType.LIMIT, *, round_price: bool = False
    ) -> Limit:
        """Convert an order from human units, and refuse it if the market would."""
        if type is not OrderType.LIMIT and not self.continuous:
            raise InputError(f"type {type} needs an order book; use the book venue, or a limit order")
        atoms = self.whole_lots(amount)
        order = Limit(side, atoms, self.grid.fixed(price, round_for=side if round_price else None), type)
        value = self.proceeds_rounded_down(order.amount, order.price)
        if value < self.min_order and type is not OrderType.MARKET:
            raise self.too_small(value)
        if max(order.amount, *self.collateral(order)) > MAX_HOLDINGS:
            raise OrderTooLarge("the order is too large: a market holds under 2^112 atoms of a token; lower the amount")
        return order

    def limits(self, rows: Iterable[OrderRow], *, round_prices: bool = False) -> dict[int, Limit]:
        """Convert every order of a file, by its number. One error lists all the rows that the market would refuse."""
        limits, problems = {}, []
        for row in rows:
            if isinstance(row, LimitOrder):
                try:
                    limits[row.number] = self.limit(row.side, row.amount, row.price, row.type, round_price=round_prices)
                except ClearbookError as error:
                    problems.append(f"{row.origin}: {error}")
        if problems:
            raise OrderFileError(problems)
        return limits

    def needs(
        self, rows: Iterable[OrderRow], limits: Mapping[int, Limit], *, key: Callable[[LimitOrder], str], fee: int = 0
    ) -> dict[str, tuple[int, int]]:
        """The most base and quote that each account has tied up at any point of the rows. `key` names the account."""
        spent: dict[str, tuple[int, int]] = {}
        peaks: dict[str, tuple[int, int]] = {}
        for row in rows:
            order = row if isinstance(row, LimitOrder) else row.order
            if order.number not in limits:
                continue  # It is left out.
            if self.continuous and order is not row:
                continue  # The order may have traded by then, so its cancel may free nothing.
            account = key(order)
            base, quote = self.collateral(limits[order.number])
            base, quote = (
                (base, quote + fee + self.may_round_twice(limits[order.number])) if order is row else (-base, -quote)
            )
            before, peak = spent.get(account, (0, 0)), peaks.get(account, (0, 0))
            now = spent[account] = (before[0] + base, before[1] + quote)
            peaks[account] = (max(peak[0], now[0]), max(peak[1], now[1]))
        return peaks

    def too_small(self, value: int) -> OrderTooSmall:
        return OrderTooSmall(
            f"the order is worth {self.quote.show(value)}, under the market's minimum of "
            f"{self.quote.show(self.min_order)}; raise the amount"
        )
