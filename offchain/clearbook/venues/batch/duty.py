"""The keeper's work on a batch exchange."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from clearbook.chain.transactions import Transaction
from clearbook.errors import ClearbookError, NodeError, SolutionRefused
from clearbook.orders.amounts import count
from clearbook.prover.own_solver import OwnSolver, SolverFailed
from clearbook.venues.batch.client import BatchExchange
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.problem import Problem
from clearbook.venues.batch.reading import BatchState, read_orders
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.batch.settlement import NoEquilibrium, Settlement
from clearbook.venues.client import backend_of
from clearbook.venues.duty import Action, KeeperContext
from clearbook.venues.multi.unsolved import save_unsolved
from clearbook.venues.record.results import trade_in_words

_EVENTS = ("OrderSettled", "BatchVoided", "BatchCleared", "SolutionVerified")


class BatchDuty:
    def __init__(self, exchange: BatchExchange, keeper: KeeperContext) -> None:
        backend = backend_of(exchange)
        self._contract, self._ledger, self._rules = backend.contract, backend.ledger, backend.listing.terms.rules
        self._record = backend.record
        self._settlement = Settlement(self._contract, keeper.lanes.senders, stage=keeper.stage)
        self._settlement.lanes = keeper.lanes
        self._listing, self._solver = backend.listing, keeper.solver
        self._asked: dict[int, tuple[int, int]] = {}
        """The deadline and the size of each batch that the user's solver has had its one try at."""

    def run(self) -> Iterator[Action]:
        """A batch that fails does not hold up the others."""
        due = self._due()
        self._asked = {batch: asked for batch, asked in self._asked.items() if batch in due}
        for batch, state in due.items():
            try:
                if self._solver and state.phase is BatchPhase.PROVING:
                    yield from self._try_solver(self._solver, batch, state)
                yield from self._steps(batch)
            except NoEquilibrium as error:
                yield Action("error", f"batch {batch}: {error}. {self._save(batch)}")
            except ClearbookError as error:
                yield Action("error", f"batch {batch}: {error}")

    def _steps(self, batch: int) -> Iterator[Action]:
        for kind, sent in self._settlement.steps(batch):
            yield Action(kind, self._describe(batch, kind, sent), sent, traded=self._traded(sent))

    def _try_solver(self, solver: OwnSolver, batch: int, state: BatchState) -> Iterator[Action]:
        """It gets at most half of what is left of the window, so that our prover has the rest."""
        if self._asked.get(batch) == (state.deadline, state.orders):
            return
        self._asked[batch], lanes = (state.deadline, state.orders), self._settlement.lanes
        try:
            problem = Problem(self._listing, self._ledger, batch)
            if problem.state.phase is not BatchPhase.PROVING:  # A rival or the clock has ended it since.
                return
            instance, seconds = problem.instance, (problem.state.window_end - lanes.node.now()) / 2
            if (answer := solver.solve(instance, seconds)) is None:
                yield Action("solve", f"{solver.name} left batch {batch} to our prover")
                return
            self._settlement.offer(problem.to_send(answer, lanes.senders[0].address), problem.state)
        except ClearbookError as error:
            verb = "" if isinstance(error, SolverFailed) else "gave no usable solution: "
            fault = f"{solver.name} {verb}{error}"
            yield Action("warning", f"batch {batch} falls to our prover, since {fault}")
            return
        yield Action("solve", f"{solver.name} solved batch {batch}")
        try:
            yield from self._steps(batch)
        except SolutionRefused as error:  # The settlement has then forgotten it.
            yield Action("warning", f"batch {batch} falls to our prover, since the contract says: {error}")

    def _due(self) -> dict[int, BatchState]:
        """Those that are not final, or have orders to settle. Those whose window is running come first."""
        view = self._ledger.sync()
        states = self._ledger.unfinished(view)
        if final := {split(each.id)[0] for each in self._ledger.unsettled(view)} - states.keys():
            states |= self._ledger.batches(final, view.block)
        due = [(list(BatchPhase).index(each.phase), n) for n, each in states.items() if not each.is_collecting]
        return {number: states[number] for _, number in sorted(due)}

    def _save(self, batch: int) -> str:
        """Keep the orders of a batch that the prover could not clear. Returns a sentence that says where."""
        path = Path(f"unsolved-{self._contract.address}-{batch}.csv")
        try:
            return f"Its orders are saved for `{save_unsolved(path, read_orders(self._contract, batch), self._rules)}`"
        except ClearbookError as error:
            return f"Its orders are not saved: {error}"

    def _traded(self, sent: list[Transaction]) -> str | None:
        """A node that fails here must not hide that the batch was cleared."""
        for cleared in (event for each in sent for event in self._contract.emitted(each, "BatchCleared")):
            with suppress(NodeError):
                traded = self._record.traded(self._contract.follower.view_at(cleared.block), cleared)
                return trade_in_words(traded["volumes"], traded["prices"], traded["reference"])
        return None

    def _describe(self, batch: int, kind: str, sent: list[Transaction]) -> str:
        names = [event.name for each in sent for event in self._contract.emitted(each, *_EVENTS)]
        settled = count(names.count("OrderSettled"), "order")
        if kind == "drop":
            return f"dropped the solution of batch {batch}, since a rival or the end of the window came first"
        if kind == "settle":
            return f"settled {settled} of batch {batch}"
        if "BatchVoided" in names:
            return f"voided batch {batch}, which has no solution"
        if "BatchCleared" in names:
            return f"cleared batch {batch}" + f", and settled {settled}" * ("OrderSettled" in names)
        if "SolutionVerified" in names:
            waits = "that leaves orders out, and so waits for the window's end"
            return f"verified a solution of batch {batch} {waits}. {self._save(batch)}"
        return f"verified a solution of batch {batch}, but a rival's was first"
