"""What the commands do alike on every venue, and what each kind of venue must add."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import click

from clearbook.errors import InputError, NodeError
from clearbook.files.source import OrderFile
from clearbook.orders.amounts import count, plain
from clearbook.orders.limit import Side
from clearbook_cli.adapters.run.view import RunView
from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import gas_of, hash_and_gas, total_gas
from clearbook_cli.terminal.output import Report
from clearbook_cli.terminal.text import Cell, utc

if TYPE_CHECKING:
    from clearbook.chain.signers import Sender
    from clearbook.chain.transactions import Transaction
    from clearbook.venues.protocol import Venue
    from clearbook_cli.session import Session

OPEN = "open"
"""In place of a command's name: the flag is on every command that opens a market, and goes to `Venue.open`."""


class Flag:
    """An option that only some venues take. `commands` has names with spaces between, and `settings` are click's.

    The help starts in lower case, because "For NAME: " is put before it.
    """

    def __init__(self, option: str, commands: str, help: str, **settings: Any) -> None:
        self.option, self.commands, self.help, self.settings = option, commands.split(), help, settings
        self.name = option.removeprefix("--").replace("-", "_")


class Adapter(ABC):
    """One market, as one command sees it. Most methods carry out the command of the same name."""

    run_view: ClassVar[type[RunView[Any]]]
    """How `run` reads a file for this venue, and shows the result."""
    flags: ClassVar[Sequence[Flag]] = ()
    commands: ClassVar[Sequence[click.Command]] = ()
    """Top-level commands that belong to this venue alone."""
    when_to_claim: ClassVar[str] = ""
    fill_fields: ClassVar[Sequence[str]]
    """What `trades` shows of a fill's terms."""

    def __init__(self, session: "Session", market: Any, given: Mapping[str, Any]) -> None:
        """`given` has the values of the venue's own flags, by name, if the user gave them."""
        self.session, self.market, self.given = session, market, given

    @property
    def _backend(self) -> Any:
        from clearbook.venues.client import backend_of

        return backend_of(self.market)

    @classmethod
    def open_options(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords for `Venue.open`, from the venue's `OPEN` flags."""
        return dict(given)

    @classmethod
    @abstractmethod
    def read_parameters(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the flags of `deploy`, before any connection is made."""

    @classmethod
    def deploy(cls, session: "Session", venue: "Venue", name: str, **parameters: Any) -> Report:
        sender = session.signer()
        with session.node.journal() as sent:
            market = venue.client().deploy(session.net, sender=sender, name=name, **parameters)
        return cls(session, market, {}).deployed(name, sent)

    def deployed(self, name: str, sent: Sequence["Transaction"]) -> Report:
        """`sent` has all the transactions of the deployment."""
        last = self.market.deployment
        return Report(
            {"name": name, **self.describe(), **hash_and_gas(last)},
            f"Deployed {name} ({self.token_names()}) at {self.market.address}, for {last.gas_used:,} gas.",
            *self.terms_in_words(),
        )

    def describe(self) -> dict[str, Any]:
        """The market's address, tokens and terms, for `deploy` and `export`."""
        return {"venue": self.market.venue, "contract": self._backend.contract_name, "address": self.market.address}

    @abstractmethod
    def terms_in_words(self) -> list[str]: ...

    @abstractmethod
    def token_names(self) -> str: ...

    @abstractmethod
    def bid_or_ask(self, side: Side, amount: str, price: str, replace: str | None, **choices: Any) -> Report: ...

    @abstractmethod
    def order(self, sell: str, buy: str, **choices: Any) -> Report: ...

    def limit_to_sign(self, side: Side, amount: str, price: str, round_price: bool) -> Sequence[Any]:
        """The arguments of the desk's `order`, for `bid --signed` and `ask --signed`."""
        raise InputError("this market has no base or quote; use `clearbook order SELL BUY --signed`")

    def swap_to_sign(self, sell: str, buy: str) -> Sequence[Any]:
        """The same, for `order --signed`."""
        raise InputError("this market trades one pair; use `clearbook bid --signed` or `clearbook ask --signed`")

    def open_orders(self, owner: str) -> list[int]:
        """The ids of those that `cancel --all` ends."""
        return [order.id for order in self.market.status(owner=owner).orders if order.status == "open"]

    @abstractmethod
    def submit(self, file: OrderFile, round_prices: bool) -> Report: ...

    def cancel(self, ids: Sequence[str]) -> Report:
        """With no ids, cancel all of the account's orders."""
        with self.session.node.journal() as sent:
            if ids:
                self._cancel(ids)
            else:
                self.market.cancel_all(sender=self.session.signer())
        line = f"Cancelled {', '.join(ids) or 'all open orders'}, for {total_gas(sent):,} gas."
        return Report(gas_of(sent), line if sent else "There are no open orders.")

    def reduce(self, order: str, amount: str) -> Report:
        raise InputError("only an order book can reduce an order; cancel it, and place a smaller one")

    @abstractmethod
    def close(self, wait: bool) -> Report: ...

    def void(self) -> Report:
        raise InputError("only a round of Lissy's market can be voided; on the call market use `clearbook close`")

    def claim(self, ids: Sequence[str], everyone: bool) -> Report:
        result = self.market.claim(ids or None, sender=self.session.signer(), everyone=everyone)
        line = f"Claimed {count(result.claimed, 'order')}, for {result.gas_used:,} gas."
        return Report(
            {"claimed": result.claimed, **gas_of(result.transactions)},
            line if result.transactions else f"There is nothing to claim. {self.when_to_claim}".strip(),
        )

    def status(self, owner: str | None, levels: int) -> Report:
        market, now = self.market, self.market.status(owner=owner)
        document = {"venue": market.venue, "market": market.address, "account": owner, **asdict(now)}
        document["orders"] = [{**asdict(order), "id": hex(order.id)} for order in now.orders]
        document["last_close"], last_close = self._last_close()
        lines = [f"{self.token_names()} at {market.address}", *last_close, *self._status_lines(now, levels)]
        if now.orders:
            table = output.table(*self._order_table(now.orders), most=output.MOST_ROWS, rest="see --json")
            lines += ["", f"Orders of {owner}:", *table]
        return Report(document, *lines)

    def deposit(self, token: str, amount: str) -> Report:
        sent = self.market.deposit(token, amount, sender=self.session.signer())
        return self._transfer_report(sent, "Deposited", "Deposited")

    def withdraw(self, sender: "Sender", token: str | None, amount: str | None, to: str | None) -> Report:
        funds = self.balances(sender.address)
        locked = " A cancel or the close frees what is locked." if any(each.locked for each in funds.values()) else ""
        if amount is None and not any(each.free or each.claimable for each in funds.values()):
            nothing = {"amounts": dict.fromkeys(funds, "0"), "hash": None, "gas": 0}
            return Report(nothing, f"There is nothing to withdraw.{locked}")
        sent = self.market.withdraw(token, amount, sender=sender, to=to)
        report = self._transfer_report(sent, "Withdrawn", "Withdrew")
        if locked and amount is None and token is None:
            report.hint = f"Open orders still hold funds.{locked}"
        return report

    def pay(self, token: str, amount: str, to: str) -> Report:
        raise InputError("`pay` is for a rollup; on this market use `clearbook withdraw --to ADDRESS`")

    def balance(self) -> Report:
        owner = self.session.owner()
        tokens = self.balances(owner)
        header = ["token", *asdict(next(iter(tokens.values())))]
        return Report(
            {"account": owner, "tokens": {symbol: asdict(funds) for symbol, funds in tokens.items()}},
            *output.table(header, [[symbol, *astuple(funds)] for symbol, funds in tokens.items()]),
        )

    @abstractmethod
    def balances(self, owner: str) -> Mapping[str, Any]:
        """A dataclass of amounts for each token's name."""

    @abstractmethod
    def history(self, csv_file: Path | None) -> Report: ...

    @abstractmethod
    def _cancel(self, ids: Sequence[str]) -> None: ...

    @abstractmethod
    def _status_lines(self, now: Any, levels: int) -> list[str]: ...

    @abstractmethod
    def _order_table(self, orders: Sequence[Any]) -> tuple[list[str], list[list[Cell]]]:
        """The header and the rows of the account's orders in `status`."""

    @abstractmethod
    def _transferred(self, sent: "Transaction", event: str) -> Mapping[str, Decimal]: ...

    @abstractmethod
    def _describe_order(self, order: Any) -> dict[str, Any]: ...

    def _last_close(self) -> tuple[dict[str, Any] | None, list[str]]:
        """It may need old logs, which the rest of a status can do without."""
        from clearbook.venues.record.results import trade_in_words

        try:
            last = self.market.last_round()
        except NodeError as error:
            return None, [f"The last close is not shown, since {str(error).splitlines()[0]}."]
        if last is None:
            return None, []
        traded = (
            "it was void"
            if last.void and not last.volumes
            else trade_in_words(last.volumes, last.prices, last.reference)
        )
        return asdict(last), [
            f"Last close, {self._backend.record.noun} {last.round} at {utc(last.time)} UTC: {traded}."
        ]

    def _transfer_report(self, sent: "Transaction", event: str, verb: str) -> Report:
        moved = self._transferred(sent, event)
        amounts = in_words({name: amount for name, amount in moved.items() if amount}) or "nothing"
        return Report({"amounts": moved, **hash_and_gas(sent)}, f"{verb} {amounts}, for {sent.gas_used:,} gas.")

    def _submit_report(
        self, rows: Sequence[Any], orders: Sequence[Any], columns: Sequence[str], senders: object, ending: str = ""
    ) -> Report:
        """A line for each row of a file and the order that it placed. `columns` are keys of `_describe_order`."""
        placed = [
            {"order": row.number, "trader": row.trader, **self._describe_order(order)}
            for row, order in zip(rows, orders, strict=True)
        ]
        header = ["order", "trader", "id", *columns]
        cells = [[each[key] for key in ("order", "trader", "label", *columns)] for each in placed]
        if isinstance(senders, dict):
            header.insert(2, "account")
            for line, each in zip(cells, placed, strict=True):
                line.insert(2, self.session.devnet_name(each["owner"]))
        table = output.table(header, cells, most=output.MOST_ROWS, rest="--json has them all") if cells else []
        return Report({"orders": placed}, *table, f"Placed {count(len(orders), 'order')}{ending}.")


def in_words(amounts: Mapping[str, Decimal], between: str = " and ") -> str:
    return between.join(f"{plain(amount)} {name}" for name, amount in amounts.items())


def attributes(source: object, *names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}
