"""What goes into the inbox, byte for byte."""

import sys

from clearbook.errors import ToolchainError

if sys.version_info >= (3, 14):
    raise ToolchainError("the rollup needs coincurve, which does not install on this Python; use Python 3.11 to 3.13")
