"""`BatchExchange`'s constructor and calls, from values that have been checked."""

from collections.abc import Sequence
from typing import Any

from clearbook.chain.abi import Abi
from clearbook.chain.typed_data import Value, fields_of
from clearbook.venues.batch.form import ChainSolution
from clearbook.venues.multi.order import WHOLE, ChainOrder
from clearbook.venues.multi.terms import BatchTerms
from clearbook.venues.signed.bundles import SIGNATURE_GAS
from clearbook.venues.signed.message import Message

ORDER_FIELDS = fields_of(
    "address sell,address buy,uint256 maxSell,uint256 maxBuy,uint32 minPriceDigits,int8 minPriceExponent"
)
"""Those of a signed order, before its envelope."""


def exchange_arguments(
    terms: BatchTerms, tokens: Sequence[str], batch_seconds: int, proof_seconds: int, fee: int = 0
) -> tuple[Any, ...]:
    shares = (int(share * WHOLE) for share in (terms.rules.commission, terms.rules.tolerance))
    return list(zip(tokens, terms.minimums, strict=True)), (*shares, batch_seconds, proof_seconds, fee)


def encode_place(abi: Abi, tokens: Sequence[str], order: ChainOrder, expiry: int = 0) -> bytes:
    return abi.encode("place", *_request(tokens, order), expiry)


def encode_update(
    abi: Abi, tokens: Sequence[str], ids: Sequence[int], orders: Sequence[ChainOrder], expiry: int = 0
) -> bytes:
    return abi.encode("update", ids, [_request(tokens, order) for order in orders], expiry)


def order_values(tokens: Sequence[str], order: ChainOrder) -> dict[str, Value]:
    """By the names in `ORDER_FIELDS`."""
    values: list[Value] = [tokens[order.sell], tokens[order.buy], *order[2:]]
    return dict(zip(dict(ORDER_FIELDS), values, strict=True))


def encode_signed(abi: Abi, orders: Sequence[Message]) -> bytes:
    def as_struct(order: Message) -> tuple[Any, ...]:
        *terms, digits, exponent = (order.fields[name] for name, _ in ORDER_FIELDS)
        request = *terms, (digits, exponent)
        return request, order.owner, order.nonce, order.expiry, order.relay, order.fee, order.signature

    return abi.encode("placeSigned", list(map(as_struct, orders)), SIGNATURE_GAS)


def encode_clearing(abi: Abi, solution: ChainSolution, settled: int) -> bytes:
    """Verify a batch of one chunk, and settle so many of its first orders."""
    argument = solution.as_argument()
    steps = [abi.encode("verify", argument, 0, 1), abi.encode("settle", argument, [(0, settled)])]
    return abi.encode("multicall", steps)


def _request(tokens: Sequence[str], order: ChainOrder) -> tuple[Any, ...]:
    return tokens[order.sell], tokens[order.buy], order.max_sell, order.max_buy, (order.mantissa, order.exponent)
