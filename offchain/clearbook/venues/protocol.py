"""What a kind of market provides, so that the commands, the keeper and the replay need not know it by name."""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Protocol

from clearbook.errors import InputError

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.venues.duty import Duty, KeeperContext
    from clearbook.venues.on_chain import OnChain
    from clearbook.venues.rounds.protocol import Player
    from clearbook.venues.sandbox import Sandbox, Town
    from clearbook.venues.screen.protocol import Screen, ScreenOptions


class Venue(Protocol):
    """A kind of market. Subclass it for the defaults.

    Creating one imports no chain library: its classes are given as "module:Class", and load on first use.
    """

    name: str
    """What the contract's `venue()` returns, and what `--venue` takes."""
    multi_token: bool = False
    """Whether a market lists many tokens. Otherwise it trades one pair."""
    continuous: bool = False
    """Whether orders trade as they arrive, so that it has no round length."""
    remark: str | None = None
    """What a reader of `compare` needs to know of its rules."""
    design_options: Sequence[str] = ()
    """Those of its player's options that `compare` passes on."""
    contracts: Sequence[str] = ()
    """The contracts whose ABIs `clearbook export` writes."""
    interfaces: Sequence[str] = ()
    """The Solidity interfaces that `clearbook export` writes."""
    needs_instead_of_keeper: str | None = None
    """What a market needs to have running, if it has no duty and does not run by itself."""
    client_class: str
    """Its client, which has `deploy` and `at`."""
    screen_class: str | None = None
    """Its `Screen`, which shows it on the page. None if it has no page."""
    desk_class: str | None = None
    """Its `Desk`, which is its client's `signed`. None if it takes no signed orders."""
    sandbox_class: str | None = None
    """Its `Sandbox`. None if the playground has no such market."""
    duty_class: str | None = None
    """Its `Duty`, which is made from a client and a `KeeperContext`. None if it needs no keeper."""
    player_class: str
    """Its `Player`."""
    on_chain_class: str
    """Its `OnChain`, which plays the same rows on a devnet."""

    def client(self) -> type[Any]:
        client: type[Any] = resolve_name(self.client_class)
        return client

    def open(self, net: "Network", address: str, **options: Any) -> Any:
        """The client of the market at this address."""
        return self.client()(net, address, **options)

    def player(self, orders: Any, **options: Any) -> "Player":
        """Read orders for a fresh market. The `options` are `decimals`, `schedule` and the venue's own."""
        player: Player = resolve_name(self.player_class)(orders, **options)
        return player

    def screen(self, net: "Network", address: str, options: "ScreenOptions") -> "Screen":
        if self.screen_class is None:
            raise InputError(f"the {self.name} venue has no page; use the commands")
        screen: Screen = resolve_name(self.screen_class)(net, address, options)
        return screen

    def on_chain(self) -> "type[OnChain]":
        kind: type[OnChain] = resolve_name(self.on_chain_class)
        return kind

    def sandbox(self, town: "Town") -> "Sandbox":
        sandbox: Sandbox = resolve_name(str(self.sandbox_class))(town)
        return sandbox

    def duty(self, net: "Network", address: str, keeper: "KeeperContext") -> "Duty | None":
        """The keeper's work on the market at this address."""
        return resolve_name(self.duty_class)(self.open(net, address), keeper) if self.duty_class else None
