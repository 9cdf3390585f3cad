"""The benchmarks' chain on anvil, for the forks since Cancun."""

from collections.abc import Mapping, Sequence
from typing import Any

from clearbook.chain.rpc import BATCH_SIZE, Rpc, chunks, result_or_raise
from clearbook.chain.wire import to_bytes, to_hex, to_int
from clearbook.errors import NodeError
from clearbook.toolchain.anvil import Anvil
from clearbook_bench.chains.chain import STARTING_BALANCE, Chain, Failed, Message, Receipt, intrinsic_gas
from clearbook_bench.plan import LIFTED_GAS

_FLAGS = (
    *("--auto-impersonate", "--no-mining", "--accounts", "0", "--base-fee", "0"),
    *("--gas-limit", str(2 * BATCH_SIZE * LIFTED_GAS)),
    # Old states would spill to the home folder, and old traces would fill the memory.
    *("--prune-history", "--transaction-block-keeper", "2"),
)


class AnvilChain(Chain):
    def __init__(self, fork: str) -> None:
        self.fork = fork
        self._anvil = Anvil(["--hardfork", fork, *_FLAGS])
        self._rpc = Rpc.at(self._anvil.url)
        self._rpc.request("anvil_setLoggingEnabled", False)
        self._nonces: dict[str, int] = {}
        self.save()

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
        top_call = self._rpc.request("trace_transaction", mined["transactionHash"])[0]
        return to_int(mined["gasUsed"]), intrinsic_gas(message.data) + to_int(top_call["result"]["gasUsed"])

    def read(self, contract: str, data: bytes) -> bytes:
        return to_bytes(self._rpc.request("eth_call", {"to": contract, "data": to_hex(data)}, "latest"))

    def skip(self, seconds: int) -> None:
        self._rpc.request("evm_increaseTime", seconds)

    def save(self) -> None:
        self._saved = self._rpc.request("evm_snapshot"), dict(self._nonces)

    def restore(self) -> None:
        snapshot, self._nonces = self._saved
        if not self._rpc.request("evm_revert", snapshot):
            raise NodeError("anvil lost its snapshot")
        self.save()

    def stop(self) -> None:
        self._anvil.stop()

    def _mine(self, messages: Sequence[Message], gas: int) -> list[Mapping[str, Any]]:
        """One block. anvil takes a batch in no fixed order and mines by price, so the price falls along the batch."""
        newcomers = {message.sender for message in messages} - self._nonces.keys()
        self._rpc.batch([("anvil_setBalance", [sender, hex(STARTING_BALANCE)]) for sender in newcomers])
        requests = []
        for position, (sender, to, data, value) in enumerate(messages):
            nonce = self._nonces.get(sender, 0)
            self._nonces[sender] = nonce + 1
            numbers = {"value": value, "nonce": nonce, "gas": gas, "gasPrice": 10**9 - position}
            fields = {"from": sender, "to": to, "data": to_hex(data)} | {key: hex(n) for key, n in numbers.items()}
            requests.append(("eth_sendTransaction", [fields]))
        hashes = [result_or_raise(answer) for answer in self._rpc.batch(requests)]
        self._rpc.request("evm_mine")
        mined: list[Mapping[str, Any]] = self._rpc.request("eth_getBlockReceipts", "latest")
        if [receipt["transactionHash"] for receipt in mined] != hashes:
            raise NodeError("anvil did not mine the transactions in the order in which they were sent")
        return mined
