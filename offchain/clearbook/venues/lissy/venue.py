"""The entry of Lissy's market in the registry."""

from typing import TYPE_CHECKING, Any

from clearbook.venues.protocol import Venue

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.venues.duty import Duty, KeeperContext


class LissyVenue(Venue):
    name = "lissy"
    contracts = ("LissyMarket",)
    interfaces = ("ILissyMarket", "IPriorityQueue")
    player_class = "clearbook.venues.lissy.player:LissyPlayer"
    on_chain_class = "clearbook.venues.lissy.replay:LissyOnChain"

    def client(self) -> type[Any]:
        from clearbook.venues.lissy.client import LissyMarket

        return LissyMarket

    def duty(self, net: "Network", address: str, keeper: "KeeperContext") -> "Duty":
        from clearbook.venues.lissy.duty import LissyDuty

        return LissyDuty(self.open(net, address), keeper)
