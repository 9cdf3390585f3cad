"""Orders a second through a whole node, from its RPC to a root that is asserted on L1."""

import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from coincurve import PrivateKey

from clearbook.chain.devnet import devnet
from clearbook.chain.network import Network, node_of
from clearbook.chain.rpc import chunks
from clearbook.chain.tokens import approval_call
from clearbook.chain.wire import to_hex
from clearbook.errors import ClearbookError, InputError
from clearbook_bench.workloads.multi_token import speedex_offers, valuations
from clearbook_rollup.disputes.sample import skip_to
from clearbook_rollup.engine.proposing import codes_near
from clearbook_rollup.l1 import kzg
from clearbook_rollup.l1 import settings as l1
from clearbook_rollup.l1.blob_transactions import GAS_PER_BLOB, MAX_BLOBS
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.deployment import deploy
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.settings import Carrier, Settings
from clearbook_rollup.rpc.client import NodeClient
from clearbook_rollup.rpc.server import Server
from clearbook_rollup.wire import blobs
from clearbook_rollup.wire.parameters import MAX_AMOUNT
from clearbook_rollup.wire.signing import address_of, sign
from clearbook_rollup.wire.transactions import Offer

METHOD = (
    "One block of SPEEDEX's offers, on 50 tokens from 1,000 accounts, signed beforehand. Two clients send them over "
    "HTTP, 5,000 to a request, to a node with its default limits and its folder on disk. The time runs from the first "
    "request to the receipt of the assertion. It includes JSON, recovering the signatures, admission, saving the pool, "
    "posting (with the KZG proofs, for blobs), anvil's own work, reading the messages back, executing the block, "
    "finding and posting its solution, the roots and the commit. The clients, the node and anvil share the cores. "
    "The two waits for an epoch's end are skipped. A small block goes first, untimed, to load the compiled code, and "
    "the tables for KZG proofs are made beforehand, as a node does once."
)

_CLIENTS, _A_REQUEST, _WARM_UP = 2, 5_000, 500
_EPOCH_SECONDS = 24 * 3600
_UNITS = 10**4
"""For each of the paper's, so that its smallest offer meets the minimum."""

Signed = list[tuple[int, int, bytes]]
"""Each offer's account, its number, and its bytes."""


@dataclass(frozen=True)
class Throughput:
    orders: int
    carrier: str
    tokens: int
    stages: dict[str, float]
    """Seconds: until every order is accepted, until every one is on L1, to the solved block, and to its assertion."""
    posted_bytes: int
    """Of the block's messages on L1, its solution included. A blob counts whole."""

    @property
    def bytes_per_order(self) -> float:
        return self.posted_bytes / self.orders

    @property
    def seconds(self) -> float:
        return sum(self.stages.values())

    @property
    def per_second(self) -> float:
        return self.orders / self.seconds


def measure_throughput(orders: int, carrier: Carrier, *, accounts: int = 1_000, tokens: int = 50) -> Throughput:
    """On a devnet of its own. Each account sells one token, so there are as many accounts for each."""
    if not 1 <= orders <= Settings.max_pooled or accounts < tokens or accounts % tokens:
        raise InputError(f"time 1 to {Settings.max_pooled:,} orders, from the same number of accounts for each token")
    with ExitStack() as parts:
        net = parts.enter_context(devnet())
        keys = [PrivateKey((account + 1).to_bytes(32)) for account in range(accounts)]
        rollup = _funded_rollup(net, keys, tokens)
        signed = _signed_offers(rollup, keys, _WARM_UP + orders)
        folder = Path(parts.enter_context(TemporaryDirectory(prefix="clearbook-")))
        node = RollupNode(net, rollup, net.accounts[1], folder=folder, settings=Settings(carrier=carrier))
        url = parts.enter_context(Server(parts.enter_context(node).api)).url

        if carrier == "blobs":
            kzg.cell_proofs([blobs.pack(b"")] * MAX_BLOBS)
        _next_epoch(net, node)
        _time_block(net, node, url, signed[:_WARM_UP])
        stages = _time_block(net, node, url, signed[_WARM_UP:])
        _require_all_asserted(node, keys, signed[_WARM_UP:])
        posted = _bytes_of(rollup, rollup.assertion(rollup.last_assertion()).epoch)
    return Throughput(orders, carrier, tokens, stages, posted)


def _funded_rollup(net: Network, keys: list[PrivateKey], count: int) -> RollupContract:
    node, funder, settings = node_of(net), net.accounts[0], l1.Settings(epoch_seconds=_EPOCH_SECONDS)
    tokens = [net.token(f"T{n}", decimals=0, balance=MAX_AMOUNT) for n in range(count)]
    rollup, _ = deploy(node, [l1.Listing.default(each, settings.rules) for each in tokens], settings, sender=funder)
    node.send_all([approval_call(each, funder, rollup.address, MAX_AMOUNT) for each in tokens])
    deposits = (
        rollup.deposit(n % count, MAX_AMOUNT // len(keys), sender=funder, to=to_hex(address_of(key.public_key)))
        for n, key in enumerate(keys)
    )
    ample = node.gas.ample()
    node.send_all([replace(call, gas=ample) for call in deposits])
    return rollup


def _signed_offers(rollup: RollupContract, keys: list[PrivateKey], count: int) -> Signed:
    rng, tokens = np.random.default_rng(0), rollup.parameters.tokens
    sell, buy, amount, limit = speedex_offers(count, valuations(tokens, rng), rng, drift=0)
    owners = sell + tokens * rng.integers(len(keys) // tokens, size=count)
    columns = owners, sell, buy, codes_near(limit), (amount * _UNITS).astype(np.int64)
    return [
        (owner, number, sign(rollup.parameters, Offer(number, 2**32 - 1, *fields), keys[owner]))
        for number, (owner, *fields) in enumerate(zip(*(each.tolist() for each in columns), strict=True), 1)
    ]


def _time_block(net: Network, node: RollupNode, url: str, signed: Signed) -> dict[str, float]:
    shares = [[data for owner, _, data in signed if owner % _CLIENTS == client] for client in range(_CLIENTS)]
    times = [time.perf_counter()]
    with ThreadPoolExecutor(_CLIENTS) as clients:
        sending = [clients.submit(_send, url, share) for share in shares]
        while not all(each.done() for each in sending):
            if not _tick(node):
                time.sleep(0.1)
    times.append(max(each.result() for each in sending))
    _tick(node)
    times.append(time.perf_counter())
    for _ in range(2):
        _next_epoch(net, node)
        times.append(time.perf_counter())
    return dict(zip(("accept", "post", "solve", "assert"), np.diff(times).tolist(), strict=True))


def _send(url: str, transactions: list[bytes]) -> float:
    """Returns the time at which the last was accepted."""
    with closing(NodeClient(url)) as client:
        for request in chunks(transactions, _A_REQUEST):
            if refusal := next(filter(None, client.send(request)), None):
                raise ClearbookError(f"the node refused an order: {refusal.text}")
    return time.perf_counter()


def _next_epoch(net: Network, node: RollupNode) -> None:
    skip_to(net, node.rollup.start_of(node.rollup.epoch_at(net.now()) + 1))
    _tick(node)


def _tick(node: RollupNode) -> bool:
    actions = node.tick()
    if complaint := next((each for each in actions if each.kind in ("error", "warning")), None):
        raise ClearbookError(complaint.text)
    return bool(actions)


def _bytes_of(rollup: RollupContract, epoch: int) -> int:
    posts = rollup.contract.follower.sync().events(["Posted", "BlobPosted"], epoch)
    return sum(len(each.args["data"]) if each.name == "Posted" else GAS_PER_BLOB for each in posts)  # A gas is a byte.


def _require_all_asserted(node: RollupNode, keys: list[PrivateKey], signed: Signed) -> None:
    assertion = node.rollup.assertion(node.rollup.last_assertion())
    numbers = defaultdict(list)
    for owner, number, _ in signed:
        numbers[owner].append(number)
    landings = {
        (each.state, each.epoch)
        for owner, own in numbers.items()
        for each in node.api.landings(address_of(keys[owner].public_key), own)
    }
    block = node.api.block(assertion.epoch)
    if landings != {("applied", assertion.epoch)} or block is None or block.root != assertion.root:
        raise ClearbookError("the asserted root does not cover every order, so the time says nothing")
    if len(signed) >= _WARM_UP and (block.solution is None or block.left_out):
        raise ClearbookError("the block was not cleared in full, so the time says nothing")
