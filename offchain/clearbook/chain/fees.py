"""What a transaction offers for its gas, under a ceiling."""

from decimal import Decimal

from clearbook.chain.node import Node
from clearbook.chain.wire import to_int
from clearbook.errors import InputError, NodeError

Offer = dict[str, int]
"""The fee fields of a transaction."""

_MOST_OVER_MARKET = 10
"""With no ceiling, replacements stop at this many times the going offer."""


class FeesTooHigh(NodeError):
    """The ceiling on fees is too low for the chain at present."""


class Fees:
    def __init__(self, node: Node, ceiling: int | None) -> None:
        """`ceiling` is in wei for a unit of gas, tip included."""
        if ceiling is not None and (not isinstance(ceiling, int) or ceiling < 1):
            raise InputError(f"the ceiling on fees is a whole number of wei above 0, not {ceiling!r}")
        self._node = node
        self._ceiling = ceiling

    def opening(self) -> Offer:
        offer = self._node.fees(headroom=2)
        if self._ceiling is None:
            return offer
        least = offer.get("gasPrice") or self._base_fee()
        if least > self._ceiling:
            raise FeesTooHigh(
                f"gas costs {gwei(least)} gwei, and the ceiling is {gwei(self._ceiling)}; wait, or raise the ceiling"
            )
        return {name: min(fee, self._ceiling) for name, fee in offer.items()}

    def going_rate(self) -> int:
        """The most that a transaction would offer for a unit of gas now."""
        rate = max(self._node.fees(headroom=2).values())
        return min(rate, self._ceiling or rate)

    def above(self, old: Offer) -> Offer:
        """An offer that replaces `old`. Nodes want a tenth more in every field."""
        market = self.opening()
        ceiling = self._ceiling or _MOST_OVER_MARKET * max(market.values())
        offer = {name: min(max(fee * 5 // 4 + 1, market.get(name, 0)), ceiling) for name, fee in old.items()}
        if any(offer[name] * 10 < fee * 11 for name, fee in old.items()):
            raise FeesTooHigh(
                f"a transaction is stuck, and to replace it would pass the ceiling of {gwei(ceiling)} gwei; "
                "it may still be mined, so wait, or raise the ceiling"
            )
        return offer

    def _base_fee(self) -> int:
        """That of the next block, if the node tells."""
        block = self._node.rpc.attempt("eth_getBlockByNumber", "pending", False)
        fee = block.get("baseFeePerGas") if isinstance(block, dict) else None
        return to_int(self._node.block("latest")["baseFeePerGas"] if fee is None else fee)


def gwei(wei: int) -> str:
    return f"{Decimal(wei).scaleb(-9).normalize():f}"
