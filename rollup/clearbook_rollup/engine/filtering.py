"""The deterministic filter (SPEEDEX, Appendix I). Each account is judged alone, so threads share them out."""

from typing import NamedTuple

import numpy as np

from clearbook_rollup.engine.changes import ENTRY, FIRST_BALANCE, SEQUENCE, joined
from clearbook_rollup.engine.decoding import CANCEL
from clearbook_rollup.engine.kernels import Records, Words, Workers, inner, kernel
from clearbook_rollup.engine.words import loaded

_SHARED_FROM = 4000


class Filtered(NamedTuple):
    survivors: Words
    """The indices of the transactions that take effect."""
    sequences: Records
    """Account entries that use up sequence numbers, including the numbers of dropped transactions."""
    dropped: Words
    """The slots of the accounts that overdrew, used a number twice or cancelled an offer twice."""


def filter_block(transactions: Records, slots: Words, accounts: Words, workers: Workers) -> Filtered:
    """`slots` has each transaction's account, or 0 if it is not valid. `accounts` is as the block found them."""
    shares = workers.threads if len(slots) >= _SHARED_FROM else 1

    def judge(share: int) -> tuple[Words, Records, Words]:
        mine = np.flatnonzero((slots > 0) & (slots % shares == share))
        return _judge(transactions, slots, mine[np.argsort(slots[mine])], accounts)

    survivors, sequences, dropped = zip(*workers.each(judge, range(shares)), strict=True)
    return Filtered(np.concatenate(survivors), joined(sequences, ENTRY), np.concatenate(dropped))


@kernel
def _judge(transactions: Records, slots: Words, order: Words, accounts: Words) -> tuple[Words, Records, Words]:
    """`order` has each account's transactions side by side."""
    survivors, sequences = np.empty(len(order), np.int64), np.empty(len(order), ENTRY)
    numbered, spent = np.empty((len(order), 2), np.int64), np.empty(accounts.shape[1], np.int64)
    dropped = np.empty(len(order), np.int64)
    kept = used = last = offenders = 0
    while last < len(order):
        slot, count = slots[order[last]], 0
        while last < len(order) and slots[order[last]] == slot:
            numbered[count, 0], numbered[count, 1] = transactions[order[last]].sequence, order[last]
            count += numbered[count, 0] > accounts[slot, SEQUENCE]
            last += 1
        if not count:
            continue
        _sort(numbered, count)
        entry = sequences[used]
        entry.slot, entry.column, entry.amount = slot, SEQUENCE, numbered[count - 1, 0] - accounts[slot, SEQUENCE]
        used += 1

        first, is_dropped = kept, False
        for n in range(count):
            if n and numbered[n, 0] == numbered[n - 1, 0]:
                is_dropped |= not _are_equal(transactions, numbered[n, 1], numbered[n - 1, 1])
            else:
                survivors[kept] = numbered[n, 1]
                kept += 1
        if (
            is_dropped
            or _overdraws(transactions, survivors, first, kept, accounts, slot, spent)
            or _cancels_twice(transactions, survivors, first, kept, numbered)
        ):
            kept, dropped[offenders] = first, slot
            offenders += 1
    return survivors[:kept], sequences[:used], dropped[:offenders]


@inner
def _are_equal(transactions: Records, one: int, other: int) -> bool:
    a, b = transactions[one], transactions[other]
    return (
        (a.kind, a.token, a.buy) == (b.kind, b.token, b.buy)
        and (a.last_epoch, a.amount, a.offer_epoch, a.offer_sequence)
        == (b.last_epoch, b.amount, b.offer_epoch, b.offer_sequence)
        and a.limit == b.limit
        and loaded(a.to) == loaded(b.to)
    )


@inner
def _overdraws(
    transactions: Records, chosen: Words, first: int, last: int, accounts: Words, slot: int, spent: Words
) -> bool:
    for n in range(first, last):
        spent[transactions[chosen[n]].token] = 0
    for n in range(first, last):
        each = transactions[chosen[n]]
        if each.amount > accounts[slot, FIRST_BALANCE + each.token] - spent[each.token]:
            return True
        spent[each.token] += each.amount
    return False


@inner
def _cancels_twice(transactions: Records, chosen: Words, first: int, last: int, numbered: Words) -> bool:
    count = 0
    for n in range(first, last):
        if transactions[chosen[n]].kind == CANCEL:
            numbered[count, 0] = transactions[chosen[n]].offer_sequence
            count += 1
    _sort(numbered, count)
    repeats = 0
    for n in range(1, count):
        repeats += numbered[n, 0] == numbered[n - 1, 0]
    return repeats > 0


@inner
def _sort(rows: Words, count: int) -> None:
    """By the first column. Heapsort needs no memory, and unlike Numba's quicksort no input makes it slow."""
    for top in range(count // 2 - 1, -1, -1):
        _sift(rows, top, count)
    for end in range(count - 1, 0, -1):
        _swap(rows, 0, end)
        _sift(rows, 0, end)


@inner
def _sift(rows: Words, parent: int, end: int) -> None:
    while 2 * parent + 1 < end:
        left = 2 * parent + 1
        child = left + 1 if left + 1 < end and rows[left + 1, 0] > rows[left, 0] else left
        if rows[parent, 0] >= rows[child, 0]:
            return
        _swap(rows, parent, child)
        parent = child


@inner
def _swap(rows: Words, one: int, other: int) -> None:
    for column in range(2):
        rows[one, column], rows[other, column] = rows[other, column], rows[one, column]
