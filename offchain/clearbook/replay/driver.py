"""Playing an order file on a fresh market of any venue: on its model, and then on a devnet."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from clearbook.errors import InputError
from clearbook.files.collector import collector_paused
from clearbook.venues.protocol import Venue
from clearbook.venues.rounds.protocol import Player
from clearbook.venues.rounds.results import RoundResult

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
    venue: Venue,
    player: Player,
    net: "Network",
    stage: "Stage",
    sample: Collection[int] | None = None,
    *,
    signed: bool = False,
) -> Replay[Any]:
    """Play a file that has been through `play_on_model`, from deployment to withdrawal.

    Each round must fill as it did on the model. Each trader's gains come from their wallet, with the gas that they
    paid added back. With a `sample`, only the rounds with those numbers are played, and the gains are the model's.
    With `signed`, a venue that takes signed orders gets its orders and cancels from a relay.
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
    kind = venue.on_chain()
    numbers = [each.round for each in player.rounds]
    if sample is not None and kind.can_skip_rounds:
        numbers = sorted(set(sample).intersection(numbers))
    stage("deploy", None)
    with node.journal() as sent, kind(player, net, stage, numbers) as market:
        market.is_signed = signed
        addresses = {name: account.address for name, account in market.traders.items()}
        wallets = list(addresses.values())
        fill_wallets(net, market.tokens, market.needs)
        before = [wallet_balances(token, wallets) for token in market.tokens]
        market.deposit()
        advance = stage("rounds", len(numbers))
        if len(numbers) > 1:
            market.stage = _no_stage
        round_of = _play_rounds(market, numbers, sent, lambda _: advance(1) if len(numbers) > 1 else None)
        market.stage = stage
        market.finish()

        gas_paid: Counter[str] = Counter()
        for receipt in map(receipt_of, sent):
            gas_paid[receipt.sender] += receipt.gas_used * receipt.gas_price
        changes: dict[str, list[int]] = {name: [] for name in addresses}
        for token, held in zip(market.tokens, before, strict=True):
            for name, then, now in zip(addresses, held, wallet_balances(token, wallets), strict=True):
                changes[name].append(now - then + (gas_paid[addresses[name]] if token.is_ether else 0))
        tokens = {index: token.address for index, token in enumerate(market.tokens) if not token.is_ether}
        steps = _steps(market, sent, round_of)
        outcome = player.outcome(changes if len(numbers) == len(player.rounds) else None)
        outcome = replace(outcome, rounds=with_close_gas(outcome.rounds, steps))
        return Replay(outcome, node.hardfork(), market.address, tokens, addresses, steps)


def sample_on_chain(
    venue: Venue,
    player: Player,
    net: "Network",
    numbers: Sequence[int],
    played: Callable[[int], None],
    *,
    signed: bool = False,
) -> "list[Step]":
    """Play these rounds for their gas alone, and tell `played` each one's number. Nothing is withdrawn."""
    from clearbook.chain.network import node_of
    from clearbook.venues.traders import fill_wallets

    with node_of(net).journal() as sent, venue.on_chain()(player, net, _no_stage, numbers) as market:
        market.is_signed = signed
        fill_wallets(net, market.tokens, market.needs)
        market.deposit()
        return _steps(market, sent, _play_rounds(market, numbers, sent, played))


def with_close_gas(rounds: Sequence[RoundResult], steps: "Sequence[Step]") -> list[RoundResult]:
    gas: Counter[int | None] = Counter()
    for step in steps:
        if step.step == "close":
            gas[step.round] += step.gas
    return [replace(each, close_gas=gas.get(each.round)) for each in rounds]


def _play_rounds(
    market: "OnChain", numbers: Sequence[int], sent: "Sequence[Transaction]", played: Callable[[int], None]
) -> dict[int, int]:
    """Returns each transaction's round, by its index in `sent`."""
    round_of: dict[int, int] = {}
    for number in numbers:
        market.prepare(number)
        first = len(sent)
        market.play(number)
        round_of |= dict.fromkeys(range(first, len(sent)), number)
        played(number)
    return round_of


def _steps(market: "OnChain", sent: "Sequence[Transaction]", round_of: Mapping[int, int]) -> "list[Step]":
    return [replace(step, round=round_of.get(index)) for index, step in enumerate(market.steps(sent))]


def _no_stage(_name: str, _total: int | None) -> Callable[[int], None]:
    return lambda _mined: None
