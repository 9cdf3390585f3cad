import subprocess
import sys
from pkgutil import resolve_name

import pytest

from clearbook import InputError
from clearbook.toolchain.compiler import artifact, source_name
from clearbook.venues import registry


@pytest.mark.parametrize("name", registry.BUILT_IN)
def test_all_that_a_venue_names_exists(name):
    venue = registry.get(name)
    assert venue.name == venue.client().venue == name
    for target in filter(None, [venue.duty_class, venue.player_class, venue.on_chain_class]):
        assert isinstance(resolve_name(target), type)
    assert all(artifact(contract).abi for contract in venue.contracts)
    assert all(map(source_name, venue.interfaces))


def test_an_unknown_name_is_answered_with_the_known_ones():
    assert registry.find("auction") is None
    with pytest.raises(InputError, match="no venue 'auction'; use one of call, lissy, book, batch, rollup"):
        registry.get("auction")


def test_the_built_in_venues_load_no_chain_library_and_scan_no_packages():
    script = """
import sys
from clearbook.venues import registry
for name in registry.BUILT_IN:
    registry.get(name)
print(sorted({"web3", "eth_account", "numpy", "importlib.metadata"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
