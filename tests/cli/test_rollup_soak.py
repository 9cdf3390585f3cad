"""A node that is left alone. With `--soak 2` or more it runs for a month, and with `-s` it prints what it measured.

The terms are the default ones but for the epoch. The clock jumps to the next epoch once the node owes nothing.
"""

import resource
from collections import Counter
from contextlib import ExitStack, suppress
from typing import NamedTuple

import pytest

from clearbook.chain.wire import to_int
from clearbook.errors import NodeError
from clearbook_rollup.l1.settings import Settings
from clearbook_rollup.l1.views import Stage, Status
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.transactions import Cancel, Withdraw
from support import rollup_l1
from support.beacon import FAULTS, BeaconNode
from support.hosted import EVERY_FAULT, HostedNode
from support.rollup_node import LATER, Market, address, until
from support.rollup_soak import NodeProcess, Opponent, Referee

DAY, GWEI, BLOB_BYTES = 86400, 10**9, 131_072


class Plan(NamedTuple):
    """Events go by the number of the epoch."""

    epoch_seconds: int
    last: int
    pairs: int
    empty_blocks: int
    lies: range
    challenges: range
    spikes: range
    unreadable: range
    """Each blob stays so for `outage` epochs."""
    outage: int
    kills: range


SHORT = Plan(DAY, 6, 1, 0, range(5, 6), range(4, 5), range(4, 5), range(4, 5), 2, range(5, 6))
# The kills stop halfway, so that the second half shows the memory of one process.
MONTH = Plan(
    DAY // 4,
    121,
    5,
    12,
    range(8, 121, 13),
    range(10, 121, 13),
    range(8, 121, 5),
    range(20, 117, 25),
    4,
    range(10, 61, 12),
)


class Soak:
    def __init__(self, market, node, beacon, plan, seed):
        self.market, self.rollup, self.node, self.beacon, self.plan = market, market.rollup, node, beacon, plan
        self.referee = Referee(market)
        self.opponent = Opponent(market, self.referee, seed)
        self.sequence, self.unread_from, self.counts = 1, None, Counter()

    def play(self, epoch):
        plan, market = self.plan, self.market
        if self.unread_from and epoch >= self.unread_from + plan.outage:
            self.beacon.fault = self.unread_from = None
        self.begin(epoch, 300 if epoch in plan.spikes else 1)
        if epoch > 2 and not self.unread_from:
            self.wait(lambda: self.node.api.status().head == epoch - 1)  # It has solved the last block.
        self.trade()
        if epoch in plan.unreadable:
            self.beacon.fault, self.unread_from = list(FAULTS)[self.counts["blobs"] % len(FAULTS)], epoch
            market.send(self.rollup.post_blobs(Kind.SIGNED, [epoch.to_bytes(4)], sender=market.other))
            self.counts["blobs"] += 1
            self.wait(lambda: "is not to be had" in str(self.node.problems()))
        if epoch in plan.challenges:
            self.wait(lambda: any(map(self.referee.is_true, self.referee.contract().assertions.values())))
            self.opponent.challenge()
        if epoch in plan.lies:
            self.opponent.lie()
        if epoch in plan.kills:
            self.node.kill_and_start()
        self.wait(self.is_quiet)

    def begin(self, epoch, gwei):
        rpc = self.market.node.rpc
        self.market.go_to(epoch)
        rpc.request("anvil_mine", self.plan.empty_blocks + 2)
        rpc.request("anvil_setNextBlockBaseFeePerGas", hex(gwei * GWEI))
        rpc.request("evm_mine")
        self.referee.catch_up()

    def trade(self):
        signed = self.market.crossing(self.sequence, self.plan.pairs)
        self.sequence += self.plan.pairs
        self.counts["orders"] += len(signed)
        if self.unread_from:
            self.market.relay(signed)
        else:
            head = self.market.node.head()
            self.wait(lambda: self.node.api.status().l1_block >= head)  # The relay's lag can hide a deposit.
            assert self.node.api.send(signed) == [None] * len(signed)

    def is_quiet(self):
        """The opponent has no move that it wants to make, and the node none that it could."""
        now = to_int(self.market.node.block("latest")["timestamp"])  # The relay shows no later time.
        contract, own = self.referee.contract(), self.market.validator.address
        games = contract.games.values()
        if self.opponent.move(games, now):
            return False
        if any(each.mover == own or each.stage is Stage.PROVE or each.can_end(now) for each in games):
            return False
        for each in contract.assertions.values():
            is_readable = not self.unread_from or each.epoch < self.unread_from
            if each.can_settle(now) if each.asserter == own else is_readable and not each.games:
                return False
        status = self.node.api.status()
        return status.epoch == self.market.epoch and (self.unread_from or not status.pooled)

    def wait(self, condition):
        def holds():
            self.node.require_alive()
            with suppress(NodeError):
                return condition()

        try:
            until(holds, 120, pause=0.1)
        except AssertionError:
            pytest.fail(f"in epoch {self.market.epoch}: {self.node.problems()}\n{self.node.log.read_text()[-2000:]}")

    def leave(self):
        """Everyone cancels, withdraws all, and is paid. The node's posting account has earned the commission."""
        market, rollup, api = self.market, self.rollup, self.node.api
        owners, epoch = [market.alice, market.bob, market.net.accounts[5]], market.epoch
        self.beacon.fault = self.unread_from = None
        self.rest(epoch + 2)
        for owner in owners[:2]:
            offers = enumerate((each.id for each in api.offers(address(owner))), self.sequence)
            cancels = [Cancel(n, LATER, id.sell, id.buy, id.limit, id.epoch, id.sequence) for n, id in offers]
            assert api.send(market.sign(owner, *cancels)) == [None] * len(cancels)
        self.wait(self.is_quiet)
        self.rest(epoch + 4)
        held = {owner: api.account(address(owner)) for owner in owners}
        for owner, account in held.items():
            leaving = [Withdraw(account.next_sequence + n, LATER, n, units) for n, units in enumerate(account.balances)]
            assert api.send(market.sign(owner, *leaving)) == [None, None]
        self.wait(self.is_quiet)
        while self.referee.contract().assertions or rollup.latest_confirmed().epoch < epoch + 4:
            assert market.epoch < epoch + 20 * DAY // self.plan.epoch_seconds
            self.rest(market.epoch + 2 * DAY // self.plan.epoch_seconds)
            self.wait(lambda: self.referee.contract().assertions or rollup.latest_confirmed().epoch >= epoch + 4)
        self.wait(lambda: api.status().confirmed_epoch >= epoch + 4)
        for owner, account in held.items():
            for token, units in enumerate(account.balances):
                view = api.withdrawal(address(owner), token)
                market.send(rollup.withdraw(view.assertion, owner.address, token, view.proof, sender=market.other))
                assert rollup.paid_out(owner.address, token)[0] == units > 0
            assert (api.account(address(owner)).balances, api.offers(address(owner))) == ((0, 0), [])

    def rest(self, epoch):
        self.begin(epoch, 1)
        self.wait(self.is_quiet)


def peaks(samples, days):
    return [max(column) for column in zip(*(samples[day] for day in days), strict=True)]


def test_a_node_that_is_left_alone_keeps_the_rollup_honest(net, spawn, monkeypatch, request):
    plan, seed = MONTH if request.config.getoption("--soak") > 1 else SHORT, request.config.getoption("--seed")
    monkeypatch.setattr(rollup_l1, "SETTINGS", Settings(epoch_seconds=plan.epoch_seconds))
    market, samples = Market(net), {}
    market.node.rpc.request("anvil_setBalance", market.validator.address, hex(130 * 10**18))
    with ExitStack() as parts:
        relay = parts.enter_context(HostedNode(net.url, seed, **EVERY_FAULT))
        beacon = parts.enter_context(BeaconNode(net.url))
        places = f"--network {relay.url} --market {market.rollup.address} --beacon {beacon.url}"
        pace = f"--assert-epochs {DAY // plan.epoch_seconds}"
        node = NodeProcess(spawn, f"{places} --account 0 --post-account 5 --carrier calldata {pace}")
        soak = Soak(market, node, beacon, plan, seed)
        for epoch in range(2, plan.last + 1):
            soak.play(epoch)
            if (epoch - 1) * plan.epoch_seconds % DAY == 0:
                memory, day = node.metrics()["process_resident_memory_bytes"], (epoch - 1) * plan.epoch_seconds // DAY
                offers = sum(len(node.api.offers(address(each))) for each in (market.alice, market.bob))
                samples[day] = node.disk_bytes(), memory
                print(f"day {day}: disk {node.disk_bytes():,}, memory {memory:,.0f}, open offers {offers}", flush=True)
        soak.leave()
        soak.wait(lambda: not node.problems())
        node.process.kill()
        node.process.wait()

    outcomes = Counter((soak.referee.is_true(each), each.status) for each in market.rollup.assertions())
    used = sum(sum(resource.getrusage(each)[:2]) for each in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(outcomes, soak.counts, soak.opponent.counts, +relay.faults, sep="\n")
    print(f"{market.node.head()} L1 blocks, {node.starts - 1} kills, {used:.0f} CPU seconds without anvil")
    assert set(outcomes) == {(True, Status.CONFIRMED), (False, Status.REJECTED)}
    assert outcomes[False, Status.REJECTED] == len(plan.lies)
    assert "unexpected" not in node.log.read_text()
    if plan is MONTH:
        (disk, memory), (later_disk, later_memory) = (peaks(samples, range(day, day + 7)) for day in (17, 24))
        assert later_memory <= 1.1 * memory
        # SQLite keeps the room of the most blobs that it has held at once, and one is a seventh of this small folder.
        assert later_disk <= 1.1 * disk + BLOB_BYTES
