"""What stands behind a multi-token client."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from decimal import Decimal
from fractions import Fraction

from clearbook.chain.addresses import Addressable
from clearbook.chain.transactions import Transaction
from clearbook.venues.backend import Backend
from clearbook.venues.multi.listing import Listing


class MultiTokenBackend(Backend, ABC):
    listing: Listing

    @abstractmethod
    def last_rate(self, sell: int, buy: int) -> Fraction | None:
        """Atoms bought for each atom sold, in the last recent batch whose trades linked the two tokens."""

    def index_of(self, token: Addressable) -> int:
        return self.listing.index_of(token)

    def transferred(self, transactions: Iterable[Transaction], event: str) -> dict[str, Decimal]:
        """The amounts in the `Deposited` or `Withdrawn` events of these transactions."""
        moves = self.emitted(transactions, event)
        return self.listing.by_name((self.index_of(move["token"]), move["amount"]) for move in moves)


def linked_tokens(pairs: Collection[tuple[int, int]], start: int) -> list[int]:
    """The tokens that these (sell, buy) trades lead to from `start`. Only their prices were tested against its."""
    seen = [start]
    for token in seen:
        seen += {buy for sell, buy in pairs if sell == token and buy not in seen}
    return seen
