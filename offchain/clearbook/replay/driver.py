"""Playing an order file on a fresh market of any venue: on its model, and then on a devnet."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from clearbook.errors import InputError
from clearbook.files.collector import collector_paused
from clearbook.venues.protocol import Playable, Player, Venue

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.chain.node import Stage
    from clearbook.venues.on_chain import OnChain, Step

T = TypeVar("T")


@dataclass(frozen=True)
class Replay(Generic[T]):
    """What came of a file. The model gives only the outcome."""

    outcome: T
    fork: str | None = None
    market: str | None = None
    tokens: Mapping[int, str] = field(default_factory=dict)
    """The address of each token but ETH, by its index in the market."""
    addresses: Mapping[str, str] = field(default_factory=dict)
    """By the trader's name."""
    steps: "Sequence[Step]" = ()


@collector_paused()
def play_on_model(player: Player) -> Replay[Any]:
    """The model refuses whatever the market would, so a bad file is found before anything is sent."""
    _play(player, player.rows)
    return Replay(player.outcome())


def play_on_chain(venue: Venue, player: Player, net: "Network", stage: "Stage") -> Replay[Any]:
    """Play a file that has been through `play_on_model`, from deployment to withdrawal.

    Fills come from the chain, and each trader's gains from their wallet, with the gas that they paid added back.
    """
    from clearbook.chain.network import node_of
    from clearbook.chain.tokens import wallet_balances
    from clearbook.chain.transactions import receipt_of
    from clearbook.venues.traders import fill_wallets

    node = node_of(net)
    if not node.is_anvil:
        raise InputError(
            "playing a file mints tokens and moves the clock, so it needs an anvil devnet; use `submit` here"
        )
    stage("deploy", None)
    market: OnChain
    with node.journal() as sent, resolve_name(venue.on_chain_class)(player, net, stage) as market:
        addresses = {name: account.address for name, account in market.traders.items()}
        wallets = list(addresses.values())
        fill_wallets(net, market.tokens, market.needs)
        before = [wallet_balances(token, wallets) for token in market.tokens]
        market.deposit()
        if player.rows:
            _play(market, player.rows)

        gas_paid: Counter[str] = Counter()
        for receipt in map(receipt_of, sent):
            gas_paid[receipt.sender] += receipt.gas_used * receipt.gas_price
        changes: dict[str, list[int]] = {name: [] for name in addresses}
        for token, held in zip(market.tokens, before, strict=True):
            for name, then, now in zip(addresses, held, wallet_balances(token, wallets), strict=True):
                changes[name].append(now - then + (gas_paid[addresses[name]] if token.is_ether else 0))
        tokens = {index: token.address for index, token in enumerate(market.tokens) if not token.is_ether}
        return Replay(market.outcome(changes), node.hardfork(), market.address, tokens, addresses, market.steps(sent))


def _play(market: Playable, rows: Sequence[Any]) -> None:
    """A file is one round."""
    market.submit(rows)
    market.close()
    market.finish()
