"""Which EVM runs each hard fork."""

from clearbook_bench.chains.anvil import AnvilChain
from clearbook_bench.chains.chain import Chain


def open_chain(fork: str) -> Chain:
    """anvil accepts the name Istanbul but keeps today's gas table, so those rules run on py-evm."""
    if fork == "istanbul":
        from clearbook_bench.chains.pyevm import PyEvmChain  # Slow to import.

        return PyEvmChain(fork)
    return AnvilChain(fork)
