"""The client of `CallMarket.sol`."""

from decimal import Decimal
from functools import cached_property
from typing import Self

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import unit_of
from clearbook.errors import InputError
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.terms import Terms
from clearbook.venues.arguments import require_seconds
from clearbook.venues.call.backend import CallBackend
from clearbook.venues.call.desk import CallDesk
from clearbook.venues.pair.client import Market
from clearbook.venues.pair.results import CloseResult, Status

MEDIAN_ROUNDS = 7


class CallMarket(Market[CallBackend]):
    """Orders collect for a round, and clear together at one price."""

    venue = "call"
    _backend_type = CallBackend

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address)
        self.round_seconds: int = self._backend.contract.read("roundSeconds")
        self.fee = self._backend.terms.quote.tokens(self._backend.fee)

    @classmethod
    def deploy(
        cls,
        net: Network,
        *,
        base: Addressable,
        quote: Addressable,
        round_seconds: int = 60,
        fee: Number = 0,
        lot: Number | None = None,
        min_order: Number | None = None,
        min_price: Number = DEFAULT_MIN_PRICE,
        tick: Number | None = None,
        sender: Sender | None = None,
        name: str | None = None,
    ) -> Self:
        """Deploy a market, and record it in clearbook.json if it has a `name`.

        `lot` is in base tokens. `fee` and `min_order` are in quote tokens. Prices have five significant digits, and
        run from `min_price`, a power of ten, to 1e11 times as much. With a `tick`, such as "0.01", they are its
        multiples instead, for 990,000 ticks from `min_price` or from one tick, whichever is higher. On a devnet, the
        first account is the default sender.
        """
        require_seconds(round_seconds, "a round")
        tokens = net.token_at(base), net.token_at(quote)
        terms = Terms.choose(*map(unit_of, tokens), lot=lot, min_order=min_order, min_price=min_price, tick=tick)
        arguments = round_seconds, terms.quote.atoms(fee, "fee")
        return cls._deploy(net, "CallMarket", tokens, terms, *arguments, sender=sender, name=name)

    @cached_property
    def version(self) -> int:
        """The contract's. Version 1 lacks `signed`."""
        return self._backend.contract.version()

    @cached_property
    def signed(self) -> CallDesk:
        """Orders, cancels, deposits and withdrawals that an owner signs, and anyone sends."""
        return CallDesk(self._backend, self._id)

    def close(self, *, sender: Sender) -> CloseResult:
        """Clear the round, once its deadline has come. The sender is credited with the round's fees."""
        backend = self._backend
        backend.node.catch_up(backend.contract.read("currentRound")[1])
        transaction = backend.node.send(backend.close_call(sender))
        closed = backend.contract.emitted(transaction, "RoundClosed")[0].args
        volume, bounty = (
            backend.terms.base.tokens(closed["volume"]),
            backend.terms.quote.tokens(closed["bounty"]),
        )
        return CloseResult(
            round=closed["round"],
            price=_price_or_none(closed["price"]),
            volume=volume,
            bounty=bounty,
            transactions=[transaction],
        )

    def status(self, *, owner: Addressable | None = None) -> Status:
        """The round, its book, what a close would give now, and the owner's orders."""
        backend = self._backend
        block = backend.node.head()
        (number, deadline, bounty), (price, volume) = backend.contract.read_all(
            [("currentRound", []), ("indicative", [])], block=block
        )
        orders = [] if owner is None else backend.live_orders([address_of(owner)], block)[0]
        return Status(
            round=number,
            deadline=deadline or None,
            seconds_left=max(deadline - backend.node.now(), 0) if deadline else None,
            price=_price_or_none(price),
            volume=backend.terms.base.tokens(volume),
            bounty=backend.terms.quote.tokens(bounty),
            levels=list(backend.levels(block)),
            orders=[backend.state(order) for order in orders],
        )

    def median_price(self, rounds: int = MEDIAN_ROUNDS) -> Decimal | None:
        """The median of the last rounds that traded, or None if none has. Wash trades can set it: it is no oracle."""
        if not isinstance(rounds, int) or not 1 <= rounds <= MEDIAN_ROUNDS:
            raise InputError(f"the median covers 1 to {MEDIAN_ROUNDS} rounds, not {rounds!r}")
        return _price_or_none(self._backend.contract.read("medianPrice", rounds))


def _price_or_none(price: int) -> Decimal | None:
    return price_from_fixed(price) if price else None
