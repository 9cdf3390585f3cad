"""What the single-pair venues share in playing an order file on their models."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from clearbook.errors import CannotFill, OrderFileError, OrderTooLarge, OrderTooSmall, WouldCross
from clearbook.files.reader import as_rows
from clearbook.files.source import Source
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow
from clearbook.orders.terms import MAX_HOLDINGS, Unit
from clearbook.venues.pair.outcome import Change, OrderOutcome, Outcome
from clearbook.venues.pair.pricing import price_rows
from clearbook.venues.protocol import Player

NOBODY = ""
"""Closes a model's rounds. No trader has this name."""


class PairPlayer(Player):
    """A subclass adds `new_model` and `close`. The market charges no fee."""

    options: Mapping[str, Any] = {}
    """The venue's own arguments for its client's `deploy`."""
    continuous = False
    """Whether orders trade as they arrive."""

    def __init__(
        self,
        orders: Source | Sequence[OrderRow],
        *,
        decimals: Mapping[str, int],
        lot: Number | None = None,
        min_price: Number = DEFAULT_MIN_PRICE,
        tick: Number | None = None,
        round_prices: bool = False,
    ) -> None:
        units = [Unit(symbol, decimals.get(symbol, 18)) for symbol in ("BASE", "QUOTE")]
        self.rows = as_rows(orders)
        priced = price_rows(
            self.rows,
            *units,
            lot=lot,
            tick=tick,
            min_price=min_price,
            round_prices=round_prices,
            continuous=self.continuous,
        )
        self.terms, self.limits = priced.terms, priced.limits()
        self.model = self.new_model()
        needs = self.terms.needs(self.rows, self.limits, key=lambda order: order.trader)
        self.needs = {trader: dict(enumerate(funds)) for trader, funds in needs.items()}
        for index, unit in enumerate(units):
            if (total := sum(pair[index] for pair in needs.values())) > MAX_HOLDINGS:
                raise OrderTooLarge(
                    f"the orders lock {unit.show(total)}, and a market holds under 2^112 atoms of a token"
                )
        for trader, funds in needs.items():
            self.model.free[trader].add(*funds)
        self.placed: dict[int, Any] = {}
        """The model's orders, by their numbers."""
        self.rejected = dict(priced.left_out)
        """Why the model refused the others. They are not sent to the chain."""
        self.price: int | None = None

    @abstractmethod
    def new_model(self) -> Any:
        """An empty market with `free` funds by trader, `submit` and `cancel`. Its orders say how much has `filled`."""

    def submit(self, rows: Sequence[OrderRow]) -> None:
        for row in rows:
            if isinstance(row, Cancellation):
                if row.order.number in self.placed:
                    self.model.cancel(row.order.trader, self.placed[row.order.number])
                continue
            if not isinstance(row, LimitOrder):
                raise OrderFileError([f"{row.origin}: this venue takes neither reduce nor amend; use `solve`"])
            if row.number in self.rejected:
                continue
            try:
                self.placed[row.number] = self.model.submit(row.trader, self.limits[row.number])
            except (WouldCross, CannotFill, OrderTooSmall) as error:
                self.rejected[row.number] = str(error)
            except OrderTooLarge as error:
                raise OrderFileError([f"{row.origin}: {error}"]) from None

    def outcome(self) -> Outcome:
        free = self.model.free
        changes = {name: (free[name].base - own[0], free[name].quote - own[1]) for name, own in self.needs.items()}
        return self.outcome_of(self.price, {number: order.filled for number, order in self.placed.items()}, changes)

    def outcome_of(self, price: int | None, fills: Mapping[int, int], changes: Mapping[str, Sequence[int]]) -> Outcome:
        """Convert a result from atoms to tokens. `fills` is by order number."""
        base, quote = self.terms.base, self.terms.quote
        cancelled = {row.order.number for row in self.rows if isinstance(row, Cancellation)}
        return Outcome(
            price=price_from_fixed(price) if price else None,
            volume=base.tokens(sum(fills.values()) // 2),
            orders=[
                OrderOutcome(
                    row,
                    price_from_fixed(self.limits[row.number].price) if row.number in self.limits else row.price,
                    base.tokens(fills.get(row.number, 0)),
                    row.number in cancelled,
                    self.rejected.get(row.number),
                )
                for row in self.rows
                if isinstance(row, LimitOrder)
            ],
            changes={name: Change(base.tokens(b), quote.tokens(q)) for name, (b, q) in changes.items()},
            surplus=quote.tokens(-sum(q for _, q in changes.values())),
        )
