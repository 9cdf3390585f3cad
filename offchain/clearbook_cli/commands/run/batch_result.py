"""An order file that was played on the batch exchange or the rollup, as a document, as rows and as lines."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from clearbook.orders.amounts import count, from_atoms
from clearbook.replay.batch import BatchReplay
from clearbook.replay.batch_model import Cleared, Trades
from clearbook.replay.driver import Step
from clearbook.venues.multi.order_file import BatchFile
from clearbook_cli.commands.solve.tables import Rows, SolutionTables
from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import gas_lines
from clearbook_cli.terminal.text import Cell
from clearbook_rollup.client.terms import NO_MAX_BUY

_COLUMNS = ("order", "trader", "sell", "buy", "max_sell", "max_buy", "min_price", "sold", "bought")
_FLAGS = ("market_order", "cancelled")


@dataclass(frozen=True)
class BatchRun:
    venue: str
    file: BatchFile
    proof: Cleared
    slippage: Fraction
    played: BatchReplay | None
    """None if no chain was used."""
    fork: str | None

    @property
    def steps(self) -> Sequence[Step]:
        return self.played.steps if self.played else ()

    @cached_property
    def tables(self) -> SolutionTables:
        return SolutionTables(self.proof.batch, self.proof.solution)

    def notes(self) -> list[str]:
        notes = []
        if markets := sum(each.is_market for each in self.file.orders):
            notes.append(
                f"On chain every order needs a limit, so {count(markets, 'market order')} took one from this file's "
                f"own equilibrium, less a slippage of {float(100 * self.slippage):g}%."
            )
        ranks = list(self.proof.solution.ranks.values())
        if any(each.is_market and ranks[each.order.sell] != ranks[each.order.buy] for each in self.file.orders):
            notes.append("A market order on no cycle has no price and cannot trade. It asks an atom for an atom.")
        if self.proof.solution.left_out:
            notes.append("The exchange takes a solution that leaves orders out only when its window has ended.")
        if self.venue == "rollup" and self.file.is_single_pair and any(each.order.sell for each in self.file.orders):
            notes.append(NO_MAX_BUY)
        if blob_gas := sum(getattr(step, "blob_gas", 0) for step in self.steps):
            notes.append(f"Messages went in blobs where that was cheaper, for {blob_gas:,} blob gas on top of the gas.")
        return notes

    def document(self) -> dict[str, Any]:
        played, solution, is_pair = self.played, self.proof.solution, self.file.is_single_pair
        solved = solution.to_dict()
        return {
            "venue": self.venue,
            "fork": self.fork,
            "market": played and played.market,
            "tokens": {token.name: played and played.tokens[n] for n, token in enumerate(self.file.tokens)},
            "price": self.proof.pair_price if is_pair else None,
            **solved,
            "volume": solution.volumes["BASE"] if is_pair else solution.volume,
            "seconds": {name: solved["seconds"][name] for name in ("read", "solve", "check")},
            "orders": self._orders,
            "traders": {
                name: {"address": played and played.addresses[name], "change": change}
                for name, change in self._changes.items()
            },
            "transactions": list(map(asdict, self.steps)),
            "notes": self.notes(),
        }

    def order_rows(self) -> Rows:
        gas = {step.order: step.gas for step in self.steps}
        columns = [*_COLUMNS, *["filled"] * self.file.is_single_pair]
        rows: list[list[Cell]] = [
            [*map(each.get, columns), *("yes" if each[flag] else None for flag in _FLAGS), gas.get(each["order"])]
            for each in self._orders
        ]
        return [*columns, *_FLAGS, "gas"], rows

    def shown_orders(self) -> Rows:
        """Without the columns that are empty."""
        header, rows = self.order_rows()
        used = [n for n in range(len(header)) if any(row[n] is not None for row in rows)]
        return [header[n] for n in used], [[row[n] for n in used] for row in rows]

    def change_rows(self) -> Rows:
        changes = self._changes.items()
        rows: list[list[Cell]] = [[name, token, n] for name, own in changes for token, n in own.items() if n]
        return ["trader", "token", "change"], rows

    def lines(self) -> list[str]:
        lines = [*self.tables.summary(), *self.notes(), *self.tables.notes()]
        for header, rows in (self.tables.tokens(), self.shown_orders(), self.change_rows()):
            if rows:
                lines += ["", *output.table(header, rows, most=output.MOST_ROWS, rest="--json has them all")]
        return [*lines, *gas_lines(self.fork, self.steps)]

    @property
    def _trades(self) -> Trades:
        return self.played.trades if self.played else self.proof.trades

    @cached_property
    def _orders(self) -> list[dict[str, Any]]:
        """As placed on the chain."""
        orders = []
        for each, (sold, bought) in zip(self.file.orders, self._trades.fills, strict=True):
            order = each.order
            sells, buys = self.file.terms.units[order.sell], self.file.terms.units[order.buy]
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
                    **({"filled": filled} if self.file.is_single_pair else {}),
                    "market_order": each.is_market,
                    "cancelled": each.cancelled_by is not None,
                }
            )
        return orders

    @cached_property
    def _changes(self) -> dict[str, dict[str, Decimal]]:
        return {
            name: {unit.symbol: unit.tokens(atoms) for unit, atoms in zip(self.file.terms.units, own, strict=True)}
            for name, own in self._trades.changes.items()
        }
