"""A user's mistake gives its cause and its cure, and sends nothing."""

import socket
from pathlib import Path

import pytest

ON_A_MARKET = {
    "bid 1 2345.67": "price 2345.67 is off the grid; use 2345.6 or 2345.7",
    "deposit 1.1234567 USDC": "amount 1.1234567 has too many decimals; USDC has 6",
    "bid 1000 2000": "its wallet holds 998000 USDC; fund the wallet, or lower the amount",
    "withdraw 1 WETH": "the free balance in the market is 0 WETH; claim or cancel orders",
    "withdraw 1": "say which token to withdraw: 1 WETH, or 1 USDC",
    "deposit 1 DAI": "this market holds WETH and USDC; name one",
    "ask 0.001 2000": "the order is worth 2 USDC, under the market's minimum of 10 USDC; raise the amount",
    "close": "Use `clearbook close --wait`, or move the devnet's clock with `clearbook skip SECONDS`.",
    "claim f39f-1-1": "round 1 has not been closed; close it first",
    "cancel f39f-1-1 --account bob": "send from that account",
    "cancel first": "'first' is not an order's id; `clearbook status` lists your orders",
    "status --market spot": "name one of call, or give an address",
    f"status --market 0x{'11' * 20}": "check the address and the network",
    "bid 1 2000 --account env:CLEARBOOK_UNSET": "CLEARBOOK_UNSET is not set; set it to the account's private key",
    "deploy call --base DAI --quote ETH": "no token is named 'DAI' here; use an address",
    "history --csv clearbook.json": "clearbook.json is an input; choose another file for the output",
}


def test_on_a_market(cli, market, head):
    cli("bid 1 2000")
    before = head()
    for line, message in ON_A_MARKET.items():
        assert message in cli.refused(line), line
        assert head() == before, line


def test_a_file_with_bad_rows_lists_them_and_sends_nothing(cli, market, head, order_file):
    before = head()
    file = order_file("a,bid,1,2000", "b,ask,1,2345.67", "c,hold,1,2000")
    assert cli.refused(f"submit {file}").splitlines() == [
        "orders.csv, line 3: price 2345.67 is off the grid; use 2345.6 or 2345.7",
        "orders.csv, line 4: side 'hold' is not known; use bid or buy, ask or sell",
    ]
    assert head() == before


@pytest.mark.parametrize("row", ["b,ask,1,2345.67", "b,hold,1,2000"], ids=["off the tick", "unreadable"])
def test_run_lists_bad_rows_and_sends_nothing(cli, net, head, order_file, row):
    before = head()
    lines = cli.refused(f"run --network {net.url} --tick 0.1 {order_file('a,bid,1,2000', row, row)}").splitlines()
    assert [line.partition(":")[0] for line in lines] == ["orders.csv, line 3", "orders.csv, line 4"]
    assert head() == before


def test_a_file_that_one_wallet_cannot_fund_sends_nothing(cli, market, head, order_file):
    before = head()
    assert "fund the wallet" in cli.refused(f"submit {order_file('alice,ask,1,2000', 'bob,bid,1000,2000')}")
    assert head() == before


@pytest.mark.parametrize(
    "command", ["status", "skip 1", "deploy call --base A --quote B", "run orders.csv", "export x"]
)
def test_a_node_that_is_down(offline, order_file, command):
    order_file("a,bid,1,1")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{reserved.getsockname()[1]}"
        complaint = offline.refused(f"{command} --network http://{host}/apikey --json")
    assert complaint == f"no node answers at {host}; start one with `clearbook devnet`, or name another network"


@pytest.mark.parametrize("network", ["''", "9", "localhost", "localhost:9", "127.0.0.1"])
def test_part_of_a_url(offline, network):
    assert offline.refused(f"status --network {network}").startswith("--network takes a whole URL")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stauts", "Did you mean status?"),
        ("bid --jsn 2", "--json"),
        ("bid -1.5 2000", "cannot be negative"),
        ("skip -1", "cannot be negative"),
        ("devnet --port 0 --tokens eth=18", "ETH is taken"),
        ("devnet --port 0 --tokens dai=18,DAI=6", "a name of its own"),
        ("cancel", "Give the ids of the orders to cancel, or --all."),
        ("claim 1 --everyone", "not both"),
        ("rounds --limit -1", "--limit"),
        ("run x.csv --no-chain --network y", "rule each other out"),
        ("run x.csv --decimals 6", "write it like USDC=6"),
        ("run x.csv --decimals USDC=6", "this venue's tokens are BASE and QUOTE"),
    ],
)
def test_usage(offline, line, message):
    cause, hint = offline.refused(line, code=2).splitlines()
    assert message in cause
    assert hint.endswith("--help`.")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run missing.csv", "missing.csv does not exist; check the path"),
        ("run empty.csv", "empty.csv has no header; start it with the line trader,side,amount,price"),
        ("run orders.csv --csv orders.csv", "orders.csv is an input; choose another file"),
        ("run orders.csv --csv none/out.csv", "the folder none does not exist; create it first"),
        (f"run orders.csv --csv {'x' * 300}", "File name too long; choose another place"),
        ("export orders.csv/out --no-chain", "Not a directory; choose another place"),
    ],
)
def test_files_that_cannot_be_used(offline, order_file, line, message):
    order_file("a,bid,1,1")
    Path("empty.csv").touch()
    assert message in offline.refused(line)


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs a folder that even root cannot write to")
def test_unwritable_output_is_found_before_anything_is_sent(cli, net, head, order_file):
    before = head()
    complaint = cli.refused(f"run {order_file('a,bid,1,1')} --network {net.url} --csv /proc/out.csv --json")
    assert complaint.startswith("cannot write /proc/out.csv")
    assert head() == before
