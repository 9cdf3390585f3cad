"""Playing an order file on the call market's model."""

from typing import TYPE_CHECKING

from clearbook.venues.call.model import CallModel
from clearbook.venues.pair.player import NOBODY, PairPlayer

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.chain.node import Stage
    from clearbook.venues.on_chain import OnChain


class CallPlayer(PairPlayer):
    def new_model(self) -> CallModel:
        return CallModel(self.terms, round_seconds=1)

    def close(self) -> None:
        if self.placed:
            self.model.now += 1
            self.price = self.model.close(NOBODY).price
            self.model.claim(list(self.placed.values()))

    def deploy(self, net: "Network", stage: "Stage") -> "OnChain":
        from clearbook.venues.call.replay import CallOnChain

        return CallOnChain(self, net, stage)
