"""Closing one batch by hand, and reading what it came to."""

from decimal import Context, Decimal

from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, RoundStillOpen
from clearbook.orders.amounts import EXACT, from_atoms
from clearbook.venues.batch.errors import wrong_phase
from clearbook.venues.batch.form import PRICE_DIGITS, derive_fills
from clearbook.venues.batch.ledger import Ledger
from clearbook.venues.batch.reading import read_orders
from clearbook.venues.batch.results import BatchCloseResult, BatchPhase
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.multi.listing import Listing


def close_batch(listing: Listing, ledger: Ledger, settlement: Settlement, batch: int | None) -> BatchCloseResult:
    node = ledger.contract.node
    if batch is None:
        batch = _next_to_close(ledger)
    elif isinstance(batch, bool) or not isinstance(batch, int) or not 0 < batch < 2**32:
        raise InputError(f"there is no batch {batch!r}; batches count from 1")
    state = ledger.batches([batch], node.head())[batch]
    match state.phase:
        case BatchPhase.COLLECTING:
            left = max(state.deadline - node.now(), 1)
            raise RoundStillOpen(f"batch {batch} is open for {left:,} s more; close it after that")
        case BatchPhase.PROVING:
            solution = settlement.prove(batch)
            sent = settlement.verify(solution) if settlement.is_worth_sending(solution) else []
        case BatchPhase.OVERDUE:
            sent = [settlement.finalize(batch)]
        case phase:
            raise wrong_phase(batch, phase)
    return _result(listing, ledger, batch, sent)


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
    prices: dict[str, Decimal] = {}
    ranks: dict[str, int] = {}
    volumes: dict[str, Decimal] = {}
    if state.solution:
        solution, orders = ledger.solution(batch, state.solution, view), read_orders(ledger.contract, batch)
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
