"""Tells Ape where solc and anvil are. Its settings cannot, and it loads plugins before it reads them."""

import os
import sysconfig
from pathlib import Path

from clearbook.toolchain.install import SOLC_VERSION, install, node_modules

_LIBRARIES = "CLEARBOOK_NODE_MODULES"


def offer_programs() -> None:
    """An anvil of the user's own comes first. So do their compilers, unless the project asks for ours by version."""
    scripts, config = sysconfig.get_path("scripts"), Path("ape-config.yaml")
    settings = config.read_text(errors="replace") if config.is_file() else ""
    if scripts not in (folders := os.get_exec_path()):
        os.environ["PATH"] = os.pathsep.join([*folders, scripts])

    own = {path.name.removeprefix("solc-v") for path in Path.home().glob(".solcx/solc-v*")}
    if not own or (SOLC_VERSION in settings and SOLC_VERSION not in own):
        os.environ.setdefault("SOLCX_BINARY_PATH", scripts)
    os.environ[_LIBRARIES] = str(install() if _LIBRARIES in settings else node_modules())
