"""What differs between the venues when an order file is played: the deployment, and how the orders end."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from clearbook.chain.network import Network
from clearbook.chain.node import Progress
from clearbook.chain.tokens import Token
from clearbook.errors import NodeError, Refused
from clearbook.orders.amounts import to_atoms
from clearbook.orders.grid import PRICE_DECIMALS, price_from_fixed
from clearbook.orders.limit import Cancellation, OrderRow
from clearbook.orders.terms import Terms, Unit
from clearbook.toolchain.queues import QUEUES, UNTIDY_QUEUES, own_queue
from clearbook.venues.call import CallMarket
from clearbook.venues.lissy import LissyMarket, variant_contract
from clearbook.venues.market import Market

Stage = Callable[[str, int | None], Progress]
"""Called as each stage starts, with its name and its number of transactions if that is known."""

M = TypeVar("M", bound=Market)


class Ending(NamedTuple):
    price: int | None
    volume: int
    fills: Mapping[int, int]
    """By the order's id."""


class Plan(Protocol[M]):
    def deploy(self, net: Network, terms: Terms, rows: Sequence[OrderRow]) -> M:
        """Deploy test tokens that nobody holds, and a market with no fee that takes all the rows in one round."""

    def finish(self, net: Network, market: M, ids: Sequence[int], stage: Stage) -> Ending:
        """Leave every trader's funds free to withdraw."""


class CallPlan:
    def deploy(self, net: Network, terms: Terms, rows: Sequence[OrderRow]) -> CallMarket:
        return CallMarket.deploy(net, **_shared(net, terms, rows), quote=_token(net, terms.quote))

    def finish(self, net: Network, market: CallMarket, ids: Sequence[int], stage: Stage) -> Ending:
        stage("close", None)
        net.skip(market.round_seconds)
        closed = market.close(sender=net.accounts[0])
        if closed.round != 1:
            raise NodeError("the devnet's clock jumped, so the orders fell into several rounds; run the file again")

        stage("claim", None)
        claims = market.claim(ids, sender=net.accounts[0]).transactions
        events = (event for claim in claims for event in market._contract.emitted(claim, "OrderClaimed"))
        return Ending(
            None if closed.price is None else to_atoms(closed.price, PRICE_DECIMALS),
            market._terms.base.atoms(closed.volume),
            {event.args["id"]: event.args["filled"] for event in events},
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
            **_shared(net, terms, rows),
            queue=self.queue,
            variant=self.variant or ("cancellable" if cancels else "paper"),
            max_orders=max(len(rows) - cancels, 1),
        )

    def finish(self, net: Network, market: LissyMarket, ids: Sequence[int], stage: Stage) -> Ending:
        stage("close", None)
        net.skip(market.round_seconds)
        try:
            closed = market.close(sender=net.accounts[0])
        except Refused as error:
            raise Refused(
                f"the close of these {len(ids):,} orders is past the gas cap, or their queue fails; "
                "use fewer orders, the stepped variant, or the call market"
            ) from error
        fills: Counter[int] = Counter()
        for trade in (event.args for each in closed.transactions for event in market._contract.emitted(each, "Trade")):
            fills.update(dict.fromkeys((trade["bid"], trade["ask"]), trade["amount"]))
        return Ending(None, market._terms.base.atoms(closed.volume), fills)


def _shared(net: Network, terms: Terms, rows: Sequence[OrderRow]) -> dict[str, Any]:
    return {
        "base": _token(net, terms.base),
        "round_seconds": 3600 + len(rows),  # Far longer than the file takes to send.
        "lot": terms.base.tokens(terms.lot),
        "min_price": price_from_fixed(terms.grid.lowest),
    }


def _token(net: Network, unit: Unit) -> Token:
    return net.token(unit.symbol, decimals=unit.decimals, balance=0)
