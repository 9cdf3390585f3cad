"""The convex program of Devanur, Garg and Végh, as SPEEDEX applies it to offers (Appendix F and equation 6).

An order gains g = log(price[sell] / (threshold * price[buy])) for each unit of volume. The program minimises what
orders could gain less what they do: the sum of `cap * price[sell] * max(g, 0) - volume * g`. Volumes are conserved, so
the prices cancel from the second term, and the first is a relative entropy. The minimum is zero, at an equilibrium.
"""

import math
from threading import Event

import numpy as np

from clearbook.prover.optimisation.base_model import BaseModel
from clearbook.prover.optimisation.market import DUST, Market, Offer, Point
from clearbook.prover.optimisation.program import Answer, Program, Terms
from clearbook.prover.optimisation.solvers import interruptibly, seconds_until

_LEAST_SIZE = 1e-3
_STATUSES = {"Solved": "solved", "AlmostSolved": "solved", "MaxTime": "time_limit"}


def solve_convex(market: Market, *, shift: float, deadline: float) -> tuple[BaseModel, Answer]:
    """Limits are raised by the share `shift`, so that the solver's error leaves a marginal order above its own."""
    base = BaseModel(market, Point(np.ones(len(market.tokens)), {}))
    program, prices = base.program, base.prices
    # An order far larger than all that it could meet is never filled, and nor is it at a size that scales better.
    sizes = {
        offer: min(offer.caps[0].by_sell, 2 * max(offer.most, _LEAST_SIZE) * market.reach[offer.sell])
        for offer in market.offers
    }
    sizes = {offer: size for offer, size in sizes.items() if size > DUST}
    rents: dict[Offer, int] = {}
    for shared in market.shared_balances:  # A shared balance earns a rent, as in the NLP.
        if shared.amount < sum(sizes.get(offer, 0) for offer in shared.offers):
            rents |= dict.fromkeys(shared.offers, program.variable(0, math.inf, gain=-shared.amount))
    entropies: dict[tuple[int, int], int] = {}
    for offer, size in sizes.items():
        pair = offer.sell, offer.buy
        if pair not in entropies:
            entropies[pair] = program.variable(-math.inf, math.inf)
        log_threshold = math.log(max(offer.threshold * (1 + shift), market.ratios(*pair)[0] / 2))
        base.add_volume(offer, -log_threshold)
        base.add_caps(offer, program.one)
        could_gain = program.variable(0, math.inf, gain=-size)
        rent = [(rents[offer], 1.0)] if offer in rents else []
        program.add([(could_gain, 1), *rent, (entropies[pair], -1), (prices[offer.sell], log_threshold)], low=0)
    base.add_balances()
    net: list[Terms] = [[] for _ in market.tokens]
    for sell, buy, volume in base.flows:
        net[sell].append((volume, 1))
        net[buy].append((volume, -1))
    for terms in net:
        program.add(terms, low=0, high=0)
    cones = [(entropy, prices[sell], prices[buy]) for (sell, buy), entropy in entropies.items()]
    return base, _solve(program, cones, deadline)


def _solve(program: Program, cones: list[tuple[int, int, int]], deadline: float) -> Answer:
    """Each cone (t, a, b) says that t >= a * log(a / b). Clarabel takes rows as `matrix @ x + slack = sides`."""
    import clarabel
    from scipy import sparse

    rows = [(row.terms, row.low, row.high) for row in program.rows]
    rows += [({n: 1.0}, low, high) for n, (low, high) in enumerate(zip(program.low, program.high, strict=True))]
    equal = [(terms, 1, high) for terms, low, high in rows if low == high]
    unequal = [
        (terms, sign, sign * side)
        for terms, low, high in rows
        for sign, side in ((1, high), (-1, low))
        if low != high and math.isfinite(side)
    ]
    conic = [({n: 1.0}, sign, 0.0) for cone in cones for n, sign in zip(cone, (1, -1, -1), strict=True)]
    stacked, count = equal + unequal + conic, len(program.low)
    entries = [(sign * each, place, n) for place, (terms, sign, _) in enumerate(stacked) for n, each in terms.items()]
    values, *places = zip(*entries, strict=True)

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, seconds_until(deadline)
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    # Among thousands of orders the first steps are short, and by default it gives up on them.
    settings.min_switch_step_length, settings.min_terminate_step_length = 1e-3, 1e-6
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((count, count)),
        -np.array(program.gains),
        sparse.csc_matrix((values, places), shape=(len(stacked), count)),
        np.array([side for *_, side in stacked], dtype=np.float64),
        [
            clarabel.ZeroConeT(len(equal)),
            clarabel.NonnegativeConeT(len(unequal)),
            *(clarabel.ExponentialConeT() for _ in cones),
        ],
        settings,
    )
    stopped = Event()
    solver.set_termination_callback(lambda _: stopped.is_set())
    found = interruptibly(solver.solve, stopped.set)
    x = program.unscaled(np.clip(np.nan_to_num(found.x), program.low, program.high))
    return Answer(_STATUSES.get(str(found.status), "failed"), x, 0)
