"""An anvil process that listens on loopback and never outlives its owner."""

import re
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from clearbook.errors import ToolchainError
from clearbook.toolchain.install import foundry_program
from clearbook.toolchain.urls import without_secrets

DEFAULT_HARDFORK = "osaka"

_START_SECONDS = 120
_LISTENING = re.compile(r"Listening on (127\.0\.0\.1:\d+)\s")


class Anvil:
    """Starts anvil on `port`, or on a free one if that is 0, and waits until it listens."""

    def __init__(self, arguments: Sequence[str], *, port: int = 0, fork_url: str | None = None) -> None:
        command = [str(foundry_program("anvil")), "--host", "127.0.0.1", "--port", str(port), *arguments]
        if fork_url is not None:
            # anvil's cache is keyed by chain id and block number, which two different devnets can share.
            command += ["--fork-url", fork_url, "--no-storage-caching"]
        with tempfile.NamedTemporaryFile(prefix="anvil-", suffix=".log") as log:
            # A session of its own keeps Ctrl-C from reaching anvil before its owner has saved the chain.
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
            # If the owner is killed outright, this pipe closes, the read fails, and the shell stops anvil.
            self._watchdog = subprocess.Popen(
                ["/bin/sh", "-c", 'read line || kill "$0"', str(self._process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            try:
                self.url = self._await_url(Path(log.name), port, fork_url)
            except BaseException:
                self.stop()
                raise

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        self._process.kill()
        if self._watchdog.returncode is None:
            self._watchdog.communicate(b"\n")
        self._process.wait()

    def _await_url(self, log: Path, port: int, fork_url: str | None) -> str:
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline:
            running = self.running
            output = log.read_text(errors="replace")
            if found := _LISTENING.search(output):
                return f"http://{found[1]}"
            if not running:
                if "Address already in use" in output:
                    raise ToolchainError(f"port {port} is in use; stop what listens there, or choose another port")
                cause = without_secrets(" ".join(output.split()), fork_url)
                raise ToolchainError(f"anvil did not start: {cause[:400]}")
            time.sleep(0.01)
        raise ToolchainError(f"anvil did not start within {_START_SECONDS} seconds")
