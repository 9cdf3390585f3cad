"""Small blocks, each made to meet one rule of the rollup's state machine, with what must come of it."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

from clearbook.prover.check import Rules
from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import State
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.messages import Kind, Message
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.signing import sign
from clearbook_rollup.wire.solutions import Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import Cancel, CreateAccount, Offer, Pay, Withdraw
from support.judge import machines_of
from support.rollup_blocks import KEYS, OWNERS, POSTER, deposits, direct, limit

PARAMETERS = Parameters(31337, b"\x42" * 20, (400, 400, 1_000), Rules(Fraction(1, 100), Fraction(1, 10)))
ALICE, BOB = OWNERS[:2]
EPOCH, FUNDS = 2, 1_000_000


def signed(*transactions):
    return Message(Kind.SIGNED, POSTER, b"".join(sign(PARAMETERS, each, KEYS[0]) for each in transactions))


def opening_blocks():
    """At equal prices the rate is 0.99, and limits under 0.891 must trade. So of token 0, Alice must sell 10,000 and
    may sell 15,000. Bob must sell 10,000 of token 1. Alice has used the numbers up to 10."""
    funds = deposits(*((owner, token, FUNDS) for owner in (ALICE, BOB) for token in range(3)))
    alices = ("0.5", 6_000), ("0.8909", 3_000), ("0.89099", 1_000), ("0.891", 2_000), ("0.99", 3_000), ("0.99001", 900)
    offers = [Offer(5 + index, 1, 0, 1, limit(price), amount) for index, (price, amount) in enumerate(alices)]
    messages = [direct(ALICE, *offers), direct(BOB, Offer(1, 1, 1, 0, limit("0.5"), 10_000))]
    return [funds], messages


@cache
def opening_state():
    state = State()
    for epoch, messages in enumerate(opening_blocks()):
        state = run_block(PARAMETERS, state, epoch, messages)
    return state


def block_of(messages):
    return machines_of(PARAMETERS, opening_state(), EPOCH, messages)


class Filtered(NamedTuple):
    """Afterwards: the highest number that Alice has used, and the change in her free balance of token 0."""

    messages: list
    sequence: int
    change: int = 0


def _alone(transaction, change=0):
    return Filtered([signed(transaction)], transaction.sequence, change)


def _skipped(transaction):
    """The payment after it shows that the message goes on."""
    return Filtered([signed(transaction, _pay(11, 1))], 11, -1)


def _pay(sequence, amount, to=BOB):
    return Pay(sequence, EPOCH, 0, amount, to)


def _offer(sell=0, buy=1, code=None, amount=400):
    return Offer(20, EPOCH, sell, buy, code or limit(1), amount)


def _cancel(sequence, offer=5, *, sell=0, buy=1, code=None, epoch=1):
    return Cancel(sequence, EPOCH, sell, buy, code or limit("0.5"), epoch, offer)


def _raw(kind, data):
    return Message(kind, ALICE, data)


_FREE = FUNDS - 15_900
_FIRST, _SECOND = signed(_pay(11, 1)).data, signed(_pay(12, 2)).data

TRANSACTIONS = {
    "an empty block": Filtered([], 10),
    "an empty message of each kind": Filtered([_raw(kind, b"") for kind in Kind], 10),
    "a new account": Filtered([direct(POSTER, CreateAccount(1, EPOCH))], 10),
    "a direct post by the zero address": Filtered([direct(bytes(20), CreateAccount(1, EPOCH))], 10),
    "the highest number and epoch": _alone(CreateAccount(2**40 - 1, 2**32 - 1)),
    "a payment of everything": _alone(_pay(11, _FREE), -_FREE),
    "a payment to a stranger": _alone(_pay(11, 5, bytes(20)), -5),
    "a payment to oneself": _alone(_pay(11, 5, ALICE)),
    "an offer of the minimum": _alone(_offer(), -400),
    "an offer that asks the minimum": _alone(_offer(buy=2, amount=1_000), -1_000),
    "an offer at the highest limit": _alone(_offer(code=limits.HIGHEST), -400),
    "a cancel": _alone(_cancel(11), 6_000),
    "a cancel of no offer": _alone(_cancel(11, epoch=0)),
    "a cancel in no book": _alone(_cancel(11, buy=2)),
    "a cancel that empties its book": Filtered([direct(BOB, _cancel(2, 1, sell=1, buy=0))], 10),
    "a cancel in the offer's block": Filtered([signed(_cancel(21, 20, code=limit(1), epoch=EPOCH), _offer())], 21),
    "two withdrawals": Filtered([signed(Withdraw(11, EPOCH, 0, 7), Withdraw(12, EPOCH, 0, 8))], 12, -15),
    "a repost": Filtered([signed(_pay(11, 1)), signed(_pay(11, 1)), direct(ALICE, _pay(11, 1))], 11, -1),
    "an overdraft": Filtered([signed(_pay(11, _FREE), _pay(12, 1))], 12),
    "debits that pass 64 bits": Filtered([signed(*(_pay(11 + index, MAX_AMOUNT) for index in range(4)))], 14),
    "a number used twice": Filtered([signed(_pay(11, 1), _pay(11, 2), _pay(12, 1))], 12),
    "an offer cancelled twice": Filtered([signed(_cancel(11), _cancel(12))], 12),
    "the number zero": _skipped(_pay(0, 2)),
    "a used number": _skipped(_pay(10, 2)),
    "an epoch that is past": _skipped(Pay(20, EPOCH - 1, 0, 2, BOB)),
    "a payment of nothing": _skipped(_pay(20, 0)),
    "a payment of too much": _skipped(_pay(20, MAX_AMOUNT + 1)),
    "a withdrawal of no token": _skipped(Withdraw(20, EPOCH, 3, 1)),
    "an offer of a token for itself": _skipped(_offer(buy=0)),
    "an offer of no token": _skipped(_offer(sell=3)),
    "an offer for no token": _skipped(_offer(buy=3)),
    "an offer with too few digits": _skipped(_offer(code=3_009_999)),
    "an offer beyond the highest limit": _skipped(_offer(code=4_010_000)),
    "an offer of too much": _skipped(_offer(amount=MAX_AMOUNT + 1)),
    "an offer of too little": _skipped(_offer(code=limit(2), amount=399)),
    "an offer that asks too little": _skipped(_offer(buy=2, amount=999)),
    "a cancel of no token": _skipped(_cancel(20, sell=3)),
    "a cancel of itself": _skipped(_cancel(20, 20)),
    "the kind zero": Filtered([_raw(Kind.SIGNED, _FIRST + bytes(80) + _SECOND)], 11, -1),
    "an unknown kind": Filtered([_raw(Kind.SIGNED, _FIRST + b"\x06" + _SECOND)], 11, -1),
    "a body cut short": Filtered([_raw(Kind.DIRECT, direct(ALICE, _pay(11, 1), _pay(12, 2)).data[:-1])], 11, -1),
    "a signature cut short": Filtered([_raw(Kind.SIGNED, _FIRST + _SECOND[:-1])], 11, -1),
    "a signature of zeros": Filtered([_raw(Kind.SIGNED, _SECOND[:-64] + bytes(64) + _FIRST)], 11, -1),
    "a deposit is not spent in its block": Filtered([deposits((ALICE, 0, 9)), signed(_pay(11, _FREE + 1))], 11, 9),
    "deposits that are not amounts": Filtered([deposits((ALICE, 3, 1), (POSTER, 0, 0), (ALICE, 0, 2**63))], 10),
    "a deposit cut short": Filtered([_raw(Kind.DEPOSIT, deposits((ALICE, 0, 4), (ALICE, 0, 5)).data[:-1])], 10, 4),
}


PAR = Valuation(10**11, 0, 1)


def solution(*trades, first=PAR, last=PAR):
    return Solution((first, PAR, last), [Trade(*each) for each in trades]).encode()


def solving(data, sender=POSTER):
    return Message(Kind.SOLUTION, sender, data)


_ALICES, _BOBS = (0, 1, 10_000), (1, 0, 10_000)
GOOD = solution(_ALICES, _BOBS)

_SOLUTIONS = {
    "an equilibrium": (GOOD, 0),
    "bytes after the trades": (GOOD + b"\xff" * 11, 0),
    "a remainder that rests": (solution((0, 1, 10_050), _BOBS), 0),
    "no trades": (solution(), 2),
    "the highest mantissa": (solution(_ALICES, _BOBS, last=Valuation(10**12 - 1, 0, 1)), 0),
    "a mantissa too low": (solution(_ALICES, _BOBS, last=Valuation(10**11 - 1, 0, 1)), None),
    "a mantissa too high": (solution(_ALICES, _BOBS, last=Valuation(10**12, 0, 1)), None),
    "a count cut short": (b"\0", None),
    "prices cut short": (solution()[:-1], None),
    "a trade cut short": (GOOD[:-1], None),
    "trades out of order": (solution(_BOBS, _ALICES), None),
    "a pair listed twice": (solution(_ALICES, _BOBS, _BOBS), None),
    "a trade of no pair": (solution(_ALICES, _BOBS, (3, 0, 1)), None),
    "a trade of a token for itself": (solution((0, 0, 1), _ALICES, _BOBS), None),
    "a trade with no offers": (solution(_ALICES, _BOBS, (2, 0, 1)), None),
    "a trade of nothing": (solution((0, 1, 0)), None),
    "ranks: an offer of a higher for a lower": (solution(first=PAR._replace(rank=2)), None),
    "ranks: a token with no offers": (solution(_ALICES, _BOBS, last=PAR._replace(rank=255)), 0),
    "rule 1: withholding from an optional offer": (solution((0, 1, 10_001, True), _BOBS), 0),
    "rule 1: withholding from a forced offer": (solution((0, 1, 10_000, True), _BOBS), None),
    "rule 2: more than is offered": (solution(_ALICES, (1, 0, 10_001)), None),
    "rule 3: no surplus at all": (solution((0, 1, 10_102), _BOBS), 0),
    "rule 3: one unit minted": (solution((0, 1, 10_103), _BOBS), None),
    "rule 3: that unit withheld": (solution((0, 1, 10_103, True), _BOBS), 0),
    "rule 4: a remainder that buys one unit": (solution((0, 1, 9_998), _BOBS), 0),
    "rule 4: a remainder that buys two": (solution((0, 1, 9_997), _BOBS), 1),
}

_DEEPER = direct(BOB, Offer(2, EPOCH, 1, 0, limit("0.95"), 10_000))
_ONE_WAY = direct(BOB, _cancel(2, 1, sell=1, buy=0))

CLEARINGS = {name: ([solving(data)], left_out) for name, (data, left_out) in _SOLUTIONS.items()} | {
    "rule 2: a limit at the rate": ([_DEEPER, solving(solution((0, 1, 15_000), (1, 0, 15_000)))], 0),
    "rule 2: a limit above the rate": ([_DEEPER, solving(solution((0, 1, 15_001), (1, 0, 15_000)))], None),
    "ranks: offers of a lower for a higher rest": ([_ONE_WAY, solving(solution(first=PAR._replace(rank=0)))], 0),
    "ranks: they may not trade": ([_ONE_WAY, solving(solution((0, 1, 1), first=PAR._replace(rank=0)))], None),
    "the better solution first": ([solving(GOOD), solving(solution(), BOB)], 0),
    "the better solution last": ([solving(solution(), BOB), solving(GOOD)], 0),
    "the first of two that are as good": ([solving(GOOD), solving(GOOD, BOB)], 0),
    "an invalid solution after a valid one": ([solving(solution()), solving(GOOD[:-1], BOB)], 2),
}
"""The messages, and the pairs that the solution which is taken leaves out. None if none is valid."""
