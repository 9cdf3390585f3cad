"""What release 0.1.0 stored and deployed opens under today's code, trades on, and gives everything back.

record_state.py says what each venue holds. Every wallet began with a million WETH and a million USDC.
"""

import json
import tarfile
from decimal import Decimal
from pathlib import Path

import pytest

import clearbook
from clearbook import BatchExchange, BatchPhase, CallMarket, LissyMarket, OrderBook
from clearbook_rollup import Rollup
from support.tour import command, working_in

HOUR, DAY = 3600, 86_400
NAMES = "alice", "bob", "carol", "dave", "judy"

# What the release cleared before it stopped. What clears after that has the prices of today's prover.
BATCH_1_USDC, BATCH_1_WETH = Decimal("3999.877129"), Decimal("1.999939364831622966")
BLOCK_2_USDC, BLOCK_2_WETH = Decimal("3999.8771"), Decimal("1.999939379")


@pytest.fixture
def net(tmp_path, records):
    with tarfile.open(Path(__file__).parent / "data" / "state.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    with clearbook.devnet(state=tmp_path / "devnet") as devnet, working_in(tmp_path, network=devnet.url):
        yield devnet


@pytest.fixture
def people(net):
    return [*net.accounts[:4], net.accounts[-1]]


def said(line):
    return json.loads(command(f"{line} --json"))


def wallets(net, people):
    return [[net.token_at(symbol).balance_of(each) for symbol in ("WETH", "USDC")] for each in people]


@pytest.fixture
def received(net, people):
    """Gives the WETH and the USDC that have reached each wallet since the state was opened."""
    before = wallets(net, people)

    def changes():
        pairs = zip(NAMES, before, wallets(net, people), strict=True)
        return {name: (now[0] - then[0], now[1] - then[1]) for name, then, now in pairs if now != then}

    return changes


def held(net, market):
    return tuple(net.token_at(symbol).balance_of(market.address) for symbol in ("WETH", "USDC", "ETH"))


def leave(market, people):
    market.claim(sender=people[-1], everyone=True)
    for name in NAMES:
        command(f"withdraw --market {market.venue} --account {name}")


def test_the_call_market(net, people, received):
    alice, bob, _, _, judy = people
    market = CallMarket.at(net, "call")
    assert (market.balance(alice).quote.claimable, market.balance(bob).base.claimable) == (4000, 2)
    assert [(fill.amount, fill.price) for fill in market.fills(owner=alice)] == [(2, 2000)]
    market.bid(1, 2100, sender=bob)
    net.skip(HOUR)
    closed = market.close(sender=judy)
    assert (closed.round, closed.price, closed.volume) == (2, 2100, 1)
    leave(market, people)
    # Bob paid for his new bid from his wallet.
    assert received() == {"alice": (1, 4000), "bob": (3, -2100), "carol": (0, 2100), "dave": (0, 1900)}
    assert held(net, market) == (0, 0, 0)


def test_the_lissy_market(net, people, received):
    market = LissyMarket.at(net, "lissy")
    market.bid(1, 2, sender=people[2])
    net.skip(HOUR)
    assert market.close(sender=people[-1]).volume == 4
    assert market.balance(people[0]).quote.free == 8
    leave(market, people)
    assert received() == {"alice": (1, 0), "bob": (3, 0), "carol": (1, 0)}
    assert held(net, market) == (0, 0, 0)


def test_the_order_book(net, people, received):
    alice, _, carol, dave, _ = people
    market = OrderBook.at(net, "book")
    assert (market.best_prices(), market.balance(alice).quote.claimable) == ((1900, 2000), 2000)
    assert market.ask("0.5", 1900, sender=dave).filled == Decimal("0.5")
    command("bid 1 2000 --market book --account dave")
    market.cancel_all(sender=alice)
    market.cancel_all(sender=carol)
    leave(market, people)
    half = Decimal("0.5")
    assert received() == {"alice": (1, 4000), "bob": (1, 0), "carol": (half, 2850), "dave": (half, -1050)}
    assert held(net, market) == (0, 0, 0)


def test_the_batch_exchange(net, people, received):
    _, _, carol, _, judy = people
    market = BatchExchange.at(net, "batch")
    status = market.status()
    assert (status.batch, status.placed, status.waiting) == (3, 1, {2: BatchPhase.PROVING})
    assert [market.order(label).status.name for label in ("1-1", "2-1", "3-1")] == ["CLAIMABLE", "OPEN", "OPEN"]
    closed = market.close(2, sender=judy)
    assert (closed.phase, closed.volumes) == (BatchPhase.CLEARED, {"WETH": Decimal("2.56"), "USDC": 5120})
    command("order USDC WETH --max-sell 2000 --min-price 0.00049 --market batch --account bob")
    net.skip(HOUR)
    command("keep --once --claim --market batch --account judy")
    assert market.status().waiting == {}

    carols = sum(fill.bought for fill in market.fills(owner=carol))
    daves, alices, bobs = (market.order(label).state() for label in ("2-257", "3-1", "3-2"))
    assert bobs.sold == 2000
    assert list(map(float, [carols, daves.bought, alices.bought, bobs.bought])) == pytest.approx(
        [5120, 2.56, 2000, 1], rel=0.002
    )
    leave(market, people)
    assert without_the_prover(received()) == {
        "alice": (1 - alices.sold, BATCH_1_USDC + alices.bought),
        "bob": (BATCH_1_WETH + bobs.bought, -2000),
        "carol": (0, carols),
        "dave": (daves.bought, 0),
    }
    assert held(net, market) == (0, 0, 0)


def without_the_prover(changes):
    """Judy's commissions are what the traders leave, which is checked by the contract being empty."""
    return {name: change for name, change in changes.items() if name != "judy"}


def node(net, seconds):
    """What the node does with its released folder, so much later."""
    net.skip(seconds)
    return command("rollup node --once --market rollup --data node --account judy")


def leave_the_rollup(net, rollup, people):
    for each in people[:3]:
        rollup.cancel_all(sender=each)
    node(net, HOUR)
    for name in NAMES:
        command(f"withdraw --market rollup --account {name}")
    node(net, 2 * HOUR)
    node(net, DAY)
    for name in NAMES:
        command(f"claim --market rollup --account {name}")
    assert held(net, rollup) == (0, 0, 0)


def test_the_rollup_and_its_nodes_folder(net, people, received):
    alice, bob, carol, *_ = people
    rollup = Rollup.at(net, "rollup")
    weth, usdc = rollup.balance(alice).values()
    assert (weth.free, weth.locked, weth.leaving, weth.claimable, usdc.free) == (3, 1, 4, 0, BLOCK_2_USDC)
    status = said("rollup status --market rollup")
    assert (status["confirmed_epoch"], [each["epoch"] for each in status["assertions"]]) == (0, [1, 2, 3])
    assert status["root"] == "0xead52e7fc7628c5940493e74110ba371460472ecb6cfbe23f1068b7ec1864583"

    assert rollup.orders(owner=carol) == []
    assert "posted 1 transaction" in node(net, 0)
    assert [order.max_sell for order in rollup.orders(owner=carol)] == [1000]
    (resting,) = rollup.orders(owner=alice)
    crossing = rollup.place("USDC", "WETH", max_sell=2500, min_price="0.00039", sender=bob)
    node(net, HOUR)
    alices, bobs = resting.state(), crossing.state()
    assert bobs.sold == 2500
    assert [float(alices.bought), float(bobs.bought)] == pytest.approx([2500, 1], rel=0.002)

    leave_the_rollup(net, rollup, people)
    assert without_the_prover(received()) == {
        "alice": (8 - alices.sold, BLOCK_2_USDC + alices.bought),
        "bob": (BLOCK_2_WETH + bobs.bought, 3500),
        "carol": (0, 5000),
    }


def test_years_later_the_keeper_ends_what_was_open(net, people, received):
    net.skip(1000 * DAY)
    actions = said("keep --once --claim --market call --market lissy --market batch --account judy")["actions"]
    assert sum(each["action"] == "finalize" for each in actions) == 2  # Batches 2 and 3 are void.
    for each in people:
        OrderBook.at(net, "book").cancel_all(sender=each)
    for kind in CallMarket, LissyMarket, OrderBook, BatchExchange:
        leave(market := kind.at(net, kind.venue), people)
        assert held(net, market) == (0, 0, 0)
    assert received() == {  # The terms are from the call market, Lissy's, the book and the batch exchange.
        "alice": (1 + 2 + 2 + 1, 4000 + 0 + 2000 + BATCH_1_USDC),
        "bob": (2 + 3 + 1 + BATCH_1_WETH, 0),
        "carol": (1 + 0 + 0 + Decimal("2.56"), 3800),
        "dave": (0, 1900 + 0 + 0 + 5120),
        "judy": (2 - BATCH_1_WETH, 4000 - BATCH_1_USDC),
    }


def test_years_later_the_node_confirms_what_was_asserted(net, people, received):
    assert "collected 30 ETH" in node(net, 1000 * DAY)
    assert said("claim --market rollup")["amounts"] == {"WETH": "4"}
    leave_the_rollup(net, Rollup.at(net, "rollup"), people)
    assert received() == {
        "alice": (8, BLOCK_2_USDC),
        "bob": (BLOCK_2_WETH, 6000),
        "carol": (0, 5000),
        "judy": (2 - BLOCK_2_WETH, 4000 - BLOCK_2_USDC),
    }


def test_the_devnet_gains_accounts(net, tmp_path):
    before = wallets(net, net.accounts)
    assert len(before) == 10
    net.stop()
    with clearbook.devnet(state=tmp_path / "devnet", accounts=11) as larger:
        assert wallets(larger, larger.accounts) == [*before, [1_000_000, 1_000_000]]
        CallMarket.at(larger, "call").bid(1, 2100, sender=larger.accounts[10])
