"""An exact equilibrium by complementary pivoting (Lemke's method), from any starting prices.

Each price has its start as a floor, and each token's demand may exceed its supply by an allowance. A price leaves its
floor only while its token uses the whole allowance. With a large enough allowance the start itself qualifies. From
there the points that qualify form a line of straight segments, which this module follows until the allowance is gone.
Excess demands sum to zero, so then every token balances.

The line cannot end anywhere else. If some prices rose without bound, their tokens would be sold and not bought, so they
could not be in excess demand. That needs a cycle through every token, and a limit and a `max_sell` for every order, as
on chain. Ties would let the line fork, so the caller perturbs the curves and the floors.

It works in the current decimal context, which must be wide enough to tell the allowance from the largest order.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto

from clearbook.prover.equilibrium.curves import SupplyCurve

_ZERO, _ONE = Decimal(0), Decimal(1)
_AT_FLOOR = -1
"""Stands for every cluster whose prices cannot move, and for the allowance among the unknowns."""


class _Bound(Enum):
    """What can end a segment. The first two belong to a token, and the next four to a curve."""

    FLOOR = auto()
    SLACK = auto()
    EMPTY = auto()
    FULL = auto()
    STEP_ABOVE = auto()
    STEP_BELOW = auto()
    END = auto()


_Event = tuple[_Bound, int]


@dataclass
class _Vector:
    """A point on the line, or the direction of a segment."""

    prices: list[Decimal]
    marginal: dict[int, Decimal]
    """For each curve that stands at a limit, the value that the orders with that limit sell."""
    slack: dict[int, Decimal]
    """For each token at its floor, the part of its allowance that it does not use."""
    allowance: Decimal
    """In multiples of each token's weight."""


class Pivoting:
    def __init__(self, curves: Sequence[SupplyCurve], floors: Sequence[Decimal], weights: Sequence[Decimal]) -> None:
        """`weights` are the values by which the tokens may still be in excess demand at the end."""
        self._curves, self._floors, self._weights = curves, floors, weights
        self.passed = [curve.passed(floors) for curve in curves]
        self.pivots = 0
        excess = self._excess_demand(floors)
        allowance = max(_ONE, *(each / weight for each, weight in zip(excess, weights, strict=True)))
        slack = {token: allowance * weight - excess[token] for token, weight in enumerate(weights)}
        self._point = _Vector(list(floors), {}, slack, allowance)

    @property
    def prices(self) -> list[Decimal]:
        return self._point.prices

    @property
    def marginal(self) -> dict[int, Decimal]:
        return self._point.marginal

    def run(self, most_pivots: int, is_late: Callable[[], bool]) -> bool:
        """Whether it reached an equilibrium."""
        point = self._point
        if point.allowance == 1:
            return True
        event: _Event | None = _Bound.SLACK, min(point.slack, key=point.slack.__getitem__)
        while event is not None and self.pivots < most_pivots and not is_late():
            if event[0] is _Bound.END:
                return True
            self.pivots += 1
            event = self._follow_segment(self._cross(event))
        return False

    def _cross(self, event: _Event) -> _Event:
        """Change the state at a bound. Returns the complementary bound, which the next segment must move away from."""
        (bound, index), point = event, self._point
        if bound is _Bound.FLOOR:
            point.slack[index] = _ZERO
            return _Bound.SLACK, index
        if bound is _Bound.SLACK:
            del point.slack[index]
            return _Bound.FLOOR, index
        curve = self._curves[index]
        if bound is _Bound.STEP_BELOW:
            self.passed[index] -= 1
            if curve.is_limit(self.passed[index]):
                point.marginal[index] = curve.jump(self.passed[index], point.prices)
                return _Bound.FULL, index
        elif bound is _Bound.STEP_ABOVE and curve.is_limit(self.passed[index]):
            point.marginal[index] = _ZERO
            return _Bound.EMPTY, index
        point.marginal.pop(index, None)
        if bound in (_Bound.EMPTY, _Bound.STEP_BELOW):
            return _Bound.STEP_ABOVE, index
        self.passed[index] += 1
        return _Bound.STEP_BELOW, index

    def _follow_segment(self, left: _Event) -> _Event | None:
        """Move away from the bound `left`, up to the next one. None if there is no next."""
        point = self._point
        direction, growth = self._direction()
        if (speed := self._distance(left, direction)) == 0:
            return None
        sign = 1 if speed > 0 else -1
        nearest, length = None, _ZERO
        for event in self._bounds(growth, sign):
            if (speed := -sign * self._distance(event, direction)) > 0:
                distance = self._distance(event, point)
                distance -= self._floors[event[1]] if event[0] is _Bound.FLOOR else event[0] is _Bound.END
                if nearest is None or distance < length * speed:
                    nearest, length = event, distance / speed
        length *= sign
        point.prices = [price + length * change for price, change in zip(point.prices, direction.prices, strict=True)]
        point.allowance += length * direction.allowance
        for values, changes in (point.marginal, direction.marginal), (point.slack, direction.slack):
            for index in values:
                values[index] += length * changes[index]
        return nearest

    def _bounds(self, growth: Sequence[Decimal], sign: int) -> Iterator[_Event]:
        point = self._point
        yield _Bound.END, 0
        for token in range(len(growth)):
            yield _Bound.SLACK if token in point.slack else _Bound.FLOOR, token
        for index in point.marginal:
            yield from ((_Bound.EMPTY, index), (_Bound.FULL, index))
        for index, (curve, passed) in enumerate(zip(self._curves, self.passed, strict=True)):
            if growth[curve.sell] != growth[curve.buy]:
                if (growth[curve.sell] > growth[curve.buy]) == (sign > 0):
                    if passed < len(curve.ratios):
                        yield _Bound.STEP_ABOVE, index
                elif passed and curve.ratios[passed - 1]:
                    yield _Bound.STEP_BELOW, index

    def _distance(self, event: _Event, vector: _Vector) -> Decimal:
        """The linear part of how far a point is from a bound. Of a direction, how fast that grows."""
        bound, index = event
        if bound is _Bound.END:
            return vector.allowance
        if bound is _Bound.FLOOR:
            return vector.prices[index]
        if bound is _Bound.SLACK:
            return vector.slack[index]
        if bound is _Bound.EMPTY:
            return vector.marginal[index]
        curve, passed, prices = self._curves[index], self.passed[index], vector.prices
        if bound is _Bound.FULL:
            return curve.jump(passed, prices) - vector.marginal[index]
        if bound is _Bound.STEP_ABOVE:
            return curve.ratios[passed] * prices[curve.buy] - prices[curve.sell]
        return prices[curve.sell] - curve.ratios[passed - 1] * prices[curve.buy]

    def _direction(self) -> tuple[_Vector, list[Decimal]]:
        """The one direction, up to its sign, that keeps every equation. Also how fast each price grows, as a share.

        Marginal curves join the tokens into trees, called clusters, and the prices of a cluster move together.
        """
        point, tokens = self._point, len(self._floors)
        cluster, branches = self._clusters()
        direction = _Vector([_ZERO] * tokens, {}, {}, _ZERO)
        growth = [_ZERO] * tokens
        # Two tokens of one cluster are at their floors, so only the trade between them can change.
        second = next((token for token, _ in branches if token in point.slack), None)
        if second is None:
            rates = _null_vector(self._equations(cluster))
            growth = [_ZERO if each == _AT_FLOOR else rates[each] for each in cluster]
            direction.prices = [price * rate for price, rate in zip(point.prices, growth, strict=True)]
            direction.allowance = rates[_AT_FLOOR]

        excess = self._excess_demand(direction.prices)
        spare = [direction.allowance * weight - each for weight, each in zip(self._weights, excess, strict=True)]
        if second is not None:
            spare[second] -= 1
        for token, index in reversed(branches):
            curve = self._curves[index]
            direction.marginal[index] = spare[token] if token == curve.buy else -spare[token]
            spare[curve.sell + curve.buy - token] += spare[token]
        direction.slack = {token: _ONE if token == second else spare[token] for token in point.slack}
        return direction, growth

    def _clusters(self) -> tuple[list[int], list[tuple[int, int]]]:
        """Each token's cluster; and from the roots outwards, each other token with the curve to its parent."""
        neighbours = defaultdict(list)
        for index in self._point.marginal:
            curve = self._curves[index]
            neighbours[curve.sell].append((curve.buy, index))
            neighbours[curve.buy].append((curve.sell, index))
        cluster: dict[int, int] = {}
        branches = []
        for root in (*self._point.slack, *range(len(self._floors))):
            if root not in cluster:
                cluster[root], members = _AT_FLOOR if root in self._point.slack else root, [root]
                for member in members:
                    for token, index in neighbours[member]:
                        if token not in cluster:
                            cluster[token] = cluster[root]
                            members.append(token)
                            branches.append((token, index))
        return [cluster[token] for token in range(len(cluster))], branches

    def _equations(self, cluster: Sequence[int]) -> list[dict[int, Decimal]]:
        """For each cluster that can move: how its excess demand, less its allowance, changes with each unknown."""
        prices = self._point.prices
        rows: dict[int, dict[int, Decimal]] = {each: defaultdict(Decimal, {each: _ZERO}) for each in cluster}
        for curve, passed in zip(self._curves, self.passed, strict=True):
            if passed and (seller := cluster[curve.sell]) != (buyer := cluster[curve.buy]):
                for token, amount in (curve.sell, curve.by_sell[passed]), (curve.buy, curve.by_buy[passed]):
                    if amount and cluster[token] != _AT_FLOOR:
                        value = amount * prices[token]
                        rows[buyer][cluster[token]] += value
                        rows[seller][cluster[token]] -= value
        for each, weight in zip(cluster, self._weights, strict=True):
            rows[each][_AT_FLOOR] -= weight
        return [row for each, row in rows.items() if each != _AT_FLOOR]

    def _excess_demand(self, prices: Sequence[Decimal]) -> list[Decimal]:
        """Without the marginal orders."""
        excess = [_ZERO] * len(prices)
        for curve, passed in zip(self._curves, self.passed, strict=True):
            if passed and (prices[curve.sell] or prices[curve.buy]):
                value = curve.value(passed, prices)
                excess[curve.buy] += value
                excess[curve.sell] -= value
        return excess


def _null_vector(rows: list[dict[int, Decimal]]) -> dict[int, Decimal]:
    """Solve sparse equations that sum to zero and have one unknown too many, which is set to 1."""
    pivots = []
    for position, row in enumerate(rows):
        if row and row[unknown := max(row, key=lambda each: row[each].copy_abs())]:
            pivot = row.pop(unknown)
            pivots.append((unknown, pivot, row))
            for later in rows[position + 1 :]:
                if factor := later.pop(unknown, _ZERO) / pivot:
                    for each, coefficient in row.items():
                        later[each] -= factor * coefficient
    values: dict[int, Decimal] = defaultdict(lambda: _ONE)
    for unknown, pivot, row in reversed(pivots):
        values[unknown] = -sum((coefficient * values[each] for each, coefficient in row.items()), _ZERO) / pivot
    return values
