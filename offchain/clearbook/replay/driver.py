"""Playing an order file on a fresh market of any venue: on its model, and then on a devnet."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from clearbook.errors import InputError
from clearbook.files.collector import collector_paused
from clearbook.venues.protocol import Venue
from clearbook.venues.rounds.protocol import Player

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.chain.node import Stage
    from clearbook.chain.transactions import Transaction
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
    player.play()
    return Replay(player.outcome())


def play_on_chain(
    venue: Venue, player: Player, net: "Network", stage: "Stage", sample: Collection[int] | None = None
) -> Replay[Any]:
    """Play a file that has been through `play_on_model`, from deployment to withdrawal.

    Each round must fill as it did on the model. Each trader's gains come from their wallet, with the gas that they
    paid added back. With a `sample`, only the rounds with those numbers are played, and the gains are the model's.
    """
    from clearbook.chain.network import node_of
    from clearbook.chain.tokens import wallet_balances
    from clearbook.chain.transactions import receipt_of
    from clearbook.venues.traders import fill_wallets

    node = node_of(net)
    if not (node.is_anvil or (node.is_hardhat and node.is_devnet)):
        raise InputError(
            "playing a file mints tokens and moves the clock, so it needs an anvil devnet; use `submit` here"
        )
    kind: type[OnChain] = resolve_name(venue.on_chain_class)
    numbers = [each.round for each in player.rounds]
    if sample is not None and kind.can_skip_rounds:
        numbers = sorted(set(sample).intersection(numbers))
    stage("deploy", None)
    with node.journal() as sent, kind(player, net, stage, numbers) as market:
        addresses = {name: account.address for name, account in market.traders.items()}
        wallets = list(addresses.values())
        fill_wallets(net, market.tokens, market.needs)
        before = [wallet_balances(token, wallets) for token in market.tokens]
        market.deposit()
        round_of = _play_rounds(market, numbers, sent)
        market.finish()

        gas_paid: Counter[str] = Counter()
        for receipt in map(receipt_of, sent):
            gas_paid[receipt.sender] += receipt.gas_used * receipt.gas_price
        changes: dict[str, list[int]] = {name: [] for name in addresses}
        for token, held in zip(market.tokens, before, strict=True):
            for name, then, now in zip(addresses, held, wallet_balances(token, wallets), strict=True):
                changes[name].append(now - then + (gas_paid[addresses[name]] if token.is_ether else 0))
        tokens = {index: token.address for index, token in enumerate(market.tokens) if not token.is_ether}
        steps = [replace(step, round=round_of.get(index)) for index, step in enumerate(market.steps(sent))]
        outcome = _with_close_gas(player.outcome(changes if len(numbers) == len(player.rounds) else None), steps)
        return Replay(outcome, node.hardfork(), market.address, tokens, addresses, steps)


def _play_rounds(market: "OnChain", numbers: Sequence[int], sent: "Sequence[Transaction]") -> dict[int, int]:
    """Returns each transaction's round, by its index in `sent`."""
    stage = market.stage
    round_of: dict[int, int] = {}
    advance = stage("rounds", len(numbers))
    if len(numbers) > 1:
        market.stage = lambda _name, _count: lambda _mined: None
    for number in numbers:
        market.prepare(number)
        first = len(sent)
        market.play(number)
        round_of |= dict.fromkeys(range(first, len(sent)), number)
        if len(numbers) > 1:
            advance(1)
    market.stage = stage
    return round_of


def _with_close_gas(outcome: Any, steps: "Sequence[Step]") -> Any:
    gas: Counter[int | None] = Counter()
    for step in steps:
        if step.step == "close":
            gas[step.round] += step.gas
    return replace(outcome, rounds=[replace(each, close_gas=gas.get(each.round)) for each in outcome.rounds])
