"""What the poster of a solution can take from traders: the commission and the rounding, and no more."""

import random
from fractions import Fraction
from itertools import pairwise

from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import Account, OfferKey, State, owner_key, pair_key
from clearbook_rollup.stepper.trie import Path
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.transactions import Cancel
from support.judge import machines_of
from support.judge_cases import BOB, CLEARINGS, EPOCH, PAR, PARAMETERS, VERSIONS, block_of, solution, solving
from support.judge_edges import extreme_market, garbled_block
from support.rollup_blocks import OWNERS, POSTER, direct, limit


def balance(machine, owner, token):
    leaf = Path(machine.state.accounts, owner_key(owner)).leaf
    return Account.decode(leaf.value).balances[token] if leaf else 0


def checked_fills(parameters, machines):
    """Each is held to its limit and to the solution's prices, from the balances alone. Returns how many there were."""
    fills = [(before, after) for before, after in pairwise(machines) if before.phase == Phase.FILL]
    for before, after in fills:
        sell, buy = divmod(before.pair, parameters.tokens)
        key = OfferKey.decode(Path(before.state.offers[pair_key(sell, buy)], 0).nearest.key)
        selling, buying = before.valuations[sell], before.valuations[buy]
        rate = Fraction(selling.mantissa, buying.mantissa) * Fraction(10) ** (selling.exponent - buying.exponent)
        rate *= 1 - parameters.rules.commission
        sold = before.remaining - after.remaining
        bought = balance(after, key.owner, buy) - balance(before, key.owner, buy)
        is_last = after.remaining == 0
        assert rate >= limits.price(key.limit)
        assert (sold - is_last) * rate - 1 < bought <= sold * rate
    return len(fills)


def test_every_fill_gets_the_rate_but_for_the_rounding(soak, version):
    blocks = [case.messages for case in CLEARINGS.values()]
    blocks += [garbled_block(random.Random(seed)) for seed in range(100 * soak)]
    assert sum(checked_fills(PARAMETERS, block_of(messages, VERSIONS[version])) for messages in blocks) > 50
    extreme = 0
    for seed in range(80 * soak):
        parameters, (funding, messages) = extreme_market(random.Random(seed), version)
        state = run_block(parameters, State(), 0, funding)
        extreme += checked_fills(parameters, machines_of(parameters, state, 1, messages))
    assert extreme > 10


def test_only_in_version_1_can_an_offer_with_no_counterparty_lose_its_rounding_in_every_block(judge, version):
    """At a rate of 0.5049, one unit buys nothing."""
    one_way = direct(BOB, Cancel(2, EPOCH, 1, 0, limit("0.5"), 1, 1))
    cheap = PAR._replace(mantissa=51 * 10**10, exponent=-1)
    for amount, taken in ((1, 1), (2, 2), (3, 0)) if version == 1 else ((1, 0), (2, 0), (3, 0)):
        machines = block_of([one_way, solving(solution((0, 1, amount, True), first=cheap))], VERSIONS[version])
        judge.agrees(VERSIONS[version], machines)
        assert [each.best_left_out for each in machines if each.phase == Phase.TAKE_BEST] == [0] * bool(taken)
        assert balance(machines[-1], POSTER, 0) == taken


def test_a_surplus_past_the_commission_goes_to_nobody(version):
    """Of token 2, 1,844 units are sold and 1,800 bought. The commission is a hundredth."""
    *_, before, after = block_of(CLEARINGS["rule 5: twice the commission"].messages, VERSIONS[version])
    gains = [balance(after, owner, 2) - balance(before, owner, 2) for owner in (POSTER, *OWNERS[:2])]
    assert gains == [44 if version == 1 else 18, 0, 0]
