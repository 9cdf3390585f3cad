"""A seeded day with every type of row gives the same on the chain and on the model, on every venue."""

import csv
import random
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from clearbook.errors import NodeError
from clearbook.notes import collecting_notes
from clearbook.replay.driver import play_on_chain, play_on_model
from clearbook.venues import registry
from clearbook.venues.rounds.schedule import Schedule

HEADER = "time,trader,side,amount,price,id,type"


def day(seed, orders=36):
    rng, lines, ids = random.Random(seed), [], []
    for n in range(orders):
        time, kind = n + 40 * (n > 20), rng.choice(["limit"] * 5 + ["ioc", "post", "market", "fok"])
        order = f"{rng.choice(['bid', 'ask'])},{rng.randint(8, 80) / 8},{rng.randint(98, 102) / 10}"
        lines.append(f"{time},t{n % 4},{order},o{n},{kind}")
        ids += [f"o{n}"] * (kind in ("limit", "post"))
        if ids and rng.random() < 0.6:
            chosen, amount = rng.choice(ids[-8:]), rng.randint(4, 40) / 8
            change = rng.choice([",,{},cancel", f"{amount},,{{}},reduce", f"{amount},,{{}},amend", ",10.1,{},amend"])
            lines.append(f"{time},,,{change.format(chosen)}")
            if change.endswith("cancel"):
                ids.remove(chosen)
    return lines


def results(document):
    rounds = [{**each, "close_gas": None} for each in document["rounds"]]
    changes = {name: trader["change"] for name, trader in document["traders"].items()}
    return document["volume"], document["orders"], rounds, document["trades"], changes


@pytest.mark.parametrize(
    ("venue", "flags"),
    [
        *((venue, "") for venue in ("call", "lissy", "book", "batch", "rollup")),
        ("book", "--no-carry"),
        ("rollup", "--no-carry"),
    ],
)
def test_the_chain_and_the_model_agree(cli, net, order_file, venue, flags):
    command = f"run {order_file(*day(3), header=HEADER)} --venue {venue} --round-seconds 9 {flags}"
    played = cli.json(f"{command} --network {net.url}")
    assert results(played) == results(cli.json(f"{command} --no-chain"))

    traded = [each for each in played["rounds"] if Decimal(each["volume"])]
    assert len(traded) > 2
    assert sum(Decimal(each["volume"]) for each in traded) == Decimal(played["volume"])
    assert sum(Decimal(each["amount"]) for each in played["trades"] if each["side"] == "ask") == Decimal(
        played["volume"]
    )
    assert all(bool(each["close_gas"]) == (venue != "book") for each in traded)
    assert played.get("equilibrium", True)
    steps = {each["step"] for each in played["transactions"]}
    assert ("resend" in steps) == (venue in ("call", "lissy", "batch"))
    assert venue != "book" or {"reduce", "amend", "cancel"} <= steps


@pytest.mark.parametrize("venue", ["batch", "rollup"])
def test_orders_in_many_tokens_carry_too(cli, net, order_file, venue):
    lines = "0,a,A,B,10,0.9", "1,b,B,C,10,0.9", "5,c,C,A,4,0.9", "12,d,C,A,40,0.9"
    file = order_file(*lines, header="time,trader,sell,buy,max_sell,min_price")
    command = f"run {file} --venue {venue} --round-seconds 4"
    played = cli.json(f"{command} --network {net.url}")
    assert results(played) == results(cli.json(f"{command} --no-chain"))
    assert [(each["round"], each["sell"]) for each in played["trades"] if each["order"] == 1] == [(2, "A"), (4, "A")]
    assert cli.json(f"{command} --no-chain --no-carry")["trades"] == []
    assert "4 orders in 3 rounds" in cli(f"{command} --no-chain --report run.html")


@pytest.mark.parametrize("venue", ["batch", "rollup"])
def test_of_two_equal_limits_the_one_that_was_carried_goes_first(cli, order_file, venue):
    for first, second in ("ab", "ba"):
        file = order_file(f"0,{first},ask,5,10", f"1,{second},ask,5,10", "1,c,bid,3,11", header=HEADER)
        played = cli.json(f"run {file} --venue {venue} --round-seconds 1 --no-chain")
        assert (played["equilibrium"], [each["order"] for each in played["trades"]]) == (True, [1, 3])


def test_the_batch_exchange_carries_a_rest_of_more_digits_than_it_stores(cli, order_file):
    file = order_file("0,a,ask,9000000000,3", "0,b,bid,1000000000,4", "1,b,bid,1000000000,4", header=HEADER)
    played = cli.json(f"run {file} --venue batch --round-seconds 1 --no-chain")
    assert played["orders"][2]["filled"] == "1000000000"


def test_a_live_market_takes_a_reduce_only_if_it_is_a_book(cli, order_file, base_token, quote_token):
    tokens, rows = f"--base {base_token.address} --quote {quote_token.address}", ["0,a,ask,5,10,x", "1,,,2,,x,reduce"]
    cli(f"deploy call {tokens} --name call")
    cli(f"deploy book {tokens} --name book")
    assert "line 3: only an order book" in cli.refused(f"submit {order_file(*rows, header=HEADER)} --market call")
    assert "Placed 1 order." in cli("submit orders.csv --market book")
    amended = order_file(*rows, "2,,,1,,x,amend", header=HEADER)
    assert "line 4: only `run` plays an amend" in cli.refused(f"submit {amended} --market book")
    assert cli.json("status --market book")["levels"] == [{"price": "10", "bids": "0", "asks": "3"}]


def played_on_model(name, file):
    venue, own = registry.get(name), {"slippage": Fraction(1, 100)} if name == "batch" else {}
    with collecting_notes():
        player = venue.player(file, decimals={}, schedule=Schedule.of(9), **own)
        return venue, player, play_on_model(player).outcome


def quiet(name, count):
    return lambda mined: None


@pytest.mark.parametrize("name", ["call", "book", "batch"])
def test_a_sample_of_rounds_can_be_played_alone(cli, net, order_file, name):
    venue, player, outcome = played_on_model(name, order_file(*day(4), header=HEADER))
    sample = [outcome.rounds[1].round, outcome.rounds[-1].round]
    replay = play_on_chain(venue, player, net, quiet, sample)
    assert {each.round for each in replay.steps} == {None, *sample}
    assert [each.round for each in replay.outcome.rounds if each.close_gas] == (sample if name != "book" else [])
    assert (replay.outcome.trades, replay.outcome.changes) == (outcome.trades, outcome.changes)


def test_a_fill_that_the_chain_does_not_give_is_an_error(cli, net, order_file):
    venue, player, _ = played_on_model("call", order_file("0,a,bid,5,12", "1,b,ask,5,10", header=HEADER))
    player.fills[1][player.placements[0]] -= 1
    with pytest.raises(NodeError, match="round 1 filled differently"):
        play_on_chain(venue, player, net, quiet)


def test_the_trades_are_saved_and_the_rounds_shown(cli, order_file):
    file = order_file("0,a,bid,5,12", "1,b,ask,2,10", "2,b,ask,9,11", header=HEADER)
    command = f"run {file} --no-chain --round-seconds 1"
    lines = cli(f"{command} --trades-csv trades.csv --report run.html").splitlines()
    assert lines[0] == "3 orders in 3 rounds: 5 BASE traded, at a price for each round."
    assert lines[5].split() == ["2", "2", "12", "2", "2"]
    with Path("trades.csv").open(newline="") as saved:
        assert list(csv.reader(saved))[:2] == [
            ["time", "round", "order", "side", "amount", "price"],
            ["2", "2", "1", "bid", "2", "12"],
        ]
    assert "same file" in cli.refused(f"{command} --trades-csv x --csv x", code=2)
    assert "has only one round" in cli.refused(f"{command} --venue lissy --variant paper")
