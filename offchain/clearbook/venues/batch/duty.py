"""The keeper's work on a batch exchange."""

from collections.abc import Iterator
from pathlib import Path

from clearbook.chain.anchor import Anchor
from clearbook.chain.transactions import Transaction
from clearbook.errors import ClearbookError
from clearbook.orders.amounts import count
from clearbook.venues.batch.client import BatchExchange
from clearbook.venues.batch.reading import read_orders, read_states, read_unsettled
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.batch.settlement import NoEquilibrium, Settlement
from clearbook.venues.client import backend_of
from clearbook.venues.duty import Action, KeeperContext
from clearbook.venues.multi.unsolved import save_unsolved

_EVENTS = ("OrderSettled", "BatchVoided", "BatchCleared", "SolutionVerified")


class BatchDuty:
    def __init__(self, exchange: BatchExchange, keeper: KeeperContext) -> None:
        backend = backend_of(exchange)
        self._contract, self._rules = backend.contract, backend.listing.terms.rules
        self._settlement = Settlement(self._contract, keeper.lanes.senders, stage=keeper.stage)
        self._settlement.lanes = keeper.lanes
        self._finished: set[int] = set()
        self._anchor: Anchor | None = None

    def run(self) -> Iterator[Action]:
        """A batch that fails does not hold up the others."""
        for batch in self._due():
            try:
                for kind, sent in self._settlement.steps(batch):
                    yield Action(kind, self._describe(batch, kind, sent), sent)
            except NoEquilibrium as error:
                yield Action("error", f"batch {batch}: {error}. {self._save(batch)}")
            except ClearbookError as error:
                yield Action("error", f"batch {batch}: {error}")

    def _due(self) -> list[int]:
        """Those whose window is running come first. Finished ones are skipped until there is a reorg."""
        contract = self._contract
        before = Anchor(contract.node)
        if not (self._anchor and self._anchor.holds()):
            self._finished = set()
        numbers = [n for n in range(1, contract.read("newestBatch") + 1) if n not in self._finished]
        due, finished = [], set()
        for number, state in zip(numbers, read_states(contract, numbers), strict=True):
            if state.is_final and not read_unsettled(contract, number, state):
                finished.add(number)
            elif not state.is_collecting:
                due.append((list(BatchPhase).index(state.phase), number))
        after = Anchor(contract.node)
        if before.holds():
            self._finished, self._anchor = self._finished | finished, after
        return [number for _, number in sorted(due)]

    def _save(self, batch: int) -> str:
        """Keep the orders of a batch that the prover could not clear. Returns a sentence that says where."""
        path = Path(f"unsolved-{self._contract.address}-{batch}.csv")
        try:
            return f"Its orders are saved for `{save_unsolved(path, read_orders(self._contract, batch), self._rules)}`"
        except ClearbookError as error:
            return f"Its orders are not saved: {error}"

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
