"""On a local network Ape gives each transaction a whole block's gas, which a chain under EIP-7825 refuses."""

from functools import cache
from typing import Any

from clearbook.chain.limits import GAS_CAP

_FORKS_WITH_THE_CAP = ("osaka", "bpo", "amsterdam")


@cache
def respect_gas_cap() -> None:
    from ape_ethereum.provider import Web3Provider

    provider: Any = Web3Provider
    block_limit = provider.max_gas.fget

    def max_gas(self: Any) -> int:
        most: int = block_limit(self)
        return GAS_CAP if most > GAS_CAP and _has_cap(self) else most

    provider.max_gas = property(max_gas)


def _has_cap(provider: Any) -> bool:
    """Only anvil tells which rules it runs under."""
    if not provider.client_version.startswith("anvil"):
        return False
    return str(provider.make_request("anvil_nodeInfo", [])["hardFork"]).lower().startswith(_FORKS_WITH_THE_CAP)
