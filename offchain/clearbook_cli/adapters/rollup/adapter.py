"""The commands on a rollup."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError, InsufficientFunds, NothingToClose
from clearbook.files.source import OrderFile
from clearbook.orders.amounts import count, plain, to_positive
from clearbook.orders.limit import LimitOrder, Side
from clearbook_cli.adapters.base import OPEN, Flag, attributes, in_words
from clearbook_cli.adapters.multi import MultiTokenAdapter
from clearbook_cli.adapters.rollup.demo import demo
from clearbook_cli.adapters.rollup.node import node
from clearbook_cli.adapters.rollup.run import RollupRun
from clearbook_cli.adapters.rollup.snapshot import save_snapshot
from clearbook_cli.adapters.rollup.status import status, warn_of_old_rules
from clearbook_cli.options import parse_amounts
from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import gas_of, total_gas
from clearbook_cli.terminal.output import Report
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.chain.signers import Sender
    from clearbook.chain.transactions import Transaction
    from clearbook_rollup import Rollup, RollupBalance, RollupOrder, RollupStatus

_DAY = 24 * 3600
_ORDER_LABEL = re.compile(r"([0-9a-f]{4}-)?\d+")
_ADVICE = {
    "arriving": "A deposit is free from the next epoch.",
    "free": "`clearbook withdraw` starts a withdrawal.",
    "locked": "Orders hold funds, which a cancel frees from the next epoch.",
    "leaving": "A withdrawal waits for its block to be confirmed. If no node asserts, run `clearbook rollup node`.",
    "claimable": "An earlier withdrawal is ready for `clearbook claim`.",
}
"""By the column of the balance that holds funds."""
_NODE = "a node to read from and send through. Default: read L1, and post straight to the inbox."
_BEACON = "with no --node, where to get blobs: URLs, with commas between. A devnet needs none."
_SNAPSHOT = "with no --node, a snapshot or a node for the saved sync to start from. It is checked against L1."


class RollupAdapter(MultiTokenAdapter):
    market: "Rollup"
    run_view = RollupRun
    flags = (
        *MultiTokenAdapter.flags,
        Flag(
            "--units", "deploy run", "amounts are multiples of these. Default: 1e-9, or one atom.", metavar="A=1e-6,B=1"
        ),
        Flag("--epoch-seconds", "deploy", "how long a block collects. Default: 60.", type=int),
        Flag("--window-seconds", "deploy", "how long an assertion can be challenged. Default: 7 days.", type=int),
        Flag("--clock-seconds", "deploy", "each player's time in a dispute. Default: 3 days.", type=int),
        Flag("--move-seconds", "deploy", "what each move adds to that time. Default: 300.", type=int),
        Flag("--stake", "deploy", "what an assertion stakes. Default: 10.", metavar="ETH"),
        Flag("--bond", "deploy", "what a challenge stakes. Default: a hundredth of the stake.", metavar="ETH"),
        Flag("--judge", "deploy", "another rollup's OneStep, to share. Default: a new one.", metavar="ADDRESS"),
        Flag("--no-blobs", "deploy", "take calldata alone, so that nobody needs a beacon node.", is_flag=True),
        Flag("--wait", "deposit", "wait for the next epoch, from which the deposit is free.", is_flag=True),
        Flag("--owner", "claim", "claim for this address, which gets the funds.", metavar="ACCOUNT"),
        Flag("--to", "claim", "the address to send to. Default: the account's own.", metavar="ADDRESS"),
        Flag("--node", OPEN, _NODE, envvar="CLEARBOOK_NODE", metavar="URL"),
        Flag("--beacon", OPEN, _BEACON, envvar="CLEARBOOK_BEACON", metavar="URL"),
        Flag("--snapshot", OPEN, _SNAPSHOT, envvar="CLEARBOOK_SNAPSHOT", metavar="FILE|URL"),
    )
    commands = (
        click.Group(
            "rollup",
            [node, status, save_snapshot, demo],
            help="Run a rollup's node, or see what is confirmed and disputed.",
        ),
    )
    terms = (
        *MultiTokenAdapter.terms,
        *("epoch_seconds", "window_seconds", "clock_seconds", "move_seconds", "stake", "bond", "judge", "takes_blobs"),
    )
    order_fields = ("sell", "buy", "max_sell", "min_price")

    @classmethod
    def read_parameters(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        parameters = super().read_parameters(given)
        parameters["blobs"] = not parameters.pop("no_blobs", False)
        return {**parameters, "units": parse_amounts(given.get("units", ""), "unit", "0.01")}

    @classmethod
    def open_options(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        return {"node": given.get("node"), "beacon_url": given.get("beacon"), "snapshot": given.get("snapshot")}

    def deployed(self, name: str, sent: Sequence["Transaction"]) -> Report:
        rollup, report = self.market, super().deployed(name, sent)
        if not self.session.net.is_devnet and min(rollup.window_seconds, rollup.clock_seconds) < _DAY:
            output.note(
                "The window or the clock is under a day. Whoever keeps honest validators off L1 for that long can "
                "take all the funds."
            )
        warn_of_old_rules(rollup.version)
        report.document["judge_gas"] = judge_gas = total_gas(sent[:-1])
        if judge_gas:
            report.lines.insert(1, f"Deployed its judge at {rollup.judge}, for {judge_gas:,} gas.")
        return report

    def describe(self) -> dict[str, Any]:
        document = super().describe()
        for token, unit in zip(document["tokens"], self.market.units.values(), strict=True):
            token["unit"] = unit
        return document

    def terms_in_words(self) -> list[str]:
        rollup = self.market
        return [
            f"Epochs last {rollup.epoch_seconds:,} s. An assertion stakes {plain(rollup.stake)} ETH, and can be "
            f"challenged for {rollup.window_seconds:,} s with a bond of {plain(rollup.bond)} ETH.",
            f"The commission is {plain(rollup.commission)}, and the tolerance {plain(rollup.tolerance)}.",
            f"The unit is {in_words(rollup.units, ', ')}.",
            *([] if rollup.takes_blobs else ["It takes no blobs."]),
            *super().terms_in_words(),
        ]

    def bid_or_ask(self, side: Side, amount: str, price: str, replace: str | None, **choices: Any) -> Report:
        raise InputError(
            "a rollup has no base or quote, and no max_buy; use `clearbook order SELL BUY --max-sell AMOUNT "
            "--min-price PRICE`, with the price in BUY for each SELL"
        )

    def order(self, sell: str, buy: str, **choices: Any) -> Report:
        with self._advising_to_skip():
            placed = self.market.place(sell, buy, **choices, sender=self.session.signer())
        sent = _transactions([placed])
        report = self._order_report(placed, _cost(sent))
        report.document["gas"] = total_gas(sent)
        return report

    def submit(self, file: OrderFile, round_prices: bool) -> Report:
        from clearbook_rollup.client.terms import NO_MAX_BUY

        rows, senders = self._rows_and_senders(file)
        with self._advising_to_skip():
            orders = self.market.submit(rows, sender=senders, **self.given)
        if any(isinstance(row, LimitOrder) and row.side is Side.BID for row in rows):
            output.note(NO_MAX_BUY)
        sent = _transactions(orders)
        report = self._submit_report(rows, orders, self.order_fields, senders, f", {_cost(sent)}" if orders else "")
        report.document |= gas_of(sent)
        return report

    def cancel(self, ids: Sequence[str]) -> Report:
        sender = self.session.signer()
        receipt = self.market.cancel(*ids, sender=sender) if ids else self.market.cancel_all(sender=sender)
        line = (
            f"Cancelled {', '.join(ids) or count(len(receipt.sequences), 'order')}, {_cost(receipt.transactions)}. "
            "What is left is free from the next epoch."
        )
        return Report(gas_of(receipt.transactions), line if receipt.sequences else "There are no open orders.")

    def close(self, wait: bool) -> Report:
        sender = self.session.signer()
        if wait:
            self._wait_for_next_epoch()
        try:
            sent = self.market.close(sender=sender)
        except NothingToClose as error:
            raise error if wait else self.session.with_advice_to_wait(error) from None
        now = self.market.status()
        lines = [f"Posted a solution for block {now.epoch - 1}, {_cost(sent)}."]
        if now.waiting:
            lines.append("It leaves some offers out, and stands unless a better one comes in this epoch.")
        prices = {} if now.waiting else now.prices
        document = {"epoch": now.epoch - 1, "final": not now.waiting, "prices": prices, **gas_of(sent)}
        return Report(document, *lines, *_price_lines(prices))

    def status(self, owner: str | None, levels: int) -> Report:
        report = super().status(owner, levels)
        report.document["version"] = self.market.version
        warn_of_old_rules(self.market.version)
        return report

    def void(self) -> Report:
        raise InputError("a rollup has no round to void; its orders rest until they fill, or until `clearbook cancel`")

    def claim(self, ids: Sequence[str], everyone: bool) -> Report:
        """Pay out confirmed withdrawals. `ids` may name one token."""
        if everyone or len(ids) > 1 or any(map(_ORDER_LABEL.fullmatch, ids)):
            raise InputError(
                "on a rollup fills need no claim; `clearbook claim [TOKEN]` pays out the withdrawals of the account, "
                "or of --owner"
            )
        rollup, sender = self.market, self.session.signer()
        owner = self.session.address_of(self.given["owner"]) if "owner" in self.given else sender.address
        result = rollup.claim(*ids, sender=sender, owner=owner, to=self.given.get("to"))
        lines = [f"Claimed {in_words(result.amounts)}, for {result.gas_used:,} gas."]
        if not result.amounts:
            funds = self._funds_on_leaving(owner)
            is_leaving = any(each.leaving for each in funds.values())
            advice = _advice(funds, "leaving" if is_leaving else "free")
            if is_leaving and (due := self._backend.seconds_to_confirm()):
                advice = [f"A withdrawal waits for its block to be confirmed. The last open window ends in {due:,} s."]
            lines = [" ".join(["There is nothing to claim.", *advice])]
        if collected := self._backend.collected(result.transactions):
            lines.append(f"Took back {plain(collected)} ETH of stakes and winnings.")
        document = {"claimed": len(result.amounts), "amounts": result.amounts, **gas_of(result.transactions)}
        return Report(document, *lines)

    def deposit(self, token: str, amount: str) -> Report:
        report = super().deposit(token, amount)
        if self.given.get("wait"):
            self._wait_for_next_epoch()
        else:
            report.lines[0] += f" It is free from the next epoch, in {self._seconds_left():,} s."
        return report

    def withdraw(self, sender: "Sender", token: str | None, amount: str | None, to: str | None) -> Report:
        if to is not None:
            raise InputError("on a rollup the claim names the address; withdraw, and then use `clearbook claim --to`")
        funds = self._funds_on_leaving(sender.address)
        advice = _advice(funds, "arriving", "locked", "claimable")
        if token is None and not any(each.free for each in funds.values()):
            return Report({"amounts": {}, **_on_l1([])}, " ".join(["There is nothing free to withdraw.", *advice]))
        with self._advising_to_skip():
            receipt = self.market.withdraw(token, amount, sender=sender)
        amounts = self._backend.withdrawn(receipt)
        return Report(
            {"amounts": amounts, **_on_l1(receipt.transactions)},
            f"Asked to withdraw {in_words(amounts)}, {_cost(receipt.transactions)}.",
            "`clearbook claim` takes it to the wallet once its block is asserted, and "
            f"{self.market.window_seconds:,} s more have passed.",
            *(advice if token is None else ()),
        )

    def pay(self, token: str, amount: str, to: str) -> Report:
        rollup, recipient = self.market, self.session.address_of(to)
        with self._advising_to_skip():
            sent = rollup.pay(token, amount, to=recipient, sender=self.session.signer()).transactions
        amounts = {self._backend.listing.names[self._backend.index_of(token)]: to_positive(amount)}
        return Report(
            {"amounts": amounts, "to": recipient, **_on_l1(sent)},
            f"Paid {in_words(amounts)} to {recipient}, {_cost(sent)}. It is theirs from the next epoch.",
        )

    def _status_lines(self, now: "RollupStatus", levels: int) -> list[str]:
        confirmed = f"Blocks up to {now.confirmed} are confirmed." if now.confirmed else "No block is confirmed yet."
        lines = [f"Epoch {now.epoch} ends in {now.seconds_left:,} s. {confirmed}", *_price_lines(now.prices)]
        if now.waiting and any(each.status in ("open", "cancelling") for each in now.orders):
            lines.append(f"Block {now.waiting} takes solutions until then, so open orders may yet trade in it.")
        if now.pruned:
            lines.append(f"History up to block {now.pruned} is pruned, so older orders show only what came after.")
        if failed := [each.label for each in now.orders if each.cancel_failed]:
            lines.append(f"A cancel had no effect, and {', '.join(failed)} can still trade. Cancel again.")
        return lines + [
            f"Block {epoch} dropped all of this account's transactions, for an overdraft or a conflict. No funds moved."
            for epoch in now.dropped
        ]

    def _order_table(self, orders: Sequence[Any]) -> tuple[list[str], list[list[Cell]]]:
        return super()._order_table(sorted(orders, key=lambda each: (each.status in ("filled", "cancelled"), -each.id)))

    def _describe_order(self, order: "RollupOrder") -> dict[str, Any]:
        fields = attributes(order, "label", "owner", *self.order_fields)
        return {"id": hex(order.id), **fields, "hash": order.transaction and order.transaction.hash}

    def _funds_on_leaving(self, owner: str) -> Mapping[str, "RollupBalance"]:
        with self._backend.view.leaving():
            return self.market.balance(owner)

    def _seconds_left(self) -> int:
        contract, now = self._backend.rollup, self.session.net.now()
        return int(contract.start_of(contract.epoch_at(now) + 1) - now)

    def _wait_for_next_epoch(self) -> None:
        output.note(f"Waiting {self._seconds_left():,} s for the next epoch...")
        self.market.wait_for_next_epoch()

    @contextmanager
    def _advising_to_skip(self) -> Iterator[None]:
        """If a deposit is not yet free, tell a devnet's user how to skip the wait."""
        from clearbook_rollup.client.sending import NotYetFree

        try:
            yield
        except NotYetFree as error:
            shortcut = f"\nMove the devnet's clock with `clearbook skip {self._seconds_left()}`."
            raise InsufficientFunds(f"{error}{shortcut * self.session.net.is_devnet}") from None


def _transactions(orders: Sequence["RollupOrder"]) -> list["Transaction"]:
    return list(dict.fromkeys(each.transaction for each in orders if each.transaction))


def _on_l1(sent: Sequence["Transaction"]) -> dict[str, Any]:
    """The hash and the gas of one L1 transaction, or of none if a node took the message."""
    return {"hash": sent[0].hash if sent else None, "gas": total_gas(sent)}


def _cost(sent: Sequence["Transaction"]) -> str:
    return f"for {total_gas(sent):,} gas" if sent else "through the node"


def _advice(funds: Mapping[str, object], *columns: str) -> list[str]:
    return [_ADVICE[column] for column in columns if any(getattr(each, column) for each in funds.values())]


def _price_lines(prices: Mapping[str, Decimal]) -> list[str]:
    if not prices:
        return []
    *others, reference = prices
    return [f"Last prices, in {reference}: {', '.join(f'{name} {plain(prices[name])}' for name in others)}."]
