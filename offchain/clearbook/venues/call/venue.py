"""The call market's entry in the registry."""

from clearbook.venues.protocol import Venue


class CallVenue(Venue):
    name = "call"
    contracts = ("CallMarket",)
    interfaces = (
        "IFixedTick",
        "ICallMarket",
    )
    client_class = "clearbook.venues.call.client:CallMarket"
    desk_class = "clearbook.venues.call.desk:CallDesk"
    duty_class = "clearbook.venues.call.duty:CallDuty"
    player_class = "clearbook.venues.call.player:CallPlayer"
    on_chain_class = "clearbook.venues.call.replay:CallOnChain"
    screen_class = "clearbook.venues.call.screen:CallScreen"
    sandbox_class = "clearbook.venues.call.sandbox:CallSandbox"
