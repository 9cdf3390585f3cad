"""The batch exchange's entry in the registry."""

from typing import Any

from clearbook.venues.protocol import Venue


class BatchVenue(Venue):
    name = "batch"
    multi_token = True
    contracts = ("BatchExchange",)
    interfaces = ("IBatchExchange",)
    player_class = "clearbook.venues.batch.replay:BatchPlayer"
    on_chain_class = "clearbook.venues.batch.replay:BatchOnChain"

    def client(self) -> type[Any]:
        from clearbook.venues.batch.client import BatchExchange

        return BatchExchange

    def duty(self) -> type[Any]:
        from clearbook.venues.batch.duty import BatchDuty

        return BatchDuty
