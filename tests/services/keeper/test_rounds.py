import pytest

import clearbook
from clearbook.services.keeper import Keeper
from support.keeper import kinds
from support.proxy import refusal


def cross(net, market, pairs=1):
    orders = [{"side": side, "amount": 1, "price": 1} for side in ("bid", "ask")]
    market.submit(orders * pairs, sender=net.accounts[1])


def lissy(net, token, **options):
    return clearbook.LissyMarket.deploy(net, base=token, round_seconds=3600, **options)


def test_a_call_round_is_closed_when_due_and_claimed_if_asked(net, call_market):
    keeper, claimer = (Keeper(net, net.accounts[5:7], [call_market], claim=claim) for claim in (False, True))
    for number in (1, 2):
        cross(net, call_market)
        assert keeper.once() == claimer.once() == []
        net.skip(3600)
        assert [action.text for action in keeper.once()] == [f"closed round {number}"]
        fork = net.snapshot()
        assert [action.text for action in claimer.once()] == ["claimed 2 orders"]
        assert claimer.once() == []
        net.revert(fork)
        assert kinds(claimer.once()) == ["claim"]
        assert call_market.orders(owner=net.accounts[1]) == []


@pytest.mark.parametrize(("variant", "pairs", "is_stepped"), [("paper", 1, False), ("stepped", 40, True)])
def test_a_lissy_round_is_closed_when_due(net, base_token, variant, pairs, is_stepped):
    market = lissy(net, base_token, variant=variant)
    keeper = Keeper(net, net.accounts[5:6], [market])
    assert keeper.once() == []
    cross(net, market, pairs)
    assert keeper.once() == []
    net.skip(3600)
    (action,) = keeper.once()
    assert (action.text, len(action.transactions) > 1) == ("closed round 1", is_stepped)
    assert action.traded == f"{pairs} WETH traded"
    assert market.last_round().close_gas == sum(each.gas_used for each in action.transactions)
    assert (market.status().finished, keeper.once()) == (True, [])


def test_a_lissy_round_that_cannot_close_is_voided_and_holds_up_no_other(net, base_token, call_market):
    market, reported = lissy(net, base_token, queue="heap-dynamic", max_orders=700), []
    cross(net, market, 350)
    cross(net, call_market)
    keeper = Keeper(net, net.accounts[5:6], [market, call_market], report=reported.append)
    net.skip(3600)
    keeper.once()
    keeper.once()
    net.skip(3600)
    keeper.once()
    assert kinds(reported) == ["error", "close", "void"]
    assert "will be voided 3,600 s after" in reported[0].text
    assert market.balance(net.accounts[1]).base.free == 350


def test_a_market_that_is_recorded_later_is_kept_too(net, base_token, proxy):
    broken = lissy(net, base_token, name="broken")
    keeper = Keeper(clearbook.connect(proxy.url), net.accounts[5:6])
    assert keeper.once() == []
    cross(net, lissy(net, base_token, name="later"))
    net.skip(3600)
    proxy.on_request = lambda request: refusal(request, "missing trie node") if broken.address in str(request) else None
    assert [(action.market, action.kind) for action in keeper.once()] == [("broken", "error"), ("later", "close")]


def test_an_account_that_runs_low_is_warned_of_once(net, call_market):
    reported, account = [], net.accounts[6]
    keeper = Keeper(net, net.accounts[5:7], [call_market], report=reported.append)
    for balance in ("0.001", "0.0009", 100, "0.002"):
        net.set_ether_balance(account, balance)
        keeper.once()
    assert [action.text.split(" ETH")[0] for action in reported] == [
        f"{account.address} runs low: it holds {balance}" for balance in ("0.001", "0.002")
    ]
