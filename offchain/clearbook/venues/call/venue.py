"""The call market's entry in the registry."""

from typing import TYPE_CHECKING, Any

from clearbook.venues.protocol import Venue

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.venues.duty import Duty, KeeperContext


class CallVenue(Venue):
    name = "call"
    contracts = ("CallMarket",)
    interfaces = ("ICallMarket",)
    player_class = "clearbook.venues.call.player:CallPlayer"
    on_chain_class = "clearbook.venues.call.replay:CallOnChain"

    def client(self) -> type[Any]:
        from clearbook.venues.call.client import CallMarket

        return CallMarket

    def duty(self, net: "Network", address: str, keeper: "KeeperContext") -> "Duty":
        from clearbook.venues.call.duty import CallDuty

        return CallDuty(self.open(net, address), keeper)
