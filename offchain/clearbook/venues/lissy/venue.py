"""The entry of Lissy's market in the registry."""

from typing import Any

from clearbook.venues.protocol import Venue


class LissyVenue(Venue):
    name = "lissy"
    contracts = ("LissyMarket",)
    interfaces = ("ILissyMarket", "IPriorityQueue")
    player_class = "clearbook.venues.lissy.player:LissyPlayer"
    on_chain_class = "clearbook.venues.lissy.replay:LissyOnChain"

    def client(self) -> type[Any]:
        from clearbook.venues.lissy.client import LissyMarket

        return LissyMarket

    def duty(self) -> type[Any]:
        from clearbook.venues.lissy.duty import LissyDuty

        return LissyDuty
