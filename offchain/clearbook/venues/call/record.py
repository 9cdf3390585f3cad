"""A call market's closed rounds."""

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.venues.pair.record import PairRecord
from clearbook.venues.record.rounds import Close


class CallRecord(PairRecord):
    opening, closing = "RoundOpened", "RoundClosed"

    def close_of(self, view: View, ending: Event) -> Close:
        return Close(self.traded(ending.args["volume"], ending.args["price"]), [ending.transaction])
