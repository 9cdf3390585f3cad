"""What differs between the venues when an order file is played: the deployment, and how the orders end."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, Protocol, TypeVar

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.chain.rpc import chunks
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token
from clearbook.chain.transactions import call_of
from clearbook.errors import NodeError, Refused
from clearbook.orders.amounts import to_atoms
from clearbook.orders.grid import PRICE_DECIMALS, price_from_fixed
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow
from clearbook.orders.terms import Limit, Terms, Unit
from clearbook.replay.preview import play_rows
from clearbook.toolchain.queues import QUEUES, UNTIDY_QUEUES, own_queue
from clearbook.venues.book.client import OrderBook
from clearbook.venues.book.model import BookModel
from clearbook.venues.call.client import CallMarket
from clearbook.venues.funding import Bundle
from clearbook.venues.lissy.client import LissyMarket, variant_contract
from clearbook.venues.pair.client import Market
from clearbook.venues.pair.order import Order

M = TypeVar("M", bound=Market)


class Forecast(NamedTuple):
    """By the orders' numbers: the id that each will get, or why it would be refused and so is not sent."""

    ids: dict[int, int]
    rejected: dict[int, str]


class Ending(NamedTuple):
    price: int | None
    volume: int
    fills: Mapping[int, int]
    """By the orders' numbers."""


class Plan(Protocol[M]):
    def deploy(self, net: Network, terms: Terms, rows: Sequence[OrderRow]) -> M:
        """Deploy test tokens that nobody holds, and a market with no fee that takes all the rows in one round."""

    def forecast(
        self, market: M, rows: Sequence[OrderRow], limits: Mapping[int, Limit], traders: Mapping[str, Sender]
    ) -> Forecast:
        """What the new market will make of each row."""

    def finish(self, net: Network, market: M, placed: Mapping[int, Order], stage: Stage) -> Ending:
        """Leave every trader's funds free to withdraw."""


class CallPlan:
    def deploy(self, net: Network, terms: Terms, rows: Sequence[OrderRow]) -> CallMarket:
        return CallMarket.deploy(
            net, **_shared(net, terms), round_seconds=_seconds(rows), quote=_token(net, terms.quote)
        )

    def forecast(
        self, market: CallMarket, rows: Sequence[OrderRow], limits: Mapping[int, Limit], traders: Mapping[str, Sender]
    ) -> Forecast:
        places: dict[str, Iterator[int]] = defaultdict(count)
        orders = [(row.number, traders[row.trader].address) for row in rows if isinstance(row, LimitOrder)]
        return Forecast({n: int(owner, 16) << 64 | 1 << 32 | next(places[owner]) for n, owner in orders}, {})

    def finish(self, net: Network, market: CallMarket, placed: Mapping[int, Order], stage: Stage) -> Ending:
        stage("close", None)
        net.skip(market.round_seconds)
        closed = market.close(sender=net.accounts[0])
        if closed.round != 1:
            raise NodeError("the devnet's clock jumped, so the orders fell into several rounds; run the file again")

        stage("claim", None)
        claims = market.claim(placed.values(), sender=net.accounts[0]).transactions
        events = (event for claim in claims for event in market._contract.emitted(claim, "OrderClaimed"))
        return Ending(
            None if closed.price is None else to_atoms(closed.price, PRICE_DECIMALS),
            market._terms.base.atoms(closed.volume),
            _by_number(placed, ((event.args["id"], event.args["filled"]) for event in events)),
        )


@dataclass(frozen=True)
class LissyPlan:
    queue: str = "list-mapping"
    variant: str | None = None
    """By default the paper's, or the cancellable one if a row cancels."""

    def __post_init__(self) -> None:
        if self.variant is not None:
            variant_contract(self.variant)
        if self.queue not in QUEUES | UNTIDY_QUEUES:
            own_queue(self.queue)

    def deploy(self, net: Network, terms: Terms, rows: Sequence[OrderRow]) -> LissyMarket:
        cancels = sum(isinstance(row, Cancellation) for row in rows)
        return LissyMarket.deploy(
            net,
            **_shared(net, terms),
            round_seconds=_seconds(rows),
            queue=self.queue,
            variant=self.variant or ("cancellable" if cancels else "paper"),
            max_orders=max(len(rows) - cancels, 1),
        )

    def forecast(
        self, market: LissyMarket, rows: Sequence[OrderRow], limits: Mapping[int, Limit], traders: Mapping[str, Sender]
    ) -> Forecast:
        return Forecast({number: 1 << 32 | position for position, number in enumerate(limits, 1)}, {})

    def finish(self, net: Network, market: LissyMarket, placed: Mapping[int, Order], stage: Stage) -> Ending:
        stage("close", None)
        net.skip(market.round_seconds)
        try:
            closed = market.close(sender=net.accounts[0])
        except Refused as error:
            raise Refused(
                f"the close of these {len(placed):,} orders is past the gas cap, or their queue fails; "
                "use fewer orders, the stepped variant, or the call market"
            ) from error
        trades = (event.args for each in closed.transactions for event in market._contract.emitted(each, "Trade"))
        fills = ((trade[side], trade["amount"]) for trade in trades for side in ("bid", "ask"))
        return Ending(None, market._terms.base.atoms(closed.volume), _by_number(placed, fills))


class BookPlan:
    def deploy(self, net: Network, terms: Terms, rows: Sequence[OrderRow]) -> OrderBook:
        return OrderBook.deploy(net, **_shared(net, terms), quote=_token(net, terms.quote))

    def forecast(
        self, market: OrderBook, rows: Sequence[OrderRow], limits: Mapping[int, Limit], traders: Mapping[str, Sender]
    ) -> Forecast:
        placed, rejected = play_rows(BookModel(market._terms), rows, limits)
        ids = dict.fromkeys(placed, 0)
        for number, order in placed.items():
            if order.resting:
                ids[number] = market._order_id(
                    traders[order.owner].address, order.limit.side, order.limit.price, order.place
                )
        return Forecast(ids, rejected)

    def finish(self, net: Network, market: OrderBook, placed: Mapping[int, Order], stage: Stage) -> Ending:
        stage("claim", None)
        market.claim(sender=net.accounts[0], everyone=True)

        stage("cancel", None)
        node, contract = market._node, market._contract
        senders = {order.owner: call_of(order.transaction).sender for order in placed.values()}
        resting: dict[str, list[int]] = defaultdict(list)
        for position in market._resting(node.head(), None):
            resting[position.owner].append(position.id)
        cancels = [
            # Each cancel changes what the next costs, so an estimate would not hold.
            Bundle(senders[owner], market._encode_cancels(some)).as_call(contract, "cancel", gas=160_000 * len(some))
            for owner, ids in resting.items()
            for some in chunks(ids, market._CANCELS_PER_CALL)
        ]
        for transaction in node.send_all(cancels):
            transaction.wait()

        claims = contract.events(("OrderClaimed",), market._first_block, node.head())
        fills = _by_number(placed, ((event.args["id"], event.args["filled"]) for event in claims))
        volume = 0
        for number, order in placed.items():
            for taken in contract.emitted(order.transaction, "OrderTaken"):
                fills[number] += taken.args["filled"]
                volume += taken.args["filled"]
        return Ending(None, volume, fills)


def _by_number(placed: Mapping[int, Order], fills: Iterable[tuple[int, int]]) -> Counter[int]:
    """Add up fills that are given by their orders' ids."""
    numbers = {order.id: number for number, order in placed.items()}
    totals: Counter[int] = Counter()
    for order_id, amount in fills:
        totals[numbers[order_id]] += amount
    return totals


def _seconds(rows: Sequence[OrderRow]) -> int:
    """Far longer than the file takes to send."""
    return 3600 + len(rows)


def _shared(net: Network, terms: Terms) -> dict[str, Any]:
    return {
        "base": _token(net, terms.base),
        "lot": terms.base.tokens(terms.lot),
        "min_price": price_from_fixed(terms.grid.lowest),
    }


def _token(net: Network, unit: Unit) -> Token:
    return net.token(unit.symbol, decimals=unit.decimals, balance=0)
