"""The books of `support.dust` as blocks of the rollup."""

from fractions import Fraction

from clearbook_rollup.wire import limits
from clearbook_rollup.wire.transactions import Offer
from support.dust import dust_rows
from support.rollup_blocks import OWNERS, deposits, direct

TOKENS = 12
FUNDS = 2**62


def run_dust_blocks(engine, seed):
    """On an empty engine. Half the seeds' offers rest from a block before, so that the prover sees only their fronts.

    Returns the solution, and leaves its block open.
    """
    rows = [row for row in dust_rows(seed, decimals=(2, 6, 9))[1] if 1e-20 < row[3] < 1e19 and row[2] < FUNDS // 64]
    offers = [
        Offer(number, 9, sell, buy, limits.rounded_up(Fraction(limit)), amount)
        for number, (sell, buy, amount, limit, _) in enumerate(rows[:64], 1)
    ]
    engine.execute(0, [deposits(*((OWNERS[0], token, FUNDS) for token in range(TOKENS)))])
    placed = [direct(OWNERS[0], *offers)]
    engine.execute(1, placed * (seed % 2))
    engine.begin(2, placed * (1 - seed % 2))
    return engine.propose()
