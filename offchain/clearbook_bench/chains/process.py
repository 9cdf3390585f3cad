"""The benchmarks' chain on a test node, which mines a block when it is told to."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from clearbook.chain.rpc import BATCH_SIZE, Rpc, chunks, result_or_raise
from clearbook.chain.wire import to_bytes, to_hex, to_int
from clearbook.errors import NodeError
from clearbook.toolchain.process import NodeProcess
from clearbook_bench.chains.chain import STARTING_BALANCE, Chain, Failed, Message, Receipt
from clearbook_bench.plan import LIFTED_GAS

BLOCK_GAS = 2 * BATCH_SIZE * LIFTED_GAS


class ProcessChain(Chain):
    def __init__(self, fork: str, process: NodeProcess) -> None:
        self.fork = fork
        self._process = process
        self.rpc = Rpc.at(process.url)
        self._nonces: dict[str, int] = {}
        self.save()

    @abstractmethod
    def before_refund(self, message: Message, receipt: Mapping[str, Any]) -> int: ...

    @abstractmethod
    def admit(self, senders: Iterable[str]) -> None:
        """Let these addresses send without a key."""

    @abstractmethod
    def last_receipts(self) -> Sequence[Mapping[str, Any]]:
        """Those of the latest block, in order."""

    def send_all(self, messages: Sequence[Message]) -> list[Receipt]:
        receipts = []
        for chunk in chunks(messages, BATCH_SIZE):
            for mined in self._mine(chunk, LIFTED_GAS):
                if not to_int(mined["status"]):
                    raise Failed
                topics = [list(map(to_int, log["topics"])) for log in mined["logs"]]
                receipts.append(Receipt(to_int(mined["gasUsed"]), mined["contractAddress"], topics))
        return receipts

    def attempt(self, message: Message, limit: int) -> tuple[int, int] | None:
        (mined,) = self._mine([message], limit)
        if not to_int(mined["status"]):
            return None
        return to_int(mined["gasUsed"]), self.before_refund(message, mined)

    def read(self, contract: str, data: bytes) -> bytes:
        return to_bytes(self.rpc.request("eth_call", {"to": contract, "data": to_hex(data)}, "latest"))

    def skip(self, seconds: int) -> None:
        self.rpc.request("evm_increaseTime", seconds)

    def save(self) -> None:
        self._saved = self.rpc.request("evm_snapshot"), dict(self._nonces)

    def restore(self) -> None:
        snapshot, self._nonces = self._saved
        if not self.rpc.request("evm_revert", snapshot):
            raise NodeError("the node lost its snapshot")
        self.save()

    def stop(self) -> None:
        self._process.stop()

    def _mine(self, messages: Sequence[Message], gas: int) -> Sequence[Mapping[str, Any]]:
        """One block. A node takes a batch in no fixed order and mines by price, so the price falls along the batch."""
        newcomers = {message.sender for message in messages} - self._nonces.keys()
        self.admit(newcomers)
        self.rpc.batch([("hardhat_setBalance", [sender, hex(STARTING_BALANCE)]) for sender in newcomers])
        requests = []
        for position, (sender, to, data, value) in enumerate(messages):
            nonce = self._nonces.get(sender, 0)
            self._nonces[sender] = nonce + 1
            numbers = {"value": value, "nonce": nonce, "gas": gas, "gasPrice": 10**9 - position}
            fields = {"from": sender, "data": to_hex(data)} | ({"to": to} if to else {})
            fields |= {key: hex(n) for key, n in numbers.items()}
            requests.append(("eth_sendTransaction", [fields]))
        hashes = [result_or_raise(answer) for answer in self.rpc.batch(requests)]
        self.rpc.request("evm_mine")
        mined = self.last_receipts()
        if [receipt["transactionHash"] for receipt in mined] != hashes:
            raise NodeError("the node did not mine the transactions in the order in which they were sent")
        return mined
