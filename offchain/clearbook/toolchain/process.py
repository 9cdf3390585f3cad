"""A test node's process, which listens on loopback and never outlives its owner."""

import re
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from clearbook.errors import ToolchainError
from clearbook.toolchain.urls import without_secrets

_START_SECONDS = 120
_LISTENING = re.compile(r"(?:Listening on |server at http://)(127\.0\.0\.1:\d+)[\s/]")


class NodeProcess:
    """Runs the command, and waits until the node listens. `fork_url` is kept out of error messages."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        port: int,
        *,
        fork_url: str | None = None,
        folder: Path | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._name = name
        with tempfile.NamedTemporaryFile(prefix=f"{name}-", suffix=".log") as log:
            # A session of its own keeps Ctrl-C from reaching the node before its owner has saved the chain.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                cwd=folder,
                env=environment,
            )
            # If the owner is killed outright, this pipe closes, the read fails, and the shell stops the node.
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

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
                if "address already in use" in output.lower():
                    raise ToolchainError(f"port {port} is in use; stop what listens there, or choose another port")
                cause = without_secrets(" ".join(output.split()), fork_url)
                raise ToolchainError(f"{self._name} did not start: {cause[:400]}")
            time.sleep(0.01)
        raise ToolchainError(f"{self._name} did not start within {_START_SECONDS} seconds")
