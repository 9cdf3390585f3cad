"""A batch as an outside solver sees it, and that solver's answer in the contract's form."""

from dataclasses import replace
from functools import cached_property

from clearbook.chain.logs.faults import Inconsistent, patiently
from clearbook.errors import InputError, SolutionRefused
from clearbook.orders.amounts import from_atoms
from clearbook.orders.batch import BatchToken
from clearbook.orders.instance import BatchInstance
from clearbook.orders.multi_token import BatchOrder
from clearbook.prover.solutions.document import SolutionSource, read_clearing
from clearbook.prover.solutions.verification import Verification
from clearbook.venues.batch.form import ChainSolution
from clearbook.venues.batch.ids import label_of, require_batch_number, split
from clearbook.venues.batch.ledger import Ledger
from clearbook.venues.batch.reading import read_orders
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.batch.verdict import judge_stated
from clearbook.venues.ids import pack_id
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.order import WHOLE, as_batch


class Problem:
    """One batch, read once: by default the oldest that still needs a solution, or else the newest."""

    def __init__(self, listing: Listing, ledger: Ledger, batch: int | None) -> None:
        self._listing, self._ledger, self._contract = listing, ledger, ledger.contract
        self.batch = _next_to_solve(ledger) if batch is None else require_batch_number(batch)
        # The state comes first, so that orders which it calls final are final.
        self.state = ledger.batches([self.batch], self._contract.node.head())[self.batch]
        if self.state.phase is BatchPhase.UNOPENED:
            raise InputError(f"there is no batch {self.batch} yet; a batch starts with its first order")
        self.orders = read_orders(self._contract, self.batch)
        units = listing.terms.units
        self.tokens = [BatchToken(name, unit.decimals) for name, unit in zip(listing.names, units, strict=False)]

    @cached_property
    def instance(self) -> BatchInstance:
        listing, owners, rules = self._listing, patiently(self._owners), self._listing.terms.rules
        orders = [
            BatchOrder(
                trader=owners[index],
                sell=listing.names[order.sell],
                buy=listing.names[order.buy],
                max_sell=listing.units[order.sell].tokens(order.max_sell),
                max_buy=listing.units[order.buy].tokens(order.max_buy) if order.max_buy else None,
                min_price=listing.min_price(order),
                number=index + 1,
                origin=f"order {label_of(pack_id(self.batch, index))}",
            )
            for index, order in enumerate(self.orders)
            if order.max_sell
        ]
        places = len(str(WHOLE)) - 1
        return BatchInstance(
            chain_id=self._contract.node.chain_id,
            market=self._contract.address,
            batch=self.batch,
            phase=self.state.phase,
            deadline=self.state.deadline,
            window_end=self.state.window_end,
            commission=from_atoms(int(rules.commission * WHOLE), places),
            tolerance=from_atoms(int(rules.tolerance * WHOLE), places),
            decimals={token.name: token.decimals for token in self.tokens},
            orders=orders,
        )

    def judge(self, solution: SolutionSource) -> tuple[Verification, ChainSolution | None]:
        """The verdict and, if it is true, the solution in the contract's form, as yet with no batch or prover."""
        batch, rules = as_batch(self.orders, self.tokens), self._listing.terms.rules
        return judge_stated(self.orders, batch, rules, read_clearing(solution, batch), self._contract.version())

    def to_send(self, solution: SolutionSource, prover: str) -> ChainSolution:
        """One that the exchange would not accept raises."""
        verdict, accepted = self.judge(solution)
        if accepted is None:
            order = None if verdict.order is None else pack_id(self.batch, verdict.order - 1)
            message = f"the solution does not clear batch {self.batch}, and is not sent. {verdict.message}"
            raise SolutionRefused(message, verdict.rule, order)
        return replace(accepted, batch=self.batch, prover=prover)

    def _owners(self) -> dict[int, str]:
        view = self._ledger.sync()
        this, following = (view.events(("BatchOpened",), number) for number in (self.batch, self.batch + 1))
        last = following[0].block if following else view.block
        placed = view.events(("OrderPlaced",), first=this[0].block, last=last) if this else []
        owners = {place[1]: each.args["owner"] for each in placed if (place := split(each.args["id"]))[0] == self.batch}
        if len(owners) < len(self.orders):
            raise Inconsistent(f"the node lacks logs of batch {self.batch}; try again, or use another node")
        return owners


def _next_to_solve(ledger: Ledger) -> int:
    view = ledger.sync()
    waiting = [
        number
        for number, state in ledger.unfinished(view).items()
        if state.phase is not BatchPhase.OVERDUE and not state.solution
    ]
    return min(waiting, default=0) or int(ledger.contract.read("newestBatch", block=view.block)) or 1
