"""The contract and the Python check give the same verdict, on true solutions and on each kind of false one."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from clearbook.prover.check import Rules, sell_cap
from clearbook.venues.batch.form import Margin
from clearbook.venues.batch.model import judge
from support.exchange import BATCH, MINIMUM, RawExchange, chain_order
from support.raw import Reverted

TOKENS = 5
CAUSES = {
    "FalseRank": {"rank"},
    "LastAtomWithheld": {"amount"},
    "LimitCrossed": {"limit"},
    "CapPassed": {"max_sell", "max_buy"},
    "TokenMinted": {"minted"},
    "OrderLeftOut": {"in the money"},
}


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
    """Each is a kind, and a solution."""
    for token in range(TOKENS):
        for factor in (1 + 1e-9, 1 - 2e-5, 1.0004, 0.97):
            moved = lambda m, e, r, f=factor: (min(max(int(m * f), 10**12), 10**13 - 1), e, r)  # noqa: E731
            yield "a price moved", with_valuation(solution, token, moved)
        decades = rng.choice([-300, -47, -20, -1, 1, 20, 47, 300])
        yield "a price moved far", with_valuation(solution, token, lambda m, e, r, d=decades: (m, e + d, r))
    rank = solution.valuations[0][2]
    yield "a false rank", with_valuation(solution, TOKENS - 1, lambda m, e, _: (m, e, rank))
    yield "a false rank", replace(solution, valuations=tuple((m, e, 9 - r) for m, e, r in solution.valuations))

    for position, margin in enumerate(solution.margins):
        others = solution.margins[:position] + solution.margins[position + 1 :]
        line = sorted((o.limit_code, n) for n, o in enumerate(orders) if o.max_sell and o[:2] == margin[:2])
        yield "an order skipped", replace(solution, margins=others)
        order, prices = orders[margin.order], solution.prices
        rate = Rules().rate(prices[margin.sell], prices[margin.buy])
        cap = sell_cap(order.max_sell, order.max_buy or None, *rate.as_integer_ratio())
        for kind, changed in [
            ("an order skipped", margin._replace(sold=0, withholds_last_atom=False)),
            ("an atom less", margin._replace(sold=max(margin.sold - rng.choice([1, 2, 3]), 1))),
            ("a token minted", margin._replace(sold=cap)),
            ("a cap passed", margin._replace(sold=cap + 1, withholds_last_atom=rng.random() < 0.5)),
            ("the last atom withheld", margin._replace(sold=cap, withholds_last_atom=True)),
            ("a limit crossed", Margin(*margin[:2], *line[-1], False, MINIMUM)),
        ]:
            yield kind, replace(solution, margins=(*others, changed))


def verdict_on_chain(exchange, solution):
    try:
        exchange.contract.read("verify", solution.as_argument(), 0, 1)
    except Reverted as error:
        return error
    return None


def test_the_verdicts_agree(net, alice, bob, request):
    exchange, seen, earlier = RawExchange.create(net, TOKENS), Counter(), None
    exchange.fund(alice, 2**110)
    for seed in range(8 * request.config.getoption("--soak")):
        rng = random.Random(seed)
        ids = exchange.place_all(alice, list(random_orders(rng, rng.choice([12, 40, 120]))))
        exchange.cancel(ids[1], sender=alice)
        net.skip(BATCH)
        batch = seed + 1
        orders, true = exchange.read_orders(batch), exchange.solve(bob, batch)
        live = [ids[n] for n, order in enumerate(orders) if order.max_sell]
        assert (true.most_left_out, verdict_on_chain(exchange, true)) == (0, None)

        borrowed = [("another batch's", replace(earlier, batch=batch))] if earlier else []
        for kind, solution in [*mutations(rng, true, orders), *borrowed]:
            expected = judge(orders, TOKENS, Rules(), solution)
            refusal = verdict_on_chain(exchange, replace(solution, most_left_out=2**32 - 1))
            if refusal and refusal.name == "MalformedSolution":
                assert kind in ("another batch's", "a false rank")
                continue
            assert bool(refusal) == bool(expected.unsafe), (seed, kind)
            breach = expected.unsafe
            if not refusal:
                # The contract's count is the check's: that many are allowed, and one fewer is not.
                count = len(expected.left_out)
                assert verdict_on_chain(exchange, replace(solution, most_left_out=count)) is None
                if count:
                    refusal = verdict_on_chain(exchange, replace(solution, most_left_out=count - 1))
                    breach = expected.left_out[-1]
            if breach:
                assert breach.cause in CAUSES[refusal.name], (seed, kind)
                culprit = exchange.tokens[breach.token].lower() if breach.order is None else live[breach.order]
                assert refusal.values == (culprit,), (seed, kind)
            seen[refusal.name if refusal else "accepted"] += 1
        exchange.verify_all(true)
        exchange.settle_all(true)
        earlier = true
    assert seen.keys() == {*CAUSES, "accepted"}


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
                {"withholds_last_atom": 2},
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
