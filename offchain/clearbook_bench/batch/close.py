"""The batch exchange in `bench close`. Its close is the verification, in as many transactions as that takes."""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

from clearbook.venues.batch.form import ChainOrder
from clearbook.venues.multi.terms import BatchTerms
from clearbook_bench.batch.desk import BatchDesk
from clearbook_bench.close import TABLE_5_PAIRS, book_rows, has_table_5, thousand_pairs_rows
from clearbook_bench.desk import Played
from clearbook_bench.lab import Failed, Gas, open_lab
from clearbook_bench.plan import Plan
from clearbook_bench.rows import Dimension, Row
from clearbook_bench.workers import Job
from clearbook_bench.workloads import WORKLOADS, Wanted

_ONE = 10**18


def jobs(plan: Plan, workloads: Sequence[str], table_5: bool | None) -> dict[str, Job]:
    return {
        f"batch, {workload} workload, {fork}": partial(_measure, plan, fork, workload, has_table_5(fork, table_5))
        for fork in plan.forks
        for workload in workloads
        if "batch" in plan.venues
    }


def _measure(plan: Plan, fork: str, workload: str, table_5: bool) -> list[Row]:
    def case(orders: int | None) -> dict[str, Dimension]:
        return {"venue": "batch", "queue": None, "fork": fork, "workload": workload, "orders": orders}

    def rows(desk: BatchDesk) -> Iterator[Row]:
        def play(orders: int) -> Played:
            return _play(desk, WORKLOADS[workload](orders, random.Random(plan.seed)), limit)

        limit = plan.limit(fork)
        for orders in plan.sizes(fork):
            yield from book_rows(play(orders), case(orders), plan, fork)
        if table_5:
            note = "the close is cut into chunks of 256 orders, so the cap bounds a chunk and not the batch"
            yield Row("most_pairs", None, "pairs", case(None) | {"gas_limit": limit}, note)
        if table_5 and workload == "paper":
            yield from thousand_pairs_rows(play(2 * TABLE_5_PAIRS), case(2 * TABLE_5_PAIRS))

    with open_lab(fork) as lab:
        return list(rows(BatchDesk(lab, 2, ether=True)))


def _play(desk: BatchDesk, book: Sequence[Wanted], limit: int) -> Played:
    played = desk.play([(each.trader, _order(desk.terms, each)) for each in book], limit)
    if len(book) > 1 and not played.traded:
        raise Failed("nothing traded on the batch exchange")
    used, before_refund, fits = zip(*played.verifies, strict=True)
    close = Gas(sum(used), sum(before_refund), all(fits))
    return Played(0, played.places, close, [each.used for each in played.settles], played.sent)


def _order(terms: BatchTerms, wanted: Wanted) -> ChainOrder:
    amount, price = int(wanted.amount * _ONE), Fraction(wanted.price)
    if wanted.side == "ask":
        return terms.order(0, 1, amount, None, price)
    return terms.order(1, 0, int(amount * price), amount, 1 / price)
