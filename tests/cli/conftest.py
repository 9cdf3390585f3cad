import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from clearbook.chain.network import node_of
from clearbook_cli.main import invoke


class Result(NamedTuple):
    code: int
    out: str
    err: str


class Cli:
    """Runs `clearbook` in this process. Each method takes the rest of a command line."""

    def __init__(self, capsys):
        self._capsys = capsys

    def result(self, line):
        self._capsys.readouterr()
        code = invoke(shlex.split(line))
        out, err = self._capsys.readouterr()
        return Result(code, out, "".join(each for each in err.splitlines(True) if "first use only" not in each))

    def __call__(self, line):
        """The standard output of a command that succeeds."""
        result = self.result(line)
        assert result.code == 0, result.err
        return result.out

    def json(self, line):
        return json.loads(self(f"{line} --json"))

    def refused(self, line, *, code=1):
        """The complaint of a command that fails as a user's mistake should: in one or two lines, and nothing else."""
        result = self.result(line)
        assert (result.code, result.out) == (code, "")
        assert 1 <= len(result.err.splitlines()) <= 2
        return result.err.strip()


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, records):
    """An empty folder to work in, and none of the user's settings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("APE_DATA_FOLDER", str(tmp_path / "ape"))
    for name in ("MARKET", "ACCOUNT", "FORK_URL"):
        monkeypatch.delenv(f"CLEARBOOK_{name}", raising=False)
    # A command that is given no network must not find a node that the user is running.
    monkeypatch.setenv("CLEARBOOK_NETWORK", "unset://")


@pytest.fixture
def offline(capsys, scratch):
    """The command, with no devnet."""
    return Cli(capsys)


@pytest.fixture
def cli(offline, net, monkeypatch):
    """The command, on the shared devnet."""
    monkeypatch.setenv("CLEARBOOK_NETWORK", net.url)
    return offline


@pytest.fixture
def market(cli, base_token, quote_token):
    """What `deploy` says of a WETH/USDC market named call: rounds of an hour, and orders of 10 USDC or more."""
    tokens = f"--base {base_token.address} --quote {quote_token.address}"
    return cli.json(f"deploy call {tokens} --round-seconds 3600 --min-order 10")


@pytest.fixture
def head(net):
    """Gives the number of the last block."""
    return node_of(net).head


@pytest.fixture
def order_file(scratch):
    def write(*rows, header="trader,side,amount,price"):
        Path("orders.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
        return "orders.csv"

    return write


@pytest.fixture
def spawn(scratch):
    """Starts `clearbook` as a process with no terminal, and ends it with the test."""
    started = []

    def start(line, *, env=None, **streams):
        process = subprocess.Popen(
            [sys.executable, "-c", "from clearbook_cli.main import main; main()", *shlex.split(line)],
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
            env={**os.environ, **(env or {})},
            encoding="utf-8",
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()
