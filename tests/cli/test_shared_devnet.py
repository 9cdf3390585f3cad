import pytest
from eth_account import Account

import clearbook

PAIR = "--base WETH --quote USDC"


def test_fund_gives_a_stranger_enough_to_trade(cli, market, base_token, monkeypatch):
    key = Account.create()
    monkeypatch.setenv("KEY", key.key.hex())
    assert cli(f"fund {key.address.lower()}") == f"Gave {key.address} 10000 ETH, 1000000 WETH, 1000000 USDC.\n"
    assert cli.json("fund env:KEY --token weth --amount 0.5") == {
        "funded": [key.address],
        "tokens": [{"symbol": "WETH", "address": base_token.address, "amount": "0.5"}],
    }
    cli("ask 1000000.5 10 --account env:KEY")
    assert base_token.balance_of(key) == 0


def test_a_mistaken_fund_gives_nothing(cli, net, market, bob):
    assert "no token is named 'DAI'" in cli.refused("fund bob --token ETH --token DAI")
    assert "USDC" in cli.refused("fund bob --amount 0.0000001")
    assert "the devnet has 10" in cli.refused("fund bob 10")
    assert "not an address" in cli.refused("fund bob 0x1234")
    assert net.ether.balance_of(bob) == 10_000


@pytest.mark.parametrize(("venue", "pair"), [(f"call {PAIR}", ""), ("batch --tokens WETH,USDC", PAIR)])
def test_submit_takes_more_traders_than_there_are_accounts(cli, market, order_file, bob, venue, pair):
    cli(f"deploy {venue} --name big")
    rows = ["bob,ask,12,10", *(f"fund {n},bid,1,10" for n in range(12))]
    orders = cli.json(f"submit {order_file(*rows)} --market big {pair}")["orders"]
    assert (orders[0]["owner"], len({each["owner"] for each in orders})) == (bob.address, 13)
    assert "trader:fund 11" in cli(f"submit orders.csv --market big {pair}")
    assert cli.json("balance --market big --account 'trader:fund 11'")["tokens"]["USDC"]["locked"] == "20"


def test_accounts_after_the_tenth_have_numbers(offline, order_file, monkeypatch):
    with clearbook.devnet(accounts=12) as net:
        monkeypatch.setenv("CLEARBOOK_NETWORK", net.url)
        offline(f"deploy call --base ETH --quote {net.token('USD').address} --account 11")
        orders = offline.json(f"submit {order_file(*(f't{n},ask,1,10' for n in range(12)))}")["orders"]
        assert [each["owner"] for each in orders] == [each.address for each in net.accounts]
        assert "the devnet has 12" in offline.refused("ask 1 10 --account 12")
