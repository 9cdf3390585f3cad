"""Which EVM runs each hard fork."""

from collections.abc import Iterator
from contextlib import contextmanager

from clearbook.chain.devnet import BLOCK_GAS_LIMIT, devnet
from clearbook.chain.network import Network, connect
from clearbook.chain.signers import devnet_accounts
from clearbook.toolchain.hardhat import Hardhat
from clearbook_bench.chains.anvil import AnvilChain
from clearbook_bench.chains.chain import Chain
from clearbook_bench.chains.hardhat import HardhatChain


def open_chain(fork: str) -> Chain:
    """anvil accepts the name Istanbul but keeps today's gas table, so those rules run on py-evm."""
    if fork == "istanbul":
        from clearbook_bench.chains.pyevm import PyEvmChain  # Slow to import.

        return PyEvmChain(fork)
    return HardhatChain(fork) if fork == "amsterdam" else AnvilChain(fork)


@contextmanager
def open_devnet(fork: str) -> Iterator[Network]:
    """For the benchmarks that go through the clients."""
    if fork == "amsterdam":
        with Hardhat(fork, keys=[each.key for each in devnet_accounts()], blockGasLimit=BLOCK_GAS_LIMIT) as node:
            yield connect(node.url)
    else:
        with devnet(hardfork=fork) as net:
            yield net
