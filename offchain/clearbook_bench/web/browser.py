"""A headless Chromium, driven by Playwright."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from clearbook.errors import InputError

if TYPE_CHECKING:
    from playwright.sync_api import Browser

NO_BROWSER = "there is no Chromium or Chrome on PATH; install one, or put its path in CLEARBOOK_BROWSER"

_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_browser() -> str | None:
    chosen = os.environ.get("CLEARBOOK_BROWSER")
    return next(filter(None, map(shutil.which, [chosen] if chosen else _NAMES)), None)


@contextmanager
def launch() -> Iterator["Browser"]:
    if (program := find_browser()) is None:
        raise InputError(NO_BROWSER)
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise InputError("this needs Playwright; install Clearbook with its `browser` extra") from None
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=_QUIET) as browser:
        yield browser
