"""What a screen hands to the page. Amounts are in whole tokens, and reach the page as strings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, TypeAlias

from clearbook.cells import Cell as Cell

Fields: TypeAlias = Mapping[str, str]
"""A form's values, as they were typed."""
Outcome: TypeAlias = Literal["waiting", "open", "part filled", "filled", "not filled", "cancelled"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "time", "code"] = "number"
    """A time is in seconds since 1970. A code is an address or a hash."""


@dataclass(frozen=True, kw_only=True)
class Panel:
    """A table, and how to draw it.

    `curves` has the columns price, demand and supply. `ladder` has price, bids, asks and their running total. `line`
    and `scatter` plot the other columns against the first. `flows` has from, to, sold, bought and a common worth.
    """

    id: str
    title: str
    kind: Literal["table", "curves", "ladder", "line", "scatter", "flows"] = "table"
    section: Literal["now", "past", "gas"] = "now"
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    empty: str
    """What to say if there are no rows."""
    note: str | None = None
    crossing: tuple[Decimal, Decimal] | None = None
    """On curves, the price and the volume at which they meet."""


@dataclass(frozen=True)
class Figure:
    label: str
    value: Cell
    unit: str = ""


@dataclass(frozen=True)
class Button:
    """An action that needs no form."""

    action: str
    label: str
    fields: Fields = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Clock:
    label: str
    """Such as "Round 7"."""
    deadline: int | None
    seconds: int
    """The length of a round."""
    text: str
    """What to say while no time is running: before the clock starts, or after the deadline."""
    overdue: Button | None = None
    """What anyone can do if no keeper comes."""


@dataclass(frozen=True)
class Choice:
    value: str
    label: str


@dataclass(frozen=True)
class Field:
    """One of some choices or, if it has none, a number."""

    name: str
    label: str
    choices: Sequence[Choice] = ()
    default: str = ""
    unit: str = ""
    unit_from: Sequence[str] = ()
    """Fields whose choices make the unit: with two, the first for each of the second."""
    if_blank: str | None = None
    """What leaving it blank means, if that is allowed."""


@dataclass(frozen=True)
class Form:
    action: str
    label: str
    fields: Sequence[Field]


@dataclass(frozen=True, kw_only=True)
class MarketView:
    title: str
    about: str
    """How the venue works, in a sentence or two."""
    clock: Clock | None
    figures: Sequence[Figure]
    """The first is the headline."""
    panels: Sequence[Panel]
    forms: Sequence[Form]
    signed_actions: Sequence[str] = ()
    """Those that can be signed, and cost the trader no gas."""


@dataclass(frozen=True, kw_only=True)
class OrderStory:
    label: str
    terms: str
    outcome: Outcome
    why: str
    buttons: Sequence[Button] = ()


@dataclass(frozen=True, kw_only=True)
class AccountView:
    balances: Panel
    orders: Sequence[OrderStory]
    """The live ones and the latest that have ended, newest first."""
    buttons: Sequence[Button] = ()


@dataclass(frozen=True, kw_only=True)
class TransactionRequest:
    """For `eth_sendTransaction`."""

    to: str
    data: str
    value: str
    gas: str | None
    """The limit. Only a plan's first step has one."""


@dataclass(frozen=True, kw_only=True)
class SignatureRequest:
    """Sign each with `eth_signTypedData_v4`. Then post the ticket and the signatures to the market's `signed` route."""

    typed_data: Sequence[dict[str, Any]]
    ticket: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Step:
    label: str
    gas: int | None
    """An estimate. Null if the node cannot tell before the earlier steps are mined."""
    transaction: TransactionRequest | None = None
    signature: SignatureRequest | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Take the first step. If there are more, wait for it, and ask again with `fields`."""

    summary: str
    facts: Sequence[Figure] = ()
    steps: Sequence[Step]
    fields: Fields
    """Those that were given, with whatever the plan chose for a blank one."""


@dataclass(frozen=True)
class Progress:
    state: Literal["unknown", "pending", "done", "failed"]
    text: str
    gas_used: int | None = None
