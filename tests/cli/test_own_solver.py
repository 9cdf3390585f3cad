"""A solver of the user's own, by the commands and from Python."""

import json
import random
import runpy
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

import clearbook
from clearbook.prover.own_solver import OwnSolver, SolverFailed
from support.release import deploying_version_1

EXAMPLE = Path(__file__).parents[2] / "examples/solver/bisection.py"
bisect = runpy.run_path(str(EXAMPLE))["solve"]


def with_orders(net, base_token, quote_token):
    """The first order is cancelled, one token has no order, and neither rule is the default."""
    tokens = [base_token, net.token("DAI"), quote_token]
    rules = {"commission": "0.001", "tolerance": "0.02", "batch_seconds": 3600}
    exchange = clearbook.BatchExchange.deploy(net, tokens=tokens, name="batch", **rules)
    alice, bob = net.accounts[:2]
    exchange.cancel(exchange.place("WETH", "USDC", max_sell=9, min_price=1, sender=alice), sender=alice)
    exchange.place("WETH", "USDC", max_sell=3, min_price=1990, sender=alice)
    exchange.place("USDC", "WETH", max_sell=4000, min_price="0.0004", sender=bob)
    return exchange


@pytest.fixture
def exchange(net, base_token, quote_token):
    return with_orders(net, base_token, quote_token)


def test_from_an_open_batch_to_a_settled_one(cli, net, exchange, head):
    shown = cli.json("instance --prices")
    assert (shown["phase"], [each["order"] for each in shown["orders"]]) == ("collecting", [2, 3])
    assert shown["orders"][1]["trader"] == net.accounts[1].address
    assert round(Decimal(shown["indicative"]["prices"]["WETH"])) == 1992
    assert "Indicative prices" in cli("instance --prices")

    Path("batch.json").write_text(cli("instance --json"))
    ours = cli.json("solve batch.json")
    assert (ours["commission"], ours["tolerance"]) == ("0.001", "0.02")
    assert exchange.check(ours)
    mine = bisect(exchange.instance())
    Path("mine.json").write_text(json.dumps(mine, default=str))
    Path("idle.json").write_text(json.dumps(mine | {"orders": []}, default=str))
    assert cli("instance --check mine.json") == cli("verify batch.json mine.json --on-chain")
    assert "clearbook skip" in cli.refused("close --solution mine.json")

    net.skip(3600)
    before, verdict = head(), cli.result("instance --check idle.json --json")
    assert (verdict.code, json.loads(verdict.out)["left_out"]) == (1, [3])
    assert "is not sent" in cli.refused("close --solution idle.json")
    assert "no batch 2 yet" in cli.refused("instance --batch 2")
    assert head() == before

    closed = cli.json("close --solution mine.json --account judy")
    assert round(Decimal(closed["prices"]["WETH"])) == 2012  # Not our prover's price.
    assert {each["order"]: (each["sold"], each["bought"]) for each in mine["orders"]} == {
        n: (exchange.order(f"1-{n}").sold, exchange.order(f"1-{n}").bought) for n in (2, 3)
    }
    assert "already cleared" in cli.refused("close --solution mine.json")
    exchange.claim(sender=net.accounts[0], everyone=True)
    exchange.place("WETH", "USDC", max_sell=1, min_price=1, sender=net.accounts[0])
    later = cli.json("instance --batch 1 --prices")
    assert (later["orders"], later["indicative"]["prices"]) == (shown["orders"], closed["prices"])


def test_a_solution_never_voids_a_batch(net, exchange):
    mine = bisect(exchange.instance())
    net.skip(7200)
    with pytest.raises(clearbook.RoundEnded, match="past its window"):
        exchange.close(sender=net.accounts[0], solution=mine)
    assert exchange.status().waiting == {1: "overdue"}


def test_version_1_takes_a_solution(net, base_token, quote_token):
    with deploying_version_1():
        exchange = with_orders(net, base_token, quote_token)
    net.skip(3600)
    assert exchange.version == 1
    assert exchange.close(sender=net.accounts[0], solution=bisect(exchange.instance())).phase == "cleared"


def test_the_keeper_sends_the_solvers_solution(cli, net, exchange):
    net.skip(3600)
    actions = cli.json(f"keep --once --solver {EXAMPLE}:solve")["actions"]
    assert [each["action"] for each in actions] == ["solve", "verify"]
    assert round(exchange.preview().prices["WETH"]) == 2012


@pytest.mark.parametrize(
    ("body", "seconds", "words"),
    [
        ("print('noise'); 1 / 0", 60, "mine:solve raised ZeroDivisionError"),
        ("import time; time.sleep(600)", 1, "mine:solve took over 1 s"),
        ("return dict(prices=dict(WETH=2200, USDC=1), ranks=dict(WETH=0, USDC=0), orders=[])", 60, "and is not sent"),
        pytest.param("return None", 60, "left batch 1 to our prover", marks=pytest.mark.slow),
    ],
)
def test_the_keeper_falls_back_on_our_prover(cli, net, exchange, body, seconds, words):
    Path("mine.py").write_text(f"def solve(instance):\n    {body}\n")
    net.skip(3600)
    first, second = cli.json(f"keep --once --solver mine:solve --solver-seconds {seconds}")["actions"]
    assert words in first["text"]
    assert second["text"].startswith("cleared batch 1")
    assert round(exchange.preview().prices["WETH"]) == 1992


@pytest.mark.slow
def test_a_solver_that_cannot_answer(offline, exchange):
    Path("mine.py").write_text("import os\ncrash = lambda _: os._exit(3)\nlisted = lambda _: []\n")
    assert "write module:function" in offline.refused("keep --solver mine")
    assert "gone/mine.py; check the path" in offline.refused("keep --solver gone/mine.py:solve")
    assert "no attribute 'solve'" in offline.refused("keep --solver mine:solve")
    for name, words in (("crash", "ended with code 3"), ("listed", "returned a list")):
        with pytest.raises(SolverFailed, match=words):
            OwnSolver(f"mine:{name}", 60).solve(exchange.instance(), 60)


def test_a_damaged_instance_is_refused(exchange):
    document = exchange.instance().to_dict()
    first, second = document["orders"]
    for change, words in [
        ({"format": 2}, "upgrade"),
        ({"tolerance": None}, "is missing"),
        ({"decimals": {"WETH": 18}}, "USDC.* is not among"),
        ({"decimals": {"WETH": 1.5}}, "whole number"),
        ({"orders": [second, first]}, "entry 2.*from 4"),
        ({"orders": [first | {"max_sell": "-1"}]}, "max_sell"),
        ({"orders": [7]}, "must be an object"),
    ]:
        with pytest.raises(clearbook.OrderFileError, match=words):
            clearbook.solve(document | change)


def test_the_example_clears_random_batches(exchange):
    instance, rng = exchange.instance(), random.Random(1)
    for _ in range(25):
        orders = [
            replace(
                like,
                number=number,
                max_sell=like.max_sell * rng.randint(1, 9),
                min_price=Decimal(2000 if like.sell == "WETH" else "0.0005") * rng.randint(90, 105) / 100,
            )
            for number, like in enumerate(rng.choices(instance.orders, k=rng.randint(1, 8)), 1)
        ]
        batch = replace(instance, orders=orders)
        verdict = clearbook.verify_on_chain(batch, bisect(batch))
        assert verdict, verdict.message
