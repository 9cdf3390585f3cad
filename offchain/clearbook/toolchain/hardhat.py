"""A Hardhat node: a second implementation to test against, and the only one at hand with Amsterdam's gas rules."""

import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from clearbook.toolchain.install import HARDHAT, install, node_program
from clearbook.toolchain.process import NodeProcess

_BALANCE = 10**24


class Hardhat(NodeProcess):
    """Starts Hardhat on `port`, or on a free one if that is 0. It is installed on first use.

    The accounts of `keys` hold ETH. Without `block_seconds` each transaction is mined at once. `settings` are further
    fields of Hardhat's network configuration.
    """

    def __init__(
        self,
        hardfork: str = "osaka",
        *,
        keys: Sequence[bytes] = (),
        chain_id: int = 31337,
        block_seconds: float | None = None,
        port: int = 0,
        **settings: Any,
    ) -> None:
        network = {
            "type": "edr-simulated",
            "hardfork": hardfork,
            "chainId": chain_id,
            "accounts": [{"privateKey": "0x" + bytes(key).hex(), "balance": str(_BALANCE)} for key in keys],
            "mining": {"auto": block_seconds is None, "interval": round(1000 * (block_seconds or 0))},
            "throwOnTransactionFailures": False,
            "loggingEnabled": False,
        }
        if hardfork == "amsterdam":
            # EIP-8037 leaves the gas for new state out of the cap, and Hardhat's own check counts it.
            network["transactionGasCap"] = False
        modules = install(HARDHAT)
        command = [str(node_program()), str(modules / "hardhat/dist/src/cli.js"), "node"]
        command += ["--hostname", "127.0.0.1", "--port", str(port)]
        variables = {"HARDHAT_DISABLE_TELEMETRY": "true", "CLEARBOOK_HARDHAT_NETWORK": json.dumps(network | settings)}
        # Hardhat runs only in a project that has it installed.
        self._project = TemporaryDirectory(prefix="hardhat-")
        folder = Path(self._project.name)
        for name in ("package.json", "hardhat.config.js"):
            shutil.copyfile(HARDHAT.manifests / name, folder / name)
        (folder / "node_modules").symlink_to(modules)
        super().__init__("Hardhat", command, port, folder=folder, environment=os.environ | variables)

    def stop(self) -> None:
        super().stop()
        self._project.cleanup()
