"""A Markdown page's fenced blocks, and what is to be done with each. `test_samples.py` describes the convention."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

ROOT = Path(__file__).parents[2]

NOT_RUN = {
    "reaches a public network": r"\b(https?|wss?)://(?!127\.0\.0\.1\b|localhost\b)|--fork-url"
    r"|\b(ethereum|arbitrum):(?!local\b)[a-z]",
    "installs": r"^(uv (sync|add|tool|pip|venv|build|init)|uvx|pipx?|python3? -m (pip|venv)|git clone|npm|brew)\b",
    "is the test suite": r"^(ape test|pytest|python -m pytest|\.ci/)",
    "asks for a key": r"^ape accounts\b",
}
if not shutil.which("curl"):
    NOT_RUN["needs curl"] = r"^curl\b"
SLOW = r"^clearbook bench\b|^ape run\b"
SERVES = (
    r"^clearbook (devnet|serve|playground|keep(?!.*--once)|rollup (node|watch)(?!.*--once)|status .*--watch)\b|(?<!&)&$"
)

_MARKS = {"skip", "slow", "before", "file", "from"}
_KINDS = {"sh": "shell", "bash": "shell", "console": "shell", "py": "python", "sol": "solidity", "yml": "yaml"}
_BLOCK = re.compile(
    r"(?P<marks>(?:^ *<!-- sample:.*-->\n+)*)"
    r"^(?P<fence> *(?:```+|~~~+))(?P<label>\w*).*\n(?P<text>(?:.*\n)*?)(?P=fence)$",
    re.MULTILINE,
)
_MARK = re.compile(r"<!-- sample: *(\w*)[,:]? *(.*?) *-->")
_COMMAND = re.compile(r"^(\$ |\.ci/|(clearbook|uvx?|ape|pipx?|python3?|git|export|curl|cast|forge) )", re.MULTILINE)
_UV_RUN = re.compile(r"\buv run( --(extra|with|group) \S+| --[\w-]+)* ")


class Command(NamedTuple):
    line: str
    """Without `uv run`."""
    shown: str = ""
    """What the page says that it prints."""
    not_run: str | None = None
    is_slow: bool = False


@dataclass(frozen=True)
class Block:
    origin: str
    kind: str
    text: str
    marks: list[tuple[str, str]]

    def marked(self, word):
        return [rest for each, rest in self.marks if each == word]

    def not_run(self, text):
        by_rule = (reason for reason, rule in NOT_RUN.items() if re.search(rule, text))
        return next(iter([*self.marked("skip"), *by_rule]), None)

    def commands(self):
        commands, inherited = [], None
        for line, shown in _split(self.text):
            not_run = inherited or self.not_run(line)
            if line.startswith("export "):  # The commands below depend on it.
                inherited = not_run
            commands.append(Command(line, shown, not_run, bool(self.marked("slow") or re.search(SLOW, line))))
        return commands


def pages():
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks_of(page):
    text, blocks = page.read_text(encoding="utf-8"), []
    for found in _BLOCK.finditer(text):
        line = text.count("\n", 0, found.start("fence")) + 1
        origin, marks, body = f"{page.name}:{line}", _MARK.findall(found["marks"]), dedent(found["text"])
        for word, rest in marks:
            assert word in _MARKS, f"{origin}: there is no mark {word!r}"
            assert rest or word == "slow", f"{origin}: the mark {word!r} needs more words"
        is_output = text[: found.start()].rstrip().endswith("prints:")
        blocks.append(Block(origin, _kind(found["label"], body, is_output), body, marks))
    rest = _BLOCK.sub("", text)
    assert not re.search(r"^[ >]*(```|~~~|<!-- sample)", rest, re.MULTILINE), f"{page.name} has a stray fence or mark"
    return blocks


def without_uv(line):
    return _UV_RUN.sub("", line)


def _kind(label, text, is_output):
    if label not in ("", "text", "csv"):
        return _KINDS.get(label, label)
    if is_output:
        return "output"
    if text.startswith("trader,"):
        return "orders"
    return "shell" if not label and _COMMAND.search(text) else "text"


def _split(text):
    """Each command, and in a transcript its output."""
    is_transcript, commands, pending = text.startswith("$ "), [], ""
    for line in text.replace("\\\n", " ").splitlines():
        if is_transcript and not pending and not line.startswith("$ "):
            commands[-1][1] += line + "\n"
        elif pending or (line.strip() and not line.startswith("#")):
            pending += line.removeprefix("$ ") + "\n"
            if not subprocess.run(["bash", "-n", "-c", pending], capture_output=True).stderr:
                commands.append([without_uv(re.sub(r"\s+# [^'\"\n]*(\w'\w[^'\"\n]*)*$", "", pending.strip())), ""])
                pending = ""
    assert not pending, f"bash cannot parse: {pending}"
    return commands
