from contextlib import ExitStack

import pytest

from clearbook.services.site.site import Site
from support.site import Visit


@pytest.fixture
def serve(net):
    """Starts a site, and returns a visit to it."""
    with ExitStack() as running:

        def start(network=net, **options):
            faults = []
            running.callback(lambda: faults and pytest.fail(faults[0]))
            options.setdefault("poll_seconds", 0.05)
            site = running.enter_context(Site(network, on_fault=faults.append, **options))
            return running.enter_context(Visit(site.url))

        yield start
