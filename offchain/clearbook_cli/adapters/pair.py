"""The commands on a market in one pair of tokens."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal, localcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import click

from clearbook.errors import InputError, RoundStillOpen
from clearbook.files.source import OrderFile
from clearbook.orders.amounts import plain
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import Cancellation, LimitOrder, Side
from clearbook_cli.adapters.base import Adapter, Flag, attributes
from clearbook_cli.adapters.run.pair import PairRun
from clearbook_cli.terminal import files, output
from clearbook_cli.terminal.gas import hash_and_gas
from clearbook_cli.terminal.output import Report
from clearbook_cli.terminal.text import Cell, utc

if TYPE_CHECKING:
    from clearbook.chain.transactions import Transaction
    from clearbook.venues.pair.order import Order
    from clearbook.venues.pair.results import CloseResult, OrderState, Status
    from clearbook.venues.protocol import Venue
    from clearbook.venues.results import Balance
    from clearbook_cli.session import Session

_HISTORY_COLUMNS = (
    *("time", "kind", "order", "side", "amount", "price", "base", "quote", "gas_used"),
    *("gas_eth", "block", "transaction"),
)
_SHOWN_COLUMNS = 9


class PairAdapter(Adapter):
    run_view = PairRun
    fill_fields = ("side", "amount", "price")
    flags: ClassVar[Sequence[Flag]] = (
        Flag("--base", "deploy", "the token that is traded: an address, a devnet token's name, or ETH."),
        Flag("--quote", "deploy", "the token that prices are in, named as for --base."),
        Flag("--base-decimals", "deploy", "the decimals of a base token that does not state them.", type=int),
        Flag("--quote-decimals", "deploy", "the decimals of a quote token that does not state them.", type=int),
        Flag("--min-order", "deploy", "the least that an order is worth, in quote tokens. Default: one atom."),
        Flag(
            "--lot",
            "deploy run",
            "amounts are multiples of this, in base tokens. Default: 1e-9, or one atom.",
            metavar="AMOUNT",
        ),
        Flag(
            "--min-price",
            "deploy run",
            "the lowest price: a power of ten, from which prices span 11 decades, or with --tick a multiple of that.",
            default=DEFAULT_MIN_PRICE,
            show_default=True,
            metavar="PRICE",
        ),
        Flag(
            "--tick",
            "deploy run",
            "prices are multiples of this, such as 0.01, for 990,000 ticks from --min-price. Default: five significant "
            "digits; for a file that needs more, a tick is chosen.",
            metavar="PRICE",
        ),
        Flag("--round-prices", "run", "round off-grid prices: bids down, asks up.", is_flag=True),
    )
    terms: ClassVar[Sequence[str]] = ("lot", "min_order", "min_price", "max_price", "tick")
    """The client's attributes that `deploy` and `export` list."""

    @cached_property
    def base(self) -> str:
        return self._symbol("base")

    @cached_property
    def quote(self) -> str:
        return self._symbol("quote")

    def _symbol(self, role: str) -> str:
        """Symbols are keys in the output, so two tokens that share one are told apart by their roles."""
        symbol: str = getattr(self.market, role).symbol
        return f"{symbol} ({role})" if self.market.base.symbol == self.market.quote.symbol else symbol

    @classmethod
    def read_parameters(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        for needed in ("base", "quote"):
            if needed not in given:
                raise click.UsageError(f"Missing option '--{needed}'.")
        return dict(given)

    @classmethod
    def deploy(cls, session: "Session", venue: "Venue", name: str, **parameters: Any) -> Report:
        for role in ("base", "quote"):
            parameters[role] = session.net.token_at(parameters[role], decimals=parameters.pop(f"{role}_decimals", None))
        return super().deploy(session, venue, name, **parameters)

    def describe(self) -> dict[str, Any]:
        tokens = attributes(self.market, "base", "quote")
        return {
            **super().describe(),
            **{role: attributes(token, "symbol", "address", "decimals") for role, token in tokens.items()},
            **attributes(self.market, *self.terms),
        }

    def terms_in_words(self) -> list[str]:
        market = self.market
        return [
            f"{self._range_in_words()} The lot is {plain(market.lot)} {market.base.symbol}, "
            f"and the minimum order {plain(market.min_order)} {market.quote.symbol}."
        ]

    def _range_in_words(self) -> str:
        market = self.market
        ticks = f", in ticks of {plain(market.tick)}" if market.tick else ""
        return f"Prices run from {plain(market.min_price)} to {plain(market.max_price)}{ticks}."

    def status(self, owner: str | None, levels: int) -> Report:
        report = super().status(owner, levels)
        return Report({**report.document, **attributes(self.market, "min_price", "max_price", "tick")}, *report.lines)

    def token_names(self) -> str:
        return f"{self.base}/{self.quote}"

    def bid_or_ask(self, side: Side, amount: str, price: str, replace: str | None, **choices: Any) -> Report:
        order = self._place(side, amount, price, replace, **choices)
        state = order.state()
        what = f"{side} {plain(order.amount)} {self.base} at {plain(order.price)} {self.quote}"
        what += f"{f' in place of {replace}' if replace else ''}, for {order.gas_used:,} gas."
        lines = [f"Placed {order.label}: {what}" if order.id else f"Sent {what}"]
        if state.filled or not order.id:
            rest = "The rest waits in the book." if order.id else "Nothing of it waits in the book."
            lines.append(f"It traded {plain(state.filled)} {self.base} for {plain(state.value)} {self.quote}. {rest}")
        return Report({**self._describe_order(order), "filled": state.filled, "value": state.value}, *lines)

    def limit_to_sign(self, side: Side, amount: str, price: str, round_price: bool) -> Sequence[Any]:
        return (
            side,
            amount,
            price_from_fixed(self._backend.terms.limit(side, amount, price, round_price=round_price).price),
        )

    def order(self, sell: str, buy: str, **choices: Any) -> Report:
        raise InputError("`order` is for a batch exchange or a rollup; here use `clearbook bid` or `clearbook ask`")

    def submit(self, file: OrderFile, round_prices: bool) -> Report:
        from clearbook.files.reader import read_for_market

        rows, _ = read_for_market(file, self._backend.terms, trader="0", round_prices=round_prices)
        wanted = [row for row in rows if isinstance(row, LimitOrder)]
        senders = self.session.signers_for((row.trader for row in wanted), (self.market.base, self.market.quote))
        with output.progress() as stage:
            advance = stage("submit", len(rows))
            orders = self.market.submit(rows, sender=senders, round_prices=round_prices, progress=advance)
        ending = (
            f" and cancelled {cancelled:,}" if (cancelled := sum(isinstance(row, Cancellation) for row in rows)) else ""
        )
        return self._submit_report(wanted, orders, ("side", "amount", "price", "gas"), senders, ending)

    def close(self, wait: bool) -> Report:
        sender = self.session.signer()
        if wait and (now := self.market.status()).seconds_left:
            self.session.wait_until(now.deadline, now.seconds_left)
        try:
            result: CloseResult = self.market.close(sender=sender)
        except RoundStillOpen as error:
            raise self.session.with_advice_to_wait(error) from None
        trade = "nothing traded"
        if result.price is not None:
            trade = f"{plain(result.volume)} {self.base} traded at {plain(result.price)} {self.quote}"
        elif result.volume:
            trade = f"{plain(result.volume)} {self.base} traded, each side at its own limit"
        surplus = f" The block's fee recipient gets {plain(result.surplus)} {self.quote}." if result.surplus else ""
        bounty = f" The bounty is {plain(result.bounty)} {self.quote}." if result.bounty else ""
        figures = attributes(result, "round", "price", "volume", "bounty", "surplus")
        return Report(
            {**figures, "hash": result.transaction.hash, "gas": result.gas_used},
            f"Closed round {result.round}: {trade}, for {result.gas_used:,} gas.{surplus}{bounty}",
        )

    def balances(self, owner: str) -> dict[str, "Balance"]:
        funds = self.market.balance(owner)
        return {self.base: funds.base, self.quote: funds.quote}

    def history(self, csv_file: Path | None) -> Report:
        owner = self.session.owner()
        rows = self.market.history(owner)
        with localcontext(prec=100):
            total = {key: sum((getattr(row, key) for row in rows), Decimal(0)) for key in ("base", "quote", "gas_eth")}
        gas = sum(row.gas_used for row in rows)
        cells: list[list[Cell]] = [[utc(row.time), *attributes(row, *_HISTORY_COLUMNS[1:]).values()] for row in rows]
        if csv_file:
            files.write_csv(csv_file, _HISTORY_COLUMNS, cells)
        header = ["time (UTC)", *_HISTORY_COLUMNS[1:6], self.base, self.quote, "gas"]
        last: list[Cell] = ["total", *[None] * 5, total["base"], total["quote"], gas]
        return Report(
            {"account": owner, "rows": [asdict(row) for row in rows], "total": {**total, "gas_used": gas}},
            *output.table(header, [*([cell or None for cell in row[:_SHOWN_COLUMNS]] for row in cells), last]),
        )

    def _place(self, side: Side, amount: str, price: str, replace: str | None, **choices: Any) -> "Order":
        cancel, sender = [] if replace is None else [replace], self.session.signer()
        order: Order = self.market.update(cancel=cancel, place=[(side, amount, price)], sender=sender, **choices)[0]
        return order

    def _cancel(self, ids: Sequence[str]) -> None:
        self.market.update(cancel=ids, sender=self.session.signer())

    def _status_lines(self, now: "Status", levels: int) -> list[str]:
        lines = [_headline(now), *([self._range_in_words()] if self.market.tick else [])]
        if now.price is not None:
            lines.append(f"A close now would trade {plain(now.volume)} {self.base} at {plain(now.price)} {self.quote}.")
        elif now.volume:
            lines.append(f"A close now would trade {plain(now.volume)} {self.base}, each side at its own limit.")
        elif now.levels and now.round:
            lines.append("A close now would trade nothing.")
        if now.bounty:
            lines.append(f"The bounty for the close is {plain(now.bounty)} {self.quote}.")
        return [*lines, "", *_depth(now, levels)] if now.levels else lines

    def _order_table(self, orders: Sequence["OrderState"]) -> tuple[list[str], list[list[Cell]]]:
        header = ["id", "side", "amount", "price", "status", "filled", f"for {self.quote}"]
        return header, [[o.label, o.side, o.amount, o.price, o.status, o.filled, o.value] for o in orders]

    def _transferred(self, sent: "Transaction", event: str) -> dict[str, Decimal]:
        return dict(zip((self.base, self.quote), self._backend.transferred([sent], event), strict=True))

    def _describe_order(self, order: "Order") -> dict[str, Any]:
        fields = attributes(order, "label", "owner", "side", "amount", "price")
        return {"id": hex(order.id) if order.id else None, **fields, **hash_and_gas(order.transaction)}


def _headline(now: "Status") -> str:
    if now.round is None:
        bid = max((level.price for level in now.levels if level.bids), default=None)
        ask = min((level.price for level in now.levels if level.asks), default=None)
        return f"Best bid: {plain(bid) if bid else 'none'}. Best ask: {plain(ask) if ask else 'none'}."
    if now.finished:
        return f"Round {now.round} was the market's only one, and is over."
    if now.seconds_left is None:
        return f"Round {now.round} starts with its first order."
    return f"Round {now.round} {f'closes in {now.seconds_left:,} s' if now.seconds_left else 'is ready to close'}."


def _depth(now: "Status", most: int) -> list[str]:
    """The levels around the indicative price, or around the best bid if nothing would trade."""
    falling = now.levels[::-1]
    near = (n for n, level in enumerate(falling) if (level.price <= now.price if now.price else level.bids))
    first = max(0, min(next(near, len(falling)) - most // 2, len(falling) - most))
    shown = falling[first : first + most]
    lines = output.table(
        ["bids", "price", "asks"], [[each.bids or None, each.price, each.asks or None] for each in shown]
    )
    return lines + ([f"({len(shown)} of {len(falling):,} prices; see --levels)"] if len(shown) < len(falling) else [])
