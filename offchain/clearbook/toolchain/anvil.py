"""An anvil process."""

from collections.abc import Sequence

from clearbook.toolchain.install import foundry_program
from clearbook.toolchain.process import NodeProcess

DEFAULT_HARDFORK = "osaka"


class Anvil(NodeProcess):
    """Starts anvil on `port`, or on a free one if that is 0, and waits until it listens."""

    def __init__(self, arguments: Sequence[str], *, port: int = 0, fork_url: str | None = None) -> None:
        command = [str(foundry_program("anvil")), "--host", "127.0.0.1", "--port", str(port), *arguments]
        if fork_url is not None:
            # anvil's cache is keyed by chain id and block number, which two different devnets can share.
            command += ["--fork-url", fork_url, "--no-storage-caching"]
        super().__init__("anvil", command, port, fork_url=fork_url)
