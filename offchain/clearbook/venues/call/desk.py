"""The call market's signed orders."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from clearbook.chain.abi import Abi
from clearbook.chain.addresses import Addressable
from clearbook.chain.rpc import chunks
from clearbook.chain.tokens import Token
from clearbook.chain.typed_data import Value, fields_of
from clearbook.errors import InputError, NotOrderOwner
from clearbook.orders.amounts import Number
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.call.backend import CallBackend
from clearbook.venues.pair.snapshot import SIDES
from clearbook.venues.signed.bundles import SIGNATURE_GAS
from clearbook.venues.signed.desk import Desk
from clearbook.venues.signed.message import Message, is_signed_by_key

ORDER_FIELDS = fields_of("string side,address base,address quote,uint256 amount,uint256 price")

_WORDS = ("buy", "sell")
"""The sides as a wallet shows them, in the contract's order."""
_SIZE_BITS = 128
"""The room for an amount, and for a price, in a bundle."""


class CallDesk(Desk[CallBackend]):
    """Messages that an owner signs and a relay sends: a call market's `signed`.

    `order`, `cancel`, `deposit` and `withdrawal` need no key, and return a message to sign. `fee` goes to whoever sends
    it, and only `relay` may, if one is given. By default it expires with the open round, but not within two minutes,
    and takes the owner's next nonce.
    """

    _order_fields = ORDER_FIELDS

    def __init__(self, backend: CallBackend, id_of: Callable[[Any, str], int]) -> None:
        super().__init__(backend)
        self._id_of = id_of

    def order(
        self,
        side: Side | str,
        amount: Number,
        price: Number,
        *,
        owner: Addressable,
        fee: Number = 0,
        relay: Addressable | None = None,
        expiry: int | None = None,
        nonce: int | None = None,
    ) -> Message:
        """A bid or an ask, paid from the free balance. A bid's fee is in the quote, and an ask's in the base."""
        backend = self._backend
        limit = backend.terms.limit(Side.parse(side), amount, price)
        fields = order_values(backend.base.address, backend.quote.address, limit)
        return self._build("Order", fields, self._pays_with(limit.side), owner, fee, relay, expiry, nonce)

    def _pays_with(self, side: Side) -> Token:
        return self._backend.quote if side is Side.BID else self._backend.base

    def _check_order(self, order: Message) -> None:
        base, quote, side = self._backend.base, self._backend.quote, order.fields["side"]
        if side not in _WORDS:
            raise InputError('an order\'s `side` is "buy" or "sell"')
        if max(int(order.fields["amount"]), int(order.fields["price"])) >> _SIZE_BITS:
            raise InputError("no market takes an `amount` or a `price` of 2^128 or more")
        if (order.fields["base"], order.fields["quote"]) != (base.address, quote.address):
            raise InputError(f"this market's `base` is {base.address}, and its `quote` {quote.address}")
        if order.fee_token != (token := self._pays_with(SIDES[_WORDS.index(str(side))])).address:
            raise InputError(f"an order to {side} pays its fee in {token.symbol}, so its `feeToken` is {token.address}")

    def _encode_orders(self, orders: Sequence[Message]) -> bytes:
        return encode_signed(self._backend.contract.abi, orders)

    def _claims(self, owners: Sequence[str]) -> Mapping[str, Sequence[bytes]]:
        backend, claims = self._backend, {}
        for owner, orders in zip(owners, backend.live_orders(owners, "pending"), strict=True):
            ids = [order.id for order in orders if order.can_claim]
            claims[owner] = [backend.encode_claim(some) for some in chunks(ids, backend.claims_per_call)][:1]
        return claims

    def _deadline(self) -> int:
        return int(self._backend.contract.read("currentRound")[1])

    def _to_cancel(self, order: Any, owner: str) -> tuple[int, Token]:
        found = self._backend.snapshot(self._id_of(order, owner))
        if found.owner != owner:
            raise NotOrderOwner(f"the order belongs to {found.owner}; only that account can sign its cancel")
        return found.id, self._pays_with(found.limit.side)


def order_values(base: str, quote: str, order: Limit) -> dict[str, Value]:
    """By the names in `ORDER_FIELDS`."""
    side = _WORDS[SIDES.index(order.side)]
    return {"side": side, "base": base, "quote": quote, "amount": order.amount, "price": order.price}


def encode_signed(abi: Abi, orders: Sequence[Message]) -> bytes:
    structs: list[tuple[int | bytes, ...]] = []
    account_signatures: list[bytes] = []
    for order in orders:
        if is_signed_by_key(order):
            r, s, v = order.signature[:32], order.signature[32:64], order.signature[64]
        else:
            r, s, v = len(account_signatures).to_bytes(32), bytes(32), 0
            account_signatures.append(order.signature)
        sender = order.nonce << 160 | int(order.owner, 16)
        side = _WORDS.index(str(order.fields["side"]))
        validity = v << 248 | side << 224 | order.expiry << 160 | int(order.relay, 16)
        size = int(order.fields["price"]) << _SIZE_BITS | int(order.fields["amount"])
        structs.append((sender, validity, size, order.fee, r, s))
    return abi.encode("submitSigned", structs, account_signatures, SIGNATURE_GAS)


def limit_of(order: Message) -> Limit:
    side, amount, price = (order.fields[name] for name in ("side", "amount", "price"))
    return Limit(SIDES[_WORDS.index(str(side))], int(amount), int(price))
