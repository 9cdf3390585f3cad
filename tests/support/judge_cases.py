"""Small blocks, each made to meet one rule of the rollup's state machine, with what must come of it."""

from dataclasses import replace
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
VERSIONS = {version: replace(PARAMETERS, version=version) for version in (1, 2)}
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


def block_of(messages, parameters=PARAMETERS):
    return machines_of(parameters, opening_state(), EPOCH, messages)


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


class Cleared(NamedTuple):
    messages: list
    broken: int | None = None
    """The rule for which the last solution is refused, if none is taken. 0 is a malformed solution."""
    left_out_in_version_1: int | None = 0
    """By the solution that version 1 takes, or None if it takes none."""


def _valid(*messages):
    return Cleared(list(map(_as_message, messages)))


def _invalid(rule, *messages):
    return Cleared(list(map(_as_message, messages)), rule, None)


def _only_in_version_1(rule, *messages, left_out=0):
    return Cleared(list(map(_as_message, messages)), rule, left_out)


def _not_in_version_1(*messages):
    return Cleared(list(map(_as_message, messages)), None, None)


def _as_message(each):
    return solving(each) if isinstance(each, bytes) else each


_DEEPER = direct(BOB, Offer(2, EPOCH, 1, 0, limit("0.95"), 10_000))
_ONE_WAY = direct(BOB, _cancel(2, 1, sell=1, buy=0))

# At the price 0.55, token 2 buys token 0 at 0.5445 and is bought at 1.8. Both of these offers may trade, and need not.
# Rule 5 allows a surplus of 2% of what is sold, and 8 units.
_SELLS_2 = direct(BOB, Offer(2, EPOCH, 2, 0, limit("0.5"), 5_000))
_BUYS_2 = direct(ALICE, Offer(11, EPOCH, 0, 2, limit("1.7"), 1_000))
_THIRD_TOKEN = _SELLS_2, _BUYS_2

# At the price 0.0106, 96 to 190 units of token 2 buy one of token 0.
_SELLS_2_CHEAPLY = direct(BOB, Offer(2, EPOCH, 2, 0, limit("0.01"), 40_000))
_CHEAP = Valuation(106 * 10**9, -2, 1)


def _with_token_2(selling, buying=None, price=Valuation(55 * 10**10, -1, 1)):  # noqa: B008
    """Each is an amount and its flags."""
    return solution(_ALICES, *([(0, 2, *buying)] if buying else []), _BOBS, (2, 0, *selling), last=price)


def _purchase(amount):
    return amount, False, True


CLEARINGS = {
    "an equilibrium": _valid(GOOD),
    "bytes after the trades": _valid(GOOD + b"\xff" * 11),
    "a remainder that rests": _valid(solution((0, 1, 10_050), _BOBS)),
    "the highest mantissa": _valid(solution(_ALICES, _BOBS, last=Valuation(10**12 - 1, 0, 1))),
    "a mantissa too low": _invalid(0, solution(_ALICES, _BOBS, last=Valuation(10**11 - 1, 0, 1))),
    "a mantissa too high": _invalid(0, solution(_ALICES, _BOBS, last=Valuation(10**12, 0, 1))),
    "a count cut short": _invalid(0, b"\0"),
    "prices cut short": _invalid(0, solution()[:-1]),
    "a trade cut short": _invalid(0, GOOD[:-1]),
    "trades out of order": _invalid(0, solution(_BOBS, _ALICES)),
    "a pair listed twice": _invalid(0, solution(_ALICES, _BOBS, _BOBS)),
    "both flags": _invalid(0, solution((0, 1, 9_950, True, True), _BOBS)),
    "a trade of no pair": _invalid(2, solution(_ALICES, _BOBS, (3, 0, 1))),
    "a trade of a token for itself": _invalid(2, solution((0, 0, 1), _ALICES, _BOBS)),
    "a trade with no offers": _invalid(2, solution(_ALICES, _BOBS, (2, 0, 1))),
    "a trade of nothing": _invalid(2, _SELLS_2, _with_token_2((0,))),
    "a trade of nothing that withholds": _invalid(2, _SELLS_2, _with_token_2((0, True))),
    "ranks: an offer of a higher for a lower": _invalid(4, solution(first=PAR._replace(rank=2))),
    "ranks: a token with no offers": _valid(solution(_ALICES, _BOBS, last=PAR._replace(rank=255))),
    "ranks: offers of a lower for a higher rest": _valid(_ONE_WAY, solution(first=PAR._replace(rank=0))),
    "ranks: they may not trade": _invalid(2, _ONE_WAY, solution((0, 1, 1), first=PAR._replace(rank=0))),
    "rule 1: withholding from an optional offer": _valid(solution((0, 1, 10_001, True), _BOBS)),
    "rule 1: withholding from a forced offer": _invalid(1, solution((0, 1, 10_000, True), _BOBS)),
    "rule 1: purchases that end in an optional offer": _not_in_version_1(solution((0, 1, *_purchase(9_900)), _BOBS)),
    "rule 1: purchases that end in a forced offer": _invalid(1, solution((0, 1, *_purchase(9_899)), _BOBS)),
    "rule 2: more than is offered": _invalid(2, solution(_ALICES, (1, 0, 10_001))),
    "rule 2: a limit at the rate": _valid(_DEEPER, solution((0, 1, 15_000), (1, 0, 15_000))),
    "rule 2: a limit above the rate": _invalid(2, _DEEPER, solution((0, 1, 15_001), (1, 0, 15_000))),
    "rule 2: purchases up to the last unit": _not_in_version_1(
        *_THIRD_TOKEN, _with_token_2((1_820,), _purchase(1_799))
    ),
    "rule 2: purchases past the last unit": _invalid(2, *_THIRD_TOKEN, _with_token_2((1_820,), _purchase(1_800))),
    "rule 3: no surplus at all": _valid(solution((0, 1, 10_102), _BOBS)),
    "rule 3: one unit minted": _invalid(3, solution((0, 1, 10_103), _BOBS)),
    "rule 3: that unit withheld": _valid(solution((0, 1, 10_103, True), _BOBS)),
    "rule 4: no trades": _only_in_version_1(4, solution(), left_out=2),
    "rule 4: a remainder that buys one unit": _valid(solution((0, 1, 9_998), _BOBS)),
    "rule 4: a remainder that buys two": _only_in_version_1(4, solution((0, 1, 9_997), _BOBS), left_out=1),
    "rule 5: the rounding": _valid(_SELLS_2, _with_token_2((8,))),
    "rule 5: a unit past the rounding": _only_in_version_1(5, _SELLS_2, _with_token_2((9,))),
    "rule 5: twice the commission": _valid(*_THIRD_TOKEN, _with_token_2((1_844,), (1_000,))),
    "rule 5: a unit past that": _only_in_version_1(5, *_THIRD_TOKEN, _with_token_2((1_845,), (1_000,))),
    "rule 5: a sale that buys one unit": _valid(_SELLS_2_CHEAPLY, _with_token_2((190,), price=_CHEAP)),
    "rule 5: a sale that buys two": _only_in_version_1(5, _SELLS_2_CHEAPLY, _with_token_2((191,), price=_CHEAP)),
    "rule 5: a sale for nothing that is needed": _valid(*_THIRD_TOKEN, _with_token_2((1,), (1,))),
    "rule 5: one that is not all needed": _only_in_version_1(5, *_THIRD_TOKEN, _with_token_2((2, True), (1,))),
    "rule 5: purchases of nothing": _not_in_version_1(*_THIRD_TOKEN, _with_token_2(_purchase(0), _purchase(2))),
    "a pair left out, after an equilibrium": _valid(GOOD, solving(solution(), BOB)),
    "a pair left out, before an equilibrium": _valid(solving(solution(), BOB), GOOD),
    "the first of two equilibria": _valid(GOOD, solving(GOOD, BOB)),
    "an invalid solution before a valid one": _valid(solving(GOOD[:-1], BOB), GOOD),
    "an invalid solution after a valid one": _valid(GOOD, solving(GOOD[:-1], BOB)),
    "a sale for nothing in a later solution": _valid(_SELLS_2, _with_token_2((8,)), solving(_with_token_2((1,)), BOB)),
}
"""Where a solution is taken, it is `POSTER`'s."""
