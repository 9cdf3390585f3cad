"""Reorgs on a Hardhat that mines each transaction at once, and has `allowBlocksWithSameTimestamp`."""

from eth_utils import keccak


class Branch:
    """The blocks from now on. `sent` must get each signed transaction that may be in them."""

    def __init__(self, ask, ends_at):
        self._ask, self.ends_at, self.sent = ask, ends_at, []
        self._fork, self._snapshot = int(ask("eth_blockNumber"), 16), ask("evm_snapshot")

    def replace(self):
        """With a longer branch. It has the same transactions, as a pool takes them back, each a block later."""
        ask, signed = self._ask, {"0x" + keccak(hexstr=raw).hex(): raw for raw in self.sent}
        numbers = range(self._fork + 1, int(ask("eth_blockNumber"), 16) + 1)
        blocks = [ask("eth_getBlockByNumber", hex(number), False) for number in numbers]
        assert ask("evm_revert", self._snapshot)
        for block in [{**first, "transactions": []} for first in blocks[:1]] + blocks:
            ask("evm_setNextBlockTimestamp", block["timestamp"])
            ask("hardhat_setNextBlockBaseFeePerGas", block["baseFeePerGas"])
            for hash in block["transactions"]:
                ask("eth_sendRawTransaction", signed[hash])
            if not block["transactions"]:
                ask("evm_mine")
