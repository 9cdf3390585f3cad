"""What only a real process shows: imports, signals, streams and the terminal."""

import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from clearbook_cli.main import cli as commands


def anvil_of(process):
    """The id of the process's anvil, once it has one."""
    while process.poll() is None:
        listed = subprocess.run(["pgrep", "-P", str(process.pid), "anvil"], capture_output=True, text=True).stdout
        if listed:
            return int(listed)
        time.sleep(0.02)
    pytest.fail(process.stderr.read())


def python(source):
    return subprocess.run([sys.executable, "-c", source], capture_output=True, text=True)


def test_help_and_the_model_load_no_chain_library(order_file):
    lines = [["--help"], *([name, "--help"] for name in commands.commands), ["run", order_file(), "--no-chain"]]
    done = python(
        "import sys; from clearbook_cli.main import invoke\n"
        f"assert not any(invoke(line) for line in {lines})\n"
        "print({'web3', 'ape', 'eth_account', 'numpy'} & sys.modules.keys(), file=sys.stderr)"
    )
    assert done.stderr == "set()\n"


def test_help_cuts_no_sentence_short(offline):
    listing = offline("--help").partition("Commands:\n")[2]
    assert listing.split()[0] == "demo"
    assert "..." not in listing


@pytest.mark.parametrize(("number", "midway"), [(signal.SIGINT, True), (signal.SIGTERM, True), (signal.SIGHUP, False)])
def test_a_signal_leaves_no_anvil_and_no_traceback(spawn, order_file, number, midway):
    process = spawn(f"run {order_file(*['a,bid,1,1'] * 2000)} --json")
    anvil = anvil_of(process)
    assert any(line.startswith("submit:") for line in process.stderr) if midway else process.poll() is None
    process.send_signal(number)
    assert (process.wait(), process.stdout.read()) == (128 + number, "")
    assert [line for line in process.stderr if not line.startswith(("submit:", "Compiling", "\n"))] == [
        "Interrupted.\n"
    ]
    with pytest.raises(ProcessLookupError):
        os.kill(anvil, 0)


@pytest.mark.parametrize(
    "command",
    [
        "class Dropped:\n  def __del__(self): stop()\n Dropped(); time.sleep(60)",
        "try: stop()\n except KeyboardInterrupt as error: raise ImportError from error",
    ],
    ids=["in a finalizer", "turned into another error"],
)
def test_a_signal_at_an_awkward_moment(command):
    done = python(
        "import signal, sys, time; from clearbook_cli.interrupts import run_until_stopped\n"
        "def stop(): signal.raise_signal(signal.SIGTERM)\n"
        f"def command():\n {command}\n"
        "sys.exit(run_until_stopped(command))"
    )
    assert (done.returncode, done.stderr) == (143, "Interrupted.\n")


def test_a_devnet_keeps_its_chain_across_a_restart(spawn, offline):
    def start():
        process = spawn("devnet --port 0 --state chain --json")
        lines = []
        for line in process.stdout:
            lines.append(line)
            if line == "}\n":
                break
        return process, json.loads("".join(lines))

    process, first = start()
    offline(f"deploy call --base WETH --quote usdc --round-seconds 3600 --network {first['url']}")
    offline(f"bid 2 2000 --network {first['url']}")
    anvil = anvil_of(process)
    process.terminate()
    assert (process.wait(), process.stdout.read()) == (0, "")
    with pytest.raises(ProcessLookupError):
        os.kill(anvil, 0)

    _, second = start()
    assert second["tokens"] == first["tokens"]
    assert offline.json(f"status --network {second['url']}")["levels"] == [{"price": "2000", "bids": "2", "asks": "0"}]
    assert offline.json(f"history --network {second['url']}")["total"]["quote"] == "4000"


def test_a_terminal_gets_a_progress_bar_beside_the_json(spawn, net, order_file):
    screen, terminal = pty.openpty()
    command = f"run {order_file('[red]a,bid,1,1', 'b,ask,1,1')} --network {net.url} --json"
    process = spawn(command, stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    # Linux ends a terminal's output with an error.
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as reader:
        while chunk := reader.read(4096):
            shown += chunk
    assert b"submit" in shown
    assert b"0 of 2" in shown
    assert json.load(process.stdout)["volume"] == "1"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk(spawn, order_file):
    with Path("/dev/full").open("w") as full:
        process = spawn(f"run {order_file()} --no-chain", stdout=full)
    assert (process.communicate()[1], process.returncode) == (
        "cannot use standard output: No space left on device\n",
        1,
    )


def test_a_reader_that_has_left(spawn, order_file):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(f"run {order_file()} --no-chain", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 1)


def test_csv_on_standard_output(spawn, order_file):
    command = f"run {order_file('Zoë,bid,1,1')} --no-chain --csv /dev/stdout"
    out, _ = spawn(command, env={"PYTHONIOENCODING": "ascii"}).communicate()
    assert out.splitlines()[1] == r"1,Zo\xeb,bid,1,1,0,,,,"
    refusal = "--json has standard output to itself; name a file for the other output\n"
    assert spawn(f"{command} --json").communicate() == ("", refusal)
