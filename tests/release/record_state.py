"""Writes data/state.tar.xz: a devnet with all five venues in mid-life, its clearbook.json, and a rollup node's folder.

It runs under commit f4bf333, release 0.1.0, and uses that commit's internals. With RELEASE a checkout of it:

    RELEASE/.venv/bin/python tests/release/record_state.py

A devnet that is opened jumps to the present, unless its clock is ahead. This one's is set to 2090, so that its rounds
are still open on any day that the tests run. A test that wants them long overdue skips time.
"""

import os
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import clearbook
from clearbook_rollup import Rollup

ARCHIVE = Path(__file__).resolve().parent / "data" / "state.tar.xz"
YEAR_2090 = 3_786_912_000
HOUR = 3600


def live(net):
    # Imported by name, since later commits have moved some of these.
    from importlib import import_module

    provide_tokens = import_module("clearbook.chain.devnet").provide_tokens
    settlement = import_module("clearbook.venues.batch_settlement").Settlement
    node_type = import_module("clearbook_rollup.node.node").RollupNode
    settings = import_module("clearbook_rollup.node.settings").Settings(carrier="calldata")
    server = import_module("clearbook_rollup.rpc.server").Server

    alice, bob, carol, dave, *_, judy = net.accounts
    net.skip(YEAR_2090 - net.now())
    weth, usdc = provide_tokens(net, {"WETH": 18, "USDC": 6})
    call = clearbook.CallMarket.deploy(net, base=weth, quote=usdc, round_seconds=HOUR, name="call")
    lissy = clearbook.LissyMarket.deploy(net, base=weth, round_seconds=HOUR, name="lissy")
    book = clearbook.OrderBook.deploy(net, base=weth, quote=usdc, name="book")
    batch = clearbook.BatchExchange.deploy(
        net, tokens=[weth, usdc], batch_seconds=HOUR, proof_seconds=24 * HOUR, name="batch"
    )
    rollup = Rollup.deploy(net, tokens=[weth, usdc], epoch_seconds=HOUR, window_seconds=24 * HOUR, name="rollup")

    with node_type(net, rollup.address, judy, folder=Path("node"), settings=settings) as node:

        def next_hour():
            net.skip(HOUR)
            assert not [each.text for each in node.once() if each.kind in ("error", "warning")]

        # A call round and batch 1 clear, and nobody claims.
        call.ask(3, 2000, sender=alice)
        call.bid(2, 2000, sender=bob)
        batch.place(weth, usdc, max_sell=2, min_price=1990, sender=alice)
        batch.place(usdc, weth, max_sell=4000, min_price="0.00049", sender=bob)
        rollup.deposit(weth, 10, sender=alice)
        rollup.deposit(usdc, 10_000, sender=bob)
        rollup.deposit(usdc, 5_000, sender=carol)
        next_hour()
        call.close(sender=judy)
        batch.close(sender=judy)

        # Batch 2 has two chunks, of which one gets verified. On the rollup two offers trade and one rests.
        asks = [{"trader": "carol", "sell": "WETH", "buy": "USDC", "max_sell": "0.01", "min_price": 1990}] * 256
        batch.submit(asks, sender=carol)
        batch.place(usdc, weth, max_sell=5120, min_price="0.00049", sender=dave)
        rollup.place(weth, usdc, max_sell=2, min_price=1990, sender=alice)
        rollup.place(weth, usdc, max_sell=1, min_price=2500, sender=alice)
        rollup.place(usdc, weth, max_sell=4000, min_price="0.00049", sender=bob)
        next_hour()
        solution = settlement(batch._contract, [judy]).prove(2)
        net._node.send(batch._contract.call("verify", solution.as_argument(), 0, 1, sender=judy, step="close"))

        # The withdrawal gets into an assertion, whose window stays open.
        rollup.withdraw(weth, 4, sender=alice)
        next_hour()
        next_hour()

        # What is open when the devnet stops.
        call.ask(1, 2100, sender=carol)
        call.bid(1, 1900, sender=dave)
        lissy.ask(5, 2, sender=alice)
        lissy.bid(3, 2, sender=bob)
        book.ask(3, 2000, sender=alice)
        book.bid(1, 2000, sender=bob)
        book.bid(2, 1900, sender=carol)
        batch.place(weth, usdc, max_sell=1, min_price=2000, sender=alice)

        # Carol's signed offer is in the node's folder, and nowhere else.
        node.sync()
        with server(node.api, port=0) as served:
            through_node = Rollup.at(net, "rollup", node=served.url)
            through_node.place(usdc, weth, max_sell=1000, min_price="0.001", sender=carol)


def anonymous(entry):
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return entry


if __name__ == "__main__":
    os.environ.pop("CLEARBOOK_RECORDS", None)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        with clearbook.devnet(state="devnet") as devnet:
            live(devnet)
        with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
            for name in "clearbook.json", "devnet", "node":
                archive.add(name, filter=anonymous)
