"""What the playground asks of a venue: a market with short rounds, and orders for it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from random import Random
from typing import Any

from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token
from clearbook.venues.screen.protocol import ScreenOptions
from clearbook.venues.traders import trader_account

_ETHER = 1_000_000
_DEPOSIT_DOLLARS = 50_000_000


@dataclass(frozen=True, kw_only=True)
class Town:
    """A devnet with test tokens, and simulated traders who hold them."""

    net: Network
    listed: Sequence[Token]
    """The last is the dollar."""
    traders: Sequence[Sender]
    dollars: Mapping[str, float]
    """What the traders think each token is worth, and ETH. It drifts."""

    def amount(self, token: Token, dollars: float) -> Decimal:
        return digits(dollars / self.dollars[token.symbol], 2)


class Sandbox(ABC):
    """Making one deploys and funds its market. The playground then records it."""

    market: Any
    """Its client."""
    options = ScreenOptions()

    def __init__(self, town: Town) -> None:
        self.town = town

    @abstractmethod
    def trade(self, trader: Sender, random: Random) -> None:
        """Place an order, and tidy up old ones."""

    def tend(self) -> list[str]:
        """Do what the market needs besides a keeper, and return what went wrong."""
        return []

    def close(self) -> None:  # noqa: B027 (most have nothing to release)
        pass

    def deposit(self, tokens: Sequence[Token]) -> None:
        for trader in self.town.traders:
            for token in tokens:
                self.market.deposit(token, self.town.amount(token, _DEPOSIT_DOLLARS), sender=trader)


def funded_account(net: Network, role: str) -> Sender:
    """One that holds ETH, and that nothing else sends from."""
    net.set_ether_balance(account := trader_account(f"playground {role}"), _ETHER)
    return account


def digits(number: float, count: int) -> Decimal:
    return Context(prec=count).create_decimal(number)
