"""One chain behind one node: its blocks, and the sender of transactions."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from clearbook.chain.rpc import BATCH_SIZE, Rpc, chunks, result_or_raise
from clearbook.chain.seen import LAG_SECONDS, SeenBlock
from clearbook.chain.sending.fees import Fees, PoolLimits
from clearbook.chain.sending.gas import GasLimits
from clearbook.chain.sending.nonces import Nonces
from clearbook.chain.sending.rejections import too_little_ether
from clearbook.chain.sending.submission import PENDING_PER_SENDER, Submission
from clearbook.chain.sending.submission import Progress as Progress
from clearbook.chain.signers import Sender, has_public_key, require_signer
from clearbook.chain.transactions import Call, Transaction, wait_for_all
from clearbook.chain.wire import RpcError, to_bytes, to_int
from clearbook.errors import InputError, NodeError

DEVNET_CHAIN_IDS = {1337, 31337, 131277322940537}
"""The ids of geth's and Ape's test chains, of anvil and Hardhat, and of eth-tester."""

_CLOCK = "0x4260005260206000f3"
"""Creation code that returns `block.timestamp`."""

Stage = Callable[[str, int | None], Progress]
"""Called as each stage starts, with its name and its number of transactions if that is known."""


class Node:
    def __init__(self, rpc: Rpc) -> None:
        self.rpc = rpc
        self._journals: list[list[Transaction]] = []
        self.nonces, self.gas, self.pool_limits = Nonces(self), GasLimits(self), PoolLimits()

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
        return max(to_int(self.rpc.request("eth_blockNumber")), self.seen_block)

    @property
    def seen_block(self) -> int:
        """A block that exists, though a lagging backend may not have it yet. 0 if none was seen of late."""
        return self._seen.number

    def saw_block(self, number: int) -> None:
        if not self._is_test_node:  # Those never lag, and their chains can be reverted.
            self._seen.add(number)

    @cached_property
    def _seen(self) -> SeenBlock:
        return SeenBlock(self.chain_id, None if self.is_devnet else self.rpc.url)

    def read_state(self, method: str, subjects: Sequence[Any], block: int | str = "latest") -> list[Any]:
        """Ask a method such as `eth_call` about each subject. An answer may be an `RpcError`.

        Just after a transaction the newest block is named by its number, so that a lagging backend says so. A reorg can
        then move the transaction to a later block, so a refusal or an estimate is asked again if one has come.
        """

        def ask(tag: int | str) -> list[Any]:
            return self.rpc.batch([(method, [each, hex(tag) if isinstance(tag, int) else tag]) for each in subjects])

        if block not in ("latest", "pending") or not self.seen_block or not subjects:
            answers = ask(block)
            # Asked about its newest block while it mines the next, anvil answers with the state of the next.
            may_be_newer = isinstance(block, int) and self.is_anvil and self.head() > block
            return ask(block) if may_be_newer else answers
        answers = ask(head := self.head())
        is_refused = any(isinstance(each, RpcError) or each == "0x" for each in answers)
        if (is_refused or method == "eth_estimateGas") and (newer := self.head()) > head:
            return ask(newer)
        return answers

    def block(self, number: int | str) -> Mapping[str, Any]:
        block = self.rpc.find("eth_getBlockByNumber", hex(number) if isinstance(number, int) else number, False)
        if block is None:
            raise NodeError(f"the node does not have block {number}; try again, or use another node")
        return dict(block)

    def now(self) -> int:
        """The time that the next block will have, as near as can be known. A devnet has a clock of its own."""
        if self.is_devnet:
            return to_int(self.block("pending")["timestamp"])
        return max(to_int(self.block("latest")["timestamp"]), int(time.time()))

    def wait_until(self, timestamp: int) -> None:
        while self.now() < timestamp:
            time.sleep(0.25 if self.is_devnet else 1)
        self.catch_up(timestamp)

    def catch_up(self, timestamp: int) -> None:
        """If this time has come, wait until calls are tried at it too. Many nodes try them on their last block."""
        if self.is_anvil or self.now() < timestamp:
            return
        give_up = time.monotonic() + LAG_SECONDS  # Some chains make a block only for a transaction.
        while time.monotonic() < give_up:
            if to_int((latest := self.block("latest"))["timestamp"]) >= timestamp:
                self.saw_block(to_int(latest["number"]))
                return
            if self._is_test_node and self._time_of_trials() >= timestamp:
                return
            time.sleep(0.25 if self.is_devnet else 1)

    def _time_of_trials(self) -> int:
        return int.from_bytes(to_bytes(self.rpc.request("eth_call", {"data": _CLOCK}, "pending")))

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
        (transaction,) = self._hand_over([call])
        return transaction.wait() if wait else transaction

    def send_all(self, calls: Sequence[Call], progress: Progress | None = None) -> list[Transaction]:
        """Sign locally, send in JSON-RPC batches and wait. A transaction that reverted raises from its `wait`.

        Calls of one sender are mined in order, and on anvil all calls are. A call with no gas limit is estimated before
        its batch is sent, so its `spare_slots` must cover what earlier calls of the list add to its cost.
        """
        transactions: list[Transaction] = []
        for chunk in chunks(calls, self.calls_at_once):
            wait_for_all(sent := self._hand_over(chunk))
            transactions += sent
            if progress:
                progress(len(sent))
        return transactions

    @property
    def calls_at_once(self) -> int:
        """The size of `send_all`'s batches."""
        return BATCH_SIZE if self.is_anvil else PENDING_PER_SENDER

    def _hand_over(self, calls: list[Call]) -> list[Transaction]:
        self.check_senders(call.sender for call in calls)
        submission = Submission(self, self.nonces, self.gas, Fees(self, self.pool_limits))
        sent = submission.add(calls, self.gas.of(calls), in_order=True)
        with self._mining_together(len(calls)):
            submission.hand_over(together=self.is_anvil)
        self.record(sent)
        return sent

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
        return self.is_devnet and self._client.startswith("anvil")

    @property
    def is_hardhat(self) -> bool:
        return self._client.startswith("Hardhat")

    @property
    def _is_test_node(self) -> bool:
        return self._client.startswith(("anvil", "Hardhat", "eth-tester"))

    @cached_property
    def _client(self) -> str:
        return str(self.rpc.attempt("web3_clientVersion"))

    @cached_property
    def is_nitro(self) -> bool:
        """Whether the node is Arbitrum's. anvil copies the field from a chain that it forks, but runs no ArbOS."""
        return not self.is_anvil and "l1BlockNumber" in self.block("latest")

    def require_gas_money(self, senders: Iterable[Sender], slots: int) -> None:
        """Check that each sender may send here, and can pay for a transaction as dear as so many new storage slots."""
        addresses = self.check_senders(senders)
        least = self.gas.for_slots(slots) * Fees(self, self.pool_limits).going_rate(headroom=4)
        balances = self.read_state("eth_getBalance", addresses, "pending")
        for address, balance in zip(addresses, balances, strict=True):
            if to_int(result_or_raise(balance)) < least:
                raise too_little_ether(address)

    def check_senders(self, senders: Iterable[Sender]) -> list[str]:
        """Their distinct addresses. Each must be able to sign, and off a devnet must not use a well-known key."""
        addresses = list(dict.fromkeys(require_signer(sender).address for sender in senders))
        if not self.is_devnet and (exposed := next(filter(has_public_key, addresses), None)):
            raise InputError(
                f"{exposed} is a devnet account, whose key everyone knows, and chain {self.chain_id} is not a devnet; "
                "use an account of your own"
            )
        return addresses
