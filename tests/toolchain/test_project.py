"""`init`, the plugin for Ape, and doing without Ape."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import pytest

import clearbook
from ape_clearbook.imports import add_sources
from ape_clearbook.programs import offer_programs
from clearbook import InputError, ToolchainError
from clearbook.chain.network import node_of
from clearbook.chain.signers import sign
from clearbook.toolchain.install import SOLC_VERSION, foundry_program
from clearbook_cli.main import invoke
from support.ape_projects import IMPORTER, default_project, trade_with_the_template

SCRIPTS = sysconfig.get_path("scripts")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, net):
    (folder := tmp_path / "project").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("APE_DATA_FOLDER", str(tmp_path / "ape"))
    for name in "CLEARBOOK_NETWORK", "APE_FOUNDRY_HOST":
        monkeypatch.setenv(name, net.url)
    for name in "SOLCX_BINARY_PATH", "CLEARBOOK_NODE_MODULES":
        monkeypatch.setenv(name, "")  # So that what a test sets is undone.
        monkeypatch.delenv(name)


def run(program, *arguments):
    done = subprocess.run([Path(SCRIPTS, program), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_templates_tests_pass():
    assert invoke(["init", "."]) == 0
    assert f"version: {SOLC_VERSION}" in Path("ape-config.yaml").read_text()
    assert "2 passed" in run("ape", "test")


@pytest.mark.slow
@pytest.mark.parametrize("by_url", [False, True])
def test_the_templates_script_deploys(net, by_url):
    clearbook.init(".")
    trade_with_the_template(run, net.url if by_url else "ethereum:local:foundry")


def test_a_project_with_no_settings_imports_our_contracts_and_deploys_under_the_gas_cap_and_timed_blocks(monkeypatch):
    default_project(".")
    with clearbook.devnet(block_time=1) as net:
        monkeypatch.setenv("APE_FOUNDRY_HOST", net.url)
        deployed = re.findall(r"deployed at (\w+)", run("ape", "run", "launch", "--network", "ethereum:local:foundry"))
        sizes = [len(node_of(net).rpc.request("eth_getCode", each, "latest")) for each in deployed]
    assert [size > 100 for size in sizes] == [True, True]


@pytest.mark.slow
def test_foundry_imports_what_export_writes():
    assert invoke(["export", "lib/clearbook", "--no-chain"]) == 0
    Path("remappings.txt").write_text("@clearbook/=lib/clearbook/contracts/\n")
    Path("foundry.toml").write_text("[profile.default]\n")
    Path("src").mkdir()
    Path("src/Reader.sol").write_text(IMPORTER)
    run(foundry_program("forge"), "build", "--offline", "--use", Path(SCRIPTS, f"solc-v{SOLC_VERSION}"))
    assert Path("out/Reader.sol/Reader.json").is_file()


def test_init_overwrites_nothing():
    Path("README.md").write_text("mine")
    written = clearbook.init(".")
    assert (Path("README.md").read_text(), Path(".gitignore") in written) == ("mine", True)
    Path("contracts/Moon.sol").write_text("mine")
    Path("ape-config.yaml").unlink()
    with pytest.raises(InputError, match=r"Moon\.sol.* would be overwritten"):
        clearbook.init(".")
    assert (Path("contracts/Moon.sol").read_text(), Path("ape-config.yaml").exists()) == ("mine", False)
    with pytest.raises(InputError, match=r"cannot write README\.md"):
        clearbook.init("README.md")


def test_a_projects_own_copy_of_a_library_comes_first():
    ours, theirs = ({"Reader.sol": {"content": IMPORTER}} for _ in range(2))
    add_sources(ours, ["@other=contracts/.cache/other/1"])
    add_sources(theirs, ["@clearbook=contracts/.cache/clearbook/local"])
    assert ("@clearbook/common/IVault.sol" in ours, list(theirs)) == (True, ["Reader.sol"])


@pytest.mark.parametrize(
    ("own", "pinned", "uses_ours"),
    [(None, None, True), ("0.8.20", None, False), ("0.8.20", SOLC_VERSION, True), (SOLC_VERSION, SOLC_VERSION, False)],
)
def test_a_users_own_compilers_come_first(tmp_path, monkeypatch, own, pinned, uses_ours):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", os.defpath)
    if own:
        (tmp_path / ".solcx" / f"solc-v{own}").mkdir(parents=True)
    if pinned:
        Path("ape-config.yaml").write_text(f"solidity:\n  version: {pinned}\n")
    offer_programs()
    assert os.environ.get("SOLCX_BINARY_PATH") == (SCRIPTS if uses_ours else None)
    assert os.get_exec_path() == [*os.defpath.split(os.pathsep), SCRIPTS]


def test_without_ape_each_of_its_features_says_so(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ape", None)
    cure = "needs Ape, .* install Clearbook on Python 3.11 or 3.12"
    with pytest.raises(ToolchainError, match=f"{cure}, or pass an RPC URL"):
        clearbook.connect()
    with pytest.raises(ToolchainError, match=cure):
        sign(SimpleNamespace(sign_transaction=None), {})
    for line, code in ("skip 1 --network ethereum:local", 1), ("fund desk", 1), ("init new", 0):
        assert invoke(line.split()) == code
        assert re.search(cure, capsys.readouterr().err)
