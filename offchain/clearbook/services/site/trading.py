"""The routes that prepare what a wallet signs, and follow it. None of them sees a key."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from clearbook.chain.addresses import address_of
from clearbook.errors import InputError
from clearbook.services.site.feed import Feed
from clearbook.services.site.parts import Asked, Part, Route, hex_bytes
from clearbook.venues.screen.documents import Plan, Progress
from clearbook.venues.screen.steps import progress_of


@dataclass(frozen=True, kw_only=True)
class Intent:
    owner: str
    action: str
    """That of one of the market's forms, or of a button in the owner's account."""
    fields: dict[str, str] = field(default_factory=dict)
    signed: bool = False
    """Whether to sign a message, in place of sending a transaction."""


@dataclass(frozen=True, kw_only=True)
class Signed:
    owner: str
    ticket: dict[str, Any]
    """As the plan's step gave it."""
    signatures: list[str]
    """One for each of the step's typed data."""


class Trading(Part):
    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    def routes(self) -> Sequence[Route]:
        market = "/api/markets/{market}"
        return [
            Route("POST", f"{market}/plan", "What a wallet must do for an action", self._plan, Intent, Plan),
            Route(
                "POST", f"{market}/signed", "Hand on what a plan asked to be signed", self._deliver, Signed, Progress
            ),
            Route("GET", market + "/transactions/{hash}", "What became of a transaction", self._follow, reply=Progress),
        ]

    def _plan(self, asked: Asked) -> Plan:
        screen, intent = self._feed.watch(asked.path["market"]).screen, asked.body
        return screen.prepare(address_of(intent.owner), intent.action, intent.fields, signed=intent.signed)

    def _deliver(self, asked: Asked) -> Progress:
        watch, signed = self._feed.watch(asked.path["market"]), asked.body
        signatures = [hex_bytes(each, "a signature") for each in signed.signatures]
        progress = watch.screen.deliver(address_of(signed.owner), signed.ticket, signatures)
        watch.forget_answers()
        watch.wake()
        return progress

    def _follow(self, asked: Asked) -> Progress:
        if not re.fullmatch(r"0x[0-9a-fA-F]{64}", hash := asked.path["hash"]):
            raise InputError("that is not a transaction's hash, which is 0x and 64 hexadecimal digits")
        return progress_of(self._feed.watch(asked.path["market"]).screen.backend.contract, hash)
