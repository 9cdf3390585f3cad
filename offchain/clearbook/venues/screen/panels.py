"""The panels and forms that every venue has."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from clearbook.venues.screen.documents import Cell, Choice, Column, Field, Form, Panel

RECENT_ORDERS = 12
"""How many of an owner's orders are shown after they have ended."""


def balances_panel(balances: Mapping[str, Any], note: str) -> Panel:
    """Each balance is a dataclass, whose fields become the columns."""
    rows = {name: asdict(each) for name, each in balances.items()}
    return Panel(
        id="balances",
        title="Balances",
        columns=[Column("Token", "text"), *(Column(name.title()) for name in next(iter(rows.values())))],
        rows=[[name, *each.values()] for name, each in rows.items()],
        empty="",
        note=note,
    )


def vault_balances(balances: Mapping[str, Any]) -> Panel:
    note = "Free funds are in the market, ready to trade or withdraw. A claim moves what is claimable there."
    return balances_panel(balances, note)


def history_panel(columns: Sequence[Column], oldest_first: Sequence[Sequence[Cell]]) -> Panel:
    empty = "You have done nothing in this market yet."
    return Panel(id="history", title="History", columns=columns, rows=oldest_first[::-1], empty=empty)


def funding_forms(tokens: Sequence[Choice]) -> list[Form]:
    token = Field("token", "Token", tokens, tokens[0].value)
    return [
        Form("deposit", "Deposit", [token, Field("amount", "Amount", unit_from=["token"])]),
        Form(
            "withdraw", "Withdraw", [token, Field("amount", "Amount", unit_from=["token"], if_blank="All that is free")]
        ),
    ]
