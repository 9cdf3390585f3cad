"""An account's funds: what they come to, and how a block moved them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearbook_rollup.engine.changes import FIRST_BALANCE, Cause, Changes
from clearbook_rollup.engine.ledger import Ledger
from clearbook_rollup.engine.words import as_words
from clearbook_rollup.stepper.state import owner_key
from clearbook_rollup.wire.parameters import Parameters


class Transfers(NamedTuple):
    """What one block moved of one token of one account, other than through its offers."""

    token: int
    credited: int
    """Deposits, payments and a prover's commission."""
    paid: int
    withdrawn: int


def transfers(changes: Changes, ledger: Ledger, owner: bytes, slot: int) -> list[Transfers]:
    """A change to a balance does not say why it was made, so payments are what offers and withdrawals leave over."""
    own = changes.accounts[(changes.accounts["slot"] == slot) & (changes.accounts["column"] >= FIRST_BALANCE)]
    offers, tokens, found = changes.offers[changes.offers["account"] == slot], ledger.books.tokens, []
    for token in np.unique(own["column"] - FIRST_BALANCE).tolist():
        amounts = own["amount"][own["column"] == FIRST_BALANCE + token]
        selling = offers[offers["pair"] // tokens == token]
        placed = _sum(selling["amount"][selling["cause"] == Cause.PLACED])
        returned = -_sum(selling["amount"][np.isin(selling["cause"], (Cause.CANCELLED, Cause.REFUNDED))])
        bought = _sum(offers["bought"][offers["pair"] % tokens == token])
        total = ledger.withdrawals.find(as_words([owner_key(owner, token)], 4))[0]
        withdrawn = _sum(changes.withdrawals["amount"][changes.withdrawals["slot"] == total])
        credited, debited = _sum(amounts[amounts > 0]), -_sum(amounts[amounts < 0])
        found.append(Transfers(token, credited - returned - bought, debited - placed - withdrawn, withdrawn))
    return [each for each in found if any(each[1:])]


def on_offer(parameters: Parameters, ledger: Ledger) -> NDArray[np.float64]:
    """By account's slot, how many minimum orders its offers come to."""
    offers = ledger.books.snapshot()
    sizes = offers["amount"] / np.maximum(parameters.minimums, 1)[offers["pair"] // parameters.tokens]
    return np.asarray(np.bincount(offers["account"], sizes, minlength=len(ledger.accounts) + 1), np.float64)


def _sum(amounts: NDArray[np.int64]) -> int:
    return sum(amounts.tolist())
