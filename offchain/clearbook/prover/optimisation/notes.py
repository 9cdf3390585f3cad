"""What a user must know of an answer: above all the bounds on prices, because an optimum is one only within them."""

from collections.abc import Sequence

from clearbook.orders.batch import Batch
from clearbook.prover.optimisation.centres import Centres
from clearbook.prover.optimisation.market import Market, Point
from clearbook.prover.optimisation.options import WIDE, Options
from clearbook.prover.result import Settings
from clearbook.prover.solutions.labels import Labels, figure

MISSED_RULE_4 = "The model is to leave nobody out, but its answer in whole atoms does. The default method may not."

_MOST_NAMED = 5


def describe_bounds(
    batch: Batch,
    settings: Settings,
    options: Options,
    centres: Centres,
    markets: Sequence[Market],
    points: Sequence[Point],
) -> tuple[str, ...]:
    if settings.method == "convex" or not markets:
        return ()
    guess = "prices fitted to the limits" if centres.is_fitted else "the equilibrium"
    factor = WIDE if options.max_move is None else figure(1 + options.max_move)
    if centres.remembered:
        notes = [f"Each rate is bounded to within a factor of {factor} of the previous prices."]
        new = [m.tokens[n] for m in markets for n in range(len(m.tokens)) if n not in m.band and n not in m.baskets]
        if new:
            names = ", ".join(Labels(batch).names[token] for token in new[:_MOST_NAMED])
            more = ", ..." * (len(new) > _MOST_NAMED)
            notes.append(f"Tokens with no previous rate to the rest ({names}{more}) are bounded widely around {guess}.")
    else:
        cause = "Previous prices bind only with a max move" if settings.previous else "No token has a previous price"
        notes = [f"{cause}, so each rate is bounded to within a factor of {factor} of {guess}."]
    if options.max_move is None and any(map(_is_at_the_bound, markets, points)):
        notes.append("The solution lies on that bound, so a wider one may give another.")
    if options.objective == "surplus" and any(not offer.limit for market in markets for offer in market.offers):
        notes.append(
            "A market order's surplus is counted at the worst rate that the bounds or its pair's limits allow."
        )
    if options.mean_reference:
        notes.append("The objective is counted in an even mix of the tokens, and the volume in the reference token.")
    return tuple(notes)


def _is_at_the_bound(market: Market, point: Point) -> bool:
    prices = [point.prices[offer.sell] for offer, volume in point.volumes.items() if volume] + [1.0]
    return bool(max(prices) >= min(prices) * float(market.width) * (1 - 1e-6))
