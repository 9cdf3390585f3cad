"""What a kind of market provides, so that the commands, the keeper and the replay need not know it by name."""

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from clearbook.chain.network import Network


class Venue(Protocol):
    """A kind of market. Creating one imports no chain library: each method imports what it needs."""

    name: str
    """What the contract's `venue()` returns, and what `--venue` takes."""

    def open(self, net: "Network", address: str, **options: Any) -> Any:
        """The client of the market at this address."""
