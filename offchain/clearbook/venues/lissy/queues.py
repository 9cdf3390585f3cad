"""The priority queues that a Lissy market can run on: the paper's five, and a user's own."""

import re

from clearbook.errors import InputError
from clearbook.toolchain.compiler import Artifact, artifact
from clearbook.toolchain.own import OwnContract, own_contract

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
    built = own_queue(choice).build(istanbul=istanbul)
    _require_queue(built)
    return built


def own_queue(choice: str) -> OwnContract:
    """The file and the contract that `choice` names. Nothing is compiled."""
    if not (found := own_contract(choice, "queue")):
        raise InputError(f"there is no queue {choice!r}; use {', '.join(QUEUES)}, or your own as path/My.sol:MyQueue")
    return found


def _require_queue(built: Artifact) -> None:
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
