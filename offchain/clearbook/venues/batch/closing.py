"""Closing one batch by hand, and reading what it came to, or would come to."""

from collections.abc import Sequence
from decimal import Context, Decimal

from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Transaction
from clearbook.errors import RoundStillOpen
from clearbook.orders.amounts import EXACT, from_atoms
from clearbook.orders.batch import BatchToken
from clearbook.prover.solutions.document import SolutionSource
from clearbook.venues.batch.errors import wrong_phase
from clearbook.venues.batch.form import PRICE_DIGITS, ChainSolution, derive_fills
from clearbook.venues.batch.ids import require_batch_number
from clearbook.venues.batch.ledger import Ledger
from clearbook.venues.batch.problem import Problem
from clearbook.venues.batch.reading import BatchState, read_orders
from clearbook.venues.batch.results import BatchCloseResult, BatchPhase
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.order import ChainOrder


def close_batch(listing: Listing, ledger: Ledger, settlement: Settlement, batch: int | None) -> BatchCloseResult:
    node = ledger.contract.node
    batch = _next_to_close(ledger) if batch is None else require_batch_number(batch)
    state = ledger.batches([batch], node.head())[batch]
    match state.phase:
        case BatchPhase.COLLECTING:
            raise _still_open(batch, state.deadline - node.now())
        case BatchPhase.PROVING:
            solution = settlement.prove(batch)
            sent = settlement.verify(solution) if settlement.is_worth_sending(solution) else []
        case BatchPhase.OVERDUE:
            sent = [settlement.finalize(batch)]
        case phase:
            raise wrong_phase(batch, phase)
    return _result(listing, ledger, batch, sent)


def close_by_solution(
    listing: Listing, ledger: Ledger, senders: Sequence[Sender], batch: int | None, solution: SolutionSource
) -> BatchCloseResult:
    """Unlike `close_batch`, it never voids."""
    problem = Problem(listing, ledger, batch)
    if problem.state.is_collecting:
        raise _still_open(problem.batch, problem.state.deadline - ledger.contract.node.now())
    if problem.state.phase is not BatchPhase.PROVING:
        raise wrong_phase(problem.batch, problem.state.phase)
    sent = Settlement(ledger.contract, senders).verify(problem.to_send(solution, senders[0].address))
    return _result(listing, ledger, problem.batch, sent)


def preview_close(listing: Listing, ledger: Ledger, batch: int | None) -> BatchCloseResult:
    from clearbook.venues.batch.proving import prove

    problem = Problem(listing, ledger, batch)
    if problem.state.is_final:
        return _result(listing, ledger, problem.batch, [])
    batch, rules, version = problem.batch, listing.terms.rules, ledger.contract.version()
    tokens = [BatchToken(str(index), 0) for index in range(len(problem.tokens))]  # As a close has them.
    solution = prove(problem.orders, tokens, rules, batch=batch, prover=ZERO_ADDRESS, version=version)
    return _priced(
        listing, batch, problem.state._replace(left_out=solution.most_left_out), problem.orders, solution, []
    )


def _still_open(batch: int, seconds: int) -> RoundStillOpen:
    return RoundStillOpen(f"batch {batch} is open for {max(seconds, 1):,} s more; close it after that")


def _next_to_close(ledger: Ledger) -> int:
    """The oldest, but one that only waits out its window for a better solution does not hold up the others."""
    view = ledger.sync()
    states = ledger.unfinished(view)
    due = [
        number
        for number, state in states.items()
        if state.phase is BatchPhase.OVERDUE or (state.phase is BatchPhase.PROVING and not state.solution)
    ]
    return min(due or states, default=None) or int(ledger.contract.read("newestBatch", block=view.block)) + 1


def _result(listing: Listing, ledger: Ledger, batch: int, sent: list[Transaction]) -> BatchCloseResult:
    view = ledger.sync()
    state = ledger.batches([batch], view.block)[batch]
    if not state.solution:
        return _priced(listing, batch, state, [], None, sent)
    solution = ledger.solution(batch, state.solution, view)
    return _priced(listing, batch, state, read_orders(ledger.contract, batch), solution, sent)


def _priced(
    listing: Listing,
    batch: int,
    state: BatchState,
    orders: Sequence[ChainOrder],
    solution: ChainSolution | None,
    sent: list[Transaction],
) -> BatchCloseResult:
    prices: dict[str, Decimal] = {}
    ranks: dict[str, int] = {}
    volumes: dict[str, Decimal] = {}
    if solution:
        fills = derive_fills(orders, listing.terms.rules, solution)
        volumes = listing.by_name((order.sell, sold) for order, (sold, _) in zip(orders, fills, strict=True))
        traded = {name: listing.names.index(name) for name in volumes}
        whole = [EXACT.scaleb(solution.prices[index], listing.units[index].decimals) for index in traded.values()]
        for (name, index), price in zip(traded.items(), whole, strict=True):
            prices[name] = from_atoms(Context(prec=PRICE_DIGITS).divide(price, whole[-1]), 0)
            ranks[name] = solution.valuations[index][2]
    return BatchCloseResult(
        batch=batch,
        phase=state.phase,
        prices=prices,
        reference=next(reversed(prices), None),
        ranks=ranks,
        volumes=volumes,
        left_out=state.left_out,
        transactions=sent,
    )
