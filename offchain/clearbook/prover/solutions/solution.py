"""A solved batch, in the units of its source."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from clearbook.errors import InputError
from clearbook.orders.amounts import EXACT, from_atoms, plain
from clearbook.orders.batch import Batch, Indexes, Integers, integers
from clearbook.orders.limit import LimitOrder
from clearbook.orders.multi_token import BatchOrder
from clearbook.prover.check import Rules
from clearbook.prover.result import Result
from clearbook.prover.solutions.explain import explain_order
from clearbook.prover.solutions.labels import rounded
from clearbook.quoting import quoted

ORDER_COLUMNS = ("order", "trader", "sell", "buy", "max_sell", "max_buy", "min_price", "sold", "bought", "left_out")

_SOLVE_STAGES = ("prepare", "prices", "lp", "fills")
_LIMIT_DIGITS = 100
_UTILITY_PLACES = 12


class BatchFill(NamedTuple):
    """What an order of a batch traded."""

    order: int
    trader: str
    sell: str
    buy: str
    sold: Decimal
    bought: Decimal


class Solution:
    """One price for each token, and the fills at those prices. It has passed the exact check of rules 1 to 3.

    Amounts and prices are exact. For a Gnosis instance they count atoms, and tokens go by their ids.
    """

    def __init__(self, batch: Batch, rules: Rules, result: Result, *, method: str, read_seconds: float) -> None:
        self._batch, self._rules, self._result = batch, rules, result
        self._method, self._read_seconds = method, read_seconds
        self._optimum = result.optimum
        self._names = [token.name for token in batch.tokens]

    def __repr__(self) -> str:
        verdict = "an equilibrium" if self.equilibrium else f"{len(self.left_out):,} left out"
        return f"<Solution: {len(self._traded):,} of {len(self._batch):,} orders trade, {verdict}>"

    @property
    def equilibrium(self) -> bool:
        """Whether the exact check found that rule 4 holds too."""
        return self._result.verdict.is_equilibrium

    @property
    def method(self) -> str:
        return self._method

    @property
    def commission(self) -> Decimal:
        return _exact(self._rules.commission)

    @property
    def tolerance(self) -> Decimal:
        return _exact(self._rules.tolerance)

    @property
    def reference(self) -> str | None:
        """The token whose price is 1. None if there are no tokens."""
        return None if self._result.reference is None else self._names[self._result.reference]

    @cached_property
    def prices(self) -> dict[str, Decimal]:
        """Only tokens of one rank trade with each other, so only their prices can be compared."""
        pairs = zip(self._batch.tokens, self._result.clearing.prices, strict=True)
        return {token.name: from_atoms(price, -token.decimals) for token, price in pairs}

    @cached_property
    def ranks(self) -> dict[str, int]:
        return dict(zip(self._names, map(int, self._result.clearing.ranks), strict=True))

    @cached_property
    def fills(self) -> dict[int, BatchFill]:
        """The orders that trade, by their numbers."""
        return {fill.order: fill for fill in self._fills(self._traded)}

    @cached_property
    def volumes(self) -> dict[str, Decimal]:
        """How much of each token is sold."""
        return self._by_token(self._sold_atoms)

    @cached_property
    def commissions(self) -> dict[str, Decimal]:
        """How much of each token is sold and not bought."""
        if self._optimum:
            return self._by_token(integers(self._optimum.surplus))
        bought = self._sums(self._batch.buy, self._result.clearing.bought[self._traded])
        return self._by_token(self._sold_atoms - bought)

    @cached_property
    def volume(self) -> Decimal:
        """The worth of all that is sold, in the reference token."""
        return from_atoms(self._worth(self._sold_atoms), 0)

    @cached_property
    def utility(self) -> Decimal:
        """The worth of what orders buy beyond what their limits ask, in the reference token, to 12 digits."""
        batch, clearing, traded = self._batch, self._result.clearing, self._traded
        asked = clearing.sold[traded] * batch.limit_numerator[traded] * 10**_UTILITY_PLACES
        gains = clearing.bought[traded] * 10**_UTILITY_PLACES - asked // batch.limit_denominator[traded]
        return from_atoms(rounded(self._worth(self._sums(batch.buy, gains)), 12), _UTILITY_PLACES)

    @cached_property
    def left_out(self) -> list[int]:
        """The numbers of the orders for which rule 4 fails."""
        return [
            int(self._batch.numbers[each.order]) for each in self._result.verdict.left_out if each.order is not None
        ]

    @property
    def lost_utility(self) -> float:
        """What orders in the money would gain by what they did not trade, as a share of all that they could gain."""
        return float(self._result.lost_utility)

    @property
    def timed_out(self) -> bool:
        return bool(self._result.timed_out)

    @property
    def status(self) -> str | None:
        """A model's: `optimal` if the gap is within the one asked for, `time_limit`, or else `feasible`.

        Like the next four, it is None for a method that is not an optimisation model.
        """
        return self._optimum.status if self._optimum else None

    @property
    def objective(self) -> str | None:
        return self._optimum.objective if self._optimum else None

    @property
    def objective_value(self) -> Decimal | None:
        """Of these fills, in the reference token, to 12 digits."""
        return from_atoms(self._optimum.value, 0) if self._optimum else None

    @property
    def bound(self) -> Decimal | None:
        """The best value that the solver has not ruled out."""
        return from_atoms(self._optimum.bound, 0) if self._optimum else None

    @property
    def gap(self) -> float | None:
        """How far the bound is from the value, as a share."""
        return self._optimum.gap if self._optimum else None

    @property
    def notes(self) -> list[str]:
        """What a model assumed, such as the bounds on prices."""
        return list(self._optimum.notes) if self._optimum else []

    @property
    def seconds(self) -> dict[str, float]:
        """For `read`, `solve` and `check`, and for the stages of the solve: `prepare`, `prices`, `lp` and `fills`.

        A model that has a start adds `first`, the time until that had passed the check.
        """
        first = self._optimum.first_seconds if self._optimum else None
        stages = {stage: self._result.seconds.get(stage, 0.0) for stage in _SOLVE_STAGES}
        check = self._result.seconds.get("check", 0.0)
        return {
            "read": self._read_seconds,
            "solve": sum(stages.values()),
            "check": check,
            "load": self._result.seconds["load"],
            **stages,
            **({} if first is None else {"first": first}),
        }

    def explain(self, order: int | BatchOrder | LimitOrder | BatchFill) -> str:
        """Why an order traded what it did. Give its number, the order as `read_orders` returned it, or its fill."""
        number = order.order if isinstance(order, BatchFill) else getattr(order, "number", order)
        index = order_index(self._batch, number)
        return explain_order(self._batch, self._rules, self._result.clearing, self._result.verdict, index)

    def _order_rows(self) -> Iterator[tuple[Any, ...]]:
        """Every order, under `ORDER_COLUMNS`. A limit that no decimal can write, such as 1/3, has 28 digits."""
        batch, left_out = self._batch, set(self.left_out)
        for index, fill in enumerate(self._fills(np.arange(len(batch)))):
            sell, buy = batch.tokens[batch.sell[index]].decimals, batch.tokens[batch.buy[index]].decimals
            max_sell, max_buy = batch.max_sell[index], batch.max_buy[index]
            limit = Fraction(batch.limit_numerator[index], batch.limit_denominator[index])
            is_decimal = pow(10, 1000, limit.denominator) == 0
            yield (
                *fill[:4],
                None if max_sell is None else from_atoms(max_sell, sell),
                None if max_buy is None else from_atoms(max_buy, buy),
                from_atoms(rounded(limit, _LIMIT_DIGITS if is_decimal else 28), buy - sell) if limit else None,
                *fill[4:],
                fill.order in left_out,
            )

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each order, whether it trades or not. Amounts are `Decimal`."""
        import pandas  # type: ignore[import-untyped, unused-ignore]

        return pandas.DataFrame(list(self._order_rows()), columns=list(ORDER_COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        """The document that `clearbook solve --json` prints and `verify` takes, ready for `json.dump`."""
        return {
            "equilibrium": self.equilibrium,
            "commission": plain(self.commission),
            "tolerance": plain(self.tolerance),
            "reference": self.reference,
            "prices": _as_text(self.prices),
            "ranks": dict(self.ranks),
            "orders": [
                {"order": fill.order, "sold": plain(fill.sold), "bought": plain(fill.bought)}
                for fill in self._fills(self._traded)
            ],
            "method": self.method,
            "left_out": list(self.left_out),
            "lost_utility": self.lost_utility,
            "volume": plain(self.volume),
            "utility": plain(self.utility),
            "volumes": _as_text(self.volumes),
            "commissions": _as_text(self.commissions),
            "timed_out": self.timed_out,
            "status": self.status,
            "objective": self.objective,
            "objective_value": None if self.objective_value is None else plain(self.objective_value),
            "bound": None if self.bound is None else plain(self.bound),
            "gap": self.gap,
            "notes": self.notes,
            "seconds": {name: round(seconds, 6) for name, seconds in self.seconds.items()},
        }

    @cached_property
    def _traded(self) -> Indexes:
        return np.flatnonzero(self._result.clearing.sold)

    @cached_property
    def _sold_atoms(self) -> Integers:
        return self._sums(self._batch.sell, self._result.clearing.sold[self._traded])

    def _sums(self, tokens: Indexes, amounts: Integers) -> Integers:
        """By token. `amounts` are those of the orders that trade."""
        sums = np.zeros(len(self._names), dtype=object)
        np.add.at(sums, tokens[self._traded], amounts)
        return sums

    def _by_token(self, atoms: Integers) -> dict[str, Decimal]:
        return {
            token.name: from_atoms(each, token.decimals) for token, each in zip(self._batch.tokens, atoms, strict=True)
        }

    def _worth(self, atoms: Integers) -> Decimal:
        return reduce(EXACT.add, map(EXACT.multiply, self._result.clearing.prices, atoms), Decimal(0))

    def _fills(self, indexes: Indexes) -> Iterator[BatchFill]:
        batch, clearing = self._batch, self._result.clearing
        columns = batch.numbers, batch.owner, batch.sell, batch.buy, clearing.sold, clearing.bought
        for number, owner, sell, buy, sold, bought in zip(*(each[indexes].tolist() for each in columns), strict=True):
            sells, buys = batch.tokens[sell], batch.tokens[buy]
            amounts = from_atoms(sold, sells.decimals), from_atoms(bought, buys.decimals)
            yield BatchFill(number, batch.traders[owner], sells.name, buys.name, *amounts)


def order_rows(solution: Solution) -> Iterator[tuple[Any, ...]]:
    """For `solve --csv`. It is no method, since those are the package's public surface."""
    return solution._order_rows()


def order_index(batch: Batch, number: object) -> int:
    if isinstance(number, int | np.integer) and (found := np.flatnonzero(batch.numbers == number)).size:
        return int(found[0])
    raise no_such_order(batch, quoted(number))


def no_such_order(batch: Batch, number: str) -> InputError:
    if not len(batch):
        return InputError(f"there is no order {number}; the batch is empty")
    first, last = batch.numbers[0], batch.numbers[-1]
    gaps = "" if last == len(batch) else ", without those that were cancelled"
    return InputError(f"there is no order {number}; the batch has orders {first} to {last}{gaps}")


def _exact(share: Fraction) -> Decimal:
    """Shares come as decimals or powers of two, which both end within these digits."""
    return from_atoms(rounded(share, 1000), 0)


def _as_text(numbers: dict[str, Decimal]) -> dict[str, str]:
    return {name: plain(number) for name, number in numbers.items()}
