"""The commands on a batch exchange."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError, RoundStillOpen
from clearbook.orders.amounts import count, plain
from clearbook_cli.adapters.base import Flag, attributes
from clearbook_cli.adapters.batch.instance import instance, price_table
from clearbook_cli.adapters.multi import MultiTokenAdapter
from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import gas_of
from clearbook_cli.terminal.output import Report

if TYPE_CHECKING:
    from clearbook.venues.batch.client import BatchExchange
    from clearbook.venues.batch.order import PlacedOrder
    from clearbook.venues.batch.results import BatchCloseResult, BatchStatus

_WAITS_FOR = {"proving": "is ready to close", "overdue": "is past its window for solutions, and a close ends it"}
_WEAKER_PROMISE = (
    "Warning: this exchange is version 1, on which a dishonest prover can fill an order anywhere down to its limit "
    "and keep the difference. Set tight limits, or deploy a new exchange."
)


class BatchAdapter(MultiTokenAdapter):
    market: "BatchExchange"
    flags = (
        *MultiTokenAdapter.flags,
        Flag("--batch-seconds", "deploy", "a batch's length from its first order. Default: 60.", type=int),
        Flag("--proof-seconds", "deploy", "from the deadline until solutions end. Default: 3600.", type=int),
        Flag("--fee", "deploy", "the same, in ETH."),
        Flag("--replace", "order", "cancel this order in the same transaction.", metavar="ID"),
        Flag("--batch", "close", "which one. Default: the oldest that is due.", type=click.IntRange(1), metavar="N"),
        Flag(
            "--solution",
            "close",
            "check and send this solution of your own, in the form of `solve --json`.",
            type=click.Path(path_type=Path),
            metavar="FILE",
        ),
    )
    commands = (instance,)
    terms = (*MultiTokenAdapter.terms, "batch_seconds", "proof_seconds", "fee")
    when_to_claim = "An order can be claimed once its batch is closed."

    def terms_in_words(self) -> list[str]:
        exchange = self.market
        return [
            f"Batches last {exchange.batch_seconds:,} s, and take solutions for {exchange.proof_seconds:,} s more.",
            f"The commission is {plain(exchange.commission)}, the tolerance {plain(exchange.tolerance)}, "
            f"and the fee {plain(exchange.fee)} ETH.",
            *super().terms_in_words(),
        ]

    def order(self, sell: str, buy: str, **choices: Any) -> Report:
        if (old := self.given.get("replace")) is None:
            return super().order(sell, buy, **choices)
        expiry, sender = choices.pop("expiry"), self.session.signer()
        wanted = {"sell": sell, "buy": buy, **choices}
        (placed,) = self.market.update(cancel=[old], place=[wanted], sender=sender, expiry=expiry)
        return self._order_report(placed, f"in place of {old}, for {placed.gas_used:,} gas")

    def close(self, wait: bool) -> Report:
        sender, now, batch = self.session.signer(), self.market.status(), self.given.get("batch")
        if wait and now.deadline and (batch == now.batch or (batch is None and not now.waiting)):
            self.session.wait_until(now.deadline, now.seconds_left or 0)
        try:
            result = self.market.close(batch, sender=sender, solution=self.given.get("solution"))
        except RoundStillOpen as error:
            raise self.session.with_advice_to_wait(error) from None
        figures = attributes(result, "batch", "phase", "prices", "reference", "ranks", "volumes", "left_out")
        return Report({**figures, **gas_of(result.transactions)}, *_close_lines(result))

    def status(self, owner: str | None, levels: int) -> Report:
        report = super().status(owner, levels)
        report.document["version"] = self.market.version
        if self.market.version == 1:
            output.note(_WEAKER_PROMISE)
        return report

    def open_orders(self, owner: str) -> list[int]:
        now = self.market.status(owner=owner)
        return [order.id for order in now.orders if order.batch == now.batch]

    def void(self) -> Report:
        raise InputError("use `clearbook close`, which voids a batch whose window has passed with no solution")

    def _status_lines(self, now: "BatchStatus", levels: int) -> list[str]:
        lines = [f"Batch {number} {_WAITS_FOR[phase]}." for number, phase in now.waiting.items()]
        if now.seconds_left is None:
            return [*lines, f"Batch {now.batch} starts with its first order."]
        taken = count(now.placed, "order")
        return [*lines, f"Batch {now.batch} has taken {taken}, and closes in {now.seconds_left:,} s."]

    def _describe_order(self, order: "PlacedOrder") -> dict[str, Any]:
        # The first keys are named here to keep their order.
        return {"id": None, "label": None, "batch": order.batch} | super()._describe_order(order)


def _close_lines(result: "BatchCloseResult") -> list[str]:
    gas, left_out = f"for {result.gas_used:,} gas", count(result.left_out, "order")
    if result.phase == "void":
        return [f"Voided batch {result.batch}, {gas}: no solution came in time. `clearbook claim` frees its orders."]
    if result.phase == "cleared":
        notes = f" It leaves out {left_out}." * bool(result.left_out) + " Nothing traded." * (not result.prices)
        headline = f"Cleared batch {result.batch}, {gas}.{notes}"
    else:
        headline = (
            f"The best solution of batch {result.batch} leaves out {left_out}, and is verified, {gas}. "
            "Close it again when its window for solutions has passed."
        )
    return [headline, *price_table(result)]
