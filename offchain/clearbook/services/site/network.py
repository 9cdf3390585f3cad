"""The route that says which chain the site is on, and what it offers there."""

from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit

from clearbook.chain.network import Network
from clearbook.services.site.devnet import DevnetAccount, DevnetControls
from clearbook.services.site.parts import Asked, Part, Route


@dataclass(frozen=True, kw_only=True)
class NetworkView:
    chain_id: int
    is_devnet: bool
    accounts: Sequence[DevnetAccount]
    rpc_url: str | None
    """For a wallet that does not know the chain. Only that of a devnet on loopback is told: others may hold keys."""


class NetworkFacts(Part):
    def __init__(self, net: Network, controls: DevnetControls | None) -> None:
        url = urlsplit(net.url or "")
        is_bare = url.hostname in ("127.0.0.1", "localhost") and not (url.username or url.path.strip("/") or url.query)
        self._view = NetworkView(
            chain_id=net.chain_id,
            is_devnet=net.is_devnet,
            accounts=controls.accounts if controls else [],
            rpc_url=net.url if net.is_devnet and is_bare else None,
        )

    def routes(self) -> Sequence[Route]:
        return [Route("GET", "/api/network", "The chain, and a devnet's accounts", self._tell, reply=NetworkView)]

    def _tell(self, _: Asked) -> NetworkView:
        return self._view
