"""The costliest step of each kind, and its gas on `OneStep`.

Each has 64 tokens, the largest message, a read that straddles as many pages or elements as it can, and paths that
branch at every bit in which keys can differ. That is an upper bound: an attacker can deposit to any address, but cannot
sign for addresses that share more than a short prefix.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from clearbook.chain import contract
from clearbook.chain.abi import abi_of
from clearbook.chain.network import Network, node_of
from clearbook.chain.transactions import receipt_of
from clearbook.prover.check import Rules
from clearbook.toolchain.compiler import artifact
from clearbook.venues.multi.terms import MAX_TOKENS, least_minimum
from clearbook_rollup.stepper.machine import Link, Machine, Phase
from clearbook_rollup.stepper.run import take_step
from clearbook_rollup.stepper.state import (
    EPOCH_SHIFT,
    LIMIT_SHIFT,
    OWNER_SHIFT,
    Account,
    OfferKey,
    State,
    owner_key,
    pair_key,
)
from clearbook_rollup.stepper.trie import Path, Trie
from clearbook_rollup.wire import blobs, limits
from clearbook_rollup.wire.hashing import ZERO, keccak
from clearbook_rollup.wire.messages import MAX_MESSAGE_BYTES, PAGE_BYTES, Deposit, Kind, Message
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.signing import SIGNATURE_BYTES, recover
from clearbook_rollup.wire.solutions import Rate, Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import Cancel, Offer, Pay, Transaction, Withdraw

METHOD = (
    "A step's gas is that of one transaction that calls OneStep.execute, with its calldata. Each step has 64"
    " tokens, a message of the largest size, and paths that branch at every bit in which keys can differ."
)

PARAMETERS = Parameters(1, bytes(20), (least_minimum(Rules()),) * MAX_TOKENS)

_SELL, _BUY = MAX_TOKENS - 1, MAX_TOKENS - 2
_AMOUNT = 2**53 - 1
_EPOCH = 1
_LIMIT = limits.rounded_down(limits.SCALE)

_FIRST_OWNER, _LAST_OWNER = bytes(20), b"\xff" * 20
"""A step that takes a trie's first leaf passes the most branches where that leaf's key has the fewest bits set."""

_STRADDLE = PAGE_BYTES * blobs.ELEMENT_BYTES - 1
"""The last byte both of a page and of an element."""

_CANCELLED = 2 << EPOCH_SHIFT
_OWNER_BITS = range(OWNER_SHIFT, EPOCH_SHIFT)
_TOKEN_BITS = range((MAX_TOKENS - 1).bit_length())
_OFFER_BITS = range(LIMIT_SHIFT + limits.HIGHEST.bit_length())

_ACCOUNT = Account(0, (_AMOUNT,) * MAX_TOKENS).encode()
_VALUATIONS = (Valuation(10**12 - 1, -1, 255),) * MAX_TOKENS
_TRADE = Trade(_SELL, _BUY, _AMOUNT - 1)


@dataclass(frozen=True)
class StepGas:
    name: str
    witness_bytes: int
    gas: int


def measure_steps(net: Network) -> list[StepGas]:
    node, sender = node_of(net), net.accounts[0]
    address, _ = contract.deploy(node, artifact("OneStep"), sender=sender)
    judge = contract.Contract(node, abi_of("OneStep"), address)
    terms = PARAMETERS.domain_separator, PARAMETERS.commission, PARAMETERS.tolerance, PARAMETERS.minimums
    figures = []
    for name, machine in worst_steps():
        witness = take_step(PARAMETERS, machine).witness()
        sent = node.send(judge.call("execute", terms, machine.hash, witness, sender=sender, step="prove"))
        figures.append(StepGas(name, len(witness), receipt_of(sent).gas_used))
    return figures


def worst_steps() -> Iterator[tuple[str, Machine]]:
    """Each step's name, and the machine that takes it under `PARAMETERS`."""
    solution = _message(Kind.SOLUTION, Solution(_VALUATIONS, ()).encode(), 0, in_blob=False)
    link = Link(None, solution, keccak(ZERO, solution.header))
    checked = Machine(
        State(accounts=_accounts(_LAST_OWNER)),
        epoch=_EPOCH,
        message=solution,
        best=solution,
        pair=_SELL * MAX_TOKENS + _BUY,
        valuations=_VALUATIONS,
        surplus=(_AMOUNT,) * MAX_TOKENS,
        sold=(_AMOUNT,) * MAX_TOKENS,
        sold_for_one=(_AMOUNT,) * MAX_TOKENS,
    )
    yield "start", Machine(checked.state, head=link)
    yield "first pass", Machine(checked.state, Phase.FIRST_PASS, link=link)
    yield "apply an offer", _applying(Offer(1, _EPOCH, _SELL, _BUY, _LIMIT, _AMOUNT))
    yield "apply a cancel", _applying(Cancel(1, _EPOCH, _SELL, _BUY, _LIMIT, _EPOCH, 0))
    yield "apply a payment", _applying(Pay(1, _EPOCH, _SELL, _AMOUNT, _LAST_OWNER))
    yield "apply a withdrawal", _applying(Withdraw(1, _EPOCH, _SELL, _AMOUNT))
    yield "second pass", replace(checked, phase=Phase.SECOND_PASS, link=link)
    yield "check the totals", replace(checked, phase=Phase.CHECK_TOTALS)
    yield "fill", _filling(checked)
    yield "pay the commission", replace(checked, phase=Phase.PAY_COMMISSION)
    for carrier, in_blob in ("calldata", False), ("blob", True):
        for name, machine in _reading(checked, in_blob):
            yield f"{name} ({carrier})", machine


def _reading(checked: Machine, in_blob: bool) -> Iterator[tuple[str, Machine]]:
    yield "tally", _tallying(in_blob)
    if not in_blob:
        deposit = _message(Kind.DEPOSIT, Deposit(_LAST_OWNER, _SELL, _AMOUNT).encode(), _STRADDLE, in_blob)
        yield "deposit", replace(checked, phase=Phase.DEPOSIT, message=deposit, offset=_STRADDLE)

    header = _message(Kind.SOLUTION, Solution(_VALUATIONS, ()).encode(), 0, in_blob)
    yield "read prices", replace(checked, phase=Phase.READ_PRICES, message=header)
    yield "take the best", replace(checked, phase=Phase.TAKE_BEST, best=header)

    trade = _message(Kind.SOLUTION, _TRADE.encode(), _STRADDLE, in_blob)
    trading = replace(checked, message=trade, offset=_STRADDLE, trades_left=1)
    rate = Rate.between(PARAMETERS, _VALUATIONS[_SELL], _VALUATIONS[_BUY])
    offers = None
    for limit in rate.highest_allowed(), rate.highest_forced(PARAMETERS):
        offers = _around(offers, (limit + 1) << LIMIT_SHIFT, _OFFER_BITS, amount=_AMOUNT)
    yield "check a pair", replace(trading, phase=Phase.CHECK_PAIR, state=_with_book(checked.state, offers))
    yield "next trade", replace(trading, phase=Phase.NEXT_TRADE)


def _tallying(in_blob: bool) -> Machine:
    """A second cancel of one offer opens four paths: the account, the pending transactions, and two marks."""
    cancel = Cancel(2**40 - 1, _EPOCH, _SELL, _BUY, _LIMIT, _EPOCH, 2**40 - 2)
    signature = b"\x01" * SIGNATURE_BYTES
    owner = recover(PARAMETERS, cancel, signature)
    assert owner is not None
    mark = _CANCELLED | owner_key(owner, cancel.offer_sequence)
    scratch = Path(_around(None, mark, range(EPOCH_SHIFT + 2)), mark).put()
    return Machine(
        State(accounts=_accounts(owner)),
        Phase.TALLY,
        _EPOCH,
        pending=_around(None, owner_key(owner, cancel.sequence), range(EPOCH_SHIFT), value=cancel.encode()),
        scratch=_around(scratch, owner_key(owner), range(OWNER_SHIFT, EPOCH_SHIFT + 1)),
        message=_message(Kind.SIGNED, cancel.encode() + signature, _STRADDLE, in_blob),
        offset=_STRADDLE,
    )


def _applying(transaction: Transaction) -> Machine:
    key, body = owner_key(_FIRST_OWNER, transaction.sequence), transaction.encode()
    resting = OfferKey(_LIMIT, _EPOCH, _FIRST_OWNER, 0).encode()
    offers = Path(_around(None, resting, _OFFER_BITS[1:], amount=_AMOUNT), resting).put(_AMOUNT)
    totals = _around(None, owner_key(_FIRST_OWNER, _SELL), [*_TOKEN_BITS, *_OWNER_BITS], value=_AMOUNT.to_bytes(8))
    return Machine(
        _with_book(State(accounts=_accounts(_FIRST_OWNER, _LAST_OWNER), withdrawals=totals), offers),
        Phase.APPLY,
        _EPOCH,
        pending=Path(_around(None, key, range(1, EPOCH_SHIFT), value=body), key).put(value=body),
        scratch=_around(None, owner_key(_FIRST_OWNER), range(OWNER_SHIFT, EPOCH_SHIFT + 2)),
    )


def _filling(checked: Machine) -> Machine:
    """A partial fill of an offer at the lowest limit."""
    first = OfferKey(limits.LEAST_DIGITS, 0, _FIRST_OWNER, 1).encode()
    later = [bit for bit in _OFFER_BITS if not first >> bit & 1]
    offers = Path(_around(None, first, later, amount=_AMOUNT), first).put(_AMOUNT)
    state = _with_book(State(accounts=_accounts(_FIRST_OWNER)), offers)
    return replace(checked, phase=Phase.FILL, state=state, remaining=_TRADE.amount, due=_AMOUNT)


def _around(trie: Trie, key: int, bits: Iterable[int], *, amount: int = 0, value: bytes = b"") -> Trie:
    """With a neighbour of `key` for each of these bits, so that its path branches there."""
    for bit in bits:
        trie = Path(trie, key ^ 1 << bit).put(amount, value)
    return trie


def _accounts(*owners: bytes) -> Trie:
    trie = None
    for key in map(owner_key, owners):
        trie = Path(_around(trie, key, _OWNER_BITS, value=_ACCOUNT), key).put(value=_ACCOUNT)
    return trie


def _with_book(state: State, offers: Trie) -> State:
    assert offers is not None
    pair = pair_key(_SELL, _BUY)
    books = _around(None, pair, [bit + shift for bit in _TOKEN_BITS for shift in (0, 8)], value=offers.hash)
    return replace(state, books=Path(books, pair).put(value=offers.hash), offers={pair: offers})


def _message(kind: Kind, record: bytes, offset: int, in_blob: bool) -> Message:
    """Of the largest size. The bytes around the record are not zero, since those cost more."""
    data = bytearray(random.Random(0).randbytes(MAX_MESSAGE_BYTES).replace(b"\0", b"\1"))
    data[offset : offset + len(record)] = record
    if in_blob:
        return Message.in_blob(kind, _LAST_OWNER, blobs.pack(bytes(data)))
    return Message(kind, _LAST_OWNER, bytes(data))
