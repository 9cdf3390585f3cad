"""Compiles the contracts that ship with the package, once, into the cache."""

import hashlib
import json
import posixpath
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from clearbook.errors import ToolchainError
from clearbook.toolchain.files import write_atomically
from clearbook.toolchain.install import cache_folder, install, node_modules, solc_command

SETTINGS = {"evmVersion": "prague", "viaIR": True, "optimizer": {"enabled": True, "runs": 1_000_000}}

_LARGE, _RUNS_IF_LARGE = "contracts/common/SignedMessages.sol", 800
"""A market that takes signed messages fits the size limit only with fewer runs. Ape has one setting for all contracts,
so ape-config.yaml has this one. A test holds the two builds of such a market equal."""

_LARGE_FOR_ISTANBUL = "contracts/book/OrderBook.sol"
"""So does the order book without the newer opcodes."""

_WITHOUT_TRANSIENT_STORAGE = {"ReentrancyGuardTransient": "ReentrancyGuard", " private transient ": " private "}
"""Istanbul has no transient storage, so there the vault keeps its lock and its multicall flag in plain storage."""

_IMPORT = re.compile(r"""(?:^|;)\s*import\b[^;]*?["']([^"']+)["']""", re.MULTILINE)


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
def artifact(name: str, *, istanbul: bool = False) -> Artifact:
    """The contract or interface in the package's `<name>.sol`. `istanbul` builds it for the EVM of 2020."""
    source = source_name(name)
    return compile_sources(with_imports(source), source, name, istanbul=istanbul)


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
            waiting += (target for target in imports_of(name, texts[name]) if target.startswith("contracts/"))
    return texts


def _with_libraries(sources: Mapping[str, str]) -> dict[str, str]:
    """The optimiser's choices depend on the order in which files are read. Given outright, they are in Ape's order."""
    texts = dict(sources)
    waiting = list(texts)
    while waiting:
        name = waiting.pop()
        for target in imports_of(name, texts[name]):
            if target not in texts and (path := install() / target).is_file():
                texts[target] = path.read_text(encoding="utf-8")
                waiting.append(target)
    return texts


def imports_of(name: str, text: str) -> list[str]:
    """The names, as the compiler sees them, of the sources that source `name` imports."""
    return [
        posixpath.normpath(posixpath.join(posixpath.dirname(name), target)) if target.startswith(".") else target
        for target in _IMPORT.findall(text)
    ]


def compile_sources(
    texts: Mapping[str, str], source: str, name: str, *, istanbul: bool = False, remappings: Sequence[str] = ()
) -> Artifact:
    """Compile contract `name` of `source`. The cache is keyed by all the input and by the toolchain's versions."""
    settings: dict[str, Any] = {**SETTINGS, "outputSelection": {source: {name: ["abi", "evm.bytecode.object"]}}}
    if _LARGE in texts or (istanbul and _LARGE_FOR_ISTANBUL in texts):
        settings["optimizer"] = {"enabled": True, "runs": _RUNS_IF_LARGE}
    if remappings:
        settings["remappings"] = list(remappings)
    if istanbul:
        settings["evmVersion"] = "istanbul"
        texts = {path: _for_istanbul(text) if path.startswith("contracts/") else text for path, text in texts.items()}
    sources = {path: {"content": text} for path, text in _with_libraries(texts).items()}
    request = json.dumps({"language": "Solidity", "sources": sources, "settings": settings}, sort_keys=True)
    key = hashlib.sha256((node_modules().parent.name + request).encode()).hexdigest()[:24]
    stored = cache_folder() / "artifacts" / f"{name}-{key}.json"
    if built := _stored(name, stored):
        return built
    with _locked(stored.stem):
        if built := _stored(name, stored):  # Another process compiled it while this one waited.
            return built
        output = _run_solc(request, name).get("contracts", {}).get(source, {}).get(name)
        if output is None:
            raise ToolchainError(f"{source} has no contract named {name}; check the name")
        if "__$" in output["evm"]["bytecode"]["object"]:
            raise ToolchainError(f"{name} calls a library that must be linked; make the library's functions internal")
        with suppress(OSError):  # A cache that cannot be written costs only time.
            stored.parent.mkdir(exist_ok=True)
            write_atomically(stored, json.dumps(output).encode())
    return _parse(name, output)


def _for_istanbul(text: str) -> str:
    for transient, plain in _WITHOUT_TRANSIENT_STORAGE.items():
        text = text.replace(transient, plain)
    return text


def _stored(name: str, path: Path) -> Artifact | None:
    """None for what is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return _parse(name, json.loads(path.read_bytes()))
    return None


@contextmanager
def _locked(build: str) -> Iterator[None]:
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError):  # Without the lock, two processes may do the same work.
            (cache_folder() / "locks").mkdir(exist_ok=True)
            stack.enter_context(FileLock(cache_folder() / "locks" / f"{build}.lock"))
        yield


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
