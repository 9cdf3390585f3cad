"""A solved batch for people, in the terminal and in a report: tokens by alias, and numbers to nine digits."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from heapq import nlargest
from typing import TypeAlias

from clearbook.orders.amounts import EXACT, count
from clearbook.orders.batch import Batch
from clearbook.prover.solutions.labels import Labels, figure, rounded
from clearbook.prover.solutions.solution import Solution, order_index
from clearbook_cli.terminal.text import Cell

Rows: TypeAlias = tuple[list[str], list[list[Cell]]]
"""A header, and the rows under it."""


class SolutionTables:
    def __init__(self, batch: Batch, solution: Solution) -> None:
        self._batch, self._solution = batch, solution
        self.labels = Labels(batch)
        self._indexes = {token.name: index for index, token in enumerate(batch.tokens)}
        self._reference = self._indexes.get(solution.reference or "", 0)

    def summary(self) -> list[str]:
        solution, fills = self._solution, len(self._solution.fills)
        if not len(self._batch):
            return ["There are no orders."]
        start = f"{count(len(self._batch), 'order')} on {count(len(self._used), 'token')}"
        if fills:
            volume, utility = (figure(self._shown(solution.reference, n)) for n in (solution.volume, solution.utility))
            unit = self.labels.names[self._reference]
            lines = [f"{start}: {fills:,} traded, for a volume of {volume} {unit} and a utility of {utility} {unit}."]
        else:
            lines = [f"{start}: nothing traded."]
        if solution.equilibrium:
            lines.append("This is an equilibrium: the exact check confirms all four rules, so nobody is left out.")
        else:
            lines.append(
                f"This is not an equilibrium. It is safe, but leaves out {count(len(solution.left_out), 'order')}, "
                f"and loses {100 * solution.lost_utility:.3g}% of the utility."
            )
        if solution.status:
            lines.append(self._optimality())
        elif solution.timed_out:
            lines.append("The search stopped at the time limit.")
        return lines

    def _optimality(self) -> str:
        solution = self._solution
        value, bound = (
            figure(self._shown(solution.reference, n or Decimal(0))) for n in (solution.objective_value, solution.bound)
        )
        start = {
            "optimal": f"{solution.method} proved it optimal",
            "time_limit": f"{solution.method} stopped at the time limit, with the best so far",
        }.get(str(solution.status), f"{solution.method} ended, but its answer in whole atoms is not proved optimal")
        name = str(solution.objective).replace("-", " ")
        return f"{start}: the {name} is {value} and its bound {bound}, a gap of {percent(solution.gap or 0)}."

    def notes(self) -> list[str]:
        notes = self._solution.notes
        if self._has_ranks:
            notes.append("No cycle of orders joins tokens of different ranks, so their prices cannot be compared.")
        described = [self._batch.tokens[token].alias_decimals is not None for token in self._used]
        if any(described) and not all(described):
            notes.append("A token whose decimals the instance does not give is counted in atoms, under its id.")
        return notes

    def tokens(self) -> Rows:
        solution, header = self._solution, ["token", "price", "sold", "commission"]
        if not self._used:
            return header, []
        header[1] = f"price in {self.labels.names[self._reference]}"
        rows: list[list[Cell]] = []
        for token in self._used:
            name = self._batch.tokens[token].name
            price = EXACT.scaleb(solution.prices[name], self._shift(token) - self._shift(self._reference))
            amounts = (_cell(self._shown(name, each[name])) for each in (solution.volumes, solution.commissions))
            rows.append([self.labels.names[token], _cell(price), *amounts, *[solution.ranks[name]] * self._has_ranks])
        return header + ["rank"] * self._has_ranks, rows

    def fills(self, most: int) -> Rows:
        """If they do not all fit, those of the most worth."""
        prices, fills = self._solution.prices, self._solution.fills.values()
        largest = nlargest(most, fills, key=lambda fill: EXACT.multiply(fill.sold, prices[fill.sell]))
        rows: list[list[Cell]] = [
            [
                *(fill.order, fill.trader),
                *(_cell(self._shown(fill.sell, fill.sold)), self.labels.names[self._indexes[fill.sell]]),
                *(_cell(self._shown(fill.buy, fill.bought)), self.labels.names[self._indexes[fill.buy]]),
            ]
            for fill in sorted(largest)
        ]
        return ["order", "trader", "sold", "of", "bought", "of"], rows

    def left_out(self, most: int) -> Rows:
        batch, labels, solution = self._batch, self.labels, self._solution
        rows: list[list[Cell]] = []
        for number in solution.left_out[:most]:
            index = order_index(batch, number)
            sell, buy = int(batch.sell[index]), int(batch.buy[index])
            limit = labels.whole_rate(sell, buy, Fraction(batch.limit_numerator[index], batch.limit_denominator[index]))
            prices = [EXACT.scaleb(solution.prices[batch.tokens[n].name], self._shift(n)) for n in (sell, buy)]
            rate = (1 - Fraction(solution.commission)) * Fraction(prices[0]) / Fraction(prices[1])
            trader = batch.traders[batch.owner[index]]
            rows.append([number, trader, labels.names[sell], labels.names[buy], _cell(limit), _cell(rate)])
        return ["order", "trader", "sells", "for", "limit", "rate"], rows

    def shares(self) -> dict[tuple[int, int], float]:
        """Each traded pair's share of the volume, by the token sold and the token bought."""
        sold: dict[tuple[str, str], Decimal] = {}
        for fill in self._solution.fills.values():
            sold[fill.sell, fill.buy] = EXACT.add(sold.get((fill.sell, fill.buy), 0), fill.sold)
        prices, volume = self._solution.prices, Fraction(self._solution.volume)
        return {
            (self._indexes[sell], self._indexes[buy]): float(Fraction(EXACT.multiply(amount, prices[sell])) / volume)
            for (sell, buy), amount in sold.items()
        }

    @cached_property
    def orders_by_pair(self) -> Counter[tuple[int, int]]:
        return Counter(zip(self._batch.sell.tolist(), self._batch.buy.tolist(), strict=True))

    @cached_property
    def _used(self) -> list[int]:
        return sorted({token for pair in self.orders_by_pair for token in pair})

    @cached_property
    def _has_ranks(self) -> bool:
        return len({self._solution.ranks[self._batch.tokens[token].name] for token in self._used}) > 1

    def _shift(self, token: int) -> int:
        return self.labels.decimals[token] - self._batch.tokens[token].decimals

    def _shown(self, name: str | None, amount: Decimal) -> Decimal:
        return EXACT.scaleb(amount, -self._shift(self._indexes[name or ""]))


def comparison(solutions: Sequence[Solution]) -> Rows:
    """A row for each method, in the units of the JSON."""
    header = ["method", "equilibrium", "traded", "left out", "volume", "utility", "lost utility", "seconds"]
    rows: list[list[Cell]] = [
        [
            *(each.method, "yes" if each.equilibrium else "no", len(each.fills), len(each.left_out)),
            *(rounded(each.volume, 9), rounded(each.utility, 9)),
            *(Decimal(f"{each.lost_utility:.3g}"), Decimal(f"{each.seconds['solve']:.3g}")),
        ]
        for each in solutions
    ]
    if not any(each.status for each in solutions):
        return header, rows
    seeks_more = any(each.objective not in (None, "volume") for each in solutions)
    for row, each in zip(rows, solutions, strict=True):
        if seeks_more:
            row += [each.objective, None if each.objective_value is None else rounded(each.objective_value, 9)]
        row += [each.status, None if each.gap is None else round(Decimal(each.gap), 6)]
    return [*header, *["objective", "value"] * seeks_more, "status", "gap"], rows


def shared_notes(solutions: Sequence[Solution]) -> list[str]:
    return list(dict.fromkeys(note for each in solutions for note in each.notes))


def percent(share: float) -> str:
    return f"{figure(round(Decimal(share), 6) * 100, 3)}%"


def _cell(number: Decimal | Fraction) -> Cell:
    """A table writes a `Decimal` in full, so one that needs an exponent goes as text."""
    text = figure(number)
    return text if "e" in text else Decimal(text)
