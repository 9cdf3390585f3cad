"""Gas limits: the node's estimate, and a margin for what can change before the block."""

import json
import time
from collections.abc import Sequence

from clearbook.chain.arbitrum import quote_data_gas
from clearbook.chain.limits import GAS_CAP
from clearbook.chain.sending.rejections import explain_rpc_error
from clearbook.chain.sending.view import NodeView
from clearbook.chain.transactions import Call
from clearbook.chain.wire import RpcError, to_int

_ONE_SLOT, _TWO_SLOTS = "0x60016001556001600155", "0x60016001556001600255"
"""Creation code that writes slot 1 twice, and code that writes slots 1 and 2."""

_SLOT_BEFORE_AMSTERDAM = 22_100

_SLOT_PRICE_SECONDS = 600
"""A keeper may run through a hard fork, so the price of a slot is asked for again."""


class GasLimits:
    def __init__(self, node: NodeView) -> None:
        self._node = node
        self._slot_gas, self._slot_gas_expiry = 0, 0.0

    def of(self, calls: Sequence[Call]) -> list[int]:
        """A call that the contract would refuse raises the reason, unless it `depends_on_earlier` calls."""
        node, estimates = self._node, iter(self._estimates([call for call in calls if call.gas is None]))
        # On Arbitrum the limit also pays for the data on L1, at a price that may move before the transaction lands.
        for_data = [2 * gas for gas in quote_data_gas(node.rpc, calls)] if node.is_nitro else [0] * len(calls)
        block = self._block_limit() if any(call.gas is None for call in calls) else 0
        return [
            self._with_margin(next(estimates), call, block, data_gas) if call.gas is None else call.gas + data_gas
            for call, data_gas in zip(calls, for_data, strict=True)
        ]

    def for_slots(self, slots: int) -> int:
        """What so many new storage slots cost. Margins count in slots, since EIP-8037 makes one five times as dear."""
        if slots and time.monotonic() >= self._slot_gas_expiry:
            requests = [("eth_estimateGas", [{"data": code}, "latest"]) for code in (_ONE_SLOT, _TWO_SLOTS)]
            one, two = self._node.rpc.batch(requests)
            # Some chains let only chosen accounts create a contract.
            measured = 0 if isinstance(one, RpcError) or isinstance(two, RpcError) else to_int(two) - to_int(one)
            self._slot_gas = max(measured, _SLOT_BEFORE_AMSTERDAM)
            self._slot_gas_expiry = time.monotonic() + _SLOT_PRICE_SECONDS
        return slots * self._slot_gas

    def ample(self) -> int:
        """The largest limit that leaves room in a block for others. Unused gas is not paid for."""
        block = self._block_limit()
        return self._capped(block // 2, block)

    def _with_margin(self, needed: int, call: Call, block: int, data_gas: int) -> int:
        # Few blocks have room for a limit above half of theirs, so there the margin is thin.
        wanted = min(needed * 5 // 4 + self.for_slots(call.spare_slots), max(block // 2, needed * 9 // 8))
        return max(needed, self._capped(wanted - data_gas, block) + data_gas)

    def _capped(self, gas: int, block: int) -> int:
        """Under EIP-8037 the cap of EIP-7825 leaves out the gas for new state, so only the block bounds a limit."""
        if gas > GAS_CAP and self.for_slots(1) < 2 * _SLOT_BEFORE_AMSTERDAM:
            gas = GAS_CAP
        return min(gas, block)

    def _block_limit(self) -> int:
        """The next block's limit may be a 1024th below the last one's."""
        return to_int(self._node.block("latest")["gasLimit"]) * 1023 // 1024

    def _estimates(self, calls: Sequence[Call]) -> list[int]:
        if not calls:
            return []
        keys = [json.dumps(call.as_request()) for call in calls]
        distinct = dict(zip(keys, calls, strict=True))
        requests = [call.as_request() for call in distinct.values()]
        answers = dict(zip(distinct, self._node.read_state("eth_estimateGas", requests, "pending"), strict=True))
        known = {key: to_int(answer) for key, answer in answers.items() if not isinstance(answer, RpcError)}
        for key, call in zip(keys, calls, strict=True):
            if key not in known and not (call.depends_on_earlier and answers[key].revert_data is not None):
                raise explain_rpc_error(call, answers[key])
        dearest = max(known.values(), default=0) or self.for_slots(8)
        return [known.get(key, dearest) for key in keys]
