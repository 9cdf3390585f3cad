"""Six batches of the same 200 traders on two tokens, with their funds in the exchange: direct, and signed."""

import random
from collections.abc import Iterator

from clearbook_bench.batch.close import as_chain_order
from clearbook_bench.batch.harness import BatchHarness
from clearbook_bench.batch.targets import QUOTES, ROUND_TRADERS, ROUNDS
from clearbook_bench.chains.chain import Gas
from clearbook_bench.chains.forks import open_chain
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Row, gas_row, if_past_limit, mean, past_limit
from clearbook_bench.workloads.pair import around_2000
from clearbook_bench.workloads.ring import Book

_FUNDS = 10**27


def measure(plan: Plan, fork: str) -> list[Row]:
    with open_chain(fork) as chain:
        harness, rng = BatchHarness(chain, 2), random.Random(plan.seed)
        books = [
            [(f"trader {n}", as_chain_order(harness.terms, each)) for n, each in enumerate(orders)]
            for orders in (around_2000(ROUND_TRADERS, rng) for _ in range(ROUNDS))
        ]
        harness.fund_each([name for name, _ in books[0]], _FUNDS)
        chain.save()
        figures = list(_direct(harness, books, plan.limit(fork)))
        chain.restore()
        figures += _signed(harness, books, plan.limit(fork))
    return [gas_row(name, gas, {"venue": "batch", "fork": fork, "rounds": ROUNDS}, why) for name, gas, why in figures]


_Figure = tuple[str, int, str | None]
"""A name, the gas for each order, and the problem if a transaction is past the limit."""


def _direct(harness: BatchHarness, books: list[Book], limit: int) -> Iterator[_Figure]:
    places, closes = [], []
    for batch, book in enumerate(books, 1):
        places += harness.place(book)
        closes += harness.close(batch, book, limit)
    problem = if_past_limit("a place", max(places), limit)
    yield "place_returning", mean(places[ROUND_TRADERS:]), problem
    yield "life_direct", round((sum(places) + _used(closes)) / len(places)), problem or _problem(closes, limit)

    quotes = [order for _, order in books[0][:QUOTES]]
    gas = harness.requote(books[0][0][0], quotes)
    yield "update_each", round(gas / QUOTES), if_past_limit("an update", gas, limit)


def _signed(harness: BatchHarness, books: list[Book], limit: int) -> Iterator[_Figure]:
    bundles, closes = [], []
    for batch, book in enumerate(books, 1):
        bundles.append(harness.relay(book, limit, nonce=batch - 1))
        closes += harness.close(batch, book, limit)
    sent = [gas for each in bundles for gas in each] + closes
    yield "relayed_returning", round(sum(map(_used, bundles[1:])) / (ROUNDS - 1) / ROUND_TRADERS), _problem(sent, limit)
    yield "life_signed", round(_used(sent) / ROUNDS / ROUND_TRADERS), _problem(sent, limit)


def _used(sent: list[Gas]) -> int:
    return sum(each.used for each in sent)


def _problem(sent: list[Gas], limit: int) -> str | None:
    return None if all(each.fits for each in sent) else past_limit("a transaction", limit)
