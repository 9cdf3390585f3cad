"""The benchmarks' chain on anvil, for the forks from Cancun to Osaka."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from clearbook.chain.wire import to_int
from clearbook.toolchain.anvil import Anvil
from clearbook_bench.chains.chain import Message, intrinsic_gas
from clearbook_bench.chains.process import BLOCK_GAS, ProcessChain

_FLAGS = (
    *("--auto-impersonate", "--no-mining", "--accounts", "0", "--base-fee", "0"),
    *("--gas-limit", str(BLOCK_GAS)),
    # Old states would spill to the home folder, and old traces would fill the memory.
    *("--prune-history", "--transaction-block-keeper", "2"),
)


class AnvilChain(ProcessChain):
    def __init__(self, fork: str) -> None:
        super().__init__(fork, Anvil(["--hardfork", fork, *_FLAGS]))
        self.rpc.request("anvil_setLoggingEnabled", False)

    def before_refund(self, message: Message, receipt: Mapping[str, Any]) -> int:
        top_call = self.rpc.request("trace_transaction", receipt["transactionHash"])[0]
        return intrinsic_gas(message.data) + to_int(top_call["result"]["gasUsed"])

    def admit(self, senders: Iterable[str]) -> None:
        """anvil impersonates every sender by itself."""

    def last_receipts(self) -> Sequence[Mapping[str, Any]]:
        return list(self.rpc.request("eth_getBlockReceipts", "latest"))
