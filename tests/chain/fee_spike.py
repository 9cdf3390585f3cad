"""A chain whose fees leap just after a transaction is sent."""

from contextlib import contextmanager

from clearbook.chain.network import node_of

GWEI = 10**9
SEND = "eth_sendRawTransaction"


@contextmanager
def slow_chain(net):
    """Yields anvil's `request`, with mining left to the test. A revert restores neither that nor the base fee."""
    rpc = node_of(net).rpc.request
    base_fee = rpc("eth_getBlockByNumber", "latest", False)["baseFeePerGas"]
    rpc("evm_setAutomine", False)
    try:
        yield rpc
    finally:
        rpc("anvil_dropAllTransactions")
        rpc("anvil_setNextBlockBaseFeePerGas", base_fee)
        rpc("evm_setAutomine", True)


def mine_at(rpc, base_fee):
    rpc("anvil_setNextBlockBaseFeePerGas", hex(base_fee))
    rpc("evm_mine")


def spike(rpc, base_fee, *, started=False):
    """For `Proxy.on_request`: from the first send on, mine at this base fee whenever the sender looks for a block."""

    def mine(request):
        nonlocal started
        started |= request["method"] == SEND
        if started and request["method"] == "eth_blockNumber":
            mine_at(rpc, base_fee)

    return mine
