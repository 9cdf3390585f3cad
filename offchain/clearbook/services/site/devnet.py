"""What only a devnet has: accounts that need no wallet, test funds, and a clock that can be moved."""

import threading
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from eth_account.signers.local import LocalAccount

from clearbook.chain.addresses import address_of
from clearbook.chain.contract import Contract
from clearbook.chain.network import node_of
from clearbook.chain.signers import DEVNET_NAMES
from clearbook.chain.wire import to_hex
from clearbook.errors import InputError, Refused
from clearbook.services.site.feed import Feed
from clearbook.services.site.parts import Asked, Part, Route, hex_bytes

_TEST_ETHER, _TEST_TOKENS = 1_000, 100_000


@dataclass(frozen=True)
class DevnetAccount:
    name: str
    address: str


@dataclass(frozen=True, kw_only=True)
class Sending:
    owner: str
    market: str
    to: str
    data: str
    value: str
    gas: str


@dataclass(frozen=True)
class Signing:
    owner: str
    typed_data: dict[str, Any]


@dataclass(frozen=True)
class Funding:
    owner: str


@dataclass(frozen=True)
class Skipping:
    seconds: int


@dataclass(frozen=True)
class Done:
    result: str | None = None
    """The transaction's hash, or the signature."""


class DevnetControls(Part):
    """The accounts' keys are the public ones, which are refused on any other chain."""

    def __init__(self, feed: Feed, reserved: Collection[str]) -> None:
        """`reserved` are the addresses from which something else sends."""
        self._feed, self._net, self._node = feed, feed.net, node_of(feed.net)
        named = zip(DEVNET_NAMES, self._net.accounts, strict=False)
        self.accounts = [DevnetAccount(name, each.address) for name, each in named if each.address not in reserved]
        self._sending = threading.Lock()

    def routes(self) -> Sequence[Route]:
        return [
            Route("POST", "/api/devnet/send", "Send a plan's step from a devnet account", self._send, Sending, Done),
            Route("POST", "/api/devnet/sign", "Sign typed data with a devnet account", self._sign, Signing, Done),
            Route("POST", "/api/devnet/fund", "Give an address ETH and test tokens", self._fund, Funding, Done),
            Route("POST", "/api/devnet/skip", "Move the devnet's clock forward", self._skip, Skipping, Done),
        ]

    def _send(self, asked: Asked) -> Done:
        given: Sending = asked.body
        market = self._feed.watch(given.market).screen.backend.contract
        call = Contract(self._node, market.abi, address_of(given.to)).call_with(
            hex_bytes(given.data, "the data"),
            sender=self._account(given.owner),
            step="page",
            value=_quantity(given.value),
            gas=_quantity(given.gas),
        )
        with self._sending:
            return Done(self._node.send(call, wait=False).hash)

    def _sign(self, asked: Asked) -> Done:
        account, typed_data = self._account(asked.body.owner), asked.body.typed_data
        try:
            return Done(to_hex(account.sign_typed_data(full_message=typed_data).signature))
        except Exception:  # eth-account raises many kinds.
            raise InputError("that is not EIP-712 typed data; send what a plan's step gave") from None

    def _fund(self, asked: Asked) -> Done:
        owner = address_of(asked.body.owner)
        screens = [watch.screen for watch in self._feed.watches.values() if watch.reading]
        with self._sending:
            if self._net.ether.balance_of(owner) < _TEST_ETHER:
                self._net.set_ether_balance(owner, _TEST_ETHER)
            for token in {token for screen in screens for token in screen.tokens if not token.is_ether}:
                with suppress(Refused):  # It is not a test token.
                    token.mint(owner, _TEST_TOKENS)
        return Done()

    def _skip(self, asked: Asked) -> Done:
        self._net.skip(asked.body.seconds)
        return Done()

    def _account(self, owner: str) -> LocalAccount:
        if (address := address_of(owner)) not in (each.address for each in self.accounts):
            raise InputError(f"{address} is not one of the page's devnet accounts; see /api/network")
        return next(each for each in self._net.accounts if each.address == address)


def _quantity(text: str) -> int:
    return int.from_bytes(hex_bytes("0x" + text.removeprefix("0x").rjust(64, "0"), "a quantity", most=32))
