"""The priority queues that a Lissy market can run on: the paper's five, and a user's own."""

import re
from pathlib import Path

from clearbook.errors import InputError, ToolchainError
from clearbook.toolchain.compiler import Artifact, artifact, compile_sources, contracts_folder, imports_of

QUEUES: dict[str, str] = {
    "heap-dynamic": "DynamicHeap",
    "heap-static": "StaticHeap",
    "heap-mapping": "MappingHeap",
    "list": "ContractList",
    "list-mapping": "MappingList",
}
"""Each queue's name, and its contract."""

UNTIDY_QUEUES: dict[str, str] = {"list-untidy": "UntidyContractList", "list-mapping-untidy": "UntidyMappingList"}
"""The two lists without their clean-up, which the paper's §3.2 measures."""

_PREFIX = re.compile(r"^@clearbook/(contracts/)?")
_REMAPPINGS = ("@clearbook/=contracts/", "@clearbook/contracts/=contracts/")
_OWN = re.compile(r"(?P<file>.+\.sol)(:(?P<name>[A-Za-z_$][\w$]*))?", re.ASCII)
_PARTS = ("inputs", "outputs")
_FUNCTIONS = {
    ("enqueue", ("uint64", "uint256"), ()): "enqueue(uint64 priority, uint256 order)",
    ("dequeue", (), ("uint64", "uint256")): "dequeue() returns (uint64 priority, uint256 order)",
    ("isEmpty", (), ("bool",)): "isEmpty() returns (bool)",
}


def queue_artifact(choice: str, *, istanbul: bool = False) -> Artifact:
    """A queue by its name, or a user's own as `path/My.sol:MyQueue`. The contract's name defaults to the file's."""
    if contract := (QUEUES | UNTIDY_QUEUES).get(choice):
        return artifact(contract, istanbul=istanbul)
    file, name = own_queue(choice)
    source = file.resolve().as_posix()
    try:
        built = compile_sources(_with_own_imports(source), source, name, istanbul=istanbul, remappings=_REMAPPINGS)
    except ToolchainError as error:
        # A fault in the user's file is theirs to mend. A compiler that does not run is not.
        if str(error).startswith((f"{name} ", f"{source} ")):
            raise InputError(str(error)) from None
        raise
    _require_queue(built)
    return built


def own_queue(choice: str) -> tuple[Path, str]:
    """The file and the contract that `choice` names. Nothing is compiled."""
    if not (found := _OWN.fullmatch(choice)):
        raise InputError(f"there is no queue {choice!r}; use {', '.join(QUEUES)}, or your own as path/My.sol:MyQueue")
    file = Path(found["file"]).expanduser()
    if not file.is_file():
        raise InputError(f"there is no file {file}; check the path of the queue")
    return file, found["name"] or file.stem


def _with_own_imports(source: str) -> dict[str, str]:
    """An import that is not found is left to the compiler, whose message shows the line."""
    texts: dict[str, str] = {}
    waiting = [source]
    while waiting:
        name = _PREFIX.sub("contracts/", waiting.pop())
        path = contracts_folder().parent / name  # The user's own files have absolute names, which stand as they are.
        if name not in texts and name.startswith(("/", "contracts/")) and path.is_file():
            texts[name] = _read(path)
            waiting += imports_of(name, texts[name])
    return texts


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _require_queue(built: Artifact) -> None:
    if not built.bytecode:
        raise InputError(f"{built.name} is abstract or an interface; name a contract that can be deployed")
    entries = [
        (entry.get("name", entry["type"]), *(tuple(each["type"] for each in entry.get(part, ())) for part in _PARTS))
        for entry in built.abi
        if entry["type"] in ("function", "constructor")
    ]
    if missing := [wanted for entry, wanted in _FUNCTIONS.items() if entry not in entries]:
        raise InputError(
            f"{built.name} has no {' and no '.join(missing)}; implement @clearbook/lissy/queues/IPriorityQueue.sol"
        )
    arguments = next((inputs for name, inputs, _ in entries if name == "constructor"), ())
    if not re.fullmatch(r"(uint\d+)?", ",".join(arguments)):
        raise InputError(f"the constructor of {built.name} may take one unsigned integer, the capacity, or nothing")
