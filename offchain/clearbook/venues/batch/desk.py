"""The batch exchange's signed orders."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from clearbook.chain.addresses import ZERO_ADDRESS, Addressable
from clearbook.chain.tokens import Token
from clearbook.errors import InputError, NotOrderOwner
from clearbook.orders.amounts import Number
from clearbook.venues.batch.backend import BatchBackend
from clearbook.venues.batch.calls import ORDER_FIELDS, encode_signed, order_values
from clearbook.venues.batch.form import ChainSolution
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.ledger import Placed
from clearbook.venues.batch.margin_tree import MarginTree
from clearbook.venues.batch.reading import read_solution, read_states
from clearbook.venues.multi.builder import OrderBuilder, require_one_limit
from clearbook.venues.signed.desk import Desk
from clearbook.venues.signed.message import Message

_MOST_CLAIMS = 32
"""Of one owner's past orders, so many are settled before their message."""


class BatchDesk(Desk[BatchBackend]):
    """Messages that an owner signs and a relay sends: a batch exchange's `signed`. It works as `CallDesk` does."""

    _order_fields = ORDER_FIELDS

    def __init__(self, backend: BatchBackend, find: Callable[[Any], Placed]) -> None:
        super().__init__(backend)
        self._find = find

    def order(
        self,
        sell: Addressable,
        buy: Addressable,
        *,
        max_sell: Number | None = None,
        max_buy: Number | None = None,
        min_price: Number | None = None,
        slippage: Number | None = None,
        price: Number | None = None,
        owner: Addressable,
        fee: Number = 0,
        relay: Addressable | None = None,
        expiry: int | None = None,
        nonce: int | None = None,
    ) -> Message:
        """An order as `BatchExchange.place` takes it, paid from the free balance. The fee is in the token sold."""
        require_one_limit(min_price, slippage, price)
        listing = self._backend.listing
        builder = OrderBuilder(listing, self._backend.last_rate, slippage)
        order = builder.order(sell, buy, max_sell, max_buy, min_price, price)
        fields = order_values(listing.addresses, order)
        return self._build("Order", fields, listing.held[order.sell], owner, fee, relay, expiry, nonce)

    def _check_order(self, order: Message) -> None:
        for side in ("sell", "buy"):
            self._backend.listing.index_of(str(order.fields[side]), to_trade=True)
        if order.fee_token != (sold := order.fields["sell"]):
            raise InputError(f"an order pays its fee in the token that it sells, so its `feeToken` is {sold}")

    def _encode_orders(self, orders: Sequence[Message]) -> bytes:
        return encode_signed(self._backend.contract.abi, orders)

    def _claims(self, owners: Sequence[str]) -> Mapping[str, Sequence[bytes]]:
        contract = self._backend.contract
        due = {owner: [each.placed for each in self._backend.claimable(owner)[:_MOST_CLAIMS]] for owner in owners}
        batches = list({split(each.id)[0] for orders in due.values() for each in orders})
        states = zip(batches, read_states(contract, batches), strict=True)
        void = ChainSolution(0, ZERO_ADDRESS, 0, (), ())
        trees = {n: MarginTree(read_solution(contract, n, state) or void) for n, state in states}
        claims = defaultdict(list)
        for owner, orders in due.items():
            for each in orders:
                proof = trees[split(each.id)[0]].proof(*each.order[:2])
                claims[owner].append(contract.abi.encode("settleOrder", each.id, proof))
        return claims

    def _deadline(self) -> int:
        contract = self._backend.contract
        return int(contract.read("batchOf", contract.read("newestBatch"))[1])

    def _to_cancel(self, order: Any, owner: str) -> tuple[int, Token]:
        if (found := self._find(order)).owner != owner:
            raise NotOrderOwner(f"the order belongs to {found.owner}; only that account can sign its cancel")
        return found.id, self._backend.held[found.order.sell]
