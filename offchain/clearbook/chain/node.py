"""One chain behind one node: its blocks, and the sender of transactions."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from eth_utils.crypto import keccak

from clearbook.chain.arbitrum import quote_data_gas
from clearbook.chain.limits import GAS_CAP as GAS_CAP
from clearbook.chain.rpc import BATCH_SIZE, Rpc, chunks, result_or_raise
from clearbook.chain.signers import Sender, has_public_key, require_signer, sign
from clearbook.chain.transactions import Call, Transaction, maybe_mined, wait_for_all
from clearbook.chain.wire import RpcError, to_hex, to_int
from clearbook.errors import ClearbookError, InputError, InsufficientFunds, NodeError, Refused

DEVNET_CHAIN_IDS = {1337, 31337, 131277322940537}
"""The ids of geth's and Ape's test chains, of anvil and Hardhat, and of eth-tester."""

PENDING_PER_SENDER = 64
"""Public nodes drop transactions when one account has too many waiting."""

Progress = Callable[[int], None]
"""Called with the number of transactions that have just been mined."""

Stage = Callable[[str, int | None], Progress]
"""Called as each stage starts, with its name and its number of transactions if that is known."""


class Node:
    def __init__(self, rpc: Rpc) -> None:
        self.rpc = rpc
        self._journals: list[list[Transaction]] = []
        self.nonce_lock = threading.Lock()

    @cached_property
    def chain_id(self) -> int:
        try:
            return to_int(self.rpc.request("eth_chainId"))
        except (TypeError, ValueError):
            raise NodeError("the server gave no chain id, so it is not an Ethereum node; check the URL") from None

    @property
    def is_devnet(self) -> bool:
        return self.chain_id in DEVNET_CHAIN_IDS

    def hardfork(self) -> str | None:
        """The rules that the chain runs under. Only anvil tells."""
        return str(self.rpc.request("anvil_nodeInfo")["hardFork"]).lower() if self.is_anvil else None

    def head(self) -> int:
        return to_int(self.rpc.request("eth_blockNumber"))

    def block(self, number: int | str) -> Mapping[str, Any]:
        block = self.rpc.request("eth_getBlockByNumber", hex(number) if isinstance(number, int) else number, False)
        if block is None:
            raise NodeError(f"the node does not have block {number}")
        return dict(block)

    def now(self) -> int:
        """The time that the next block will have, as near as can be known. A devnet has a clock of its own."""
        if self.is_devnet:
            return to_int(self.block("pending")["timestamp"])
        return max(to_int(self.block("latest")["timestamp"]), int(time.time()))

    def has_waiting(self, sender: str) -> bool:
        """Whether the node holds a transaction of this sender's that is not yet mined."""
        counts = self.rpc.batch([("eth_getTransactionCount", [sender, block]) for block in ("pending", "latest")])
        pending, mined = (to_int(result_or_raise(count)) for count in counts)
        return pending > mined

    @contextmanager
    def journal(self) -> Iterator[list[Transaction]]:
        """Collect every transaction that is sent within the block."""
        sent: list[Transaction] = []
        self._journals.append(sent)
        try:
            yield sent
        finally:
            self._journals.pop()

    def record(self, sent: Sequence[Transaction]) -> None:
        """Add transactions to every open journal."""
        for journal in self._journals:
            journal += sent

    def send(self, call: Call, *, wait: bool = True) -> Transaction:
        (transaction,) = self._broadcast([call])
        return transaction.wait() if wait else transaction

    def send_all(self, calls: Sequence[Call], progress: Progress | None = None) -> list[Transaction]:
        """Sign locally, send in JSON-RPC batches and wait. A transaction that reverted raises from its `wait`.

        Calls of one sender are mined in order, and on anvil all calls are. A call with no gas limit is estimated before
        its batch is sent, so it must not depend on an earlier call of the list.
        """
        transactions: list[Transaction] = []
        for chunk in chunks(calls, BATCH_SIZE if self.is_devnet else PENDING_PER_SENDER):
            with self._mining_together(len(chunk)):
                sent = self._broadcast(chunk)
            wait_for_all(self.rpc, sent)
            transactions += sent
            if progress:
                progress(len(sent))
        return transactions

    @contextmanager
    def _mining_together(self, count: int) -> Iterator[None]:
        """Have an anvil that mines each transaction at once wait for the whole batch.

        It takes the requests of a batch in no fixed order, and copies its state for every block. Mined together, the
        transactions go in the order of their tips, and three times as fast.
        """
        if count < 2 or not self.is_anvil or not self.rpc.request("anvil_getAutomine"):
            yield
            return
        self.rpc.request("evm_setAutomine", False)
        try:
            yield
        finally:
            try:
                self._mine_pool()
            finally:
                self.rpc.request("evm_setAutomine", True)
            self._mine_pool()  # Another client may have sent something in between.

    def _mine_pool(self) -> None:
        before = None
        while (waiting := to_int(self.rpc.request("txpool_status")["pending"])) and waiting != before:
            self.rpc.request("evm_mine")
            before = waiting

    @cached_property
    def is_anvil(self) -> bool:
        return self.is_devnet and str(self.rpc.attempt("web3_clientVersion")).startswith("anvil")

    @cached_property
    def is_nitro(self) -> bool:
        """Whether the node is Arbitrum's. anvil copies the field from a chain that it forks, but runs no ArbOS."""
        return not self.is_anvil and "l1BlockNumber" in self.block("latest")

    def require_gas_money(self, senders: Iterable[Sender], gas: int) -> None:
        """Check that each sender may send here, and can pay for one transaction of a batch."""
        addresses = self.check_senders(senders)
        least = gas * max(self.fees(headroom=4).values())
        balances = self.rpc.batch([("eth_getBalance", [address, "pending"]) for address in addresses])
        for address, balance in zip(addresses, balances, strict=True):
            if to_int(result_or_raise(balance)) < least:
                raise _too_little_ether(address)

    def check_senders(self, senders: Iterable[Sender]) -> list[str]:
        """Their distinct addresses. Each must be able to sign, and off a devnet must not use a well-known key."""
        addresses = list(dict.fromkeys(require_signer(sender).address for sender in senders))
        if not self.is_devnet and (exposed := next(filter(has_public_key, addresses), None)):
            raise InputError(
                f"{exposed} is a devnet account, whose key everyone knows, and chain {self.chain_id} is not a devnet; "
                "use an account of your own"
            )
        return addresses

    def _broadcast(self, calls: list[Call]) -> list[Transaction]:
        senders = self.check_senders(call.sender for call in calls)
        limits = self.gas_limits(calls)
        if self.is_anvil:
            # When a block is nearly full, anvil skips a transaction, tries a smaller one behind it, and drops that one
            # for its nonce. With equal limits, none is smaller.
            limits = [max(limits)] * len(limits)
        with self.nonce_lock:  # Two threads must not take the same nonce.
            sent, answers = self._sign_and_send(calls, senders, limits)
        errors = [
            explain_rpc_error(call, answer, gas)
            for call, answer, gas in zip(calls, answers, limits, strict=True)
            if isinstance(answer, RpcError) and not already_known(answer)
        ]
        if errors and (accepted := len(calls) - len(errors)):
            raise type(errors[0])(f"{errors[0]} ({accepted} others of the batch were sent, and may be mined)")
        if errors:
            raise errors[0]
        self.record(sent)
        return sent

    def _sign_and_send(
        self, calls: list[Call], senders: list[str], limits: list[int]
    ) -> tuple[list[Transaction], list[Any]]:
        counts = self.rpc.batch([("eth_getTransactionCount", [sender, "pending"]) for sender in senders])
        nonces = Counter({each: to_int(result_or_raise(count)) for each, count in zip(senders, counts, strict=True)})
        fees = self.fees(headroom=2 if len(calls) == 1 else 4)

        signed = []
        for position, (call, gas) in enumerate(zip(calls, limits, strict=True), 1):
            # Tips fall by one wei along the batch, which asks the block's builder to keep its order.
            fields: dict[str, Any] = {name: fee + len(calls) - position for name, fee in fees.items()}
            fields |= {"chainId": self.chain_id, "nonce": nonces[call.sender.address], "gas": gas}
            fields |= {"value": call.value, "data": call.data} | ({} if call.to is None else {"to": call.to})
            signed.append(sign(call.sender, fields))
            nonces[call.sender.address] += 1

        sent = [Transaction(self.rpc, call, to_hex(keccak(raw))) for call, raw in zip(calls, signed, strict=True)]
        try:
            return sent, self.rpc.batch([("eth_sendRawTransaction", [to_hex(raw)]) for raw in signed])
        except NodeError as error:
            raise maybe_mined(sent[0], str(error)) from None

    def gas_limits(self, calls: list[Call]) -> list[int]:
        requests = [("eth_estimateGas", [call.as_request(), "pending"]) for call in calls if call.gas is None]
        estimates = iter(self.rpc.batch(requests))
        # On Arbitrum the limit also pays for the data on L1, at a price that may move before the transaction lands.
        for_data = [2 * gas for gas in quote_data_gas(self.rpc, calls)] if self.is_nitro else [0] * len(calls)
        limits = []
        for call, data_gas in zip(calls, for_data, strict=True):
            if call.gas is not None:
                limits.append(call.gas + data_gas)
            elif isinstance(estimate := next(estimates), RpcError):
                raise explain_rpc_error(call, estimate)
            else:
                # Other transactions may land first and make this one dearer. Unused gas is not paid for.
                needed = to_int(estimate)
                limits.append(max(needed, min(needed * 5 // 4 + call.spare_gas, GAS_CAP + data_gas)))
        return limits

    def fees(self, headroom: int) -> dict[str, int]:
        base_fee = self.block("latest").get("baseFeePerGas")
        if base_fee is None or isinstance(offered := self.rpc.attempt("eth_maxPriorityFeePerGas"), RpcError):
            return {"gasPrice": to_int(self.rpc.request("eth_gasPrice"))}
        tip = to_int(offered)
        return {"maxFeePerGas": headroom * to_int(base_fee) + tip, "maxPriorityFeePerGas": tip}


def explain_rpc_error(call: Call, error: RpcError, gas: int = 0) -> ClearbookError:
    reason = error.reason.lower()
    if error.revert_data is not None:
        return call.explain(error.revert_data)
    if any(words in reason for words in ("insufficient funds", "outoffunds", "enough balance", "cannot afford")):
        return _too_little_ether(call.sender.address)
    is_past_cap = gas > GAS_CAP and any(words in reason for words in ("too high", "gas limit", "gas_limit", "gaslimit"))
    if is_past_cap or any(words in reason for words in ("out of gas", "outofgas", "gas required exceeds")):
        return Refused("this needs more gas than one transaction may use; split it into several")
    return NodeError(str(error))


def already_known(error: RpcError) -> bool:
    """The node has this very transaction, as when a batch that it half took is sent again singly."""
    return any(words in error.reason.lower() for words in ("already known", "already imported", "alreadyknown"))


def _too_little_ether(address: str) -> InsufficientFunds:
    return InsufficientFunds(f"{address} has too little ETH for this transaction and its gas; send it some")
