"""A batch exchange's batches that are cleared or void."""

from collections import Counter
from fractions import Fraction

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.chain.receipts import calls_to, read_receipts
from clearbook.venues.batch.form import CHUNK, PRICE_DIGITS, ChainSolution
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.ledger import Ledger
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.record import round_columns, traded
from clearbook.venues.record.rounds import Close, LoggedRecord, Traded

_FIRST_CHUNK, _COUNT, _SOLUTION = slice(36, 68), slice(68, 100), slice(100, None)
"""Where the calldata of `verify` has each."""


class BatchRecord(LoggedRecord):
    noun = key = "batch"
    opening, closing, voiding = "BatchOpened", "BatchCleared", "BatchVoided"

    def __init__(self, ledger: Ledger, listing: Listing) -> None:
        super().__init__(ledger.contract)
        self._ledger, self._listing = ledger, listing
        self.columns = round_columns(listing)

    def close_of(self, view: View, ending: Event) -> Close:
        if ending.name == self.voiding:
            return Close(traded(self._listing, {}, [], PRICE_DIGITS), [ending.transaction])
        proof = self._proof(view, ending)
        # On version 1 a solution that leaves orders out is verified, and later finalized.
        return Close(self.traded(view, ending), None if proof is None else {*proof, ending.transaction})

    def traded(self, view: View, cleared: Event) -> Traded:
        orders = self._ledger.orders_of(cleared, view)
        sold: Counter[tuple[int, int]] = Counter()
        for each, (atoms, _) in zip(orders, self._ledger.fills(cleared, orders, view), strict=True):
            sold[each.order.sell, each.order.buy] += atoms
        return traded(self._listing, +sold, list(map(Fraction, self._solution(view, cleared).prices)), PRICE_DIGITS)

    def _solution(self, view: View, cleared: Event) -> ChainSolution:
        return self._ledger.solution(cleared.args["batch"], cleared.args["hash"], view)

    def _proof(self, view: View, cleared: Event) -> set[str] | None:
        """The transactions that verified the solution. Only the last has a log, so blocks are searched for others."""
        batch, opening = cleared.args["batch"], self.opening_of(view, cleared)
        verified = view.events(("SolutionVerified",), batch, int.from_bytes(cleared.args["hash"]))[0]
        placed = view.events(("OrderPlaced",), first=opening.block, last=verified.block)
        left = {index // CHUNK for number, index in (split(each.args["id"]) for each in placed) if number == batch}
        found = {verified.transaction}
        if len(left) <= 1:
            return found
        node, ours = self.contract.node, self.contract.abi.encode("verify", verified.args["solution"], 0, 0)
        for call in calls_to(node, self.contract.address, opening.block, verified.block, opening.args["deadline"]):
            if call.data[:4] != ours[:4] or call.data[_SOLUTION] != ours[_SOLUTION]:
                continue
            if (receipt := read_receipts(node, {call.hash}).get(call.hash)) and receipt.succeeded:
                first = int.from_bytes(call.data[_FIRST_CHUNK])
                left = {each for each in left if not first <= each < first + int.from_bytes(call.data[_COUNT])}
                found.add(call.hash)
                if not left:
                    return found
        return None
