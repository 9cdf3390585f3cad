"""Messages into the inbox, as calldata or in blobs."""

from collections.abc import Sequence
from typing import NamedTuple

from clearbook.chain.rpc import chunks
from clearbook.chain.sending.fees import blob_base_fee
from clearbook.chain.wire import to_int
from clearbook.errors import InputError
from clearbook_rollup.l1.blob_transactions import GAS_PER_BLOB, MAX_BLOBS
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.node.blob_supply import BlobSupply
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.settings import Carrier
from clearbook_rollup.node.wallet import Task, Wallet
from clearbook_rollup.wire.messages import Kind

_GAS_PER_TOKEN, _FLOOR_PER_TOKEN = 4, 10
"""EIP-7623. A zero byte is one token, and any other four."""
_INBOX_GAS, _INBOX_GAS_PER_BYTE = 10_000, 9
"""What the inbox spends on any message, and on logging and hashing one in calldata."""
_BLOB_CALL_GAS = 3_000


class Payload(NamedTuple):
    data: bytes
    text: str
    """What it holds, for the log."""


def is_blob_cheaper(data: bytes, gas_price: int, blob_gas_price: int) -> bool:
    return (_INBOX_GAS + _BLOB_CALL_GAS) * gas_price + GAS_PER_BLOB * blob_gas_price < _calldata_gas(data) * gas_price


def _calldata_gas(data: bytes) -> int:
    tokens = 4 * len(data) - 3 * data.count(0)
    return max(_GAS_PER_TOKEN * tokens + _INBOX_GAS_PER_BYTE * len(data) + _INBOX_GAS, _FLOOR_PER_TOKEN * tokens)


class Poster:
    """It posts blobs only while the node can read them, since it would not get past its own message."""

    def __init__(self, rollup: RollupContract, wallet: Wallet, log: Log, carrier: Carrier, blobs: BlobSupply) -> None:
        self._rollup, self._node, self._wallet, self._log = rollup, rollup.node, wallet, log
        if carrier == "blobs" and blob_base_fee(self._node) is None:
            raise InputError(f"chain {self._node.chain_id} takes no blobs; post as calldata")
        if carrier == "blobs" and not rollup.takes_blobs:
            raise InputError("this rollup takes no blobs; post as calldata")
        if carrier == "blobs" and not blobs.is_named:
            raise InputError("a node that posts blobs must read them too; name a beacon node")
        self._carrier, self._blobs = carrier if rollup.takes_blobs else "calldata", blobs

    def post(self, kind: Kind, payloads: Sequence[Payload], epoch: int = 0) -> bool:
        """Post the payloads in order, as sequence numbers require. Returns whether any arrived."""
        action, sender = "prove" if kind == Kind.SOLUTION else "post", self._wallet.sender
        count = self._count_for_blobs(payloads)
        # Traders send for nothing, and must not be able to spend what defends the node's stakes.
        blob_fees = count and count * GAS_PER_BLOB * (blob_base_fee(self._node) or 0)
        if not self._wallet.can_spare("a post", wei=blob_fees, gas=sum(_calldata_gas(d) for d, _ in payloads[count:])):
            return False
        for group in chunks(payloads[:count], MAX_BLOBS):
            transaction = self._wallet.send_blobs(kind, [each.data for each in group], epoch)
            carried = "a blob" if len(group) == 1 else f"{len(group)} blobs"
            self._log.add(action, f"posted {' + '.join(each.text for each in group)} in {carried}", [transaction])
        tasks = [
            Task(action, f"posted {text} as calldata", self._rollup.post(kind, data, sender=sender, epoch=epoch))
            for data, text in payloads[count:]
        ]
        return self._wallet.run(tasks) or count > 0

    def _count_for_blobs(self, payloads: Sequence[Payload]) -> int:
        """Only the last payload can be much shorter than a blob, so those that go in blobs come first."""
        if not self._blobs.works:
            return 0
        if self._carrier != "cheaper":
            return len(payloads) if self._carrier == "blobs" else 0
        if (blob_gas_price := blob_base_fee(self._node)) is None:
            return 0
        gas_price = to_int(self._node.rpc.request("eth_gasPrice"))
        dearer = (n for n, each in enumerate(payloads) if not is_blob_cheaper(each.data, gas_price, blob_gas_price))
        return next(dearer, len(payloads))
