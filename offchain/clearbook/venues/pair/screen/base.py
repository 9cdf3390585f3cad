"""The screen of a market in one pair: its order form, and an owner's orders and history."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, ClassVar

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.errors import OrderNotOpen
from clearbook.orders.amounts import plain
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit
from clearbook.quoting import quoted
from clearbook.venues.client import backend_of
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.client import Market
from clearbook.venues.pair.snapshot import OrderSnapshot
from clearbook.venues.results import OrderStatus
from clearbook.venues.screen.documents import (
    AccountView,
    Button,
    Choice,
    Column,
    Field,
    Fields,
    Figure,
    Form,
    OrderStory,
    Outcome,
    Panel,
)
from clearbook.venues.screen.gas import GasMeter
from clearbook.venues.screen.panels import RECENT_ORDERS, funding_forms, history_panel, vault_balances
from clearbook.venues.screen.steps import EXPIRY_SECONDS
from clearbook.venues.screen.typed import number_in
from clearbook.venues.screen.vault import Draft, VaultScreen, claim_button
from clearbook.venues.signed.message import Message

_REMEMBERED = 10_000


class PairScreen(VaultScreen):
    market: Market[Any]
    backend: PairBackend
    more_fields: ClassVar[Sequence[Field]] = ()
    can_cancel = True

    def __init__(self, market: Market[Any]) -> None:
        self.market, self.backend = market, backend_of(market)
        self.terms, self.tokens = self.backend.terms, self.backend.held
        self.base, self.quote = self.terms.base, self.terms.quote
        self.title = f"{self.base.symbol} / {self.quote.symbol}"
        self.meter = GasMeter(self.backend.node)
        self._ended: dict[tuple[int, str], OrderStory] = {}

    @abstractmethod
    def prospects(self, limit: Limit) -> list[Figure]:
        """What an order would do if it were placed now."""

    @abstractmethod
    def why(self, order: OrderSnapshot, log: View) -> str:
        """What has become of an order that was not cancelled, and why."""

    def forms(self, price: Decimal | None) -> list[Form]:
        order = [
            Field("side", "Side", [Choice(Side.BID, "Buy"), Choice(Side.ASK, "Sell")], Side.BID),
            Field("amount", "Amount", unit=self.base.symbol),
            Field("price", "Limit price", default=plain(price) if price else "", unit=self.quote.symbol),
            *self.more_fields,
        ]
        tokens = [Choice(each.address, each.symbol) for each in self.tokens]
        return [Form("order", "Order", order), *funding_forms(tokens)]

    def draft(self, fields: Fields) -> Draft:
        backend, kind = self.backend, OrderType.parse(fields.get("type") or OrderType.LIMIT)
        side = Side.parse(fields.get("side", ""))
        limit = self.terms.limit(side, number_in(fields, "amount"), number_in(fields, "price"), kind)
        backend.admit(1, 0)
        base, quote = backend.collateral(limit)
        fee = (
            [Figure("The market's fee, included", self.quote.tokens(backend.fee), self.quote.symbol)]
            if backend.fee
            else []
        )
        return Draft(
            summary=self.describe(limit),
            calls=[*self.before_an_order(), backend.encode_order(limit, backend.node.now() + EXPIRY_SECONDS)],
            needs=(base, quote + backend.fee),
            facts=[*fee, *self.prospects(limit)],
            message=self.as_message(limit),
            locks=locked_by(limit),
        )

    def as_message(self, limit: Limit) -> Callable[..., Message] | None:
        return None

    def before_an_order(self) -> list[bytes]:
        return []

    def claims(self, owner: str) -> list[bytes]:
        ids = [order.id for order in self.backend.live_orders([owner], "pending")[0] if order.can_claim]
        return [self.backend.encode_claim(ids[: self.backend.claims_per_call])] if ids else []

    def open_order(self, owner: str, label: str) -> tuple[int, int]:
        self.backend.admit(0, 1)
        for order in self.backend.live_orders([owner], "pending")[0]:
            if order.status is OrderStatus.OPEN and self.backend.label(order.id) == label:
                return order.id, locked_by(order.limit)
        raise OrderNotOpen(f"you have no open order {quoted(label)}; it may have just ended")

    def account(self, owner: str) -> AccountView:
        held, log = self.market.balance(owner), self.backend.sync()
        names = [each.symbol if self.base.symbol != self.quote.symbol else each.address for each in self.tokens]
        balances = dict(zip(names, (held.base, held.quote), strict=True))
        live = {order.id: order for order in self.backend.live_orders([owner], log.block)[0]}
        stories = self.signed_stories(owner)
        for event in reversed(self.placements(owner, log)):
            if (order := live.pop(event.args["id"], None)) is not None:
                stories.append(self.story(order, log))
            else:
                stories.append(self.ended_story(event, log))
        stories += [self.story(order, log) for order in reversed(live.values())]
        return AccountView(balances=vault_balances(balances), orders=stories, buttons=claim_button(balances))

    def placements(self, owner: str, log: View) -> list[Event]:
        return log.newest(("OrderPlaced",), owner, count=RECENT_ORDERS)

    def ended_story(self, placed: Event, log: View) -> OrderStory:
        if len(self._ended) >= _REMEMBERED:
            self._ended = {}
        if (story := self._ended.get(key := (placed.args["id"], placed.transaction))) is None:
            story = self.story(order := self.backend.snapshot(key[0]), log)
            if order.status in (OrderStatus.CLAIMED, OrderStatus.CANCELLED):
                self._ended[key] = story
        return story

    def story(self, order: OrderSnapshot, log: View) -> OrderStory:
        label, is_open = self.backend.label(order.id), order.status is OrderStatus.OPEN
        if order.status is OrderStatus.CANCELLED:
            before = f" after {self.traded(order)}" if order.filled else ""
            why = f"It was cancelled{before}, and its funds were freed."
        else:
            why = self.why(order, log) + (" Claim it to free the funds." if order.can_claim else "")
        return OrderStory(
            label=label,
            terms=self.describe(order.limit),
            outcome=_outcome(order),
            why=why,
            buttons=[Button("cancel", "Cancel", {"order": label})] if is_open and self.can_cancel else [],
        )

    def history(self, owner: str) -> Panel:
        texts = [Column("Time", "time"), *(Column(name, "text") for name in ("What", "Order", "Side"))]
        numbers = ["Amount", "Price", f"{self.base.symbol} change", f"{self.quote.symbol} change", "Gas"]
        rows = [
            [r.time, r.kind, r.order, r.side, r.amount, r.price, r.base, r.quote, r.gas_used or None, r.transaction]
            for r in self.market.history(owner)
        ]
        return history_panel([*texts, *map(Column, numbers), Column("Transaction", "code")], rows)

    def describe(self, limit: Limit) -> str:
        verb, bound = ("Buy", "most") if limit.side is Side.BID else ("Sell", "least")
        return f"{verb} {self.base.show(limit.amount)} for at {bound} {self.price(limit.price)} each"

    def traded(self, order: OrderSnapshot) -> str:
        return f"{self.base.show(order.filled)} traded for {self.quote.show(order.value)}"

    def price(self, fixed: int) -> str:
        return f"{plain(price_from_fixed(fixed))} {self.quote.symbol}"


def locked_by(limit: Limit) -> int:
    """The index of its token."""
    return int(limit.side is Side.BID)


def _outcome(order: OrderSnapshot) -> Outcome:
    if order.status is OrderStatus.CANCELLED:
        return "cancelled"
    if order.filled:
        return "filled" if order.filled == order.limit.amount else "part filled"
    return "open" if order.status is OrderStatus.OPEN else "not filled"
