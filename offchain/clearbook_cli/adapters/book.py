"""The commands on an order book."""

from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError
from clearbook.orders.amounts import plain
from clearbook.orders.limit import OrderType, Side
from clearbook_cli.adapters.base import Flag
from clearbook_cli.adapters.pair import PairAdapter
from clearbook_cli.adapters.run.pair import PairRun
from clearbook_cli.terminal.gas import hash_and_gas
from clearbook_cli.terminal.output import Report

if TYPE_CHECKING:
    from clearbook.venues.book.client import OrderBook
    from clearbook.venues.pair.order import Order
    from clearbook_cli.report.page import Part

_TYPES = click.Choice([each.value for each in OrderType])


class BookRun(PairRun):
    title = "Trading on the order book"
    prices = "at the makers' prices"
    order_keys = (*PairRun.order_keys, "type", "rejected")

    def summary(self, traded: str) -> list[str]:
        return [f"{traded}, {self.prices}. What still rested was cancelled."]

    def plots(self) -> "list[Part]":
        from clearbook_cli.report.depth import continuous_parts
        from clearbook_cli.report.rounds import book_parts

        outcome = self.outcome
        over_time = book_parts(self.trades, outcome.best_prices, self.shown, len(self.rounds))
        return [*over_time, *continuous_parts(outcome.orders, outcome)]


class BookAdapter(PairAdapter):
    market: "OrderBook"
    run_view = BookRun
    flags = (
        *PairAdapter.flags,
        Flag("--type", "bid ask", "whether the order may take, may rest, or must fill. Default: limit.", type=_TYPES),
        Flag("--max-levels", "bid ask", "take from at most N prices.", type=click.IntRange(1), metavar="N"),
    )
    when_to_claim = "An order can be claimed once some of it has traded."

    def reduce(self, order: str, amount: str) -> Report:
        sent = self.market.reduce(order, amount, sender=self.session.signer())
        reduced = self._backend.emitted([sent], "OrderReduced")
        line = f"Too little of {order} would be left, so it has ended"
        if reduced:
            taken = plain(self._backend.terms.base.tokens(reduced[0]["amount"]))
            line = f"Took {taken} {self.base} off {order}, which keeps its place"
        return Report({"cancelled": not reduced, **hash_and_gas(sent)}, f"{line}, for {sent.gas_used:,} gas.")

    def close(self, wait: bool) -> Report:
        raise InputError(
            "an order book trades as orders arrive, and has no close; use `clearbook claim` for your fills"
        )

    def _place(self, side: Side, amount: str, price: str, replace: str | None, **choices: Any) -> "Order":
        sender = self.session.signer()
        return self.market.place(side, amount, price, replace=replace, sender=sender, **self.given, **choices)


ADAPTER = BookAdapter
