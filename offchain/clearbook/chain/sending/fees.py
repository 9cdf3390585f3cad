"""What a transaction offers for its gas, within the user's ceiling and the node's own limits."""

import secrets
from dataclasses import dataclass
from decimal import Decimal

from clearbook.chain.sending.view import NodeView
from clearbook.chain.wire import RpcError, to_int
from clearbook.errors import InputError, NodeError

Offer = dict[str, int]
"""The fee fields of a transaction."""

_PRICE, _MOST, _TIP, _BLOBS = "gasPrice", "maxFeePerGas", "maxPriorityFeePerGas", "maxFeePerBlobGas"

_MOST_OVER_MARKET = 10
"""With no ceiling, replacements stop at this many times the going offer."""

_SALT_WEI = 2**16


class FeesTooHigh(NodeError):
    """The ceiling on fees, or the node's own cap, is too low for the chain at present."""


@dataclass
class PoolLimits:
    """What a node has asked for in turning transactions down. No method tells it beforehand."""

    least_tip: int = 0
    fee_cap: int | None = None
    """The most wei that one transaction may offer in all. geth's default is 1 ETH."""


class Fees:
    def __init__(self, node: NodeView, limits: PoolLimits, ceiling: int | None = None) -> None:
        """`ceiling` is in wei for a unit of gas, tip included."""
        if ceiling is not None and (not isinstance(ceiling, int) or ceiling < 1):
            raise InputError(f"the ceiling on fees is a whole number of wei above 0, not {ceiling!r}")
        self._node = node
        self._ceiling = ceiling
        self.limits = limits

    def opening(self, *, headroom: int = 2, blobs: bool = False) -> Offer:
        """An offer that stays good until the base fee has grown `headroom` times."""
        # A blob transaction is replaced only at twice its fees, so it starts with more room than others do.
        offer = self._market(4 if blobs else headroom)
        if self._ceiling is not None:
            if (least := self._least(offer)) > self._ceiling:
                raise FeesTooHigh(
                    f"gas costs {gwei(least)} gwei, and the ceiling is {gwei(self._ceiling)}; "
                    "wait, or raise the ceiling"
                )
            offer = _held_to(offer, self._ceiling)
        if blobs and _PRICE in offer:
            raise NodeError("the node suggests no priority fee, which a blob transaction needs; post as calldata")
        return offer | ({_BLOBS: 4 * (blob_base_fee(self._node) or 1)} if blobs else {})

    def going_rate(self, headroom: int = 2) -> int:
        """The most that a transaction would offer for a unit of gas now."""
        rate = rate_of(self._market(headroom))
        return min(rate, self._ceiling or rate)

    def salted(self, offer: Offer) -> Offer:
        """The offer with a few wei of chance in it.

        With a stale nonce, a repeated order would otherwise have the hash of the earlier one, and pass for mined.
        """
        name, salt = _PRICE if _PRICE in offer else _MOST, secrets.randbelow(_SALT_WEI)
        if self._ceiling is None or offer[name] + salt <= self._ceiling:
            return offer | {name: offer[name] + salt}
        return _held_to(offer, offer[name] - salt % (offer[name] // 1000 + 1))

    def replacing(self, old: Offer, gas: int) -> Offer:
        """An offer that replaces `old`. Nodes want a tenth more in every field, and twice as much with blobs."""
        percent, least_percent = (200, 200) if _BLOBS in old else (125, 110)
        offer, ceiling = self._raised(old, gas, percent)
        if any(offer[name] * 100 < fee * least_percent for name, fee in old.items()):
            raise FeesTooHigh(
                f"a transaction is stuck, and to replace it would pass the ceiling of {gwei(ceiling)} gwei; "
                "wait, or raise the ceiling"
            )
        return offer

    def acceptable(self, old: Offer, gas: int) -> Offer:
        """A higher offer than `old`, which the node found too low."""
        was_below_least_tip = old.get(_TIP, rate_of(old)) < self.limits.least_tip
        offer, ceiling = self._raised(old, gas, 100 if was_below_least_tip else 200)
        if all(offer[name] <= fee for name, fee in old.items()):
            raise FeesTooHigh(
                f"the node wants more for gas than the ceiling of {gwei(ceiling)} gwei; wait, or raise it"
            )
        return offer

    def within_cap(self, offer: Offer, gas: int) -> Offer:
        """The offer with less headroom, if with all of it the node's cap would be passed."""
        if (cap := self.limits.fee_cap) is None or rate_of(offer) * gas <= cap:
            return offer
        if (least := self._least(offer)) * gas > cap:
            raise FeesTooHigh(
                f"{gas:,} gas at {gwei(least)} gwei is more than the {Decimal(cap).scaleb(-18).normalize():f} ETH that "
                "the node lets one transaction offer; wait for lower fees, or raise the node's --rpc.txfeecap"
            )
        return _held_to(offer, cap // gas)

    def _raised(self, old: Offer, gas: int, percent: int) -> tuple[Offer, int]:
        market = self.opening(blobs=_BLOBS in old)
        ceiling = self._ceiling or _MOST_OVER_MARKET * rate_of(market)
        if self.limits.fee_cap is not None:
            ceiling = min(ceiling, self.limits.fee_cap // gas)
        offer = {name: max(fee * percent // 100 + 1, market.get(name, 0)) for name, fee in old.items()}
        if _BLOBS in offer:
            offer[_BLOBS] = min(offer[_BLOBS], _MOST_OVER_MARKET * market[_BLOBS])
        return _held_to(offer, ceiling), ceiling

    def _market(self, headroom: int) -> Offer:
        rpc, base_fee = self._node.rpc, self._node.block("latest").get("baseFeePerGas")
        if base_fee is None or isinstance(suggested := rpc.attempt("eth_maxPriorityFeePerGas"), RpcError):
            return {_PRICE: max(to_int(rpc.request("eth_gasPrice")), self.limits.least_tip)}
        tip = max(to_int(suggested), self.limits.least_tip)
        return {_MOST: headroom * to_int(base_fee) + tip, _TIP: tip}

    def _least(self, offer: Offer) -> int:
        """The lowest rate at which the next block could take a transaction, as near as the node tells."""
        if _PRICE in offer:
            return offer[_PRICE]
        block = self._node.rpc.attempt("eth_getBlockByNumber", "pending", False)
        fee = block.get("baseFeePerGas") if isinstance(block, dict) else None
        return to_int(self._node.block("latest")["baseFeePerGas"] if fee is None else fee) + self.limits.least_tip


def rate_of(offer: Offer) -> int:
    """The most wei that the offer pays for a unit of gas."""
    return offer[_PRICE] if _PRICE in offer else offer[_MOST]


def _held_to(offer: Offer, rate: int) -> Offer:
    return {name: fee if name == _BLOBS else min(fee, rate) for name, fee in offer.items()}


def blob_base_fee(node: NodeView) -> int | None:
    """Wei for a unit of blob gas, or None on a chain that takes no blobs. Hardhat refuses their cell proofs."""
    if node.is_nitro or node.is_hardhat or node.block("latest").get("excessBlobGas") is None:
        return None
    fee = node.rpc.attempt("eth_blobBaseFee")
    return None if isinstance(fee, RpcError) else to_int(fee)


def gwei(wei: int) -> str:
    return f"{Decimal(wei).scaleb(-9).normalize():f}"
