"""The closed rounds of Lissy's market."""

from collections.abc import Iterator

from clearbook.chain.abi import Event
from clearbook.chain.contract import Contract
from clearbook.chain.logs.follower import View
from clearbook.chain.receipts import calls_to
from clearbook.orders.terms import Terms
from clearbook.venues.ids import group_of
from clearbook.venues.pair.record import PairRecord
from clearbook.venues.record.rounds import Close


class LissyRecord(PairRecord):
    opening, closing, voiding = "MarketOpened", "MarketClosed", "MarketVoided"

    def __init__(self, contract: Contract, terms: Terms, *, is_stepped: bool) -> None:
        super().__init__(contract, terms)
        self._is_stepped = is_stepped

    def close_of(self, view: View, ending: Event) -> Close:
        opening = self.opening_of(view, ending)
        recent = view.events(("Trade",), first=opening.block, last=ending.block)
        trades = [each for each in recent if group_of(each.args["bid"]) == ending.args["round"]]
        hashes = {each.transaction for each in (*trades, ending)}
        if self._is_stepped:
            hashes.update(self._steps(view, opening, ending))
        return Close(self.traded(sum(each.args["amount"] for each in trades)), hashes)

    def _steps(self, view: View, opening: Event, ending: Event) -> Iterator[str]:
        """A step that only frees collateral leaves no log. Rounds end in order, so it follows the last one's end."""
        earlier = view.events(self.endings, None, ending.args["round"] - 1)
        first = max(opening.block, *(each.block for each in earlier), 0)
        selector = self.contract.abi.encode("closeMarket(uint256)", 0)[:4]
        is_reached = False
        for call in calls_to(self.contract.node, self.contract.address, first, ending.block, opening.args["deadline"]):
            if earlier and call.hash == earlier[0].transaction:
                return
            # Calls that follow the ending in its block are the next round's.
            is_reached |= call.block < ending.block or call.hash == ending.transaction
            if is_reached and call.data.startswith(selector):
                yield call.hash
