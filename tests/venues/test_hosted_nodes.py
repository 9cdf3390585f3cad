"""Every venue's reads behind a node that behaves as hosted ones do, and how many requests they take."""

import time

import pytest

import clearbook
from clearbook.chain.logs import stream
from clearbook.chain.network import node_of
from clearbook.services.keeper import Keeper
from support.hosted import HostedNode
from support.pair_view import HOUR, VENUES, Lissy
from support.proxy import refusal
from support.release import deploying_version_1

ON_L1 = ["call", "lissy", "book", "batch"]


class Reopening(Lissy):
    def deploy(self):
        return clearbook.LissyMarket.deploy(self.net, base=self.token, round_seconds=HOUR, variant="reopening")


@pytest.fixture
def open_venue(net, base_token):
    return lambda name: {**VENUES, "lissy": Reopening}[name](net, base_token)


@pytest.fixture
def hosted(net):
    with HostedNode(net.url) as node:
        yield node


def through(hosted, venue):
    return type(venue.market).at(clearbook.connect(hosted.url), venue.market.address)


def trade(venue, amount=1):
    alice, bob = venue.net.accounts[:2]
    venue.ask(amount, 2, alice)
    venue.bid(amount, 2, bob)
    venue.close()
    if venue.market.venue != "rollup":
        venue.market.claim(sender=venue.closer, everyone=True)


def count_requests(venue, hosted):
    """For `status` and `balance` as a command does them, and for a new keeper's tick."""
    alice, counts = venue.net.accounts[0], {}

    def status():
        market = through(hosted, venue)
        return market.status(owner=alice), market.last_round()

    actions = {"status": status}
    actions["balance"] = lambda: through(hosted, venue).balance(alice)
    if venue.market.venue in ("call", "lissy", "batch"):
        actions["tick"] = lambda: Keeper(
            clearbook.connect(hosted.url), [venue.closer], [venue.market], claim=True
        ).once()
    for name, action in actions.items():
        action()  # It warms the index.
        hosted.reset_counts()
        action()
        counts[name] = hosted.calls.total()
        assert hosted.calls["eth_getLogs"] == 0
    return counts


@pytest.mark.parametrize("sizes", [(2, 4), pytest.param((10, 1_000), marks=pytest.mark.slow)], ids=["few", "many"])
@pytest.mark.parametrize("name", VENUES)
def test_with_a_warm_index_requests_do_not_grow_with_the_rounds(open_venue, hosted, name, sizes):
    venue, counts = open_venue(name), []
    hosted.client = None
    for rounds in sizes[0], sizes[1] - sizes[0]:
        for _ in range(rounds):
            trade(venue)
        counts.append(count_requests(venue, hosted))
    print(name, counts)
    assert counts[0] == counts[1]


def test_with_a_cold_index_a_balance_reads_no_settled_batch(open_venue, hosted, new_index, alice):
    venue, counts = open_venue("batch"), []
    for _ in range(2):
        trade(venue)
        new_index()
        hosted.reset_counts()
        assert through(hosted, venue).balance(alice) == venue.market.balance(alice)
        counts.append((hosted.calls["eth_call"], hosted.calls["eth_getLogs"]))
    assert counts[0] == counts[1]


@pytest.mark.parametrize("name", VENUES)
def test_a_released_market_is_read_right_behind_pruning_limits_and_lost_logs(net, open_venue, hosted, new_index, name):
    net.skip(1)
    with deploying_version_1():
        venue = open_venue(name)
    trade(venue)
    node_of(net).rpc.request("anvil_mine", hex(70))
    venue.ask(3, 2, alice := net.accounts[0])

    def everything(market):
        history = None if name == "rollup" else market.history(alice)
        orders = [order.state() for order in market.orders(owner=alice)]
        rounds = list(market.rounds()) if venue.closes else None
        return market.balance(alice), list(market.fills(owner=alice)), orders, history, rounds

    true = everything(venue.market)
    new_index()
    hosted.client, hosted.pruned_before, hosted.state_blocks = None, venue.market.deployment.block, 0
    hosted.log_range, hosted.empty_logs, hosted.rate_limits = 10, 0.3, 0.02
    assert everything(through(hosted, venue)) == true
    assert true[1]
    assert hosted.faults["empty_logs"]


@pytest.mark.parametrize("name", ["call", "lissy", "batch"])
def test_a_quiet_stretch_agrees_with_the_contracts_counters(net, open_venue, new_index, alice, name):
    venue = open_venue(name)
    trade(venue)
    venue.ask(1, 2, alice)
    node_of(net).rpc.request("anvil_mine", hex(100))
    new_index()
    assert len(list(type(venue.market).at(net, venue.market.address).fills())) == 2


class Idle(Exception):
    pass


class Following:
    """A stream of fills, stepped by the test: each pause between two polls runs the next of some steps."""

    def __init__(self, market, monkeypatch, listing="fills"):
        self._fills, self._steps = getattr(market, listing)(follow=True, poll_seconds=0), []
        clock = type("Clock", (), {"sleep": staticmethod(self._pause), "monotonic": staticmethod(time.monotonic)})
        monkeypatch.setattr(stream, "time", clock)

    def through(self, *steps):
        self._steps, seen = list(steps), []
        with pytest.raises(Idle):
            seen.extend(self._fills)
        return seen

    def _pause(self, _):
        if not self._steps:
            raise Idle
        self._steps.pop(0)()


@pytest.mark.parametrize("name", ON_L1)
def test_a_stream_gives_each_fill_once_while_backends_lag_or_fail(open_venue, hosted, monkeypatch, name):
    venue = open_venue(name)
    following = Following(through(hosted, venue), monkeypatch)

    def step(amount, **faults):
        def act():
            vars(hosted).update({"lagging": 0, "empty_logs": 0, "on_request": lambda _: None, **faults})
            if amount:
                trade(venue, amount)

        return act

    def behind(request):
        return request["method"] == "eth_getLogs" and refusal(request, "service unavailable")

    monkeypatch.setattr("clearbook.chain.logs.faults.PAUSES", (0, 0))
    steps = step(1, lagging=1), step(2, empty_logs=1), step(0, lagging=1), step(3, on_request=behind), step(0)
    seen = following.through(*steps)
    assert seen == list(venue.market.fills())
    assert len(seen) == 6


@pytest.mark.parametrize("name", VENUES)
def test_after_a_reorg_a_stream_gives_what_is_new_and_nothing_twice(net, open_venue, monkeypatch, name):
    venue, forks = open_venue(name), []
    node = node_of(net)

    def first_branch():
        forks.append(net.snapshot())
        node.rpc.request("anvil_mine", hex(20))
        trade(venue, 1)

    def same_trade_later():
        net.revert(forks.pop())
        forks.append(net.snapshot())
        node.rpc.request("anvil_mine", hex(22))
        if name == "rollup":  # A client never uses a number twice, so only a new one places the same orders.
            venue.market = type(venue.market).at(net, venue.market.address)
            net.skip(HOUR)
        trade(venue, 1)

    def other_trade_earlier():
        net.revert(forks.pop())
        trade(venue, 5)

    seen = Following(venue.market, monkeypatch).through(first_branch, same_trade_later, other_trade_earlier)
    assert len(seen) == 4
    assert seen[2:] == list(venue.market.fills())


@pytest.mark.parametrize("name", ["call", "rollup"])
def test_a_round_is_given_again_only_if_a_reorg_changes_it(net, open_venue, monkeypatch, name):
    venue, forks = open_venue(name), []

    def branch(amount):
        def act():
            if forks:
                net.revert(forks.pop())
            forks.append(net.snapshot())
            trade(venue, amount)

        return act

    seen = Following(venue.market, monkeypatch, "rounds").through(branch(1), branch(1), branch(5))
    assert [round(row.volume) for row in seen if row.volume] == [1, 5]
