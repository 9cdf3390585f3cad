"""The `anvil` and `solc` commands that Ape finds in the environment."""

import json
import subprocess
import sysconfig
from pathlib import Path

import pytest

import clearbook
from clearbook.chain.network import node_of
from clearbook.toolchain.install import SOLC_VERSION
from support.raw import Raw

SCRIPTS = Path(sysconfig.get_path("scripts"))


def solc(*arguments, **options):
    return subprocess.run([SCRIPTS / f"solc-v{SOLC_VERSION}", *arguments], capture_output=True, text=True, **options)


def test_solc_states_its_version_and_refuses_what_it_cannot_do():
    assert f"Version: {SOLC_VERSION}+commit." in solc("--version").stdout
    assert solc("--bin").returncode == 1


def test_solc_reads_imports_and_writes_a_long_output_whole(tmp_path):
    (tmp_path / "B.sol").write_text("contract B {}")
    events = "".join(f"event E{n}();" for n in range(2000))
    request = {
        "language": "Solidity",
        "sources": {"A.sol": {"content": f'import "B.sol"; contract A is B {{ {events} }}'}},
        "settings": {"outputSelection": {"*": {"*": ["abi"]}}},
    }
    output = solc("--standard-json", "--base-path", tmp_path, input=json.dumps(request)).stdout
    assert len(output) > 65_536, "more than a pipe holds"
    assert len(json.loads(output)["contracts"]["A.sol"]["A"]["abi"]) == 2000


@pytest.mark.parametrize(("arguments", "hardfork"), [([], "osaka"), (["--hardfork=prague"], "prague")])
def test_anvil_runs_osaka_with_its_cap_unless_told_otherwise(arguments, hardfork):
    command = [SCRIPTS / "anvil", "--port", "0", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as anvil:
        try:
            address = next(line.split()[-1] for line in anvil.stdout if line.startswith("Listening on"))
            net = clearbook.connect(f"http://{address}")
            assert node_of(net).hardfork() == hardfork
            if hardfork == "osaka":
                token, alice = Raw(net, "TestToken", net.token("A").address), net.accounts[0]
                with pytest.raises(clearbook.Refused, match="more gas than one transaction may use"):
                    token.mint(alice.address, 1, sender=alice, gas=2**24 + 1)
        finally:
            anvil.kill()
