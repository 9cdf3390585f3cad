"""From what a node holds to the values in its replies, and back."""

import bisect
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, cast

from clearbook.chain.wire import to_bytes
from clearbook_rollup.engine.views import OfferEvent, RestingOffer
from clearbook_rollup.l1.views import Game, Stage
from clearbook_rollup.node.entries import deposits_in
from clearbook_rollup.node.store import Landed
from clearbook_rollup.rpc import views
from clearbook_rollup.stepper.state import OfferKey
from clearbook_rollup.wire.messages import Message


def landing_of(landed: Landed | None, number: int) -> views.Landing:
    if landed is not None and not landed.epoch:
        return views.Landing("unknown", is_pruned=True)
    if landed is not None:
        numbers, wanted = landed.sequences, number.to_bytes(8)
        place = 8 * bisect.bisect_left(range(0, len(numbers), 8), wanted, key=lambda start: numbers[start : start + 8])
        if numbers[place : place + 8] == wanted:
            return views.Landing("dropped" if landed.is_dropped else "applied", landed.epoch)
    return views.Landing("void")


def deposited_to(messages: Iterable[Message], owner: bytes) -> Counter[int]:
    amounts: Counter[int] = Counter()
    for to, token, amount in deposits_in(messages):
        amounts[token] += amount if to == owner else 0
    return amounts


def dispute_view(game: Game) -> views.DisputeView:
    turn: Literal["asserter", "challenger"] = "challenger" if game.stage is Stage.CHOOSE else "asserter"
    players = to_bytes(game.asserter), to_bytes(game.challenger)
    return views.DisputeView(game.id, game.assertion, *players, turn, game.deadline)


def key_of(id: views.OfferId) -> OfferKey:
    return OfferKey(id.limit, id.epoch, id.owner, id.sequence)


def offer_view(offer: RestingOffer, failed_cancel: int | None = None) -> views.OfferView:
    return views.OfferView(views.OfferId(offer.sell, offer.buy, *offer.key), offer.amount, failed_cancel)


def event_view(epoch: int, event: OfferEvent) -> views.EventView:
    id = views.OfferId(event.sell, event.buy, *event.key)
    return views.EventView(epoch, id, cast(Any, event.cause.name.lower()), event.amount, event.bought)
