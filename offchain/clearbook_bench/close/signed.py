"""The call market in `bench close`, with its orders signed and sent in bundles."""

from collections.abc import Sequence

from clearbook.chain.addresses import ZERO_ADDRESS, address_of
from clearbook.chain.rpc import chunks
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.call.desk import ORDER_FIELDS, encode_signed, order_values
from clearbook.venues.signed.bundles import MOST_MESSAGES
from clearbook.venues.traders import trader_account
from clearbook_bench.chains.chain import OPERATOR, Failed, Message, Receipt
from clearbook_bench.close.harness import ONE, PairHarness, shares
from clearbook_bench.workloads.pair import PairOrder
from clearbook_bench.workloads.signing import sign_orders

_ORDER_GAS = 125_000
"""More than an order adds to a bundle, on an unused market."""


class SignedCallHarness(PairHarness):
    def _address(self, trader: str) -> str:
        return trader_account(trader).address

    def _place(self, book: Sequence[PairOrder], limit: int) -> tuple[list[Message], list[Receipt], list[int]]:
        base, orders = address_of(self._token), []
        for each in book:
            order = Limit(Side(each.side), int(each.amount * ONE), int(each.price * ONE))
            pays_with = ZERO_ADDRESS if order.side is Side.BID else base
            orders.append((each.trader, order_values(base, ZERO_ADDRESS, order), pays_with))
        bundles = list(
            chunks(sign_orders(self._market, ORDER_FIELDS, orders), min(limit // _ORDER_GAS or 1, MOST_MESSAGES))
        )
        sent = [Message(OPERATOR, self._market, encode_signed(self._abi, bundle)) for bundle in bundles]
        receipts = self._chain.send_all(sent)
        if len(self._ids(receipts)) != len(book):
            raise Failed("a signed order was skipped")
        gas = (shares(receipt.gas, len(bundle)) for receipt, bundle in zip(receipts, bundles, strict=True))
        return sent, receipts, [share for each in gas for share in each]
