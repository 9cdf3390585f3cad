"""What a kind of market provides, so that the commands, the keeper and the replay need not know it by name."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.venues.duty import Duty, KeeperContext
    from clearbook.venues.player import Player


class Venue(Protocol):
    """A kind of market. Subclass it for the defaults.

    Creating one imports no chain library: each method imports what it needs.
    """

    name: str
    """What the contract's `venue()` returns, and what `--venue` takes."""
    multi_token: bool = False
    """Whether a market lists many tokens. Otherwise it trades one pair."""
    contracts: Sequence[str] = ()
    """The contracts whose ABIs `clearbook export` writes."""
    interfaces: Sequence[str] = ()
    """The Solidity interfaces that `clearbook export` writes."""
    needs_instead_of_keeper: str | None = None
    """What a market needs to have running, if it has no `duty` and does not run by itself."""

    def client(self) -> type[Any]:
        """The client's class, which has `deploy` and `at`."""

    def open(self, net: "Network", address: str, **options: Any) -> Any:
        """The client of the market at this address."""
        return self.client()(net, address, **options)

    def player(self) -> "Callable[..., Player]":
        """The class that plays an order file. It takes the orders, the tokens' `decimals` and the venue's options."""

    def duty(self, net: "Network", address: str, keeper: "KeeperContext") -> "Duty | None":
        """The keeper's work on the market at this address, or None if it has none."""
        return None
