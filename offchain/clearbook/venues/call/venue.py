"""The call market's entry in the registry."""

from typing import Any

from clearbook.venues.protocol import Venue


class CallVenue(Venue):
    name = "call"
    contracts = ("CallMarket",)
    interfaces = ("ICallMarket",)
    player_class = "clearbook.venues.call.player:CallPlayer"
    on_chain_class = "clearbook.venues.call.replay:CallOnChain"

    def client(self) -> type[Any]:
        from clearbook.venues.call.client import CallMarket

        return CallMarket

    def duty(self) -> type[Any]:
        from clearbook.venues.call.duty import CallDuty

        return CallDuty
