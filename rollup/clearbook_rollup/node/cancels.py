"""Noticing a cancel that leaves its offer in the book, which its owner believes to be gone."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.node.entries import Entry
from clearbook_rollup.stepper.state import OfferKey
from clearbook_rollup.wire.transactions import Cancel, decode


class OwnedCancel(NamedTuple):
    owner: bytes
    cancel: Cancel

    @property
    def offer(self) -> tuple[int, int, OfferKey]:
        owner, each = self
        return each.sell, each.buy, OfferKey(each.limit, each.offer_epoch, owner, each.offer_sequence)

    @property
    def row(self) -> tuple[bytes, int, int]:
        """As the store takes it."""
        return self.owner, self.cancel.offer_sequence, self.cancel.sequence


def cancels_among(entries: Iterable[Entry]) -> list[OwnedCancel]:
    decoded = ((each.owner, decode(each.body)) for each in entries if each.body[0] == Cancel.KIND)
    return [OwnedCancel(owner, body) for owner, body in decoded if isinstance(body, Cancel)]


def finds_offer(engine: Engine, cancels: Sequence[OwnedCancel]) -> list[bool]:
    return engine.are_resting([each.offer for each in cancels]) if cancels else []


def still_resting(engine: Engine, cancels: Sequence[OwnedCancel]) -> list[OwnedCancel]:
    return list(compress(cancels, finds_offer(engine, cancels)))
