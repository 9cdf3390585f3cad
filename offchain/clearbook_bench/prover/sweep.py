"""SPEEDEX's Figure 2: the fewest offers that tâtonnement needs, for each commission and tolerance."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache

from clearbook.orders.batch import Batch
from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook_bench.prover.cases import Case
from clearbook_bench.prover.dense import make_book
from clearbook_bench.prover.plan import ProverPlan
from clearbook_bench.prover.timing import figures_of

_SIZES = (100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
_SECONDS = 0.25


def measure(plan: ProverPlan) -> Iterator[Case]:
    powers, books = ((5, 10, 15, 20), 5) if plan.full else ((5, 10, 15), 3)

    @cache
    def book(orders: int, number: int) -> Batch:
        return make_book(plan.seed + number, "cycles", orders)

    for commission in powers:
        for tolerance in powers:
            fewest = fewest_offers(Rules(Fraction(1, 2**commission), Fraction(1, 2**tolerance)), book, books)
            yield Case(
                "sweep",
                {"commission": f"2^-{commission}", "tolerance": f"2^-{tolerance}", "books": books},
                {"fewest_offers": fewest},
                None if fewest else f"no size up to {_SIZES[-1]:,} was enough",
            )


def fewest_offers(rules: Rules, book: Callable[[int, int], Batch], books: int, seconds: float = _SECONDS) -> int | None:
    """The first size at which each of the books has an equilibrium in time. `book` takes a size and a number."""

    def is_solved(batch: Batch) -> bool:
        figures = figures_of(search(batch, rules, Settings(method="tatonnement", time_limit=seconds)))
        return bool(figures["equilibrium"]) and figures["solve"] <= seconds

    return next((size for size in _SIZES if all(is_solved(book(size, n)) for n in range(books))), None)
