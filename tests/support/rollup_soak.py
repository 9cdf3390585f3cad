"""`clearbook rollup node` as a process behind the faulty relay, and those who try to beat it."""

import random
import re
from collections import Counter
from pathlib import Path

import requests
from prometheus_client.parser import text_string_to_metric_families

from clearbook_rollup.disputes.cheat import Cheat
from clearbook_rollup.disputes.replay import Replay
from clearbook_rollup.l1.blob_sources import blob_source
from clearbook_rollup.l1.reading import read
from clearbook_rollup.node.contract_state import ContractState
from clearbook_rollup.rpc.client import NodeClient
from clearbook_rollup.wire.hashing import keccak
from support.rollup_node import until

STYLES = "quick", "stalling", "silent"


class NodeProcess:
    def __init__(self, spawn, options):
        self._spawn, self._options = spawn, options
        self.folder, self.log, self.starts = Path("state"), Path("node.log"), 0
        self.start()

    def start(self):
        with self.log.open("a") as log:
            self.process = self._spawn(f"rollup node --data state --port 0 {self._options}", stdout=log, stderr=log)
        self.starts += 1
        until(lambda: self.require_alive() or len(self._urls()) == self.starts, pause=0.2)
        self.api = NodeClient(self._urls()[-1])

    def kill_and_start(self):
        self.process.kill()
        self.process.wait()
        self.start()

    def require_alive(self):
        assert self.process.poll() is None, self.log.read_text()[-2000:]

    def problems(self):
        return requests.get(f"{self.api.url}/health").json()["problems"]

    def metrics(self):
        families = text_string_to_metric_families(requests.get(f"{self.api.url}/metrics").text)
        return {each.name: each.value for family in families for each in family.samples}

    def disk_bytes(self):
        """Without SQLite's write-ahead logs, which rise and fall by more than a week's blocks take."""
        files = (each for each in self.folder.rglob("*") if each.is_file() and not each.name.endswith(("-wal", "-shm")))
        return sum(each.stat().st_blocks * 512 for each in files)

    def _urls(self):
        return re.findall(r"Serving (\S+)", self.log.read_text())


class Referee:
    """The truth by the stepper, from anvil itself, and the contract as it stands."""

    def __init__(self, market):
        self._market, self._rollup = market, market.rollup
        self.truth = Replay(self._rollup.parameters, {})
        self._blocks, self._read_to, self._contract = {}, -1, None

    def catch_up(self):
        head = self._market.node.head()
        for epoch, messages in read(
            self._rollup, self._read_to + 1, head, blob_source(self._market.node)
        ).blocks.items():
            self._blocks.setdefault(epoch, []).extend(messages)
        self._read_to = head
        for epoch in sorted(each for each in self._blocks if each <= self._market.epoch - 2):
            self.truth.add(epoch, self._blocks.pop(epoch))

    def contract(self):
        self._contract = ContractState.from_views(self._rollup, self._market.node.head(), self._contract)
        return self._contract

    def is_true(self, assertion):
        return assertion.root == self.truth.root_at(assertion.epoch)


class Opponent:
    """It lies and challenges in each style by turns. One that stalls moves only in the last epoch of its clock."""

    def __init__(self, market, referee, seed):
        self._market, self._rollup, self._referee = market, market.rollup, referee
        self._random, self._plans, self.counts = random.Random(seed), {}, Counter()

    def lie(self):
        epoch, parent = self._market.epoch - 2, self._referee.contract().confirmed
        cheat = self._cheat(parent.epoch, epoch)
        self._plan("lies", self._market.assert_root(epoch, cheat.root, self._market.cheat, parent), cheat)

    def challenge(self):
        market = self._market
        assertions = self._referee.contract().assertions.values()
        *_, target = (each for each in assertions if each.asserter == market.validator.address)
        market.challenge(target, market.cheat)
        self._plan("challenges", target, self._cheat(target.parent_epoch, target.epoch))

    def move(self, games, now):
        """Returns whether it did."""
        calls = []
        for game in games:
            style, cheat = self._plans[game.assertion]
            is_due = style == "quick" or game.deadline - now <= self._rollup.settings.epoch_seconds
            if style != "silent" and is_due and not game.can_end(now):
                calls += filter(None, [cheat.move(self._rollup, game, sender=self._market.cheat)])
        for call in calls:
            self._market.send(call)
        self.counts["moves"] += len(calls)
        return bool(calls)

    def _plan(self, kind, assertion, cheat):
        self._plans[assertion.id] = STYLES[(self.counts[kind] + (kind == "challenges")) % len(STYLES)], cheat
        self.counts[kind] += 1

    def _cheat(self, after, up_to):
        epoch = self._random.randint(after + 1, up_to)
        step = self._random.randrange(self._referee.truth.trace(epoch).length)
        return Cheat(self._referee.truth, epoch, step, keccak(self._random.randbytes(8)))
