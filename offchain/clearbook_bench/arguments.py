"""The options that the benchmarks share. All are checked before any work is done."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

import click

from clearbook.chain.limits import GAS_CAP
from clearbook_bench.plan import FORKS, LIFTED_GAS, Plan, Pricing
from clearbook_bench.results.outputs import FILE, Outputs, output_options
from clearbook_bench.results.rows import Row, as_dicts
from clearbook_cli.options import Command, stacked
from clearbook_cli.report.page import Table

_MOST_ORDERS = 100_000
_LEAST_GAS = 30_000


@dataclass(frozen=True)
class Benchmark:
    """What one benchmark can measure, and its default sizes."""

    venues: tuple[str, ...]
    orders: str
    istanbul_orders: str | None
    """None if it cannot run under Istanbul."""
    measures_refunds: bool = False
    """Then it cannot run under Amsterdam, whose node does not tell them."""

    @property
    def forks(self) -> tuple[str, ...]:
        left_out = {"istanbul": not self.istanbul_orders, "amsterdam": self.measures_refunds}
        return tuple(fork for fork in FORKS if not left_out.get(fork))


def shared(benchmark: Benchmark) -> Callable[[Command], Command]:
    """The command takes these as keywords, and hands them to `Arguments`."""
    smaller = benchmark.istanbul_orders not in (None, benchmark.orders)
    usual = benchmark.orders + (f"; under istanbul {benchmark.istanbul_orders}" if smaller else "")
    queue_help = "A queue's name, or your own as path/My.sol:MyQueue, which joins the five. Repeat it, or use commas."
    limit_help = f"For one transaction. Default: {GAS_CAP}, or the paper's under istanbul."
    decorators = [
        click.option("--venues", metavar="A,B", help=f"Of {', '.join(benchmark.venues)}. Default: all."),
        *([click.option("--queue", multiple=True, metavar="Q", help=queue_help)] * ("lissy" in benchmark.venues)),
        click.option("--orders", metavar="N,N", help=f"The sizes of the books, in orders. Default: {usual}."),
        click.option(
            "--hardfork", default=FORKS[0], show_default=True, metavar="A,B", help=f"Of {', '.join(benchmark.forks)}."
        ),
        click.option("--gas-limit", type=click.IntRange(_LEAST_GAS, LIFTED_GAS), metavar="GAS", help=limit_help),
        click.option("--seed", type=int, default=1, show_default=True, help="The same seed gives the same gas."),
        click.option("--gas-price-gwei", metavar="PRICE", help="With --eth-usd, adds the cost in dollars."),
        click.option("--eth-usd", metavar="PRICE", help="Dollars for one ETH."),
        click.option("--plot", type=FILE, metavar="FILE.svg", help="Also write the main plot."),
        output_options,
    ]
    return stacked(*decorators)


@dataclass(frozen=True, kw_only=True)
class Arguments(Outputs):
    venues: str | None
    queue: Sequence[str] = ()
    variant: Sequence[str] = ()
    orders: str | None
    hardfork: str
    gas_limit: int | None
    seed: int
    gas_price_gwei: str | None
    eth_usd: str | None

    def plan(self, benchmark: Benchmark) -> Plan:
        venues = chosen("--venues", self.venues, benchmark.venues)
        if (self.queue or self.variant) and "lissy" not in venues:
            flag = "--queue" if self.queue else "--variant"
            raise click.UsageError(f"{flag} is for the lissy venue; add it to --venues.")
        queues, sources = _queues(self.queue or ["list-mapping"] * bool(self.variant))
        variants, variant_sources = _variants(self.variant)
        self.check(*sources, *variant_sources)
        return Plan(
            forks=chosen("--hardfork", self.hardfork, benchmark.forks),
            orders=sizes(benchmark.orders if self.orders is None else self.orders),
            istanbul_orders=sizes(self.orders or benchmark.istanbul_orders or benchmark.orders),
            venues=venues,
            queues=queues,
            variants=variants,
            gas_limit=self.gas_limit,
            seed=self.seed,
            pricing=self._pricing(),
        )

    def publish_gas(self, name: str, plan: Plan, rows: Sequence[Row], tables: Iterable[Table]) -> None:
        dicts = as_dicts(rows, plan.pricing)
        self.publish(name, plan, rows, rows=dicts, tables=tables, notes=plan.notes, fork=",".join(plan.forks))

    def _pricing(self) -> Pricing | None:
        if self.gas_price_gwei is None and self.eth_usd is None:
            return None
        if self.gas_price_gwei is None or self.eth_usd is None:
            raise click.UsageError("A cost in dollars needs both --gas-price-gwei and --eth-usd.")
        return Pricing(_price("--gas-price-gwei", self.gas_price_gwei), _price("--eth-usd", self.eth_usd))


def seed_option(made: str) -> Callable[[Command], Command]:
    """For the benchmarks that seed NumPy, which takes no negative number."""
    text = f"The same seed gives the same {made}."
    return click.option("--seed", type=click.IntRange(0), default=1, show_default=True, help=text)


def count_option(
    flag: str, least: int, most: int, text: str, default: int | None = None
) -> Callable[[Command], Command]:
    return click.option(
        flag, type=click.IntRange(least, most), default=default, show_default=True, metavar="N", help=text
    )


tokens_option = click.option(
    "--tokens", default="2,10,50", show_default=True, metavar="N,N", help="The numbers of tokens."
)


def chosen(option: str, text: str | None, known: Collection[str]) -> tuple[str, ...]:
    """The names in an option's value, or all that are known if it was not given."""
    if text is None:
        return tuple(known)
    names = tuple(dict.fromkeys(name.lower() for name in _split(text)))
    if unknown := [name for name in names or [""] if name not in known]:
        raise click.UsageError(f"{option} does not take {unknown[0]!r} here; use {', '.join(known)}.")
    return names


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def sizes(text: str, most: int = _MOST_ORDERS, option: str = "--orders") -> tuple[int, ...]:
    parts = _split(text)
    # A leading zero is refused, so that 1,000 is not read as two sizes.
    if not parts or not all(re.fullmatch(r"[1-9][0-9]{0,8}", part) and int(part) <= most for part in parts):
        raise click.UsageError(f"{option} takes whole numbers from 1 to {most}, like 10,100,1000.")
    return tuple(sorted(set(map(int, parts))))


def numbers(option: str, text: str, least: int, most: int) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(re.fullmatch(r"[0-9]{1,3}", part) and least <= int(part) <= most for part in parts):
        raise click.UsageError(f"{option} takes whole numbers from {least} to {most}, like 2,8.")
    return sorted(set(map(int, parts)))


def _price(option: str, text: str) -> Decimal:
    try:
        if 0 < (price := Decimal(text)) <= 10**7:
            return price
    except InvalidOperation:
        pass
    raise click.UsageError(f"{option} takes a number above 0 and up to 10000000, like 2.5; {text!r} is not one.")


def _queues(given: Sequence[str]) -> tuple[dict[str, str], list[Path]]:
    """The queues by their labels, and the files of the user's own. These join the five unless some are named."""
    from clearbook.venues.lissy.queues import QUEUES, UNTIDY_QUEUES, own_queue

    known = QUEUES | UNTIDY_QUEUES
    choices = list(dict.fromkeys(choice for text in given for choice in _split(text) or [text]))
    own = {choice: own_queue(choice) for choice in choices if choice not in known}
    queues = {name: name for name in [choice for choice in choices if choice in known] or QUEUES}
    taken = [*known, "call", "call-signed", "book", "batch", "batch-signed", *(name for _, name in own.values())]
    queues |= {name if taken.count(name) == 1 else choice: choice for choice, (_, name) in own.items()}
    return queues, [file for file, _ in own.values()]


def _variants(given: Sequence[str]) -> tuple[dict[str, str], list[Path]]:
    """The variants by their labels, and the files of the user's own. These join the paper's unless some are named."""
    from clearbook.venues.lissy.variants import VARIANTS, own_variant

    choices = list(dict.fromkeys(choice for text in given for choice in _split(text) or [text]))
    own = {choice: found for choice in choices if (found := own_variant(choice))}
    variants = {name: name for name in [choice for choice in choices if choice not in own] or ["paper"]}
    taken = [*VARIANTS, *(name for _, name in own.values())]
    variants |= {name if taken.count(name) == 1 else choice: choice for choice, (_, name) in own.items()}
    return variants, [file for file, _ in own.values()]
