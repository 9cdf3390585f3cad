from decimal import Decimal

import pytest

import clearbook
from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract, deploy
from clearbook.chain.network import node_of
from clearbook.toolchain.compiler import artifact
from clearbook.venues.client import backend_of
from clearbook_rollup import Rollup
from support.rollup_trading import served

EPOCH = 3600


def test_with_the_aggregator_gone_a_trader_and_a_contract_wallet_get_their_funds_out(net, rollup, alice, bob, carol):
    l1, weth, usdc = node_of(net), rollup.tokens["WETH"], rollup.tokens["USDC"]
    wallet = Contract(l1, abi_of("TestWallet"), deploy(l1, artifact("TestWallet"), sender=carol)[0])
    rollup.deposit("ETH", 3, sender=carol, to=wallet)
    with served(net, rollup.address, roles=("aggregate", "prove")) as node:
        through = Rollup.at(net, rollup.address, node=node.url)
        ask = through.place("WETH", "USDC", max_sell=5, min_price=2000, sender=alice)
        through.place("USDC", "WETH", max_sell=4000, min_price="0.00049", sender=bob)
        through.pay("USDC", 500, to=wallet, sender=bob)
        node.work()
        net.skip(EPOCH)
        node.work()
        traded = ask.state()
        through.withdraw("USDC", sender=alice)  # The node takes it, and never posts it.
    assert 0 < traded.sold < 5

    rollup.cancel_all(sender=alice)
    data = rollup.withdrawal_calldata(owner=wallet)
    l1.send(wallet.call("execute", rollup.address, data, sender=carol, step="withdraw"))
    net.skip(EPOCH)
    rollup.withdraw(sender=alice)
    net.skip(2 * EPOCH)
    ether = net.ether.balance_of(alice)
    assert len(rollup.assert_root(sender=alice)) == 1
    assert rollup.claim(sender=alice).amounts == {}

    net.skip(rollup.window_seconds)
    assert rollup.claim(sender=alice).amounts == {"WETH": 10 - traded.sold, "USDC": traded.bought}
    assert (weth.balance_of(alice), usdc.balance_of(alice)) == (10**6 - traded.sold, 10**6 + traded.bought)
    assert ether - net.ether.balance_of(alice) < Decimal("0.01")  # The stake is back.

    with pytest.raises(clearbook.InputError, match=f"only {wallet.address} can"):
        rollup.claim(sender=carol, owner=wallet, to=carol)
    assert rollup.claim("ETH", sender=carol, owner=wallet).amounts == {"ETH": 3}
    assert rollup.claim(sender=carol, owner=wallet).amounts == {"USDC": 500}
    assert (net.ether.balance_of(wallet), usdc.balance_of(wallet)) == (3, 500)


def test_a_claim_never_confirms_a_false_assertion_and_an_owner_may_name_an_address(net, rollup, alice, bob, carol):
    rollup.withdraw("WETH", 4, sender=alice)
    net.skip(2 * EPOCH)
    node_of(net).send(backend_of(rollup).rollup.assert_root(2, b"\1" * 32, sender=bob))
    net.skip(rollup.window_seconds)
    assert rollup.claim(sender=alice).transactions == []

    rollup.assert_root(sender=carol)
    net.skip(rollup.window_seconds)
    assert rollup.claim(sender=alice, to=carol).amounts == {"WETH": 4}
    assert rollup.tokens["WETH"].balance_of(carol) == 1_000_004


@pytest.mark.parametrize("is_settled_by_another", [False, True])
def test_a_claim_brings_the_stake_back_to_an_asserter_with_no_withdrawal(
    net, rollup, alice, bob, carol, is_settled_by_another
):
    rollup.withdraw("WETH", 4, sender=alice)
    net.skip(2 * EPOCH)
    before = net.ether.balance_of(carol)
    rollup.assert_root(sender=carol)
    net.skip(rollup.window_seconds)
    assert rollup.claim(sender=bob).transactions == []
    if is_settled_by_another:
        rollup.claim(sender=alice)
    assert len(rollup.claim(sender=carol).transactions) == 2 - is_settled_by_another
    assert before - net.ether.balance_of(carol) < Decimal("0.01")


def test_an_account_with_no_stake_is_told_so(net, rollup, carol):
    net.skip(EPOCH)
    net.set_ether_balance(carol, 1)
    with pytest.raises(clearbook.ClearbookError, match="it holds 1 ETH, and an assertion costs 10"):
        rollup.assert_root(sender=carol)
