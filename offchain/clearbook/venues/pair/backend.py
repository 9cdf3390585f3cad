"""What stands behind a single-pair client. Each venue fills in its encodings and its reads."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar

from clearbook.chain.abi import Event, abi_of
from clearbook.chain.addresses import Addressable, address_of, checksummed
from clearbook.chain.contract import Contract
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network
from clearbook.chain.rpc import chunks
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, load_token, unit_of
from clearbook.chain.transactions import Call, Transaction
from clearbook.errors import InputError, Refused
from clearbook.orders.grid import Grid, TickGrid, price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.fills import Cursor, format_cursor, parse_cursor
from clearbook.venues.funding import Bundle, add_deposits
from clearbook.venues.ids import group_of
from clearbook.venues.pair.errors import explain_pair
from clearbook.venues.pair.history import Entry
from clearbook.venues.pair.results import Fill, OrderState
from clearbook.venues.pair.snapshot import SIDES, Arrival, OrderSnapshot
from clearbook.venues.results import ClaimResult, OrderStatus
from clearbook.venues.vault import Needs, VaultBackend


def tick_sibling(contract_name: str) -> str:
    """The contract that is this one with a tick size. Its constructor takes that after the terms."""
    return f"Tick{contract_name}"


def _tick_size(market: Contract) -> int | None:
    """A market on the five-digit grid has no such view, so the call reverts."""
    try:
        return int(market.read("tickSize"))
    except Refused:
        return None


class PairBackend(VaultBackend):
    is_continuous: ClassVar[bool] = False
    claims_per_call: ClassVar[int] = 500
    """So many stay well under the gas cap."""
    fee = 0
    """Atoms of the quote for each order."""

    def __init__(
        self, net: Network, address: str, explain: Callable[[Terms, str, tuple[Any, ...]], Refused | None]
    ) -> None:
        """`explain` words the errors that only this venue's contract has."""
        super().__init__(net, address)
        if tick_size := _tick_size(Contract(self.node, abi_of("IFixedTick"), address)):
            self.contract_name = tick_sibling(self.contract_name)
        abi = abi_of(self.contract_name)
        given = Contract(self.node, abi, address).read("terms")
        base, quote, base_decimals, quote_decimals, lot, min_order, lowest = given
        self.base = load_token(self.node, checksummed(base), base_decimals)
        self.quote = load_token(self.node, checksummed(quote), quote_decimals)
        self.held = self.base, self.quote
        grid = TickGrid(lowest, tick_size) if tick_size else Grid(lowest)
        self.terms = terms = Terms(unit_of(self.base), unit_of(self.quote), lot, min_order, grid, self.is_continuous)
        shared = partial(explain_pair, terms, self.base.address)
        self.contract = Contract(self.node, abi, address, lambda *error: explain(terms, *error) or shared(*error))

    @abstractmethod
    def live_orders(self, owners: Sequence[str], block: int | str) -> list[list[OrderSnapshot]]:
        """Each owner's orders that are open or claimable."""

    @abstractmethod
    def snapshot(self, order_id: int) -> OrderSnapshot:
        """Any order, now."""

    @abstractmethod
    def unclaimed(self) -> list[int]:
        """The ids of everyone's orders that have something to claim."""

    @abstractmethod
    def history(self, owner: str, view: View) -> Iterator[Entry]:
        """The owner's history up to the view's block."""

    @abstractmethod
    def fills(self, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
        """The fills after the cursor `last`."""

    @abstractmethod
    def encode_order(self, limit: Limit, expiry: int) -> bytes: ...

    def encode_update(
        self, sender: Sender, ids: Sequence[int], limits: Sequence[Limit], expiry: int
    ) -> tuple[Bundle, list[bytes]]:
        """To cancel some orders and place others: a bundle to fund, and the steps that come after its funding."""
        return Bundle(sender, self.encode_cancels(ids)), [self.encode_order(limit, expiry) for limit in limits]

    def slots_added_by(self, limits: Sequence[Limit]) -> int:
        """How much dearer these orders can make another, beyond `spare_slots`, counted in new storage slots."""
        return 0

    @abstractmethod
    def label(self, order_id: int) -> str: ...

    @abstractmethod
    def id_of_label(self, label: str, owner: str | None) -> int | None:
        """None if the text is not a label."""

    def head(self) -> int:
        """The block at which to read orders. A first sync comes before, as it may outlast the node's recent state."""
        return self.sync().block

    def admit(self, orders: int, cancels: int) -> None:
        """Raise, before anything is sent, if the market would not take so many orders and cancellations."""

    def encode_reduce(self, order_id: int, amount: int) -> bytes:
        raise InputError("only an order book can reduce an order; cancel it, and place a smaller one")

    def check_cancel(self, order_id: int, owner: str) -> None:
        """Raise if an id that a person typed cannot be cancelled, and the contract would not say so."""

    def arrivals(self, transaction: Transaction) -> list[Arrival]:
        """One for each order that the transaction placed."""
        return [Arrival(placed["id"]) for placed in self.emitted([transaction], "OrderPlaced")]

    def collateral(self, limit: Limit) -> tuple[int, int]:
        """The base and the quote that an order would take from the free balance now, without the fee."""
        return self.terms.collateral(limit)

    def is_unfunded(self, limit: Limit) -> bool:
        """Whether the order's tokens stay in the wallet until it trades."""
        return False

    def back(self, sender: Sender, limits: Sequence[Limit]) -> None:
        """Check the wallet for those of these orders that are unfunded, and send the approval that they need."""

    def holdings(self, order: OrderSnapshot) -> tuple[tuple[int, int], tuple[int, int]]:
        """The base and quote that an order has locked, and those that a claim would free."""
        base, quote = self.terms.collateral(order.limit)
        if order.status is OrderStatus.OPEN:
            return (base, quote), (0, 0)
        sign = 1 if order.limit.side is Side.BID else -1
        return (0, 0), (base + sign * order.filled, quote - sign * order.value)

    def refund_due(self, owner: str, block: int | str) -> int:
        """Quote that a claim would credit, apart from any order's."""
        return 0

    def encode_claim(self, ids: Sequence[int]) -> bytes:
        return self.contract.abi.encode("claim", ids)

    def claims_first(self, senders: Sequence[Sender]) -> list[Bundle]:
        """For each sender, a bundle that starts by claiming their orders. What would not fit is claimed at once."""
        bundles = []
        for sender, orders in zip(senders, self.live_orders([s.address for s in senders], "pending"), strict=True):
            ids = [order.id for order in orders if order.can_claim]
            claims = [self.encode_claim(some) for some in chunks(ids, self.claims_per_call)]
            for claim in claims[:-1]:
                self.node.send(self.contract.call_with(claim, sender=sender, step="claim"))
            bundles.append(Bundle(sender, claims[-1:]))
        return bundles

    def send_claims(
        self, ids: Sequence[int], sender: Sender, send_all: Callable[[list[Call]], list[Transaction]]
    ) -> ClaimResult:
        claims = map(self.encode_claim, chunks(ids, self.claims_per_call))
        sent = send_all([self.contract.call_with(data, sender=sender, step="claim") for data in claims])
        return ClaimResult(len(self.emitted(sent, "OrderClaimed")), sent)

    def fund(self, wanted: Sequence[Needs], *, wait: bool = True) -> None:
        short = [each for each, lack in zip(wanted, self.shortfalls(wanted), strict=True) if any(lack)]
        bundles = [bundle for bundle, _ in short]
        for bundle, claim in zip(bundles, self.claims_first([bundle.sender for bundle in bundles]), strict=True):
            bundle.steps[:0] = claim.steps
        missing = list(zip(bundles, self.shortfalls(short), strict=True))
        add_deposits(self.contract, self.held, missing, on_arrival=True, wait=wait)

    def prepare_withdrawal(self, sender: Sender, token: Token | None) -> tuple[Bundle, Sequence[Token]]:
        return self.claims_first([sender])[0], self.held if token is None else [token]

    def index_of(self, token: Addressable) -> int:
        text = (token if isinstance(token, str) else address_of(token)).casefold()
        found = [n for n, held in enumerate(self.held) if text in (held.address.casefold(), held.symbol.casefold())]
        if len(found) == 1:
            return found[0]
        if text in (roles := ("base", "quote")):
            return roles.index(text)
        raise InputError(
            f"this market holds {self.base.symbol} and {self.quote.symbol}; name one, or say base or quote"
        )

    def transferred(self, transactions: Iterable[Transaction], event: str) -> list[Decimal]:
        """The base and the quote in the `Deposited` or `Withdrawn` events of these transactions."""
        moves = self.emitted(transactions, event)
        return [
            unit_of(token).tokens(sum(move["amount"] for move in moves if move["token"] == token.address))
            for token in self.held
        ]

    def shared_entry(self, event: Event) -> Entry:
        """The history's entry for one of `SHARED_EVENTS`."""
        args = event.args
        if event.name == "OrderPlaced":
            side = SIDES[args["side"]]
            return Entry("order", event, 0, -self.fee, args["id"], side, args["amount"], args["price"])
        if event.name == "OrderCancelled":
            return Entry("cancel", event, order=args["id"])
        kind, change = ("deposit", args["amount"]) if event.name == "Deposited" else ("withdraw", -args["amount"])
        return (
            Entry(kind, event, base=change) if args["token"] == self.base.address else Entry(kind, event, quote=change)
        )

    def read_cursor(self, text: str) -> Cursor:
        return parse_cursor(text, 18, 9)

    def fill(
        self, order_id: int, owner: str, side: Side, atoms: int, price: int, cursor: Cursor, cause: Event, time: int
    ) -> Fill:
        return Fill(
            order_id=order_id,
            owner=owner,
            side=side,
            amount=self.terms.base.tokens(atoms),
            price=price_from_fixed(price),
            round=None if self.is_continuous else group_of(order_id),
            cursor=format_cursor(cursor),
            time=time,
            block=cause.block,
            transaction=cause.transaction,
        )

    def state(self, order: OrderSnapshot) -> OrderState:
        base, (side, amount, price, _) = self.terms.base, order.limit
        return OrderState(
            id=order.id,
            label=self.label(order.id),
            owner=order.owner,
            side=side,
            amount=base.tokens(amount),
            price=price_from_fixed(price),
            status=order.status,
            filled=base.tokens(order.filled),
            value=self.terms.quote.tokens(order.value),
        )
