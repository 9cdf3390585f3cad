"""The benchmarks' chain on Hardhat, for Amsterdam, which anvil does not have."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from clearbook.chain.rpc import result_or_raise
from clearbook.toolchain.hardhat import Hardhat
from clearbook_bench.chains.chain import Message
from clearbook_bench.chains.process import BLOCK_GAS, ProcessChain


class HardhatChain(ProcessChain):
    tells_refunds = False

    def __init__(self, fork: str) -> None:
        settings: dict[str, Any] = {"blockGasLimit": BLOCK_GAS, "initialBaseFeePerGas": 0, "transactionGasCap": False}
        super().__init__(fork, Hardhat(fork, mining={"auto": False}, **settings))

    def before_refund(self, message: Message, receipt: Mapping[str, Any]) -> int:
        """Hardhat's call trace has only the gas after the refund, which must stand in."""
        return int(receipt["gasUsed"], 16)

    def admit(self, senders: Iterable[str]) -> None:
        self.rpc.batch([("hardhat_impersonateAccount", [sender]) for sender in senders])

    def last_receipts(self) -> Sequence[Mapping[str, Any]]:
        hashes = self.rpc.request("eth_getBlockByNumber", "latest", False)["transactions"]
        return list(map(result_or_raise, self.rpc.batch([("eth_getTransactionReceipt", [each]) for each in hashes])))
