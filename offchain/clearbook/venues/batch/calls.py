"""`BatchExchange`'s constructor and `place`, from values that have been checked."""

from collections.abc import Sequence
from typing import Any

from clearbook.chain.abi import Abi
from clearbook.venues.multi.order import WHOLE, ChainOrder
from clearbook.venues.multi.terms import BatchTerms


def exchange_arguments(
    terms: BatchTerms, tokens: Sequence[str], batch_seconds: int, proof_seconds: int, fee: int = 0
) -> tuple[Any, ...]:
    shares = (int(share * WHOLE) for share in (terms.rules.commission, terms.rules.tolerance))
    return list(zip(tokens, terms.minimums, strict=True)), (*shares, batch_seconds, proof_seconds, fee)


def encode_place(abi: Abi, tokens: Sequence[str], order: ChainOrder, expiry: int = 0) -> bytes:
    limit = order.mantissa, order.exponent
    return abi.encode("place", tokens[order.sell], tokens[order.buy], order.max_sell, order.max_buy, limit, expiry)
