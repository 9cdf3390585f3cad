"""What every venue's handle on an order shares."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError


class Handle(ABC):
    """Two are equal if they stand for one order of one market."""

    _market_address: str

    @abstractmethod
    def _key(self) -> Hashable:
        """What tells the order from the market's others."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Handle):
            return False
        return self._market_address == other._market_address and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


class L1Handle(Handle):
    _sent_in: Transaction | None

    @property
    def transaction(self) -> Transaction:
        if self._sent_in is None:
            raise InputError("this order was read from the chain, so its transaction is in the market's history")
        return self._sent_in

    @property
    def gas_used(self) -> int:
        return self.transaction.gas_used


def require_same_market(order: Handle, address: str, where: str) -> None:
    """`where` is the error's wording, such as "in the market"."""
    if (other := order._market_address) != address:
        raise InputError(f"that order is {where} at {other}, not this one")
