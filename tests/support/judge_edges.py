"""Blocks at the edges of what the inbox can hold, on which the engine, the stepper and `OneStep` must agree."""

from fractions import Fraction
from itertools import product

from coincurve import PrivateKey
from coincurve.utils import GROUP_ORDER_INT as ORDER

from clearbook.prover.check import Rules
from clearbook.venues.multi.terms import least_minimum
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.messages import Kind, Message
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.signing import compact, digest
from clearbook_rollup.wire.solutions import Rate, Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import CreateAccount, Offer
from support.judge_cases import ALICE, BOB, CLEARINGS, EPOCH, PARAMETERS, TRANSACTIONS, solving
from support.rollup_blocks import POSTER, deposits, direct

CREATE = CreateAccount(11, EPOCH)
TINY, HALF = Fraction(1, 10**15), Fraction(1, 2)

_RS = 0, 1, 5, ORDER - 2, ORDER - 1, ORDER, ORDER + 2, 2**256 - 1
EDGE_SIGNATURES = list(product(_RS, (0, 1, ORDER // 2, ORDER // 2 + 1, 2**255 - 1), (0, 1)))
"""As (r, s, parity). 1 and ORDER - 2 are the x of a point, and 5 is not. An s can be just above half the order."""


def signatures_at_infinity():
    """The key is (s R - digest G) / r. So with R = digest G and s = 1 it is infinity, and with -R it is not."""
    point = PrivateKey(digest(PARAMETERS, CREATE)).public_key.format()
    r, parity = int.from_bytes(point[1:]), point[0] & 1
    return [(r, 1, parity), (r, 1, 1 - parity)]


def encoded(r, s, parity):
    return compact(r.to_bytes(32), s.to_bytes(32), parity)


def creations(signatures):
    return Message(Kind.SIGNED, POSTER, b"".join(CREATE.encode() + encoded(*each) for each in signatures))


def garbled_block(chance):
    """A case of the filter and one of clearing, with a few bytes changed and perhaps a kind or a sender."""
    chosen = [*chance.choice(list(TRANSACTIONS.values())).messages, *chance.choice(list(CLEARINGS.values())).messages]
    return [_garbled(chance, each) for each in chosen if each.kind != Kind.DEPOSIT]


def _garbled(chance, message):
    data = bytearray(message.data)
    for at in chance.sample(range(len(data)), min(len(data), chance.randrange(4))):
        data[at] = chance.choice([0, 1, 2, 0x7F, 0x80, 0xFF, chance.randrange(256)])
    kind = chance.choice([message.kind] * 4 + [Kind.SIGNED, Kind.DIRECT, Kind.SOLUTION])
    return Message(kind, chance.choice([message.sender, ALICE]), bytes(data))


def extreme_market(chance, version):
    """Two tokens, with all that the rollup can hold of each. Limits lie on, and just past, the rate's two bounds.

    Returns the parameters, and blocks 0 and 1.
    """
    rules = Rules(*(chance.choice([TINY, HALF, Fraction(1, 1000), Fraction(1, 2**15)]) for _ in range(2)))
    parameters = Parameters(1, bytes(20), (least_minimum(rules),) * 2, rules, version)
    gap = chance.choice([0, 1, chance.randrange(19), chance.randrange(18, 25), 2**16 - 1])
    lower = chance.choice([-(2**15), max(-1 - gap // 2, -(2**15)), 2**15 - 1 - gap])
    mantissas = [chance.choice([10**11, 10**12 - 1, chance.randrange(10**11, 10**12)]) for _ in range(2)]
    valuations = [Valuation(mantissas[0], lower, 0), Valuation(mantissas[1], lower + gap, 0)]
    chance.shuffle(valuations)

    messages, rates = [], [Rate.between(parameters, valuations[sell], valuations[1 - sell]) for sell in range(2)]
    offered = []
    # Version 2 takes only an equilibrium, which these amounts seldom are unless no offer has to trade.
    leaves_a_choice = version > 1 and chance.random() < 0.7
    for sell, (owner, rate) in enumerate(zip((ALICE, BOB), rates, strict=True)):
        bounds = rate.highest_allowed(), rate.highest_forced(parameters)
        codes = [limits.LEAST_DIGITS, limits.HIGHEST, *bounds, *(bound + 1 for bound in bounds)]
        codes = chance.sample(codes, chance.choice([1, 2, 6]))
        if leaves_a_choice:
            codes = [bounds[0], *(code for code in codes if code > bounds[0])]
        each = MAX_AMOUNT // len(codes)
        offers = [Offer(1 + index, 1, sell, 1 - sell, code, each) for index, code in enumerate(codes)]
        messages.append(direct(owner, *offers))
        offered.append(sum(each for offer in offers if offer.is_well_formed(parameters) and offer.limit <= bounds[0]))

    for _ in range(3):
        amounts = [min(offered[sell], rates[1 - sell].bought_rounded_down(offered[1 - sell])) for sell in range(2)]
        amounts = [
            chance.choice([amount] * 4 + [most, 1, MAX_AMOUNT]) for amount, most in zip(amounts, offered, strict=True)
        ]
        trades = [Trade(sell, 1 - sell, amounts[sell], chance.random() < 0.3) for sell in range(2) if amounts[sell]]
        messages.append(solving(Solution(valuations, trades).encode()))

    # The dearer token's trade is counted in purchases, and buys just what the other trade sells.
    dear = int(rates[1].numerator > rates[1].denominator)
    most = min(offered[1 - dear], rates[dear].bought_rounded_down(offered[dear]))
    amount = chance.choice([most, most // 2, min(most, 1)])
    trades = sorted([Trade(dear, 1 - dear, amount, in_purchases=True), Trade(1 - dear, dear, amount)])
    messages.insert(chance.choice([2, 5]), solving(Solution(valuations, trades).encode()))
    return parameters, ([deposits((ALICE, 0, MAX_AMOUNT), (BOB, 1, MAX_AMOUNT))], messages)
