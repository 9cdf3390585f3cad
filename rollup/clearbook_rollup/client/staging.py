"""A fresh rollup on a devnet, with the first account as its aggregator, prover and asserter, a step at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from clearbook.chain.network import Network, node_of
from clearbook.chain.rpc import chunks
from clearbook.chain.sending.fees import blob_base_fee
from clearbook.chain.tokens import Token
from clearbook.chain.transactions import Transaction, call_of
from clearbook.chain.wire import to_int
from clearbook.errors import NodeError
from clearbook.venues.on_chain import Step
from clearbook.venues.traders import new_token
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.l1.blob_sources import blob_source
from clearbook_rollup.l1.blob_transactions import MAX_BLOBS
from clearbook_rollup.l1.deployment import deploy
from clearbook_rollup.l1.reading import read
from clearbook_rollup.l1.settings import Settings
from clearbook_rollup.node.poster import is_blob_cheaper
from clearbook_rollup.node.settings import Carrier
from clearbook_rollup.wire.messages import Kind, Message, bundle, chain_head

PERIOD = 86_400
"""The seconds of an epoch, and of the window for challenges. Far longer than any file takes to send."""


@dataclass(frozen=True, slots=True)
class RollupStep(Step):
    blob_gas: int


class Operator:
    """Posts, proves and asserts. Its engine sees only what it has read back from L1."""

    def __init__(self, net: Network, terms: RollupTerms) -> None:
        """Deploy a rollup on new test tokens that nobody holds."""
        self._net, self._node, self.sender = net, node_of(net), net.accounts[0]
        self.tokens: list[Token] = [new_token(net, unit) for unit in terms.units]
        settings = Settings(rules=terms.rules, epoch_seconds=PERIOD, window_seconds=PERIOD)
        listings = terms.listings([token.address for token in self.tokens])
        self.rollup = deploy(self._node, listings, settings, sender=self.sender).rollup
        self.engine = Engine(self.rollup.parameters)
        self.epoch = 1
        self._blocks: dict[int, list[Message]] = {}
        self._read_to = self._node.head()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.close()

    def post(self, kind: Kind, records: Iterable[bytes], carrier: Carrier = "cheaper") -> list[Transaction]:
        """Post transactions for this epoch's block, or a solution for the one before."""
        rollup, epoch = self.rollup, self.epoch - (kind == Kind.SOLUTION)
        gas_price, blob_price = to_int(self._node.rpc.request("eth_gasPrice")), blob_base_fee(self._node)
        in_blobs: list[bytes] = []
        sent = []
        for data in bundle(records):
            is_cheaper = blob_price is not None and is_blob_cheaper(data, gas_price, blob_price)
            if carrier == "blobs" or (carrier == "cheaper" and is_cheaper):
                in_blobs.append(data)
            else:
                sent.append(self._node.send(rollup.post(kind, data, sender=self.sender, epoch=epoch)))
        for some in chunks(in_blobs, MAX_BLOBS):
            sent.append(self._node.send(rollup.post_blobs(kind, some, sender=self.sender, epoch=epoch)))
        return sent

    def next_epoch(self) -> None:
        """Finish the open block, and open that of the epoch which ends."""
        self._read()
        if self.engine.open_epoch is not None:
            self.finish_block()
        self._net.skip(PERIOD)
        self.engine.begin(self.epoch, self._blocks.get(self.epoch, []))
        self.epoch += 1
        if self.rollup.epoch_at(self._node.now()) != self.epoch:
            raise NodeError("the devnet's clock jumped, so the orders fell into several blocks; run it again")

    def finish_block(self) -> None:
        """Finish the open block with the solutions that were posted for it. No more may be posted."""
        self._read()
        messages = self._blocks.pop(self.epoch - 1, [])
        if chain_head(messages) != self.rollup.chain_of(self.epoch - 1):
            raise NodeError("someone else posted to the new rollup; run it again")
        self.engine.finish([each for each in messages if each.kind == Kind.SOLUTION])

    def confirm(self) -> tuple[int, Transaction, Transaction]:
        """Assert the block before last, and wait out the window. Returns the assertion's id and both transactions."""
        epoch = self.epoch - 2
        asserted = self._node.send(self.rollup.assert_root(epoch, self.engine.root_at(epoch), sender=self.sender))
        number = self.rollup.asserted(asserted).id
        self.next_epoch()
        return number, asserted, self._node.send(self.rollup.settle(number, sender=self.sender))

    @contextmanager
    def undone(self) -> Iterator[None]:
        """Whatever is done within is taken back, on L1 and in the engine. No block may be open at first."""
        self._read()
        snapshot, finished = self._net.snapshot(), self.engine.epoch
        kept = self.epoch, {epoch: list(messages) for epoch, messages in self._blocks.items()}, self._read_to
        yield
        self._net.revert(snapshot)
        self.engine.rollback(finished)
        self.epoch, self._blocks, self._read_to = kept

    def steps(self, transactions: Sequence[Transaction]) -> list[RollupStep]:
        receipts = self._node.rpc.batch([("eth_getTransactionReceipt", [each.hash]) for each in transactions])
        return [
            RollupStep(call_of(each).step, None, each.hash, each.gas_used, to_int(receipt.get("blobGasUsed") or 0))
            for each, receipt in zip(transactions, receipts, strict=True)
        ]

    def _read(self) -> None:
        first, self._read_to = self._read_to + 1, self._node.head()
        for epoch, messages in read(self.rollup, first, self._read_to, blob_source(self._node, None)).blocks.items():
            self._blocks.setdefault(epoch, []).extend(messages)
