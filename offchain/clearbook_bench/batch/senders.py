"""Blocks and seconds to prove, verify and settle one batch, on a chain with a block time and a block gas limit."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from clearbook.chain.contract import Contract
from clearbook.chain.devnet import BLOCK_GAS_LIMIT
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Node, Stage
from clearbook.chain.transactions import Transaction
from clearbook.venues.batch.calls import encode_place
from clearbook.venues.batch.replay import PERIOD, deploy_exchange
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.multi.player import needs_of
from clearbook.venues.traders import Needs, deposit, fill_wallets, send_each, trader_account
from clearbook_bench.batch.targets import TARGET_TOKENS
from clearbook_bench.chains.forks import open_devnet
from clearbook_bench.results.rows import Dimension, Row
from clearbook_bench.workloads.ring import ring_book, terms_for


def measure(
    fork: str, orders: int, senders: Sequence[int], block_seconds: int, seed: int, stage: Stage
) -> Iterator[Row]:
    """Every number of senders starts from the same placed batch."""
    with open_devnet(fork) as net:
        node, exchange = node_of(net), _placed_batch(net, orders, seed, stage)
        Settlement(exchange, net.accounts[:1]).prove(1)  # A keeper loads the compiled prover once, not for each batch.
        for number in senders:
            stage(f"{number} sending", None)
            case: dict[str, Dimension] = {"venue": "batch", "fork": fork, "tokens": TARGET_TOKENS, "orders": orders}
            case |= {"senders": number, "block_seconds": block_seconds, "block_gas_limit": BLOCK_GAS_LIMIT}
            start = net.snapshot()
            with _blocks_every(node, block_seconds):
                figures = list(_clear(net, Settlement(exchange, net.accounts[:number])))
            yield from (Row(name, value, unit, case) for name, value, unit in figures)
            net.revert(start)


def _clear(net: Network, settlement: Settlement) -> Iterator[tuple[str, int, str]]:
    started = time.perf_counter()
    solution = settlement.prove(1)
    yield "prove_time", _milliseconds(started), "ms"
    yield from _step("verify", lambda: settlement.verify(solution))
    if solution.most_left_out:
        net.skip(PERIOD)
        settlement.finalize(1)
    yield from _step("settle", lambda: settlement.settle(1))
    yield "total_time", _milliseconds(started), "ms"


def _step(name: str, send: Callable[[], list[Transaction]]) -> Iterator[tuple[str, int, str]]:
    started = time.perf_counter()
    sent = send()
    yield f"{name}_time", _milliseconds(started), "ms"
    blocks, gas = [each.block for each in sent], sum(each.gas_used for each in sent)
    yield f"{name}_blocks", max(blocks) - min(blocks) + 1, "blocks"
    yield f"{name}_fewest_blocks", -(-gas // BLOCK_GAS_LIMIT), "blocks"
    yield f"{name}_sent", len(sent), "transactions"
    yield f"{name}_gas", gas, "gas"


def _milliseconds(since: float) -> int:
    return round(1000 * (time.perf_counter() - since))


@contextmanager
def _blocks_every(node: Node, seconds: int) -> Iterator[None]:
    node.rpc.request("evm_setIntervalMining", seconds)
    yield
    node.rpc.request("evm_setAutomine", True)


def _placed_batch(net: Network, orders: int, seed: int, stage: Stage) -> Contract:
    """Past its deadline. The traders take turns, because one trader's orders side by side are cheaper to settle."""
    named = ring_book(TARGET_TOKENS, orders, seed)
    accounts = {name: trader_account(name) for name in dict(named)}
    needs: Needs = {accounts[name]: atoms for name, atoms in needs_of(named).items()}
    exchange, tokens = deploy_exchange(net, terms_for(TARGET_TOKENS))
    fill_wallets(net, tokens, needs)
    deposit(net, exchange, tokens, needs, stage)

    listed = [token.address for token in tokens]
    places = ((accounts[name], encode_place(exchange.abi, listed, order)) for name, order in named)
    gas = node_of(net).gas.ample()
    calls = [exchange.call_with(data, sender=trader, step="submit", gas=gas) for trader, data in places]
    send_each(net, calls, stage("place", len(calls)))
    net.skip(PERIOD)
    return exchange
