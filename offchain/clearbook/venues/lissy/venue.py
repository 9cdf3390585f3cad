"""The entry of Lissy's market in the registry."""

from clearbook.venues.protocol import Venue


class LissyVenue(Venue):
    name = "lissy"
    remark = "Each side trades at its own limit, so traders gain no welfare. The block's fee recipient gets it."
    design_options = ("queue", "variant")
    contracts = ("LissyMarket",)
    interfaces = ("IFixedTick", "ILissyMarket", "IPriorityQueue")
    client_class = "clearbook.venues.lissy.client:LissyMarket"
    duty_class = "clearbook.venues.lissy.duty:LissyDuty"
    player_class = "clearbook.venues.lissy.player:LissyPlayer"
    on_chain_class = "clearbook.venues.lissy.replay:LissyOnChain"
    screen_class = "clearbook.venues.lissy.screen:LissyScreen"
    sandbox_class = "clearbook.venues.lissy.sandbox:LissySandbox"
