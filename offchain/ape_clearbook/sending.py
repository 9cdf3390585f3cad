"""Lets Ape, with its default settings, send transactions to `clearbook devnet`."""

from functools import cache
from typing import Any

from clearbook.chain.limits import GAS_CAP

_FORKS_WITH_THE_CAP = ("osaka", "bpo", "amsterdam")


@cache
def respect_gas_cap() -> None:
    """On a local network Ape gives each transaction a whole block's gas, which a chain under EIP-7825 refuses."""
    from ape_ethereum.provider import Web3Provider

    provider: Any = Web3Provider
    block_limit = provider.max_gas.fget

    def max_gas(self: Any) -> int:
        most: int = block_limit(self)
        return GAS_CAP if most > GAS_CAP and _has_cap(self) else most

    provider.max_gas = property(max_gas)


@cache
def wait_for_timed_blocks() -> None:
    """Ape takes timed blocks for mining by hand, and so waits for no receipt. An anvil that Ape started is left so."""
    from ape_foundry.provider import FoundryProvider

    provider: Any = FoundryProvider
    at_once = provider.auto_mine.fget

    def mines_by_itself(self: Any) -> bool:
        ask = self.web3.provider.make_request  # It does not raise if an older anvil lacks the method.
        return bool(at_once(self) or (self.process is None and ask("anvil_getIntervalMining", []).get("result")))

    provider.auto_mine = provider.auto_mine.getter(mines_by_itself)


def _has_cap(provider: Any) -> bool:
    """Only anvil tells which rules it runs under."""
    if not provider.client_version.startswith("anvil"):
        return False
    return str(provider.make_request("anvil_nodeInfo", [])["hardFork"]).lower().startswith(_FORKS_WITH_THE_CAP)
