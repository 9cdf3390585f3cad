"""Compiles the contracts that ship with the package, once, into the cache."""

import hashlib
import json
import posixpath
import re
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from clearbook.errors import ToolchainError
from clearbook.toolchain.files import write_atomically
from clearbook.toolchain.install import cache_folder, install, node_modules, solc_command

SETTINGS = {"evmVersion": "prague", "viaIR": True, "optimizer": {"enabled": True, "runs": 1_000_000}}
"""The same as in ape-config.yaml. A test holds the two builds equal."""

_IMPORT = re.compile(r"""^\s*import\s[^;]*?["']([^"']+)["']""", re.MULTILINE)


@dataclass(frozen=True)
class Artifact:
    name: str
    abi: list[dict[str, Any]]
    bytecode: bytes


def contracts_folder() -> Path:
    """A wheel carries the sources inside the package. A checkout has them at its root."""
    package = Path(__file__).parents[1]
    return package / "contracts" if (package / "contracts").is_dir() else package.parents[1] / "contracts"


@cache
def artifact(name: str) -> Artifact:
    """The contract or interface in the package's `<name>.sol`."""
    source = source_name(name)
    return compile_sources(with_imports(source), source, name)


def source_name(name: str) -> str:
    folder = contracts_folder()
    for path in folder.rglob(f"{name}.sol"):
        return f"contracts/{path.relative_to(folder).as_posix()}"
    raise ToolchainError(f"there is no {name}.sol in {folder}; reinstall Clearbook")


def with_imports(source: str) -> dict[str, str]:
    """The text of one of the package's sources, and of those that it imports from the package."""
    texts: dict[str, str] = {}
    waiting = [source]
    while waiting:
        if (name := waiting.pop()) not in texts:
            texts[name] = (contracts_folder().parent / name).read_text(encoding="utf-8")
            waiting += (target for target in _imports(name, texts[name]) if target.startswith("contracts/"))
    return texts


def _with_libraries(sources: Mapping[str, str]) -> dict[str, str]:
    """The optimiser's choices depend on the order in which files are read. Given outright, they are in Ape's order."""
    texts = dict(sources)
    waiting = list(texts)
    while waiting:
        name = waiting.pop()
        for target in _imports(name, texts[name]):
            if target not in texts and (path := install() / target).is_file():
                texts[target] = path.read_text(encoding="utf-8")
                waiting.append(target)
    return texts


def _imports(name: str, text: str) -> list[str]:
    return [
        posixpath.normpath(posixpath.join(posixpath.dirname(name), target)) if target.startswith(".") else target
        for target in _IMPORT.findall(text)
    ]


def compile_sources(texts: Mapping[str, str], source: str, name: str) -> Artifact:
    """Compile contract `name` of `source`. The cache is keyed by all the input and by the toolchain's versions."""
    request = json.dumps(
        {
            "language": "Solidity",
            "sources": {path: {"content": text} for path, text in _with_libraries(texts).items()},
            "settings": {**SETTINGS, "outputSelection": {source: {name: ["abi", "evm.bytecode.object"]}}},
        },
        sort_keys=True,
    )
    key = hashlib.sha256((node_modules().parent.name + request).encode()).hexdigest()[:24]
    stored = cache_folder() / "artifacts" / f"{name}-{key}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):  # What is missing or damaged is compiled again.
        return _parse(name, json.loads(stored.read_bytes()))
    output = _run_solc(request, name).get("contracts", {}).get(source, {}).get(name)
    if output is None:
        raise ToolchainError(f"{source} has no contract named {name}")
    with suppress(OSError):  # A cache that cannot be written costs only time.
        stored.parent.mkdir(exist_ok=True)
        write_atomically(stored, json.dumps(output).encode())
    return _parse(name, output)


def _parse(name: str, output: Mapping[str, Any]) -> Artifact:
    return Artifact(name, output["abi"], bytes.fromhex(output["evm"]["bytecode"]["object"]))


def _run_solc(request: str, name: str) -> dict[str, Any]:
    command = [*solc_command(), "--standard-json", "--base-path", str(install())]
    print(f"Compiling {name} (first use only)...", file=sys.stderr, flush=True)
    done = subprocess.run(command, input=request, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise ToolchainError(f"solc failed: {done.stderr.strip()[-400:]}")
    output: dict[str, Any] = json.loads(done.stdout)
    if errors := [error["formattedMessage"] for error in output.get("errors", []) if error["severity"] == "error"]:
        raise ToolchainError(f"{name} does not compile:\n" + "\n".join(errors).strip())
    return output
