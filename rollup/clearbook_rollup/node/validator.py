"""Staking on true roots, challenging false ones, playing the games, and taking the money back out."""

from clearbook.chain.wire import to_hex, to_int
from clearbook_rollup.disputes import honest
from clearbook_rollup.l1.views import Assertion, Game, Status
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.node.traces import Traces
from clearbook_rollup.node.wallet import Task, Wallet, ether

_CONFIRMATIONS = 64
_MOVES = {"bisect": "bisected", "choose": "chose a half", "count": "counted the steps", "prove": "proved the step"}


class Validator:
    """Each duty looks at the last sync, and returns whether it changed L1."""

    def __init__(self, replica: Replica, traces: Traces, wallet: Wallet, settings: Settings, log: Log) -> None:
        self._replica, self._rollup, self._traces = replica, replica.rollup, traces
        self._wallet, self._sender, self._settings, self._log = wallet, wallet.sender, settings, log
        self._games: set[int] = set()

    def play(self) -> bool:
        """Move in each of the node's games. The most urgent goes first, and so gets its trace first."""
        snapshot, tasks = self._replica.snapshot, []
        games = sorted(self._own_games(), key=lambda each: each.deadline)
        self._wallet.open_games = len(games)
        self._log_games(games)
        self._traces.keep_only({each.epoch or each.high for each in games})
        for game in games:
            with self._log.trying(f"play game {game.id}"):
                if call := honest.next_move(self._rollup, game, self._traces, sender=self._sender, now=snapshot.now):
                    tasks.append(Task("move", f"{_MOVES.get(call.step, 'called time')} in game {game.id}", call))
        return self._wallet.run(tasks)

    def challenge(self) -> bool:
        """Challenge each false assertion, even if another account has: that one may lose on purpose.

        A reorg may change the true root, so this waits for confirmations while there is time.
        """
        snapshot, tasks = self._replica.snapshot, []
        taken = {each.assertion for each in self._own_games() if each.challenger == self._sender.address}
        for each in snapshot.contract.assertions.values():
            if each.id in taken or not each.can_challenge(snapshot.now) or each.epoch > self._replica.blocks.head:
                continue
            is_urgent = 2 * (each.deadline - snapshot.now) < self._rollup.settings.window_seconds
            if honest.is_refutable(each, self._traces) and (is_urgent or each.epoch <= self._last_safe_block()):
                text = f"challenged assertion {each.id}, whose root for block {each.epoch} is false"
                tasks.append(Task("challenge", text, self._rollup.challenge(each, sender=self._sender)))
        return self._wallet.run(tasks)

    def assert_root(self) -> bool:
        replica, parent = self._replica, self._parent()
        if parent is None or replica.root_at(replica.blocks.head) == parent.root:
            return False
        epoch = self._last_safe_block()
        is_due = replica.store.epochs(parent.epoch + 1, epoch + 1 - self._settings.assert_epochs, most=1)
        if not is_due or (root := replica.root_at(epoch)) == parent.root:
            return False
        if not self._wallet.can_spare("an assertion", wei=self._rollup.settings.stake):
            return False
        call = self._rollup.assert_root(epoch, root, sender=self._sender, parent=parent)
        return self._wallet.run([Task("assert", f"asserted the root {to_hex(root)} for block {epoch}", call)])

    def confirm(self) -> bool:
        """Confirm its own assertions, for their stakes, and others' that free withdrawals. Never a false one."""
        snapshot, tasks = self._replica.snapshot, []
        parents = {each.parent for each in snapshot.contract.assertions.values()}
        for each in snapshot.contract.assertions.values():
            if not each.can_settle(snapshot.now):
                continue
            is_own = each.asserter == self._sender.address
            if each.parent_status.has_fallen:
                is_wanted, verb = is_own, "orphaned"
            else:
                is_useful = is_own or each.id in parents or each.epoch > snapshot.contract.confirmed.epoch
                is_wanted, verb = is_useful and self._is_true(each), "settled"
            if is_wanted:
                call = self._rollup.settle(each.id, sender=self._sender)
                tasks.append(Task("confirm", f"{verb} assertion {each.id}, for block {each.epoch}", call))
        return self._wallet.run(tasks)

    def collect(self) -> bool:
        if not (owed := self._rollup.owed(self._sender.address)):
            return False
        call = self._rollup.collect(sender=self._sender)
        return self._wallet.run([Task("collect", f"collected {ether(owed)} ETH", call)])

    def _parent(self) -> Assertion | None:
        """What to build on: the tip of its own chain of assertions from a confirmed one, or the latest confirmed."""
        contract = self._replica.snapshot.contract
        if not self._is_true(contract.confirmed):
            return None
        sound: dict[int, Assertion] = {}
        for each in contract.assertions.values():
            is_rooted = each.parent_status is Status.CONFIRMED or each.parent in sound
            if each.asserter == self._sender.address and is_rooted and self._is_true(each):
                sound[each.id] = each
        return max([contract.confirmed, *sound.values()], key=lambda each: each.epoch)

    def _is_true(self, assertion: Assertion) -> bool:
        return self._replica.is_true(assertion) is True

    def _last_safe_block(self) -> int:
        """The last of the rollup's blocks that a reorg within `confirmations` cannot change."""
        node, depth = self._rollup.node, self._settings.confirmations
        if not (depth := (0 if node.is_devnet else _CONFIRMATIONS) if depth is None else depth):
            return self._replica.blocks.epoch - 2
        safe = node.block(max(self._replica.snapshot.checkpoint.l1_block - depth, 0))
        return self._rollup.epoch_at(to_int(safe["timestamp"])) - 2

    def _own_games(self) -> list[Game]:
        games = self._replica.snapshot.contract.games.values()
        return [each for each in games if self._sender.address in (each.asserter, each.challenger)]

    def _log_games(self, games: list[Game]) -> None:
        for each in games:
            if each.id not in self._games and each.challenger != self._sender.address:
                self._log.add("dispute", f"{each.challenger} challenges assertion {each.assertion} in game {each.id}")
        ids = {each.id for each in games}
        for each in self._rollup.games(sorted(self._games - ids)):
            if each.verdict:
                self._log.add("dispute", f"game {each.id} on assertion {each.assertion}: {each.verdict.name.lower()}")
        self._games = ids
