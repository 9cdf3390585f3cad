"""Orders, the close and claims, on a market that stays up."""

import signal

import pytest

pytestmark = pytest.mark.usefixtures("market")


def open_orders(cli, account):
    return [(o["side"], o["amount"], o["price"]) for o in cli.json(f"status --account {account}")["orders"]]


def test_a_round_from_first_order_to_claim(cli):
    assert "Round 1 starts with its first order." in cli("status")
    assert cli("bid 2 2010").startswith("Placed f39f-1-1: bid 2 WETH at 2010 USDC, for ")
    assert cli.json("ask 1.5 1990 --account bob")["label"] == "7099-1-1"
    assert cli("status").splitlines()[2:8] == [
        "A close now would trade 1.5 WETH at 2010 USDC.",
        "",
        "bids  price  asks",
        "----  -----  ----",
        "   2   2010",
        "       1990   1.5",
    ]
    assert cli("claim").startswith("There is nothing to claim.")

    assert cli("skip 3600") == "Skipped 3,600 s.\n"
    assert "Round 1 is ready to close." in cli("status")
    closed = cli.json("close")
    assert (closed["round"], closed["price"], closed["volume"]) == (1, "2010", "1.5")
    (order,) = cli.json("status")["orders"]
    assert (order["status"], order["filled"], order["value"]) == ("claimable", "1.5", "3015")

    assert cli("claim").startswith("Claimed 1 order, for ")
    assert cli.json("claim --everyone")["claimed"] == 1
    assert cli.json("balance --account bob")["tokens"]["USDC"]["free"] == "3015"


def test_replace_is_one_transaction_and_reuses_the_funds(cli, head):
    cli("bid 2 2000")
    before = head()
    assert "at 1999 USDC in place of f39f-1-1" in cli("bid 2 1999 --replace f39f-1-1")
    assert head() == before + 1
    assert open_orders(cli, "alice") == [("bid", "2", "1999")]


def test_cancel_by_label_by_id_and_all(cli):
    first, second, _ = (cli.json(f"bid {amount} 2000") for amount in (1, 2, 3))
    cli(f"cancel {first['label']} {first['label']} 0x{int(second['id'], 16):064x}")
    assert open_orders(cli, "alice") == [("bid", "3", "2000")]
    assert len(cli.json("cancel --all")["transactions"]) == 1
    assert cli("cancel --all") == "There are no open orders.\n"


def test_round_prices(cli):
    assert [cli.json(f"{side} 1 2345.67 --round-prices")["price"] for side in ("bid", "ask")] == ["2345.6", "2345.7"]


def test_submit_gives_each_trader_a_devnet_account(cli, order_file):
    rows = "zed,bid,1,2000", "Alice,ask,2,2001", "zed,bid,3,1999,x", ",,,,x,cancel"
    lines = cli(f"submit {order_file(*rows, header='trader,side,amount,price,id,type')}").splitlines()
    assert [line.split()[:3] for line in lines[2:4]] == [["1", "zed", "bob"], ["2", "Alice", "alice"]]
    assert lines[-1] == "Placed 3 orders and cancelled 1."
    assert open_orders(cli, "bob") == [("bid", "1", "2000")]


def test_submit_from_one_account(cli, net, order_file):
    placed = cli.json(f"submit {order_file('bid,1,2000', 'ask,1,2001', header='side,amount,price')} --account 3")
    assert [order["owner"] for order in placed["orders"]] == [net.accounts[3].address] * 2
    assert cli(f"submit {order_file()}") == "Placed 0 orders.\n"


def test_status_shows_the_levels_around_the_price(cli, order_file):
    rows = [f"a,{'bid' if price <= 2010 else 'ask'},1,{price}" for price in range(2001, 2021)]
    cli(f"submit {order_file(*rows)}")
    lines = cli("status --levels 2 --account judy").splitlines()
    assert lines[-3:] == ["       2011     1", "   1   2010", "(2 of 20 prices; see --levels)"]


def test_close_can_wait_for_the_deadline(cli, market):
    cli(f"deploy call --base ETH --quote {market['quote']['address']} --round-seconds 2 --fee 0.5 --name quick")
    cli("bid 1 2000 --market quick")
    closed = cli.json("close --wait --market quick")
    assert (closed["price"], closed["bounty"]) == (None, "0.5")


def test_watch_follows_the_book_until_ctrl_c(cli, spawn):
    watcher = spawn("status --watch")
    assert "Round 1 starts with its first order.\n" in watcher.stdout
    cli("ask 7 2000 --account bob")
    assert "       2000     7\n" in watcher.stdout
    watcher.send_signal(signal.SIGINT)
    assert (watcher.communicate()[1], watcher.returncode) == ("", 0)
