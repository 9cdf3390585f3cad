"""The effects of a block's transactions and deposits. They are all additions, so they commute."""

from typing import NamedTuple

import numpy as np

from clearbook.errors import InputError
from clearbook_rollup.engine.books import CANCEL_ALL, LIMIT_IN_WORD
from clearbook_rollup.engine.changes import ENTRY, FIRST_BALANCE, OFFER_CHANGE, Cause, entries
from clearbook_rollup.engine.decoding import CANCEL, OFFER, PAY, WITHDRAW
from clearbook_rollup.engine.filtering import Filtered, filter_block
from clearbook_rollup.engine.kernels import Records, Words, Workers, kernel
from clearbook_rollup.engine.ledger import Ledger
from clearbook_rollup.engine.words import store
from clearbook_rollup.wire.parameters import MAX_AMOUNT

_EPOCH_IN_WORD = 8


class Applied(NamedTuple):
    transactions: int
    placed: Words
    """How many offers, by pair."""
    dropped: Words
    """The slots of the accounts whose transactions were dropped."""


def require_room(ledger: Ledger, deposits: Records) -> None:
    """Refuse deposits that would overflow a token's supply. The inbox never lets such deposits in."""
    if (token := _first_to_overflow(deposits, MAX_AMOUNT - ledger.supply())) >= 0:
        raise InputError(f"the deposits would take token {token} past 2^63 - 1 units, which the inbox never allows")


def screen(ledger: Ledger, transactions: Records, workers: Workers) -> tuple[Words, Filtered]:
    """Each transaction's account, and the filter's verdict.

    Every valid transaction's owner has an account afterwards: one that had none cannot have a stale number.
    """
    slots, valid = np.zeros(len(transactions), np.int64), np.flatnonzero(transactions["is_valid"])
    slots[valid] = ledger.accounts.ensure(_owners(transactions, valid))
    return slots, filter_block(transactions, slots, ledger.accounts.rows, workers)


def apply_transactions(ledger: Ledger, transactions: Records, epoch: int, workers: Workers) -> Applied:
    accounts, tokens = ledger.accounts, ledger.books.tokens
    slots, (survivors, sequences, dropped) = screen(ledger, transactions, workers)
    accounts.add(sequences)

    is_kept = np.zeros(len(transactions), bool)
    is_kept[survivors] = True
    kinds = np.where(is_kept, transactions["kind"], 0)
    offers, cancels, payments, withdrawals = (np.flatnonzero(kinds == kind) for kind in (OFFER, CANCEL, PAY, WITHDRAW))
    accounts.add(_debits(transactions, slots, np.concatenate([offers, payments, withdrawals])))

    # Offers come first, so that one can be cancelled in its own block.
    changes = _offer_changes(transactions, slots, np.concatenate([offers, cancels]), epoch, tokens)
    ledger.books.change(changes)
    cancelled = changes[len(offers) :]
    accounts.add(entries(cancelled["account"], FIRST_BALANCE + cancelled["pair"] // tokens, -cancelled["amount"]))

    credit(ledger, *(transactions[name][payments] for name in ("to", "token", "amount")))
    keys = _owners(transactions, withdrawals)
    keys[:, 3] |= transactions["token"][withdrawals]
    ledger.withdrawals.add(entries(ledger.withdrawals.ensure(keys), 0, transactions["amount"][withdrawals]))
    return Applied(len(survivors), np.bincount(changes["pair"][: len(offers)], minlength=tokens * tokens), dropped)


def credit(ledger: Ledger, owners: Words, tokens: Words, amounts: Words) -> None:
    ledger.accounts.add(entries(ledger.accounts.ensure(owners), FIRST_BALANCE + tokens, amounts))


@kernel
def _first_to_overflow(deposits: Records, room: Words) -> int:
    for n in range(len(deposits)):
        room[deposits[n].token] -= deposits[n].amount
        if room[deposits[n].token] < 0:
            return int(deposits[n].token)
    return -1


@kernel
def _owners(transactions: Records, chosen: Words) -> Words:
    keys = np.empty((len(chosen), 4), np.int64)
    for n in range(len(chosen)):
        for word in range(4):
            keys[n, word] = transactions[chosen[n]].owner[word]
    return keys


@kernel
def _debits(transactions: Records, slots: Words, chosen: Words) -> Records:
    debits = np.empty(len(chosen), ENTRY)
    for n in range(len(chosen)):
        debit, each = debits[n], transactions[chosen[n]]
        debit.slot, debit.column, debit.amount = slots[chosen[n]], FIRST_BALANCE + each.token, -each.amount
    return debits


@kernel
def _offer_changes(transactions: Records, slots: Words, chosen: Words, epoch: int, tokens: int) -> Records:
    changes = np.empty(len(chosen), OFFER_CHANGE)
    for n in range(len(chosen)):
        change, each = changes[n], transactions[chosen[n]]
        if each.kind == OFFER:
            placed, sequence, change.amount, change.cause = epoch, each.sequence, each.amount, Cause.PLACED.value
        else:
            placed, sequence = each.offer_epoch, each.offer_sequence
            change.amount, change.cause = CANCEL_ALL, Cause.CANCELLED.value
        first = each.limit << LIMIT_IN_WORD | placed << _EPOCH_IN_WORD | each.owner[0]
        store(change.key, (first, each.owner[1], each.owner[2], each.owner[3] | sequence))
        change.bought, change.account, change.pair = 0, slots[chosen[n]], each.token * tokens + each.buy
    return changes
