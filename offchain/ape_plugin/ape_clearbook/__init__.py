"""Ape loads this plugin before it reads ape-config.yaml, which has no setting for where solc is."""

import os
import sysconfig

from clearbook.toolchain.install import install

os.environ.setdefault("SOLCX_BINARY_PATH", sysconfig.get_path("scripts"))
os.environ["CLEARBOOK_NODE_MODULES"] = str(install())
