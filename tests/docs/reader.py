"""Plays someone who reads a page from the top and tries each sample, in a folder and on a devnet of their own."""

import inspect
import io
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sysconfig
import time
from contextlib import ExitStack, redirect_stdout, suppress
from pathlib import Path

import clearbook
import clearbook_cli
from clearbook.chain.devnet import provide_tokens
from clearbook_cli.main import invoke
from clearbook_cli.options import DEFAULT_PORT
from docs.blocks import ROOT, SERVES, SLOW, Command, without_uv
from docs.parsing import calls_in, command_for, options_of
from support.proxy import dead_port
from support.readers import GNOSIS

_LOOPBACK = re.compile(r"(?:127\.0\.0\.1|localhost):(\d+)")
_SIMPLE = re.compile(r"clearbook (?P<words>[^$`*|&;<>()\n]*)(> *(?P<file>[\w.-]+))?")
# Addresses, hashes, times and gas.
_VARYING = re.compile(r"0x[0-9a-fA-F]+…?|\d{4}-\d\d-\d\d[ T][\d:]+|\d{1,3}(,\d{3})+|[\d.]+ m?s\b|--+")
_FIRST_FREE_PORT = 32768
_START_SECONDS = 300


class Reader(ExitStack):
    def __init__(self, request, *, runs_slow):
        super().__init__()
        self._fixture, self._runs_slow = request.getfixturevalue, runs_slow
        self._scope, self._printed, self._ports = {"__name__": "__main__"}, "", {}

    def start(self):
        patch, folder = self._fixture("monkeypatch"), self._fixture("tmp_path") / "work"
        folder.mkdir()
        patch.chdir(folder)
        (demo,) = Path(clearbook_cli.__file__).parent.rglob("demo.csv")
        shutil.copy(demo, "orders.csv")
        if (ROOT / "examples").is_dir():
            shutil.copytree(ROOT / "examples", "examples")
        Path("instance.json").write_text(json.dumps(GNOSIS))
        self._keep_off_other_servers(patch)

        self.callback(_set_environment, dict(os.environ))
        for name in ("MARKET", "ACCOUNT", "FORK_URL"):
            os.environ.pop(f"CLEARBOOK_{name}", None)
        os.environ.update(
            PATH=sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
            CLEARBOOK_RECORDS=str(folder / "clearbook.json"),
            APE_DATA_FOLDER=str(folder / ".ape"),
            APE_FOUNDRY_HOST="auto",
        )
        net = self.enter_context(clearbook.devnet())
        provide_tokens(net, {"WETH": 18, "USDC": 6})
        os.environ.update(RPC_URL=net.url, TRADER_KEY=net.accounts[0].key.hex())
        self._redirect(DEFAULT_PORT, int(_LOOPBACK.search(net.url)[1]))
        self.callback(self._stop_devnets)

    def follow(self, block):
        if block.marked("slow") and not self._runs_slow:
            self._printed = None
            return
        for line in map(without_uv, block.marked("before")):
            self._printed = self._run(Command(line)) if self._runs_slow or not re.search(SLOW, line) else None
        if names := block.marked("file") or ["orders.csv"] * (block.kind == "orders"):
            Path(names[0]).parent.mkdir(parents=True, exist_ok=True)
            Path(names[0]).write_text(block.text, encoding="utf-8")
        elif block.kind == "output" and self._printed is not None and not block.marked("skip"):
            _compare(block.text, self._printed)
        elif block.kind == "python":
            self._printed = None
            if not (block.not_run(block.text) or block.marked("from")):
                self._execute(block)
        elif block.kind == "shell":
            commands = [each for each in block.commands() if not each.not_run]
            outputs = [self._run(each) for each in commands if self._runs_slow or not each.is_slow]
            self._printed = "".join(outputs) if outputs and len(outputs) == len(commands) else None

    # ---- Python ----

    def _execute(self, block):
        with redirect_stdout(io.StringIO()) as out:
            exec(compile(self._localised(block.text), block.origin, "exec"), self._scope)
            for name in re.findall(r"^def (test_\w+)", block.text, re.MULTILINE):
                test = self._scope[name]
                test(*map(self._fixture, inspect.signature(test).parameters))
        self._printed = out.getvalue()
        printed = iter(self._printed.splitlines())
        for line in re.findall(r"print\(.*\)  # (.*)", block.text):
            assert line in printed, f"it does not print {line!r}, but:\n{self._printed}"
        for net in self._devnets():
            os.environ["RPC_URL"] = net.url

    def _devnets(self):
        return [each for each in self._scope.values() if isinstance(each, clearbook.Devnet) and each.running]

    def _stop_devnets(self):
        for net in self._devnets():
            net.stop()

    # ---- The shell ----

    def _run(self, command):
        line = self._localised(command.line)
        # Ape's connection belongs to the test run, so a command on one of its networks needs a process of its own.
        uses_ape = ":local" in line + os.environ["CLEARBOOK_NETWORK"]
        if re.search(SERVES, line):
            printed = self._serve(line.removesuffix("&"))
        elif (simple := _SIMPLE.fullmatch(line)) and not uses_ape:
            with redirect_stdout(io.StringIO()) as out:
                assert invoke(shlex.split(simple["words"])) == 0, f"`{line}` fails"
            printed = out.getvalue()
            if simple["file"]:
                Path(simple["file"]).write_text(printed, encoding="utf-8")
        else:
            printed = self._in_bash(line)
        if command.shown.strip():
            _compare(command.shown, printed)
        return printed

    def _in_bash(self, line):
        """Variables and the working folder carry over, as they do in a terminal."""
        saved = self._fixture("tmp_path") / "environment"
        line = f"(cd {shlex.quote(str(ROOT))}; {line})" if line.startswith("ape ") else line
        script = f"set -ae -o pipefail\n{line}\nenv -0 > {shlex.quote(str(saved))}"
        done = subprocess.run(["bash", "-c", script], stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert done.returncode == 0, f"`{line}` fails:\n{done.stdout}{done.stderr}"
        _set_environment(dict(entry.split("=", 1) for entry in saved.read_text().split("\0") if entry))
        os.chdir(os.environ["PWD"])
        return done.stdout

    def _serve(self, line):
        """It has started once it has printed a line and, if it has a port, listens."""
        words = calls_in(line)[0]
        command, rest = command_for(words[1:]) if words[0] == "clearbook" else (None, [])
        port = None
        if command and any(each.name == "port" for each in command.params):
            port = dead_port()
            stated, line = command.make_context("", rest).params["port"], f"{line} --port {port}"
        log = self._fixture("tmp_path") / f"{time.monotonic_ns()}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                ["bash", "-c", line], stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True
            )
        self.callback(_stop, process, line, log)
        deadline = time.monotonic() + _START_SECONDS
        while not re.search(f":{port}\\b" if port else r"(?<!\.\.\.)\n", log.read_text()):
            assert process.poll() is None or log.read_text(), f"`{line}` ends and prints nothing"
            assert process.poll() in (None, 0), f"`{line}` fails:\n{log.read_text()}"
            assert time.monotonic() < deadline, f"`{line}` does not start:\n{log.read_text()}"
            time.sleep(0.05)
        if port:
            self._redirect(stated, port)
        return log.read_text()

    # ---- No sample reaches a server that the test did not start ----

    def _redirect(self, stated, port):
        self._ports[stated] = port
        for option in options_of():
            if isinstance(option.default, str) and (found := _LOOPBACK.search(option.default)):
                assert isinstance(option.envvar, str), f"{option.opts[0]} has a default URL, but no variable"
                is_ours = int(found[1]) in self._ports
                os.environ[option.envvar] = self._localised(option.default) if is_ours else "unset://"

    def _localised(self, text):
        def ours(found):
            assert int(found[1]) in self._ports, f"no sample above starts a server at {found[0]}"
            return f"127.0.0.1:{self._ports[int(found[1])]}"

        return _LOOPBACK.sub(ours, text)

    def _keep_off_other_servers(self, patch):
        connect = socket.socket.connect

        def guarded(sock, address):
            assert address[0] == "127.0.0.1", f"a sample would reach {address}"
            assert address[1] >= _FIRST_FREE_PORT, f"a sample would reach {address}, which no sample started"
            return connect(sock, address)

        patch.setattr(socket.socket, "connect", guarded)


def _stop(process, line, log):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGTERM)
    ends = (0, -signal.SIGTERM, 128 + signal.SIGTERM)
    assert process.wait(_START_SECONDS) in ends, f"`{line}` fails:\n{log.read_text()}"


def _set_environment(variables):
    os.environ.clear()
    os.environ.update(variables)


def _compare(shown, printed):
    def gist(text):
        return " ".join(_VARYING.sub("#", text).split())

    parts = [re.escape(gist(part)) for part in re.split(r"^ *(?:\.\.\.|…) *$", shown, flags=re.MULTILINE)]
    assert re.search(".*".join(parts), gist(printed)), f"the page shows:\n{shown}\nbut this is printed:\n{printed}"
