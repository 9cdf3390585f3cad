"""Playing an order file on an order book on a devnet."""

from collections import defaultdict
from typing import Any

from clearbook.chain.rpc import chunks
from clearbook.venues.book.client import OrderBook
from clearbook.venues.client import backend_of
from clearbook.venues.funding import Bundle
from clearbook.venues.pair.replay import PairOnChain
from clearbook.venues.traders import new_token, send_each


class BookOnChain(PairOnChain[OrderBook]):
    def deploy(self, **arguments: Any) -> OrderBook:
        return OrderBook.deploy(self.net, quote=new_token(self.net, self.player.terms.quote), **arguments)

    def order_ids(self) -> dict[int, int]:
        """An order that does not rest has the id 0."""
        ids = dict.fromkeys(self.player.placed, 0)
        for number, order in self.player.placed.items():
            if order.resting:
                owner = self.traders[order.owner].address
                ids[number] = backend_of(self.market).order_id(owner, order.limit.side, order.limit.price, order.place)
        return ids

    def close(self) -> None:
        self.stage("claim", None)
        self.market.claim(sender=self.net.accounts[0], everyone=True)

    def finish(self) -> None:
        self.stage("cancel", None)
        book, contract, node = backend_of(self.market), self.backend.contract, self.backend.node
        senders = {trader.address: trader for trader in self.needs}
        resting: dict[str, list[int]] = defaultdict(list)
        for snapshot in book.resting(node.head(), None):
            resting[snapshot.owner].append(snapshot.id)
        cancels = [
            Bundle(senders[owner], book.encode_cancels(some)).as_call(contract, "cancel")
            for owner, ids in resting.items()
            for some in chunks(ids, book.cancels_per_call)
        ]
        send_each(self.net, cancels, None)

        claims = book.sync().events(("OrderClaimed",))
        self.add_fills((event.args["id"], event.args["filled"]) for event in claims)
        for number, order in self.placed.items():
            self.fills[number] += sum(each.args["filled"] for each in contract.emitted(order.transaction, "OrderTaken"))
        super().finish()
