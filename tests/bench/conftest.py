import json
import shlex
from pathlib import Path

import pytest

from clearbook_cli.main import invoke


class Bench:
    """Runs `clearbook bench` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def _run(self, line):
        self._capsys.readouterr()
        code = invoke(["bench", *shlex.split(line)])
        out, self.err = self._capsys.readouterr()
        return code, out

    def __call__(self, line):
        code, out = self._run(line)
        assert code == 0, self.err
        return out

    def rows(self, line):
        return json.loads(self(f"{line} --json"))["rows"]

    def refused(self, line):
        code, out = self._run(line)
        assert (code != 0, out) == (True, "")
        assert "Measured" not in self.err
        return self.err


@pytest.fixture
def bench(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Bench(capsys)


@pytest.fixture
def own():
    """The folder of users' queues. They are used in place, because a build is cached by its path."""
    return Path(__file__).parent / "queues"
