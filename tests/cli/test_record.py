import csv
import json
from pathlib import Path

import pytest

import clearbook
from clearbook.chain.logs import stream
from support.hosted import HostedNode
from support.keeper import Scene


@pytest.fixture
def closed(cli, market, net):
    cli("bid 2 100 --account alice")
    cli("ask 1.5 100 --account bob")
    net.skip(3600)
    return cli.json("close")


@pytest.fixture
def between_polls(monkeypatch):
    """Each pause of a stream runs the next of the steps given. Then comes Ctrl-C."""

    def install(*steps):
        left = list(steps)

        def pause(_):
            if not left:
                raise KeyboardInterrupt
            left.pop(0)()

        monkeypatch.setattr(stream, "time", type("Clock", (), {"sleep": staticmethod(pause)}))

    return install


def read_csv(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_rounds_and_trades_in_each_form(cli, closed):
    (row,) = cli.json("rounds --csv rounds.csv")["rounds"]
    wanted = {"round": 1, "price": "100", "volume": "1.5", "orders": 2, "close_gas": closed["gas"]}
    assert wanted.items() <= row.items()
    assert {key: str(value) for key, value in wanted.items()}.items() <= read_csv("rounds.csv")[0].items()
    assert cli("rounds").split()[-4:] == ["100", "1.5", "2", f"{closed['gas']:,}"]
    assert cli("rounds --after 1") == "No round has closed after round 1.\n"

    bid, ask = cli.json("trades --csv trades.csv")["trades"]
    assert (bid["side"], bid["amount"], bid["time"], bid["transaction"]) == ("bid", "1.5", row["time"], closed["hash"])
    assert [each["order"] for each in read_csv("trades.csv")] == [bid["order"], ask["order"]]
    assert cli.json("trades --owner bob")["trades"] == cli.json(f"trades --after {bid['cursor']}")["trades"] == [ask]
    assert "not a cursor" in cli.refused("trades --after 1")

    assert cli.json("status")["last_close"] == row
    assert "UTC: 1.5 WETH traded at 100 USDC." in cli("status")


def test_following_and_watching_give_a_line_of_json_each_time(cli, closed, net, between_polls):
    market = clearbook.CallMarket.at(net)

    def another_round():
        assert len(read_csv("rounds.csv")) == 1
        market.update(place=[("bid", 1, 50), ("ask", 1, 50)], sender=net.accounts[0])
        net.skip(3600)
        market.close(sender=net.accounts[0])

    between_polls(another_round, lambda: None)
    lines = cli("rounds --follow --json --csv rounds.csv").splitlines()
    assert [json.loads(line)["price"] for line in lines] == [row["price"] for row in read_csv("rounds.csv")]
    assert len(lines) == 2
    assert len(cli("trades --follow --limit 3").splitlines()) == 4

    between_polls(lambda: None, lambda: market.bid(1, 60, sender=net.accounts[0]))
    before, after = map(json.loads, cli("status --watch --json").splitlines())
    assert (len(before["levels"]), len(after["levels"])) == (0, 1)


def test_status_does_without_the_last_close_if_its_logs_are_pruned(cli, closed, net, head, new_index, monkeypatch):
    monkeypatch.setattr("clearbook.chain.logs.faults.PAUSES", ())
    net.skip(1)
    new_index()
    with HostedNode(net.url) as hosted:
        hosted.pruned_before = head()
        text = cli(f"status --network {hosted.url}")
    assert "The last close is not shown" in text
    assert "Round 2 starts" in text


def test_many_tokens(cli, net):
    where = f"--market {Scene(net, 12).address}"
    cli(f"close {where}")
    assert " traded at " in cli(f"rounds {where} --csv rounds.csv")
    (row,), trades = read_csv("rounds.csv"), cli.json(f"trades {where}")["trades"]
    token = trades[0]["sell"]
    sold = sum(float(each["sold"]) for each in trades if each["sell"] == token)
    assert float(row[f"volumes.{token}"]) == pytest.approx(sold)
    assert (trades[0]["round"], trades[0]["order"][:2]) == (1, "1-")
