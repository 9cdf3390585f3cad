"""Playing an order file on the call market's model."""

from clearbook.venues.call.model import CallModel
from clearbook.venues.pair.player import NOBODY, PairPlayer


class CallPlayer(PairPlayer):
    def new_model(self) -> CallModel:
        return CallModel(self.terms, round_seconds=1)

    def close(self) -> None:
        if self.placed:
            self.model.now += 1
            self.price = self.model.close(NOBODY).price
            self.model.claim(list(self.placed.values()))
