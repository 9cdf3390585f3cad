"""`bench close`: the gas of a close against the number of orders, for each design, and the paper's Table 5."""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name

from clearbook_bench.chains.chain import Failed, Gas
from clearbook_bench.chains.forks import open_chain
from clearbook_bench.close.drivers import DRIVERS, Driver
from clearbook_bench.close.harness import Harness, Played
from clearbook_bench.close.l1_data import l1_data_rows, table_6_rows
from clearbook_bench.close.references import PAPER_TABLE_5
from clearbook_bench.close.search import most_that_fit
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Dimension, Row, gas_row, if_past_limit, mean, past_limit
from clearbook_bench.workers import Job
from clearbook_bench.workloads.pair import SHOWN_AS, WORKLOADS

_TABLE_5_PAIRS = 1_000
_MOST_PAIRS_TRIED = 2_500
_MEASURES = ("close", "close_before_refund", "submit", "whole_life")


@dataclass(frozen=True)
class _Series:
    """One design, on one workload, under one fork."""

    plan: Plan
    fork: str
    workload: str
    name: str
    label: str | None
    venue: Driver
    variant: str | None = None
    """Its label, unless it is the paper's."""

    @property
    def title(self) -> str:
        design = " on ".join(filter(None, (self.variant, self.label or self.name)))
        return f"{design}, {SHOWN_AS[self.workload]} workload, {self.fork}"

    def dimensions(self, orders: int | None) -> dict[str, Dimension]:
        design = {"venue": self.name, "queue": self.label} | ({"variant": self.variant} if self.variant else {})
        return {**design, "fork": self.fork, "workload": self.workload, "orders": orders}


def jobs(plan: Plan, workloads: Sequence[str], table_5: bool | None) -> dict[str, Job]:
    """Table 5 is by default under every fork but Istanbul, where it takes many minutes."""
    variants = [(None, None) if choice == "paper" else (label, choice) for label, choice in plan.variants.items()]
    every = [
        _Series(plan, fork, workload, name, label, DRIVERS[name](queue, choice), variant)
        for fork in plan.forks
        for workload in workloads
        for name in plan.venues
        for variant, choice in (variants if DRIVERS[name].has_queue else [(None, None)])
        for label, queue in (plan.queues.items() if DRIVERS[name].has_queue else [(None, None)])
    ]
    return {
        each.title: partial(_measure, each, each.fork != "istanbul" if table_5 is None else table_5)
        for each in sorted(every, key=lambda each: each.venue.closes_in_chunks)
    }


class _Books:
    """Plays the workload at any size, and each size once."""

    def __init__(self, series: _Series, harness: Harness) -> None:
        self._series, self._harness = series, harness
        self._played: dict[int, Played | str] = {}

    def play(self, orders: int) -> Played | str:
        """Or why it failed."""
        if orders not in self._played:
            plan, fork = self._series.plan, self._series.fork
            book = WORKLOADS[self._series.workload](orders, random.Random(plan.seed))
            try:
                self._played[orders] = self._harness.play(book, plan.limit(fork))
            except Failed as failure:
                self._played[orders] = str(failure)
        return self._played[orders]

    def close(self, pairs: int) -> Gas | None:
        played = self.play(2 * pairs)
        return played.close if isinstance(played, Played) else None

    def closes(self) -> Mapping[int, Gas | None]:
        """Of the books played so far, by their pairs."""
        return {orders // 2: self.close(orders // 2) for orders in self._played if orders % 2 == 0}

    def first_past_limit(self) -> int | None:
        past = (orders for orders, each in self._played.items() if isinstance(each, Played) and not each.close.fits)
        return min(past, default=None)


def _measure(series: _Series, table_5: bool) -> list[Row]:
    sizes = series.plan.sizes(series.fork)
    with open_chain(series.fork) as chain:
        books = _Books(
            series, resolve_name(series.venue.harness)(chain, series.venue, max(*sizes, 2 * _MOST_PAIRS_TRIED))
        )
        rows: list[Row] = []
        for orders in sizes:
            dimensions = series.dimensions(orders)
            played = _reason_to_skip(series, books, orders) or books.play(orders)
            if isinstance(played, Played):
                rows += _book_rows(played, dimensions, series.plan, series.fork)
            else:
                rows += [Row(name, None, "gas", dimensions, played) for name in _MEASURES]
        if not chain.tells_refunds:
            rows = [row for row in rows if row.name != "close_before_refund"]
        if not series.venue.has_close:
            return [row for row in rows if not row.name.startswith("close")]
        if series.plan.l1_data and series.workload == "paper" and not series.variant and series.label in PAPER_TABLE_5:
            orders = 2 * PAPER_TABLE_5[series.label].most_pairs
            if isinstance(played := books.play(orders), Played):
                rows += table_6_rows(played, series.dimensions(orders))
        return [*rows, *_table_5_rows(series, books)] if table_5 else rows


def _reason_to_skip(series: _Series, books: _Books, orders: int) -> str | None:
    """A list takes quadratic time to fill, so a very large book is not built if a smaller one cannot close."""
    if orders <= 2 * _TABLE_5_PAIRS or not series.venue.close_grows:
        return None
    if books.first_past_limit() is None:
        books.close(_TABLE_5_PAIRS)
    if (smaller := books.first_past_limit()) is None:
        return None
    return f"not run: with {smaller:,} orders {past_limit('the close', series.plan.limit(series.fork))}"


def _book_rows(played: Played, dimensions: Mapping[str, Dimension], plan: Plan, fork: str) -> Iterator[Row]:
    limit = plan.limit(fork)
    close = None if played.close.fits else past_limit("the close", limit)
    submit = if_past_limit("a submit", max(played.submits), limit)
    yield gas_row("close", played.close.used, dimensions, close)
    yield gas_row("close_before_refund", played.close.before_refund, dimensions, close)
    yield gas_row("submit", mean(played.submits), dimensions, submit)
    yield gas_row("whole_life", played.whole_life, dimensions, close or submit)
    if plan.l1_data:
        yield from l1_data_rows(played, dimensions)


def _table_5_rows(series: _Series, books: _Books) -> Iterator[Row]:
    limit = series.plan.limit(series.fork)
    dimensions = series.dimensions(None) | {"gas_limit": limit}
    if series.venue.closes_in_chunks:
        note = "the close is cut into chunks of 256 orders, so the cap bounds a chunk and not the batch"
        yield Row("most_pairs", None, "pairs", dimensions, note)
    elif not series.venue.close_grows:
        note = "the gas of the close has a bound, whatever the number of orders"
        if books.first_past_limit() is not None:
            note += f", but {past_limit('it', limit)}"
        yield Row("most_pairs", None, "pairs", dimensions, note)
    elif (most := most_that_fit(books.close, books.closes(), limit, _MOST_PAIRS_TRIED)) == _MOST_PAIRS_TRIED:
        yield Row("most_pairs", None, "pairs", dimensions, f"{most:,} pairs fit, and no more are tried")
    else:
        failure = books.play(2 * most + 2)
        cause = f"with one more pair {failure}" if isinstance(failure, str) else None
        yield Row("most_pairs", most, "pairs", dimensions, cause)

    if series.workload == "paper":
        played, dimensions = books.play(2 * _TABLE_5_PAIRS), series.dimensions(2 * _TABLE_5_PAIRS)
        if isinstance(played, Played):
            lifted = None if series.venue.closes_in_chunks else "with the gas cap lifted"
            yield Row("close_1000_pairs", played.close.used, "gas", dimensions, lifted)
            yield Row("whole_life_1000_pairs", played.whole_life, "gas", dimensions, lifted)
        else:
            yield Row("close_1000_pairs", None, "gas", dimensions, played)
