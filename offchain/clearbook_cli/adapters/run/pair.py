"""`run` on a single-pair venue."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from clearbook.files.source import Source
from clearbook.orders.amounts import count, plain
from clearbook.orders.limit import OrderType
from clearbook.venues.pair.outcome import Outcome
from clearbook.venues.protocol import Venue
from clearbook.venues.rounds.protocol import Player
from clearbook.venues.rounds.results import OrderOutcome
from clearbook_cli import options
from clearbook_cli.adapters.run.view import Rows, RunView, used_columns
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook_cli.report.page import Part

_SYMBOLS = ("BASE", "QUOTE")
_CSV = ("order", "trader", "side", "amount", "price", "filled", "cancelled", "gas", "type", "rejected")
_PAGE = ("order", "trader", "side", "type", "amount", "price", "filled", "cancelled", "rejected", "gas")


class PairRun(RunView[Outcome]):
    title = "One round on the {venue} market"
    prices = "each order at its own limit"
    """How orders traded, if not at one price."""
    order_keys: Sequence[str] = _CSV[:7]
    """What the JSON has of each order."""

    @classmethod
    def player(cls, venue: Venue, file: Source, decimals: dict[str, int], **flags: Any) -> Player:
        return venue.player(file, decimals=options.for_pair(decimals), **flags)

    def symbols(self) -> Sequence[str]:
        return _SYMBOLS

    def results(self) -> dict[str, Any]:
        outcome = self.outcome
        orders = [{key: each[key] for key in self.order_keys} for each in map(self._fields, outcome.orders)]
        return {"price": outcome.price, "volume": outcome.volume, "surplus": outcome.surplus, "orders": orders}

    def changes(self) -> dict[str, tuple[Decimal, Decimal]]:
        return {name: (change.base, change.quote) for name, change in self.outcome.changes.items()}

    def order_rows(self, columns: Sequence[str] = _CSV, hidden: OrderType | None = OrderType.LIMIT) -> Rows:
        """The type `hidden` is left blank."""
        rows = []
        for each in map(self._fields, self.outcome.orders):
            each["cancelled"] = "yes" if each["cancelled"] else None
            each["type"] = None if each["type"] is hidden else each["type"]
            rows.append([each[column] for column in columns])
        return columns, rows

    def summary(self, traded: str) -> list[str]:
        """The first lines of the text, if anything traded. `traded` says how much."""
        price = self.outcome.price
        if price is None and any(each.price for each in self.rounds):
            return [f"{traded}, at a price for each round."]
        return [f"{traded}, {self.prices}." if price is None else f"{traded} at {plain(price)} QUOTE."]

    def lines(self) -> list[str]:
        lines = self.summary(self._traded()) if self.outcome.volume else [f"{self._traded()}."]
        lines += self.round_lines()
        if self.outcome.orders:
            orders, header = used_columns(*self.order_rows()), ("trader", "BASE change", "QUOTE change")
            lines += ["", *output.table(*orders, most=output.MOST_ROWS, rest="--csv and --json have them all")]
            lines += ["", *output.table(header, self._change_rows(), most=output.MOST_ROWS, rest="see --json")]
        return lines

    def plots(self) -> "list[Part]":
        from clearbook_cli.report.depth import auction_parts
        from clearbook_cli.report.rounds import round_parts

        if len(self.rounds) > 1:
            return list(round_parts(self.rounds, self.outcome.best_prices, self.shown))
        return list(auction_parts(self.outcome.orders, self.outcome))

    def parts(self) -> "list[Part]":
        from clearbook_cli.report.page import Heading
        from clearbook_cli.report.run import first_rows, gas_parts

        outcome, summary = self.outcome, self._traded()
        if outcome.volume and outcome.price is None and len(self.rounds) < 2:
            summary += f", {self.prices}. There is no single price"
        elif outcome.volume and outcome.price is not None:
            summary += f" at the clearing price of {plain(outcome.price)} QUOTE"
        parts: list[Part] = [f"{summary}.", *self.plots()]
        if len(self.rounds) > 1:
            parts.append(self.round_table())
        if outcome.orders:
            has_types = any(each.order.type is not OrderType.LIMIT for each in outcome.orders)
            parts += [
                Heading("Fills"),
                first_rows("Orders", *used_columns(*self.order_rows(_PAGE, None if has_types else OrderType.LIMIT))),
                first_rows("What each trader gained or lost", ["trader", *_SYMBOLS], self._change_rows()),
            ]
        return [*parts, *gas_parts(self.replay.fork, self.replay.steps)]

    def _traded(self) -> str:
        volume = f"{plain(self.outcome.volume)} BASE" if self.outcome.volume else "nothing"
        rounds = f" in {count(len(self.rounds), 'round')}" if len(self.rounds) > 1 else ""
        return f"{count(len(self.outcome.orders), 'order')}{rounds}: {volume} traded"

    def _change_rows(self) -> list[list[Cell]]:
        return [[name, *own] for name, own in self.changes().items()]

    def _fields(self, each: OrderOutcome) -> dict[str, Any]:
        order = each.order
        values = order.number, order.trader, order.side, each.amount, each.price, each.filled, each.cancelled
        return dict(zip(_CSV, (*values, self.gas.get(order.number), order.type, each.rejected), strict=True))
