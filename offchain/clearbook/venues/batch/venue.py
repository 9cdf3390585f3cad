"""The batch exchange's entry in the registry."""

from clearbook.venues.protocol import Venue


class BatchVenue(Venue):
    name = "batch"
    multi_token = True
    remark = "It takes a commission, so a bid and an ask at one price do not meet, and less trades."
    contracts = ("BatchExchange",)
    interfaces = ("IBatchExchange",)
    client_class = "clearbook.venues.batch.client:BatchExchange"
    desk_class = "clearbook.venues.batch.desk:BatchDesk"
    duty_class = "clearbook.venues.batch.duty:BatchDuty"
    player_class = "clearbook.venues.batch.replay:BatchPlayer"
    on_chain_class = "clearbook.venues.batch.replay:BatchOnChain"
    screen_class = "clearbook.venues.batch.screen:BatchScreen"
    sandbox_class = "clearbook.venues.batch.sandbox:BatchSandbox"
