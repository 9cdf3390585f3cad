"""eth-tester, Ape's default test chain, made to answer as anvil does.

Its own JSON-RPC layer loses revert data, charges gas for a view and misreads a choice of topics, so this one goes to
the chain beneath.
"""

from collections.abc import Mapping
from itertools import count
from typing import Any

from eth.exceptions import OutOfGas, Revert
from eth.vm.spoof import SpoofTransaction

from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.wire import RpcError, to_bytes, to_int

_DEAREST_CALLDATA_BYTE = 40


class Tester:
    def __init__(self, provider: Any) -> None:
        """`provider` is web3's `EthereumTesterProvider`."""
        self._provider = provider
        self._snapshots: dict[int, int] = {}
        self._serial = count(1)

    def request(self, method: str, params: list[Any]) -> Any:
        try:
            return self._answer(method, params)
        except RpcError:
            raise
        except Exception as error:  # eth-tester's and py-evm's exceptions have no common root.
            if type(error).__name__ in ("TransactionNotFound", "BlockNotFound"):
                return None
            raise RpcError(method, str(error)) from None

    def _answer(self, method: str, params: list[Any]) -> Any:
        tester = self._provider.ethereum_tester
        match method, params:
            case "web3_clientVersion", []:
                return "eth-tester"
            case "eth_chainId", []:
                return tester.backend.chain.chain_id
            case "eth_blockNumber", []:
                return self._header("latest").block_number
            case "eth_maxPriorityFeePerGas", []:
                return 0
            case "eth_getBlockByNumber", [tag, _]:
                header = self._header(tag)
                return {
                    "number": header.block_number,
                    "hash": header.hash,
                    "parentHash": header.parent_hash,
                    "timestamp": header.timestamp,
                    "logsBloom": header.bloom.to_bytes(256),
                    "gasLimit": header.gas_limit,
                    "gasUsed": header.gas_used,
                    "baseFeePerGas": header.base_fee_per_gas,
                }
            case "eth_getCode", [address, "latest"]:
                return tester.get_code(address)
            case "eth_getBalance", [address, tag]:
                return self._vm(tag).state.get_balance(to_bytes(address))
            case "eth_getTransactionCount", [address, tag]:
                return self._vm(tag).state.get_nonce(to_bytes(address))
            case "eth_call", [call, tag]:
                return self._try(method, call, tag)[0]
            case "eth_estimateGas", [call, tag]:
                return self._try(method, call, tag)[1]
            case "eth_sendRawTransaction", [raw]:
                return tester.send_raw_transaction(raw)
            case "eth_getTransactionReceipt", [hash]:
                receipt = _camel_case(tester.get_transaction_receipt(hash))
                return {**receipt, "logs": [_camel_case(log) for log in receipt["logs"]]}
            case "eth_getLogs", [query]:
                logs = tester.get_logs(to_int(query["fromBlock"]), to_int(query["toBlock"]), query.get("address"))
                return [_camel_case(log) for log in logs if _matches(log["topics"], query.get("topics", []))]
            case "evm_mine", [timestamp]:
                chain = tester.backend.chain
                chain.header = chain.header.copy(timestamp=timestamp)
                return tester.mine_blocks(1)
            case "hardhat_setBalance", [address, amount]:
                chain, state = tester.backend.chain, self._vm("pending").state
                state.set_balance(to_bytes(address), to_int(amount))
                state.persist()
                chain.header = chain.header.copy(state_root=state.state_root)
                # A revert replays the snapshot's last block, which must therefore not be the one that was altered.
                return tester.mine_blocks(2)
            case "evm_snapshot", []:
                self._snapshots[snapshot := next(self._serial)] = tester.take_snapshot()
                return snapshot
            case "evm_revert", [snapshot]:
                if snapshot not in self._snapshots:
                    return False
                tester.revert_to_snapshot(self._snapshots[snapshot])
                self._snapshots = {earlier: mark for earlier, mark in self._snapshots.items() if earlier < snapshot}
                return True
        raise RpcError(method, "eth-tester does not have it; use anvil")

    def _header(self, tag: str) -> Any:
        chain = self._provider.ethereum_tester.backend.chain
        if tag == "pending":
            return chain.header
        return (
            chain.get_canonical_head() if tag == "latest" else chain.get_canonical_block_header_by_number(to_int(tag))
        )

    def _vm(self, tag: str) -> Any:
        """A machine whose changes are thrown away, and in which gas is free."""
        return self._provider.ethereum_tester.backend.chain.get_vm(self._header(tag).copy(base_fee_per_gas=0))

    def _try(self, method: str, call: Mapping[str, str], tag: str) -> tuple[bytes, int]:
        """What the call returns, and a gas limit that is enough for it."""
        vm, sender, data = self._vm(tag), to_bytes(call.get("from", ZERO_ADDRESS)), to_bytes(call["data"])
        transaction = vm.create_unsigned_transaction(
            nonce=vm.state.get_nonce(sender),
            gas_price=0,
            gas=vm.get_header().gas_limit,
            to=to_bytes(call.get("to", "")),
            value=to_int(call.get("value", 0)),
            data=data,
        )
        run = vm.state.apply_transaction(SpoofTransaction(transaction, from_=sender))
        if run.is_error and isinstance(run.error, OutOfGas):
            raise RpcError(method, "out of gas")
        if run.is_error:
            raise RpcError(method, "execution reverted", run.output if isinstance(run.error, Revert) else b"")
        # Each nested call keeps back a 64th of its gas, and EIP-7623 sets a floor for calldata.
        needed = transaction.intrinsic_gas + run.get_gas_used() * 11 // 10
        return run.output, max(needed, 21_000 + _DEAREST_CALLDATA_BYTE * len(data))


def _matches(topics: list[str], wanted: list[list[str] | str | None]) -> bool:
    choices = ([choice] if isinstance(choice, str) else choice for choice in wanted)
    return len(topics) >= len(wanted) and all(
        choice is None or topic in choice for topic, choice in zip(topics, choices, strict=False)
    )


def _camel_case(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name[0] + name.title().replace("_", "")[1:]: value for name, value in fields.items()}
