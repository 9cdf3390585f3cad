"""The rollup's entry in the registry of venues."""

from clearbook.venues.protocol import Venue


class RollupVenue(Venue):
    name = "rollup"
    multi_token = True
    remark = (
        "It takes a commission, and a bid spends its whole budget. Its gas is that of posting orders and solutions, "
        "without blob gas or assertions, and a sample is the file's first rounds."
    )
    contracts = ("Rollup", "OneStep")
    interfaces = ("IRollup",)
    needs_instead_of_keeper = "`clearbook rollup node`"
    client_class = "clearbook_rollup.client.rollup:Rollup"
    player_class = "clearbook_rollup.client.player:RollupPlayer"
    on_chain_class = "clearbook_rollup.client.replay:RollupOnChain"
    screen_class = "clearbook_rollup.screen.screen:RollupScreen"
    sandbox_class = "clearbook_rollup.screen.sandbox:RollupSandbox"
