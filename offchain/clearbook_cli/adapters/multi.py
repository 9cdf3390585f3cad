"""The commands on a market in many tokens."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal, localcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import click

from clearbook.errors import InputError
from clearbook.files.source import OrderFile
from clearbook.orders.amounts import plain
from clearbook.orders.limit import Side
from clearbook_cli.adapters.base import Adapter, Flag, attributes, in_words
from clearbook_cli.adapters.run.multi import MultiRun
from clearbook_cli.options import parse_amounts
from clearbook_cli.terminal import files, output
from clearbook_cli.terminal.gas import gas_of, hash_and_gas, total_gas
from clearbook_cli.terminal.output import Report
from clearbook_cli.terminal.text import Cell, utc

if TYPE_CHECKING:
    from clearbook.chain.transactions import Transaction


class MultiTokenAdapter(Adapter):
    run_view = MultiRun
    fill_fields = ("sell", "sold", "buy", "bought")
    flags: ClassVar[Sequence[Flag]] = (
        Flag("--tokens", "deploy", "2 to 64 tokens, each named as for --base.", metavar="A,B,C"),
        *(
            Flag(name, command, meaning, metavar="SHARE")
            for command in ("deploy", "run")
            for name, meaning in (
                ("--commission", "the prover's share of a sale. Default: 2^-15."),
                ("--tolerance", "a limit this near its rate may rest. Default: 2^-10."),
            )
        ),
        Flag("--minimums", "deploy", "the least order by token. Default: the least allowed.", metavar="A=1,B=2"),
        Flag("--slippage", "submit", "how far under the price an order with no limit may trade.", metavar="SHARE"),
        Flag("--base", "submit", "the token that a file of bids and asks trades.", metavar="TOKEN"),
        Flag("--quote", "submit", "with --base, the token that the prices are in.", metavar="TOKEN"),
        Flag(
            "--slippage",
            "run",
            "a market order's limit is the file's equilibrium price less this. Default: 1%.",
            metavar="SHARE",
        ),
    )
    terms: ClassVar[Sequence[str]] = ("commission", "tolerance")
    """The client's attributes that `deploy` and `export` list."""
    order_fields: ClassVar[Sequence[str]] = ("sell", "buy", "max_sell", "max_buy", "min_price")

    @classmethod
    def read_parameters(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        if "tokens" not in given:
            raise click.UsageError("Missing option '--tokens', such as --tokens WETH,USDC,DAI.")
        tokens = [token.strip() for token in given["tokens"].split(",") if token.strip()]
        return {**given, "tokens": tokens, "minimums": parse_amounts(given.get("minimums", ""), "minimum", "10")}

    def describe(self) -> dict[str, Any]:
        """`tokens` are in the contract's order."""
        tokens = [
            {**attributes(token, "symbol", "address", "decimals"), "minimum": self.market.minimums[name]}
            for name, token in self.market.tokens.items()
        ]
        return {**super().describe(), "tokens": tokens, **attributes(self.market, *self.terms)}

    def terms_in_words(self) -> list[str]:
        return [f"The minimum order is {in_words(self.market.minimums, ', ')}."]

    def token_names(self) -> str:
        return ", ".join(self.market.tokens)

    def bid_or_ask(self, side: Side, amount: str, price: str, replace: str | None, **choices: Any) -> Report:
        cap = "--max-buy" if side is Side.BID else "--max-sell"
        raise InputError(
            f"a batch exchange has no base or quote; use `clearbook order SELL BUY {cap} AMOUNT "
            "--min-price PRICE`, with the price in BUY for each SELL"
        )

    def order(self, sell: str, buy: str, **choices: Any) -> Report:
        placed = self.market.place(sell, buy, **choices, sender=self.session.signer())
        return self._order_report(placed, f"for {placed.gas_used:,} gas")

    def swap_to_sign(self, sell: str, buy: str) -> Sequence[Any]:
        return sell, buy

    def submit(self, file: OrderFile, round_prices: bool) -> Report:
        rows, senders = self._rows_and_senders(file)
        with output.progress() as stage:
            orders = self.market.submit(rows, sender=senders, progress=stage("submit", len(rows)), **self.given)
        return self._submit_report(rows, orders, (*self.order_fields, "gas"), senders)

    def close(self, wait: bool) -> Report:
        sender = self.session.signer()
        if wait and (now := self.market.status()).seconds_left:
            self.session.wait_until(self.session.net.now() + now.seconds_left, now.seconds_left)
        with self.session.node.journal() as sent:
            self.market.close(sender=sender)
        return Report(gas_of(sent), f"Closed, for {total_gas(sent):,} gas.")

    def balances(self, owner: str) -> dict[str, Any]:
        return dict(self.market.balance(owner))

    def history(self, csv_file: Path | None) -> Report:
        """With a column for each token that the account has moved."""
        owner = self.session.owner()
        rows = self.market.history(owner)
        tokens = list(dict.fromkeys(name for row in rows for name in row.changes))
        with localcontext(prec=100):
            changes = {name: sum((row.changes.get(name, 0) for row in rows), Decimal(0)) for name in tokens}
            gas, gas_eth = sum(row.gas_used for row in rows), sum((row.gas_eth for row in rows), Decimal(0))
        cells: list[list[Cell]] = [
            [utc(row.time), row.kind, row.order, *(row.changes.get(name, 0) for name in tokens), row.gas_used]
            for row in rows
        ]
        if csv_file:
            header = ["time", "kind", "order", *tokens, "gas_used", "gas_eth", "block", "transaction"]
            whole = ([*line, row.gas_eth, row.block, row.transaction] for line, row in zip(cells, rows, strict=True))
            files.write_csv(csv_file, header, whole)
        total = {"changes": changes, "gas_eth": gas_eth, "gas_used": gas}
        shown = [*([cell or None for cell in line] for line in cells), ["total", None, None, *changes.values(), gas]]
        return Report(
            {"account": owner, "rows": [asdict(row) for row in rows], "total": total},
            *output.table(["time (UTC)", "kind", "order", *tokens, "gas"], shown),
        )

    def _cancel(self, ids: Sequence[str]) -> None:
        self._backend.cancel(ids, self.session.signer())

    def _status_lines(self, now: Any, levels: int) -> list[str]:
        return []

    def _order_table(self, orders: Sequence[Any]) -> tuple[list[str], list[list[Cell]]]:
        columns = (*self.order_fields, "status", "sold", "bought")
        return ["id", *columns], [[order.label, *attributes(order, *columns).values()] for order in orders]

    def _transferred(self, sent: "Transaction", event: str) -> Mapping[str, Decimal]:
        return dict(self._backend.transferred([sent], event))

    def _describe_order(self, order: Any) -> dict[str, Any]:
        fields = attributes(order, "label", "owner", *self.order_fields)
        return {"id": hex(order.id), **fields, **hash_and_gas(order.transaction)}

    def _order_report(self, placed: Any, cost: str) -> Report:
        document = self._describe_order(placed)
        most = "" if document.get("max_buy") is None else f"up to {plain(placed.max_buy)} "
        return Report(
            document,
            f"Placed {placed.label}: up to {plain(placed.max_sell)} {placed.sell} for {most}{placed.buy}, "
            f"at {plain(placed.min_price)} {placed.buy} each or better, {cost}.",
        )

    def _rows_and_senders(self, file: OrderFile) -> tuple[Sequence[Any], Any]:
        from clearbook.files.reader import standing_rows

        rows = standing_rows(file, "0")
        return rows, self.session.signers_for((row.trader for row in rows), self.market.tokens.values())
