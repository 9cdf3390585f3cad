"""The contract and the Python check give the same verdict, on true solutions and on each kind of false one."""

import random
from dataclasses import replace

import pytest

from clearbook.prover.check import Rules, sell_cap
from clearbook.venues.batch.form import Margin
from support.exchange import BATCH, ERRORS, MINIMUM, RawExchange, chain_order
from support.raw import Reverted

TOKENS = 5


def random_orders(rng, count):
    """Tokens of very different worth, the last of which is only bought. Limits tie, and a third have a `max_buy`."""
    atoms = [10 ** rng.choice([6, 8, 18, 24]) * rng.uniform(1, 9) for _ in range(TOKENS)]
    for _ in range(count):
        sell = rng.randrange(TOKENS - 1)
        buy, worth = rng.choice([n for n in range(TOKENS) if n != sell]), 1 + rng.lognormvariate(2, 2)
        limit = atoms[buy] / atoms[sell] * (1 + rng.randint(-4, 2) / 100)
        max_buy = int(worth * atoms[buy] * rng.uniform(0.5, 1.2)) if rng.random() < 1 / 3 else 0
        yield chain_order(sell, buy, shorten(int(worth * atoms[sell])), limit, shorten(max_buy))


def shorten(atoms):
    return atoms - atoms % 10 ** max(len(str(atoms)) - 20, 0)


def with_valuation(solution, token, change):
    valuations = list(solution.valuations)
    valuations[token] = change(*valuations[token])
    return replace(solution, valuations=tuple(valuations))


def mutations(rng, solution, orders):
    for token in range(TOKENS):
        for factor in (1 + 1e-9, 1 - 2e-5, 1.0004, 0.97):
            moved = lambda m, e, r, f=factor: (min(max(int(m * f), 10**12), 10**13 - 1), e, r)  # noqa: E731
            yield with_valuation(solution, token, moved)
        decades = rng.choice([-300, -47, -20, -1, 1, 20, 47, 300])
        yield with_valuation(solution, token, lambda m, e, r, d=decades: (m, e + d, r))
    rank = solution.valuations[0][2]
    yield with_valuation(solution, TOKENS - 1, lambda m, e, _: (m, e, rank))
    yield replace(solution, valuations=tuple((m, e, 9 - r) for m, e, r in solution.valuations))

    for position, margin in enumerate(solution.margins):
        others = solution.margins[:position] + solution.margins[position + 1 :]
        line = sorted((o.limit_code, n) for n, o in enumerate(orders) if o.max_sell and o[:2] == margin[:2])
        yield replace(solution, margins=others)
        order, prices = orders[margin.order], solution.prices
        rate = Rules().rate(prices[margin.sell], prices[margin.buy])
        cap = sell_cap(order.max_sell, order.max_buy or None, *rate.as_integer_ratio())
        plain = margin._replace(sold=margin.sold or cap, withholds_last_atom=False, bought=None)
        for changed in [
            plain._replace(sold=0),
            plain._replace(sold=max(plain.sold - rng.choice([1, 2, 3]), 1)),
            plain._replace(sold=cap),
            plain._replace(sold=cap + 1, withholds_last_atom=rng.random() < 0.5),
            plain._replace(sold=cap, withholds_last_atom=True),
            plain._replace(bought=max(int(rng.choice([plain.sold, cap]) * rate) + rng.randint(-2, 1), 0)),
            Margin(*margin[:2], *line[-1], False, MINIMUM),
        ]:
            yield replace(solution, margins=(*others, changed))


@pytest.mark.parametrize(("version", "seeds"), [(2, 6), (1, 3)])
def test_the_verdicts_agree(net, alice, bob, request, version, seeds):
    exchange, seen, earlier = RawExchange.create(net, TOKENS, version=version), set(), None
    exchange.fund(alice, 2**110)
    for seed in range(seeds * request.config.getoption("--soak")):
        rng = random.Random(seed)
        ids = exchange.place_all(alice, list(random_orders(rng, rng.choice([12, 40, 120]))))
        exchange.cancel(ids[1], sender=alice)
        net.skip(BATCH)
        batch = seed + 1
        orders, true = exchange.read_orders(batch), exchange.solve(bob, batch)
        assert (true.most_left_out, exchange.refusal_of(true)) == (0, None)

        for solution in [*mutations(rng, true, orders), *([replace(earlier, batch=batch)] if earlier else [])]:
            refusal = exchange.assert_agrees(orders, replace(solution, most_left_out=rng.choice([0, 1, 2**32 - 1])))
            seen.add(refusal and refusal.name)
        exchange.verify_all(true)
        exchange.settle_all(true)
        earlier = true
    assert seen >= {None, *ERRORS.values()} - {"MalformedSolution", "SoldForNothing", "SurplusTooLarge"}


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("prover", lambda s: replace(s, prover="0x" + "00" * 20)),
        ("valuations", lambda s: replace(s, valuations=s.valuations[:1])),
        ("mantissa", lambda s: with_valuation(s, 1, lambda _, e, r: (10**12 - 1, e, r))),
        ("mantissa", lambda s: with_valuation(s, 1, lambda _, e, r: (10**13, e, r))),
        ("margins", lambda s: with_valuation(s, 1, lambda m, e, r: (m, e, r + 1))),
        ("margins", lambda s: replace(s, margins=s.margins * 2)),
        *(
            ("margins", lambda s, fields=fields: replace(s, margins=(s.margins[0]._replace(**fields),)))
            for fields in (
                {"sell": 2},
                {"buy": 2},
                {"buy": 0},
                {"withholds_last_atom": 3},
                {"withholds_last_atom": 1, "sold": 0},
            )
        ),
    ],
)
def test_a_malformed_solution_is_refused(net, alice, part, change):
    exchange = RawExchange.create(net, 2)
    exchange.fund(alice, 10**18)
    exchange.place_all(alice, [chain_order(0, 1, 10**18, "0.9"), chain_order(1, 0, 10**18, "0.9")])
    net.skip(BATCH)
    with pytest.raises(Reverted, match="MalformedSolution") as caught:
        exchange.verify_all(change(exchange.solve(alice)))
    assert caught.value.values[0] == part
