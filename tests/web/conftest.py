from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from clearbook.services.site.site import Site
from clearbook_bench.web.browser import NO_BROWSER, find_browser, launch
from support.wallet import Wallet

_PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def browser():
    """Playwright runs an event loop in this thread, so it does not outlast the module."""
    if find_browser() is None:
        pytest.skip(NO_BROWSER)
    expect.set_options(timeout=_PATIENCE_MS)
    with launch() as chromium:
        yield chromium


@pytest.fixture
def page(browser):
    """The test fails if the page throws, breaks its content security policy, or asks another host."""
    faults = []
    with browser.new_context(viewport={"width": 1200, "height": 800}, reduced_motion="reduce") as context:
        context.set_default_timeout(_PATIENCE_MS)
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        tab.on("request", lambda sent: sent.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(sent.url))
        yield tab
    assert not faults


@pytest.fixture
def wallet(page, net):
    return Wallet(page, net, net.accounts[4])


@pytest.fixture
def site(net):
    """Starts one."""
    with ExitStack() as running:
        yield lambda network=net, **options: running.enter_context(Site(network, **options))
