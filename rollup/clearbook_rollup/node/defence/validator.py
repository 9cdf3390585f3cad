"""Staking on true roots, challenging false ones, playing the games, and taking the money back out."""

from contextlib import suppress

from clearbook.chain.wire import to_hex
from clearbook_rollup.disputes import honest
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.views import Assertion, Game, Status
from clearbook_rollup.node.defence import budget, risks
from clearbook_rollup.node.defence.traces import TraceIsBusy, Traces
from clearbook_rollup.node.defence.truth import Truth, UnknownBlock
from clearbook_rollup.node.defence.watch import Sighting
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.node.wallet import Commitments, Task, Wallet, ether

_MOVES = {"bisect": "bisected", "choose": "chose a half", "count": "counted the steps", "prove": "proved the step"}


class Validator:
    """Each duty is given the contract and the truth as they were last seen, and returns whether it changed L1."""

    def __init__(self, rollup: RollupContract, traces: Traces, wallet: Wallet, settings: Settings, log: Log) -> None:
        self._rollup, self._terms, self._traces = rollup, rollup.settings, traces
        self._wallet, self._sender, self._settings, self._log = wallet, wallet.sender, settings, log
        self._games: set[int] = set()

    def take_stock(self, seen: Sighting, truth: Truth) -> None:
        """Tell the wallet what it must keep back."""
        false = risks.unchallenged(seen, truth, self._sender.address) if "challenge" in self._settings.roles else []
        self._wallet.commitments = Commitments(sum(map(budget.gas_to_finish, self.own_games(seen))), len(false))

    def own_games(self, seen: Sighting) -> list[Game]:
        """The nearest deadline first."""
        games = (
            each for each in seen.contract.games.values() if self._sender.address in (each.asserter, each.challenger)
        )
        return sorted(games, key=lambda each: each.deadline)

    def play(self, seen: Sighting, truth: Truth) -> bool:
        """Move in each game that it can. The most urgent goes first, and so gets its trace first."""
        games, tasks = self.own_games(seen), []
        self._log_games(games)
        self._traces.use(truth, wanted={each.epoch or each.high for each in games})
        if not games:
            return False
        purse = self._wallet.purse()
        funded = budget.affordable([each for each in games if not each.can_end(seen.now)], purse.gas)
        for game in games:
            if game.id in funded or game.can_end(seen.now) or risks.is_running_out(game, seen.now, self._terms):
                # Before the first sync, a block that is not known is no fault.
                waits = (TraceIsBusy, UnknownBlock) if truth.final < 0 else (TraceIsBusy,)
                with self._log.trying(f"play game {game.id}"), suppress(*waits):
                    if call := honest.next_move(self._rollup, game, self._traces, sender=self._sender, now=seen.now):
                        tasks.append(Task("move", f"{_MOVES.get(call.step, 'called time')} in game {game.id}", call))
        return self._wallet.run(tasks)

    def challenge(self, seen: Sighting, truth: Truth) -> bool:
        """Challenge each false assertion, even if another account has: that one may lose on purpose.

        It posts a bond only if it can then still pay for that whole game, and for all that it is in.
        """
        if not (due := risks.due_challenges(seen, truth, self._terms, self._sender.address)):
            return False
        purse, tasks = self._wallet.purse(), []
        left = purse.wei - self._wallet.commitments.gas * purse.rate
        for each in due:
            left -= self._terms.bond + budget.gas_to_refute(each) * purse.rate
            if left >= 0:
                text = f"challenged assertion {each.id}, whose root for block {each.epoch} is false"
                tasks.append(Task("challenge", text, self._rollup.challenge(each, sender=self._sender)))
        return self._wallet.run(tasks)

    def assert_root(self, seen: Sighting, truth: Truth) -> bool:
        epoch, parent = truth.final, self._parent(seen, truth)
        if parent is None or epoch <= parent.epoch or (root := truth.root_at(epoch)) == parent.root:
            return False
        if not truth.has_messages(parent.epoch, epoch + 1 - self._settings.assert_epochs):
            return False
        if not self._wallet.can_spare("an assertion", wei=self._terms.stake):
            return False
        call = self._rollup.assert_root(epoch, root, sender=self._sender, parent=parent)
        return self._wallet.run([Task("assert", f"asserted the root {to_hex(root)} for block {epoch}", call)])

    def confirm(self, seen: Sighting, truth: Truth) -> bool:
        """Confirm its own assertions, for their stakes, and others' that free withdrawals. Never a false one."""
        contract, tasks = seen.contract, []
        parents = {each.parent for each in contract.assertions.values()}
        for each in contract.assertions.values():
            if not each.can_settle(seen.now):
                continue
            is_own = each.asserter == self._sender.address
            if each.parent_status.has_fallen:
                is_wanted, verb = is_own, "orphaned"
            else:
                is_useful = is_own or each.id in parents or each.epoch > contract.confirmed.epoch
                is_wanted, verb = is_useful and truth.is_true(each) is True, "settled"
            if is_wanted:
                call = self._rollup.settle(each.id, sender=self._sender)
                tasks.append(Task("confirm", f"{verb} assertion {each.id}, for block {each.epoch}", call))
        return self._wallet.run(tasks)

    def collect(self, seen: Sighting, _: Truth) -> bool:
        if not (owed := self._rollup.owed(self._sender.address, block=seen.block.number)):
            return False
        call = self._rollup.collect(sender=self._sender)
        return self._wallet.run([Task("collect", f"collected {ether(owed)} ETH", call)])

    def _parent(self, seen: Sighting, truth: Truth) -> Assertion | None:
        """What to build on: the tip of its own chain of assertions from a confirmed one, or the latest confirmed."""
        contract = seen.contract
        if not truth.is_true(contract.confirmed):
            return None
        sound: dict[int, Assertion] = {}
        for each in contract.assertions.values():
            is_rooted = each.parent_status is Status.CONFIRMED or each.parent in sound
            if each.asserter == self._sender.address and is_rooted and truth.is_true(each):
                sound[each.id] = each
        return max([contract.confirmed, *sound.values()], key=lambda each: each.epoch)

    def _log_games(self, games: list[Game]) -> None:
        for each in games:
            if each.id not in self._games and each.challenger != self._sender.address:
                self._log.add("dispute", f"{each.challenger} challenges assertion {each.assertion} in game {each.id}")
        ids = {each.id for each in games}
        ended, self._games = sorted(self._games - ids), ids
        with self._log.trying("read a verdict"):
            for each in self._rollup.games(ended):
                if each.verdict:
                    verdict = each.verdict.name.lower()
                    self._log.add("dispute", f"game {each.id} on assertion {each.assertion}: {verdict}")
