"""Ape comes with Clearbook only on Python 3.11 and 3.12: it pins NumPy below 2, which has no later wheels."""

import sys
from importlib.util import find_spec

from clearbook.errors import ToolchainError


def has_ape() -> bool:
    return find_spec("ape") is not None


def why_no_ape(feature: str) -> str:
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return f"{feature} needs Ape, which this Python {python} lacks; install Clearbook on Python 3.11 or 3.12"


def require_ape(feature: str, *, otherwise: str) -> None:
    if not has_ape():
        raise ToolchainError(f"{why_no_ape(feature)}, or {otherwise}")
