"""`run` on a multi-token venue."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError
from clearbook.files.source import Source
from clearbook.orders.amounts import count, from_atoms, plain
from clearbook.prover.solutions.labels import figure, rounded
from clearbook.venues.protocol import Venue
from clearbook.venues.rounds.results import OrderOutcome, single_price
from clearbook_cli.adapters.run.view import Rows, RunView, used_columns
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.venues.multi.player import MultiOutcome  # noqa: F401
    from clearbook_cli.report.page import Part

_COLUMNS = ("order", "trader", "sell", "buy", "max_sell", "max_buy", "min_price", "sold", "bought")
_FLAGS = ("market_order", "cancelled")


class MultiRun(RunView["MultiOutcome"]):
    title = "One batch on the {venue} exchange"
    about_steps = "The close verifies the solution against every order, and the claim settles them."
    """Stands under the page's table of gas."""

    @classmethod
    def player(cls, venue: Venue, file: Source, decimals: dict[str, int], **flags: Any) -> Any:
        from clearbook.venues.multi.builder import read_slippage

        try:
            slippage = read_slippage(flags.pop("slippage", "1%"))
        except InputError:
            raise click.UsageError("--slippage takes a share from 0 to under 100%, like 1% or 0.01.") from None
        player: Any = venue.player(file, decimals=decimals, slippage=slippage, **flags)
        symbols = [token.name for token in player.file.tokens]
        if unknown := [name for name in decimals if name.casefold() not in map(str.casefold, symbols)]:
            raise click.UsageError(f"--decimals names {', '.join(unknown)}, which no order trades.")
        output.note_lookalikes(symbols)
        return player

    def symbols(self) -> list[str]:
        return [token.name for token in self.outcome.file.tokens]

    def notes(self) -> list[str]:
        notes, orders, solution = [], self.outcome.file.orders, self.outcome.solution
        if markets := sum(each.is_market for each in orders):
            notes.append(
                f"On chain every order needs a limit, so {count(markets, 'market order')} took one from this file's "
                f"own equilibrium, less a slippage of {float(100 * self.outcome.slippage):g}%."
            )
        if len(self.rounds) > 1:
            return notes + ["Some rounds found no equilibrium, and traded nothing."] * (not self.outcome.equilibrium)
        ranks = list(solution.ranks.values())
        if any(each.is_market and ranks[each.order.sell] != ranks[each.order.buy] for each in orders):
            notes.append("A market order on no cycle has no price and cannot trade. It asks an atom for an atom.")
        if solution.left_out:
            notes.append("The prover found no equilibrium, so nothing trades.")
        return notes

    def results(self) -> dict[str, Any]:
        solution, is_pair = self.outcome.solution, self.outcome.file.is_single_pair
        if len(self.rounds) > 1:
            totals = {"volume": self.outcome.volume, "equilibrium": self.outcome.equilibrium}
            return {"price": single_price(self.rounds), **totals, "orders": self._orders}
        solved = solution.to_dict()
        return {
            "price": solution.prices["BASE"] if is_pair and solution.fills else None,
            **solved,
            "volume": solution.volumes["BASE"] if is_pair else solution.volume,
            "seconds": {name: solved["seconds"][name] for name in ("read", "solve", "check")},
            "orders": self._orders,
        }

    def document(self) -> dict[str, Any]:
        return super().document() | {"notes": self.notes()}

    def changes(self) -> dict[str, list[Decimal]]:
        units = self.outcome.file.terms.units
        return {
            name: [unit.tokens(atoms) for unit, atoms in zip(units, own, strict=True)]
            for name, own in self.outcome.changes.items()
        }

    def trade_rows(self) -> Rows:
        if not self.outcome.file.is_single_pair:
            self.trade_columns = (*RunView.trade_columns, "sell", "buy")
        return super().trade_rows()

    def order_rows(self) -> Rows:
        columns = [*_COLUMNS, *["filled"] * self.outcome.file.is_single_pair]
        rows: list[list[Cell]] = [
            [*map(each.get, columns), *("yes" if each[flag] else None for flag in _FLAGS), self.gas.get(each["order"])]
            for each in self._orders
        ]
        return [*columns, *_FLAGS, "gas"], rows

    def lines(self) -> list[str]:
        from clearbook_cli.report.solution_tables import SolutionTables

        if len(self.rounds) > 1:
            lines, first = [self._traded(), *self.notes()], used_columns(*self.round_rows())
        else:
            tables = SolutionTables(self.outcome.batch, self.outcome.solution)
            lines, first = [*tables.summary(), *self.notes(), *tables.notes()], tables.tokens()
        for header, rows in (first, used_columns(*self.order_rows()), self._change_rows()):
            if rows:
                lines += ["", *output.table(header, rows, most=output.MOST_ROWS, rest="--json has them all")]
        return lines

    def parts(self) -> "list[Part]":
        from clearbook_cli.report.page import Heading
        from clearbook_cli.report.rounds import round_parts
        from clearbook_cli.report.run import first_rows, gas_parts, readable

        if len(self.rounds) > 1:
            plots = round_parts(self.rounds, [], self.shown, self._unit())
            parts: list[Part] = [self._traded(figure), *self.notes(), *plots, self.round_table()]
        else:
            parts = self._one_round_parts()
        if self._orders:
            parts += [Heading("Fills"), readable(first_rows("Orders", *used_columns(*self._page_order_rows())))]
        if self.trades:
            parts.append(readable(first_rows("What each trader gained or lost", *self._change_rows())))
        parts += gas_parts(self.replay.fork, self.replay.steps)
        return [*parts, self.about_steps] if self.replay.steps else parts

    def _one_round_parts(self) -> "list[Part]":
        from clearbook_cli.report.depth import auction_parts
        from clearbook_cli.report.page import Heading, Table
        from clearbook_cli.report.run import first_rows
        from clearbook_cli.report.solution_tables import SolutionTables
        from clearbook_cli.report.solve import token_plots

        outcome, solution = self.outcome, self.outcome.solution
        tables = SolutionTables(outcome.batch, solution)
        parts: list[Part] = [" ".join(tables.summary()), *self.notes()]
        if outcome.file.is_single_pair and (price := single_price(self.rounds)):
            parts.insert(0, f"{figure(outcome.volume)} BASE traded at the clearing price of {figure(price)} QUOTE.")
        if len(outcome.batch):
            if outcome.file.is_single_pair:
                parts += auction_parts(self._pair_orders(), self.rounds[0])
            else:
                parts += [Heading("Flows between tokens"), *token_plots(tables, list(solution.ranks.values()))]
            parts.append(Table("Prices and volumes", *tables.tokens(), tables.notes()))
        if solution.left_out:
            parts.append(first_rows("Orders that should trade more", *tables.left_out(len(solution.left_out))))
        return parts

    def _pair_orders(self) -> list[OrderOutcome]:
        """A bid's limit is kept as five digits of its inverse, so six of the price say all that there is."""
        return [replace(each, price=rounded(each.price, 6)) for each in self.outcome.orders]

    def _page_order_rows(self) -> Rows:
        """A file of bids and asks is shown as it was written, and not as sales of one token for the other."""
        if not self.outcome.file.is_single_pair:
            return self.order_rows()
        rows: list[list[Cell]] = [
            [
                *(each.order.number, each.order.trader, each.order.side, each.amount, each.price, each.filled),
                *("yes" if each.cancelled else None, self.gas.get(each.order.number)),
            ]
            for each in self._pair_orders()
        ]
        return ["order", "trader", "side", "amount", "limit as placed", "filled", "cancelled", "gas"], rows

    def _unit(self) -> str:
        return "BASE" if self.outcome.file.is_single_pair else f"{self.outcome.solution.reference} in worth"

    def _traded(self, write: Callable[[Decimal], str] = plain) -> str:
        volume = f"{write(self.outcome.volume)} {self._unit()}" if self.outcome.volume else "nothing"
        return f"{count(len(self._orders), 'order')} in {count(len(self.rounds), 'round')}: {volume} traded."

    def _change_rows(self) -> Rows:
        symbols = self.symbols()
        rows: list[list[Cell]] = [
            [name, *each] for name, own in self.changes().items() for each in zip(symbols, own, strict=True) if each[1]
        ]
        return ["trader", "token", "change"], rows

    @cached_property
    def _orders(self) -> list[dict[str, Any]]:
        """The orders as they are placed on the chain."""
        orders, file = [], self.outcome.file
        for each, (sold, bought) in zip(file.orders, self.outcome.fills, strict=True):
            order = each.order
            sells, buys = file.terms.units[order.sell], file.terms.units[order.buy]
            filled = sells.tokens(sold) if order.sell == 0 else buys.tokens(bought)
            orders.append(
                {
                    "order": each.number,
                    "trader": each.trader,
                    "sell": sells.symbol,
                    "buy": buys.symbol,
                    "max_sell": sells.tokens(order.max_sell),
                    "max_buy": buys.tokens(order.max_buy) if order.max_buy else None,
                    "min_price": from_atoms(order.mantissa, buys.decimals - sells.decimals - order.exponent),
                    "sold": sells.tokens(sold),
                    "bought": buys.tokens(bought),
                    **({"filled": filled} if file.is_single_pair else {}),
                    "market_order": each.is_market,
                    "cancelled": each.cancelled_by is not None,
                }
            )
        return orders
