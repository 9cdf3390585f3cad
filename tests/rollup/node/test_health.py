import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from clearbook_rollup.node import health, log
from clearbook_rollup.node.pages import pages
from clearbook_rollup.rpc.limits import Limits
from clearbook_rollup.rpc.server import Server
from support.rollup_l1 import BOND, CLOCK, FALSE, MOVE
from support.rollup_node import tick


@pytest.fixture
def serve(market):
    return lambda node, **options: market.nodes.enter_context(Server(node.api, pages=pages(node), **options)).url


def problems(url):
    reply = requests.get(f"{url}/health")
    assert reply.status_code == (503 if reply.json()["problems"] else 200)
    return " | ".join(reply.json()["problems"])


def test_it_fails_until_the_node_has_started_and_when_it_is_behind_or_short(market, serve, monkeypatch):
    url = serve(node := market.start())
    assert "is starting" in problems(url)
    tick(node)
    assert problems(url) == ""
    with monkeypatch.context() as patch:
        patch.setattr(health, "STALE_SECONDS", 0)
        assert "the node is behind" in problems(url)
    market.node.rpc.request("anvil_setBalance", market.validator.address, hex(5 * BOND))
    node.tick()
    assert "its reserve for disputes costs" in problems(url)


def test_it_fails_when_the_l1_node_has_stopped(market, monkeypatch):
    tick(node := market.start(None))
    node.health._has_own_clock = False
    monkeypatch.setattr(health.time, "time", lambda: node._defence.last_seen.block.time + 600)
    assert node.health.problems() == ["the L1 node is behind: its last block is 600 s old"]


def test_a_node_with_no_account_follows_a_false_root_all_the_way(market, serve):
    url = serve(node := market.start(None))
    market.next_epoch()
    false = market.assert_root(1, FALSE, market.cheat)
    node.tick()
    assert "assertion 1 is false and not challenged by anyone" in problems(url)
    game = market.challenge(false, market.other)
    assert (tick(node), problems(url)) == ([], "")
    market.send(market.rollup.count(game, 4, sender=market.cheat))
    market.send(market.rollup.bisect(market.rollup.game(1), FALSE, sender=market.cheat))
    market.skip_to(false.deadline)
    market.end(game)
    node.tick()
    assert "anyone can confirm it" in problems(url)
    market.settle(false)
    node.tick()
    assert "assertion 1 is confirmed with a false root" in problems(url)
    market.confirm_all()
    node.tick()
    assert market.rollup.latest_confirmed().id == 2
    assert "assertion 1 is confirmed with a false root" in problems(url)


def test_a_move_that_the_ceiling_on_fees_holds_back_is_reported_each_hour(market, serve, monkeypatch):
    market.next_epoch()
    tick(market.start())
    market.challenge(market.rollup.assertion(1), market.cheat)
    market.net.skip(CLOCK // 2 + 2 * MOVE)
    reported = []
    url = serve(node := market.start(max_fee=1, report=reported.append))
    node.once()
    assert "the ceiling is" in problems(url)
    assert "game 1 is lost unless this node moves before" in problems(url)
    reported.clear()
    node.tick()
    assert reported == []
    monkeypatch.setattr(log, "_REMINDER_SECONDS", 0)
    node.tick()
    assert [each.kind for each in reported] == ["error", "warning"]


def test_the_metrics_are_served_while_the_lock_is_held_and_the_rate_is_used_up(market, serve):
    url = serve(node := market.start(), limits=Limits(calls_per_second=0.001))
    market.next_epoch()
    market.assert_root(1, FALSE, market.cheat)
    node.api.send(market.crossing())
    tick(node)
    assert [requests.post(url, json=[]).status_code for _ in range(2)][-1] == 429
    with node._replica.locked():
        families = text_string_to_metric_families(requests.get(f"{url}/metrics", timeout=20).text)
    samples = (each for family in families for each in family.samples)
    found = {(each.name.removeprefix("clearbook_rollup_"), *each.labels.values()): each.value for each in samples}
    expected = {
        ("clearbook_problems",): 0,
        ("open_assertions", "true"): 1,
        ("open_assertions", "false"): 1,
        ("open_games",): 1,
        ("final_epoch",): 1,
        ("actions_total", "challenge"): 1,
        ("l1_block",): market.node.head(),
    }
    assert {key: found[key] for key in expected} == expected
    assert found["balance_ether", "staking"] > found["reserve_ether",] > 5 * BOND / 1e18
    assert requests.get(f"{url}/health", headers={"Origin": "null"}).status_code == 403
    assert requests.get(f"{url}/other").status_code == 405
