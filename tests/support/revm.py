"""The pytest plugin behind `--revm`: a chain in this process, for long runs of the state machines.

revm is the EVM inside anvil. Without HTTP and mining around it, a step takes a fraction of the time. This chain has
no signatures or gas fees, and everything happens in block 0.

pyrevm is no dependency of the project's: `uv run --with pyrevm==0.3.7 pytest ...` brings it.
"""

import re

import pytest
from pyrevm import EVM, BlockEnv

from clearbook.chain.addresses import ZERO_ADDRESS, checksummed
from clearbook.chain.limits import GAS_CAP
from clearbook.chain.network import Network
from clearbook.chain.node import Node
from clearbook.chain.signers import devnet_accounts
from clearbook.chain.transactions import Receipt, Transaction
from clearbook.chain.wire import RpcError, to_bytes

_REVERT = re.compile(r"Revert \{.*output: (0x[0-9a-f]*)")


@pytest.fixture
def net():
    return RevmNetwork()


class RevmNetwork(Network):
    def __init__(self):
        self._node = _Node(_Rpc())


class _Node(Node):
    chain_id, is_anvil, seen_block = 31337, False, 0

    def __init__(self, rpc):
        super().__init__(rpc)
        self.gas.ample = lambda: GAS_CAP

    def now(self):
        return self.rpc.time

    def send(self, call, *, wait=True):
        try:
            output = self.rpc.execute(call.sender.address, call.to, call.data, call.value)
        except RpcError as refusal:
            raise call.explain(refusal.revert_data) from None
        result, transaction = self.rpc.evm.result, Transaction(self.rpc, call, "0x", None)
        place = {"blockNumber": 0, "logIndex": 0, "transactionHash": "0x"}
        logs = [{"address": log.address, "topics": log.topics, "data": log.data[1], **place} for log in result.logs]
        self.rpc.logs += logs
        created = checksummed(output) if call.to is None else None
        transaction._receipt = Receipt(call.sender.address, 0, 0, True, result.gas_used, 0, created, logs)
        return transaction


class _Rpc:
    """The few methods that the machines ask for."""

    url = None

    def __init__(self):
        self.evm, self.time, self.coinbase = EVM(spec_id="CANCUN"), 1_800_000_000, ZERO_ADDRESS
        self.logs = []
        for account in devnet_accounts():
            self.evm.set_balance(account.address, 10**24)
        self.evm_mine(self.time)

    def execute(self, sender, to, data, value=0):
        self.evm.reset_transient_storage()
        try:
            if to is None:
                return self.evm.deploy(sender, data, value, GAS_CAP)
            return self.evm.message_call(sender, to, data, value, GAS_CAP)
        except RuntimeError as error:
            if not (found := _REVERT.match(str(error))):
                raise
            raise RpcError("eth_call", "reverted", to_bytes(found[1])) from None

    def request(self, method, *params):
        return getattr(self, method)(*params)

    def attempt(self, method, *params):
        try:
            return self.request(method, *params)
        except RpcError as refusal:
            return refusal

    def batch(self, requests):
        return [self.attempt(method, *params) for method, params in requests]

    def eth_call(self, call, _block):
        before = self.evm.snapshot()
        try:
            return self.execute(call.get("from", ZERO_ADDRESS), call["to"], to_bytes(call["data"]))
        finally:
            self.evm.revert(before)

    def eth_getBalance(self, address, _block):  # noqa: N802
        return self.evm.get_balance(address)

    def eth_blockNumber(self):  # noqa: N802
        return 0

    def eth_getLogs(self, query):  # noqa: N802
        (names,) = query["topics"]
        return [
            log for log in self.logs if checksummed(log["address"]) == query["address"] and log["topics"][0] in names
        ]

    def eth_coinbase(self):
        return self.coinbase

    def anvil_setCoinbase(self, address):  # noqa: N802
        self.coinbase = address
        self.evm_mine(self.time)

    def evm_mine(self, time):
        self.time = time
        self.evm.set_block_env(
            BlockEnv(timestamp=time, coinbase=self.coinbase, prevrandao=bytes(32), excess_blob_gas=0)
        )

    def evm_snapshot(self):
        return self.evm.snapshot(), self.time, len(self.logs)

    def evm_revert(self, snapshot):
        self.evm.revert(snapshot[0])
        self.evm_mine(snapshot[1])
        del self.logs[snapshot[2] :]
        return True
