"""One pass of the defence: look at the contract, do what is due, and say what is at risk."""

from collections.abc import Callable

from clearbook.errors import NodeError
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.views import Status
from clearbook_rollup.node.defence import risks
from clearbook_rollup.node.defence.traces import Traces
from clearbook_rollup.node.defence.truth import Truth
from clearbook_rollup.node.defence.validator import Validator
from clearbook_rollup.node.defence.watch import Sighting, Watch
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.node.wallet import Wallet

_CONFIRM_ROUNDS = 16


class Defence:
    """With no wallet it only watches. Whoever follows the inbox sets `truth` and `is_stalled`."""

    def __init__(
        self, rollup: RollupContract, traces: Traces, wallet: Wallet | None, settings: Settings, log: Log
    ) -> None:
        self._rollup, self._wallet, self._log, self._watch = rollup, wallet, log, Watch(rollup)
        self._roles = settings.roles if wallet else ()
        self._validator = Validator(rollup, traces, wallet, settings, log) if wallet else None
        self.truth = Truth()
        self.is_stalled = False
        self.last_seen: Sighting | None = None
        self._seen: Sighting | None = None
        """None once it may be out of date."""
        self._truth = self.truth
        """As of the start of this pass."""
        self._may_send = False
        """Not while a transaction waits, which may be the very stake or bond that seems due."""
        self._false: set[int] = set()
        """The false assertions that it has seen, until they fall."""

    def meet_deadlines(self) -> None:
        self._may_send = False
        if self._wallet:
            with self._log.trying("clear its pending transactions"):
                self._wallet.resolve_pending()
                self._may_send = True
        self._truth = self.truth
        self._look()
        if self._validator and self._wallet:
            self._do("play", self._validator.play)
            if self._wallet.commitments.challenges:  # Winnings pay for the next games.
                self._do("collect", self._validator.collect)
                self._do("challenge", self._validator.challenge)

    def do_the_rest(self) -> None:
        if validator := self._validator:
            if "assert" in self._roles:
                self._do("assert", validator.assert_root)
            for _ in range(_CONFIRM_ROUNDS if "confirm" in self._roles else 0):
                if not self._do("confirm", validator.confirm):
                    break
            self._do("collect", validator.collect)
        if self._seen:
            with self._log.trying("read the contract"):
                self._report_false_roots(self._seen)

    def review(self) -> None:
        """Say what is still at risk."""
        if (seen := self._seen) is None:
            return
        truth, terms, wallet = self._truth, self._rollup.settings, self._wallet
        for text in risks.errors(seen, truth, terms, is_stalled=self.is_stalled):
            self._log.add("error", text)
        player = wallet.sender.address if wallet else None
        for text in risks.warnings(seen, truth, terms, player, challenges="challenge" in self._roles):
            self._log.alarm(text)
        if wallet:
            with self._log.trying("read its balance"):
                wallet.check_reserve()

    def _report_false_roots(self, seen: Sighting) -> None:
        """The outbox pays against any confirmed root, and not only the latest."""
        contract = seen.contract
        ended = self._false - contract.assertions.keys() - {contract.confirmed.id}
        known = [*self._rollup.assertions(sorted(ended), block=seen.block.number), contract.confirmed]
        standing = [*(each for each in known if each.status is Status.CONFIRMED), *contract.assertions.values()]
        verdicts = ((each, self._truth.is_true(each)) for each in standing)
        false = [each for each, is_true in verdicts if is_true is False or (not is_true and each.id in self._false)]
        self._false = {each.id for each in false}
        for each in false:
            if each.status is Status.CONFIRMED:
                self._log.add("error", f"assertion {each.id} is confirmed with a false root; funds are at risk")

    def _do(self, task: str, duty: Callable[[Sighting, Truth], bool]) -> bool:
        if self._seen is None or not self._may_send:
            return False
        has_changed = False
        with self._log.trying(task):
            has_changed = duty(self._seen, self._truth)
        if has_changed:
            self._look()
        return has_changed

    def _look(self) -> None:
        """If it fails, nothing more is done in this pass: the node would do again what it has just done."""
        self._seen = None
        with self._log.trying("read the contract"):
            seen = self._watch.read()
            if self._wallet and seen.block.number < self._wallet.last_block and not self._rollup.node.is_devnet:
                raise NodeError("the L1 node does not yet show this node's last transaction; waiting for it")
            if self._validator:
                self._validator.take_stock(seen, self._truth)
            self._seen = self.last_seen = seen
