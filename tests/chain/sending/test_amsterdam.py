"""Gas limits under EIP-8037, on Hardhat, which is installed only when it is asked for."""

from dataclasses import replace

import pytest
from eth_account import Account

import clearbook
from clearbook import BatchExchange, CallMarket, OrderBook
from clearbook.chain.contract import deploy
from clearbook.chain.network import node_of
from clearbook.chain.signers import devnet_accounts
from clearbook.chain.tokens import mint_calls
from clearbook.services.keeper import Keeper
from clearbook.toolchain.compiler import artifact
from clearbook.toolchain.hardhat import Hardhat
from clearbook_rollup import Rollup
from support.hosted import SEND, HostedNode
from support.keeper import Scene, kinds
from support.tour import FILES, command, working_in

pytestmark = pytest.mark.hardhat


@pytest.fixture(scope="module")
def amsterdam():
    with Hardhat("amsterdam", keys=[each.key for each in devnet_accounts()]) as node:
        yield clearbook.connect(node.url)


@pytest.fixture
def net(amsterdam):
    return amsterdam


def pair(net):
    return {"base": net.token("X"), "quote": net.token("Y")}


def test_a_slot_is_priced_by_the_node(net):
    assert 4 * 22_100 < node_of(net).gas.for_slots(1) < 6 * 22_100


@pytest.mark.slow
@pytest.mark.parametrize("venue", ["call", "lissy", "book", "batch", "rollup"])
def test_a_file_plays_on_every_venue(net, venue, tmp_path):
    name = "ring.csv" if venue in ("batch", "rollup") else "pair.csv"
    (tmp_path / name).write_text(FILES[name])
    with working_in(tmp_path):
        assert "withdraw" in command(f"run {name} --venue {venue} --network {net.url} --json")


def test_rows_that_open_a_round_and_close_the_one_before(net, alice, bob):
    market = CallMarket.deploy(net, **pair(net), round_seconds=3600, fee="0.01")
    rows = [{"trader": "a", "side": side, "amount": 1, "price": 2**n} for n in range(8) for side in ("bid", "ask")]
    market.submit(rows, sender=alice)
    market.deposit("X", 100, sender=bob), market.deposit("Y", 1000, sender=bob)
    with HostedNode(net.url) as hosted:
        hosted.on_request = lambda request: request["method"] == SEND and hosted.calls[SEND] == 1 and net.skip(3600)
        orders = CallMarket.at(clearbook.connect(hosted.url), market.address).submit(rows, sender=bob)
    assert (len(orders), market.status().round) == (16, 2)


def test_running_out_of_gas_for_new_state_is_named(net, alice):
    token = net.token("Z")
    call = mint_calls(token, {"0x" + f"{n:02x}" * 20: 1 for n in range(1, 4)})[0]
    with pytest.raises(clearbook.Refused, match="ran out of gas"):
        node_of(net).send(replace(call, gas=250_000))


def test_a_file_sweeps_the_prices_that_it_has_just_added(net, alice):
    book = OrderBook.deploy(net, **pair(net))
    asks = [{"trader": "a", "side": "ask", "amount": 1, "price": 10 + n} for n in range(40)]
    orders = book.submit([*asks, {"trader": "a", "side": "bid", "amount": 40, "price": 60}], sender=alice)
    assert orders[-1].filled == 40


def test_a_file_on_the_batch_exchange(net, alice):
    exchange = BatchExchange.deploy(net, tokens=[net.token("A"), net.token("B")])
    rows = [{"trader": "a", "sell": sell, "buy": buy, "max_sell": 10, "min_price": "0.9"} for sell, buy in ("AB", "BA")]
    assert len(exchange.submit(rows * 3, sender=alice)) == 6


@pytest.mark.slow
def test_the_keeper_clears_a_batch(net):
    scene = Scene(net, 300)
    assert kinds(Keeper(net, scene.keepers[:2], [scene.address]).once()) == ["verify", "settle"]
    scene.assert_settled_once()


@pytest.mark.slow
def test_the_rollups_roles(net, alice):
    rollup = Rollup.deploy(net, tokens=[net.token("A"), net.token("B")], epoch_seconds=600, window_seconds=3600)
    rollup.deposit("A", 10, sender=alice)
    net.skip(600)
    rollup.withdraw("A", 4, sender=alice)
    net.skip(1800)
    assert rollup.assert_root(sender=alice)
    net.skip(3601)
    rollup.claim(sender=alice)
    assert rollup.balance(alice)["A"].wallet == 1_000_000 - 6


def test_close_waits_for_the_deadline_on_a_chain_that_is_no_devnet(tmp_path, monkeypatch):
    """Blocks come every 2 seconds, and calls are tried on the last one."""
    owner = Account.from_key(b"\x11" * 32)
    with (
        Hardhat(keys=[owner.key], chain_id=18400, block_seconds=2) as node,
        HostedNode(node.url, pending_is_latest=True) as hosted,
    ):
        net = clearbook.connect(hosted.url)
        token, _ = deploy(node_of(net), artifact("TestToken"), "X", 18, [owner.address], 10**20, sender=owner)
        market = CallMarket.deploy(net, base=net.token_at(token), quote=net.ether, round_seconds=5, sender=owner)
        market.bid(1, 1, sender=owner)
        with working_in(tmp_path, hosted.url):
            monkeypatch.setenv("OWNER_KEY", owner.key.hex())
            assert "Closed round 1" in command(f"close --wait --account env:OWNER_KEY --market {market.address}")
