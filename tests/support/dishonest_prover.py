"""A prover that tries anything, and the promise that it must not be able to break.

The promise is stated here on outcomes alone, in exact fractions, and shares no check with the contract's model.
"""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import permutations

from clearbook.prover.check import Rules
from clearbook.venues.batch.form import derive_fills
from support.exchange import MINIMUM, chain_order, margin_at, valuations_of

LISTED = 8
"""Honest traders use the first three tokens, and the prover the first four."""

COMMISSION, TOLERANCE = Rules().commission, Rules().tolerance
_ATOMS = [5 * 10**14, 10**6, 10**18, 10**18, *[10**9] * 4]
"""A dollar's worth."""


@dataclass(frozen=True)
class Book:
    honest: list
    own: list
    """The prover's orders, which come after the others."""

    @property
    def orders(self):
        return [*self.honest, *self.own]


def random_book(rng):
    """A market in two tokens, a few orders anywhere, and what the prover has planted."""

    def order(sell, buy, dollars, share, max_buy=False):
        most = max(int(dollars * _ATOMS[buy]), MINIMUM) if max_buy else 0
        return chain_order(sell, buy, int(dollars * _ATOMS[sell]), share * _ATOMS[buy] / _ATOMS[sell], most)

    def any_order(tokens):
        share = rng.choice([0.5, 0.95, 0.9995, 1.05])
        return order(*rng.sample(range(tokens), 2), rng.choice([1, 100, 10**4]), share, rng.random() < 0.3)

    size = rng.choice([10**4, 10**7])
    honest = [order(0, 1, size, 0.95), order(1, 0, size * rng.choice([1, 5]), 0.95, rng.random() < 0.3)]
    honest += [any_order(3) for _ in range(rng.randrange(4))]
    own = [any_order(4) for _ in range(rng.randrange(3))]
    if rng.random() < 0.5:
        token, wash = rng.randrange(3), rng.choice([1, 10**6, 10**9])
        own += [order(token, 3, wash, 0.5), order(3, token, wash, 0.5)]
    if rng.random() < 0.2:
        own += [order(*pair, 1, 10**6) for pair in permutations(range(2, LISTED), 2)]
    return Book(honest, own)


def attempts(rng, book, honest, count):
    """Solutions that start from the honest one. Most conserve every token, so that the later rules are reached."""
    orders = book.orders
    for _ in range(count):
        solution = replace(honest, most_left_out=len(orders))
        if rng.random() < 0.8:
            valuations = valuations_of(*_prices(rng, orders, honest))
            if rng.random() < 0.2:
                valuations = tuple((*new[:2], old[2]) for new, old in zip(valuations, honest.valuations, strict=True))
            solution = _filled(rng, orders, replace(solution, valuations=valuations))
        yield rng.choice([_as_it_is, _as_it_is, _with_another_form, _padded])(rng, orders, solution)


def broken_promises(book, solution, pay, exit_bytes):
    """What is unfair in a solution that has cleared its batch.

    `pay` is what the prover was credited of each token. `exit_bytes(solution, order)` is what settling an order sends.
    """
    orders, fills = book.orders, derive_fills(book.orders, Rules(), solution)
    prices, ranks = [Fraction(price) for price in solution.prices], [rank for *_, rank in solution.valuations]
    sold_of, surplus, rounding = Counter(), Counter(), Counter()
    for order, (sold, bought) in zip(orders, fills, strict=True):
        sold_of[order.sell] += sold
        surplus.update({order.sell: sold, order.buy: -bought})
        rounding.update({order.sell: 2 + (bought == 1) * COMMISSION / 2 * order.max_sell, order.buy: 2})

    broken = set()
    for order, (sold, bought) in zip(book.honest, fills, strict=False):
        rate = (1 - COMMISSION) * prices[order.sell] / prices[order.buy]
        if sold > order.max_sell or bought > (order.max_buy or bought) or (sold and rate < order.limit):
            broken.add("past a limit")
        if bought + 1 <= (sold - 1) * rate:
            broken.add("short-changed")
        if sold and not bought and surplus[order.sell]:
            broken.add("sold for nothing")
        is_filled = (order.max_sell - sold) * rate < 2 or (
            order.max_buy and order.max_buy - bought < rate + 2 and bought
        )
        is_due = ranks[order.sell] >= ranks[order.buy] and order.limit < (1 - TOLERANCE) * rate
        if ranks[order.sell] > ranks[order.buy] or (is_due and not is_filled):
            broken.add("left out")
    if any(not 0 <= atoms <= 2 * COMMISSION * sold_of[token] + rounding[token] for token, atoms in surplus.items()):
        broken.add("out of balance")

    # At the solution's own prices, the prover's pay and trades together are worth the others' commission at most.
    own = zip(book.own, fills[len(book.honest) :], strict=True)
    gain = sum(bought * prices[order.buy] - sold * prices[order.sell] for order, (sold, bought) in own)
    gain += sum(atoms * price for atoms, price in zip(pay, prices, strict=True))
    volume = sum(sold * prices[order.sell] for order, (sold, _) in zip(book.honest, fills, strict=False))
    if gain > COMMISSION * volume + 2 * sum(
        prices[order.buy] for order, fill in zip(orders, fills, strict=True) if fill[0]
    ):
        broken.add("overpaid")
    if any(atoms > COMMISSION * sold_of[token] + 2 * len(orders) for token, atoms in enumerate(pay)):
        broken.add("overpaid")

    traded = {order[:2] for order, (sold, _) in zip(orders, fills, strict=True) if sold}
    lean = replace(solution, margins=tuple(margin for margin in solution.margins if margin[:2] in traded))
    if exit_bytes(solution, orders[0]) > exit_bytes(lean, orders[0]) + 400:
        broken.add("dear exit")
    return broken


def _prices(rng, orders, honest):
    """The honest prices, with a few nudged, made absurd, or set so that some order is just at its limit."""
    prices, rank = [Fraction(price) for price in honest.prices], honest.valuations[0][2]
    for token, (*_, other) in enumerate(honest.valuations):
        if other != rank:
            prices[token] = prices[0] * _ATOMS[0] / _ATOMS[token]
    for _ in range(rng.randrange(3)):
        order, move = rng.choice(orders), rng.random()
        if move < 0.5:
            over = 1 + rng.choice([Fraction(1, 10**9), TOLERANCE * Fraction(99, 100), TOLERANCE * 2])
            prices[order.sell] = prices[order.buy] * order.limit / (1 - COMMISSION) * over
        elif move < 0.9:
            prices[order.sell] *= 1 + COMMISSION * Fraction(rng.choice([-3, -1, -0.99, 0.5, 0.99, 3]))
        else:
            prices[order.sell] *= Fraction(10) ** rng.choice([-30, -9, -1, 1, 9, 30])
    return prices


def _filled(rng, orders, solution):
    """Every order within its limit sells all that it can. Then sales are cut back until no token is short."""
    rates = [Rules().rate(solution.prices[order.sell], solution.prices[order.buy]) for order in orders]
    ranks, lines = [rank for *_, rank in solution.valuations], {}
    for index in sorted(range(len(orders)), key=lambda index: orders[index].limit_code):
        order = orders[index]
        if order.limit <= rates[index] and ranks[order.sell] == ranks[order.buy]:
            most = max(int(order.max_buy / rates[index]), 1) if order.max_buy else order.max_sell
            lines.setdefault(order[:2], []).append([index, min(order.max_sell, most)])

    for _ in range(30):
        surplus = Counter()
        for (sell, buy), line in lines.items():
            for index, sold in line:
                surplus.update({sell: sold, buy: -int(sold * rates[index])})
        if not (buying := [line for (_, buy), line in lines.items() if line and surplus[buy] < 0]):
            break
        nearest = max(buying, key=lambda line: orders[line[-1][0]].limit / rates[line[-1][0]])
        line = nearest if rng.random() < 0.8 else rng.choice(buying)
        index = line[-1][0]
        line[-1][1] += surplus[orders[index].buy] // rates[index]
        if line[-1][1] <= 0:
            line.pop()
    return replace(solution, margins=tuple(margin_at(orders, *line[-1]) for line in lines.values() if line))


def _as_it_is(rng, orders, solution):
    return solution


def _with_another_form(rng, orders, solution):
    """One marginal order loses its last atom or part of it, or trades next to nothing."""
    if not solution.margins:
        return solution
    margins = list(solution.margins)
    margin = margins.pop(rng.randrange(len(margins)))
    sold, bought = derive_fills(orders, Rules(), solution)[min(margin.order, len(orders) - 1)]
    forms = [
        {"sold": max(sold, 1), "withholds_last_atom": True},
        {"sold": sold + 1, "withholds_last_atom": True},
        {"sold": 1, "withholds_last_atom": rng.random() < 0.5},
        *({"bought": min(atoms, 2**112 - 1)} for atoms in (0, 1, bought, max(bought - 1, 0))),
    ]
    changed = margin._replace(withholds_last_atom=False, bought=None)._replace(**rng.choice(forms))
    return replace(solution, margins=(*margins, changed))


def _padded(rng, orders, solution):
    """With a margin that sells nothing, or one atom, on each pair that has an order and none yet; or on any pair."""
    taken, sold = {margin[:2] for margin in solution.margins}, int(rng.random() < 0.2)
    line = sorted(range(len(orders)), key=lambda index: -orders[index].limit_code)
    firsts = {orders[index][:2]: margin_at(orders, index, sold) for index in line}
    if rng.random() < 0.3:
        firsts = {
            pair: margin_at(orders, 0, 0)._replace(sell=pair[0], buy=pair[1])
            for pair in permutations(range(4, LISTED), 2)
        }
    ranks = [rank for *_, rank in solution.valuations]
    idle = [margin for (sell, buy), margin in firsts.items() if (sell, buy) not in taken and ranks[sell] == ranks[buy]]
    return replace(solution, margins=(*solution.margins, *idle))
