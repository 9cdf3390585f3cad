"""What `BatchExchange` would say of a solution's document, with no chain."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from clearbook.errors import ClearbookError, InputError
from clearbook.files.batch import BatchSource, read_batch
from clearbook.files.builder import Funds
from clearbook.files.source import ColumnChoice, with_options
from clearbook.orders.amounts import Number
from clearbook.orders.batch import Batch
from clearbook.orders.terms import Unit
from clearbook.prover.api import choose_rules
from clearbook.prover.check import Clearing, Rules, check
from clearbook.prover.solutions.document import SolutionSource, read_clearing
from clearbook.prover.solutions.explain import limit_of
from clearbook.prover.solutions.verification import Verification, verification_of
from clearbook.venues.batch.form import VERSION, ChainSolution, Margin, as_clearing, derive_fills, valuation_of
from clearbook.venues.batch.model import judge
from clearbook.venues.multi.order import ChainOrder, as_batch
from clearbook.venues.multi.terms import MAX_TOKENS, BatchTerms, least_minimum


def verify_on_chain(
    orders: BatchSource,
    solution: SolutionSource,
    *,
    commission: Number | None = None,
    tolerance: Number | None = None,
    decimals: Mapping[str, int] | None = None,
    balances: Funds | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    symbol: str | None = None,
) -> Verification:
    """Whether a new batch exchange would take these orders, and clear them by this solution. It needs no chain.

    The options are those of `verify`. Limits round up to five digits, as when an order is placed, and prices to 13.
    """
    batch = read_batch(with_options(orders, columns, encoding, symbol), decimals=decimals, balances=balances)
    return verify_as_exchange(batch, choose_rules(batch, commission, tolerance), read_clearing(solution, batch))


def verify_as_exchange(batch: Batch, rules: Rules, stated: Clearing) -> Verification:
    if len(batch.tokens) > MAX_TOKENS:
        raise InputError(f"the orders name {len(batch.tokens):,} tokens, and an exchange lists {MAX_TOKENS}")
    orders = _placed(batch, rules)
    if isinstance(orders, Verification):
        return orders
    placed = replace(as_batch(orders, batch.tokens), traders=batch.traders, numbers=batch.numbers, owner=batch.owner)
    return judge_stated(orders, placed, rules, stated)[0]


def judge_stated(
    orders: Sequence[ChainOrder], batch: Batch, rules: Rules, stated: Clearing, version: int = VERSION
) -> tuple[Verification, ChainSolution | None]:
    """The verdict and, if it is true, the solution in the contract's form. `batch` is `orders` less the cancelled."""
    # The contract derives the fills from each pair's marginal order, so it has no way to be told of a fill at a rate of
    # its own, or out of turn. Those are looked for in the document.
    clearing, verdict = stated, check(batch, rules, stated, on_chain=True)
    solution = None
    if verdict.is_equilibrium:
        solution = _as_solution(orders, rules, stated, version)
        clearing = as_clearing(orders, rules, solution)
        verdict = judge(orders, len(batch.tokens), rules, solution, version)
    if_true = f"All {'five' if version > 1 else 'four'} rules hold: the exchange accepts this solution."
    return verification_of(batch, rules, clearing, verdict, if_true), solution if verdict.is_equilibrium else None


def _placed(batch: Batch, rules: Rules) -> list[ChainOrder] | Verification:
    """The orders as the client would place them, or the verdict on the first that the exchange would not take."""
    units = [Unit(token.name, token.decimals) for token in batch.tokens]
    terms = BatchTerms(units, [least_minimum(rules)] * len(units), rules)
    orders: list[ChainOrder] = []
    held: Counter[int] = Counter()
    locked: Counter[tuple[int, int]] = Counter()
    for index, number in enumerate(batch.numbers.tolist()):
        owner, sell, buy = int(batch.owner[index]), int(batch.sell[index]), int(batch.buy[index])
        try:
            order = terms.order(sell, buy, batch.max_sell[index], batch.max_buy[index], limit_of(batch, index))
            held[sell] += order.max_sell
            locked[owner, sell] += order.max_sell
            terms.require_room(sell, held[sell])
            if batch.balances is not None and locked[owner, sell] > batch.balances.get((owner, sell), 0):
                raise InputError("on chain an order locks its whole max_sell, and its owner's balance is too small")
        except ClearbookError as error:
            message = f"The exchange would not take order {number}: {error}."
            return Verification(equilibrium=False, safe=False, order=number, message=message)
        orders.append(order)
    return orders


def _as_solution(orders: Sequence[ChainOrder], rules: Rules, clearing: Clearing, version: int) -> ChainSolution:
    """On each pair, the first form of margin that gives the stated fills, or else the one that is nearest to them."""
    ranks = sorted(set(clearing.ranks))
    valuations = tuple(map(valuation_of, clearing.prices, map(ranks.index, clearing.ranks)))
    fills = zip(clearing.sold.tolist(), clearing.bought.tolist(), strict=True)
    stated = [next(fills) if order.max_sell else (0, 0) for order in orders]
    last = {
        orders[index][:2]: index
        for index in sorted(range(len(orders)), key=lambda index: orders[index].limit_code)
        if stated[index][0]
    }
    plain = [Margin(*pair, orders[index].limit_code, index, False, stated[index][0]) for pair, index in last.items()]
    withheld = [margin._replace(withholds_last_atom=True) for margin in plain]
    in_purchases = [margin._replace(sold=0, bought=stated[margin.order][1]) for margin in plain]
    choices = (plain, withheld, in_purchases) if version > 1 else (plain, withheld)

    misses: Counter[Margin] = Counter()
    for margins in choices:
        by_pair = dict(zip(last, margins, strict=True))
        derived = derive_fills(orders, rules, ChainSolution(1, "", 0, valuations, tuple(margins)))
        for order, fill, wanted in zip(orders, derived, stated, strict=True):
            if fill != wanted:
                misses[by_pair[order[:2]]] += 1
    best = (min(forms, key=misses.__getitem__) for forms in zip(*choices, strict=True))
    return ChainSolution(1, "", 0, valuations, tuple(best))
