"""The benchmarks' chain on py-evm, for Istanbul. Transactions go straight to the state, unsigned and in no block."""

from collections.abc import Sequence
from typing import cast

from eth.abc import ComputationAPI, SignedTransactionAPI, VirtualMachineAPI
from eth.constants import BLANK_ROOT_HASH, ZERO_ADDRESS, ZERO_HASH32
from eth.db.atomic import AtomicDB
from eth.vm.execution_context import ExecutionContext
from eth.vm.forks.cancun import CancunVM
from eth.vm.forks.istanbul import IstanbulVM
from eth.vm.forks.prague import PragueVM
from eth.vm.spoof import SpoofTransaction
from eth_typing import Address, BlockNumber, Hash32

from clearbook.chain.wire import to_bytes, to_hex
from clearbook_bench.chains.chain import OPERATOR, STARTING_BALANCE, Chain, Failed, Message, Receipt
from clearbook_bench.plan import LIFTED_GAS

_RULES: dict[str, tuple[type[VirtualMachineAPI], int]] = {
    "istanbul": (IstanbulVM, 2),
    "cancun": (CancunVM, 5),
    "prague": (PragueVM, 5),
}
"""Each fork's machine, and what divides the gas to give the largest refund. The later two are for checking this chain
against anvil."""

_START_TIME = 1_600_000_000


class PyEvmChain(Chain):
    def __init__(self, fork: str) -> None:
        self.fork = fork
        self._machine, self._refund_divisor = _RULES[fork]
        self._database = AtomicDB()
        self._saved = BLANK_ROOT_HASH, _START_TIME
        self.restore()

    def send_all(self, messages: Sequence[Message]) -> list[Receipt]:
        receipts = []
        for message in messages:
            done = self._apply(message, LIFTED_GAS)
            if done.is_error:
                raise Failed
            created = None if message.to else to_hex(done.msg.storage_address)
            topics = [list(each) for _, each, _ in done.get_log_entries()]
            receipts.append(Receipt(self._gas(done, LIFTED_GAS)[0], created, topics))
        return receipts

    def attempt(self, message: Message, limit: int) -> tuple[int, int] | None:
        done = self._apply(message, limit)
        return None if done.is_error else self._gas(done, limit)

    def read(self, contract: str, data: bytes) -> bytes:
        return self._apply(Message(OPERATOR, contract, data), LIFTED_GAS).output

    def skip(self, seconds: int) -> None:
        self._load(self._root(), self._state.timestamp + seconds)

    def save(self) -> None:
        self._saved = self._root(), self._state.timestamp

    def restore(self) -> None:
        self._load(*self._saved)

    def stop(self) -> None:
        """Nothing runs outside this process."""

    def _root(self) -> Hash32:
        self._state.persist()
        return self._state.state_root

    def _load(self, root: Hash32, timestamp: int) -> None:
        context = ExecutionContext(
            coinbase=ZERO_ADDRESS,
            timestamp=timestamp,
            block_number=BlockNumber(1),
            difficulty=0,
            mix_hash=ZERO_HASH32,
            gas_limit=LIFTED_GAS,
            prev_hashes=(),
            chain_id=31337,
            base_fee_per_gas=0,
            excess_blob_gas=0,
        )
        self._state = self._machine.get_state_class()(self._database, context, root)

    def _apply(self, message: Message, gas: int) -> ComputationAPI:
        sender = Address(to_bytes(message.sender))
        if not (nonce := self._state.get_nonce(sender)):
            self._state.set_balance(sender, STARTING_BALANCE)
        unsigned = self._machine.create_unsigned_transaction(
            nonce=nonce,
            gas_price=0,
            gas=gas,
            to=Address(to_bytes(message.to or b"")),
            value=message.value,
            data=message.data,
        )
        # This ends the last transaction: what it wrote becomes the original value, and what it touched goes cold.
        self._state.lock_changes()
        return self._state.apply_transaction(cast(SignedTransactionAPI, SpoofTransaction(unsigned, from_=sender)))

    def _gas(self, done: ComputationAPI, limit: int) -> tuple[int, int]:
        before = limit - done.get_gas_remaining()
        return before - min(done.get_gas_refund(), before // self._refund_divisor), before
