"""Gives the compiler the `@clearbook/` and OpenZeppelin sources that a project imports and does not have."""

from collections.abc import Sequence
from functools import cache, wraps
from pathlib import Path
from typing import Any

from clearbook.toolchain.compiler import contracts_folder, imports_of
from clearbook.toolchain.install import install


@cache
def supply_imports() -> None:
    from ape_solidity.compiler import SolidityCompiler

    compiler: Any = SolidityCompiler
    original = compiler.get_standard_input_json_from_settings

    @wraps(original)
    def with_our_sources(*arguments: Any, **options: Any) -> Any:
        requests = original(*arguments, **options)
        for request in requests.values():
            add_sources(request["sources"], request["settings"].get("remappings", []))
        return requests

    compiler.get_standard_input_json_from_settings = with_our_sources


def add_sources(sources: dict[str, dict[str, str]], remappings: Sequence[str]) -> None:
    """A remapping means that the project has its own copy. Ours is left out then, and the compiler takes theirs."""
    remapped = tuple(each.partition("=")[0] for each in remappings)
    waiting = list(sources)
    while waiting:
        name = waiting.pop()
        for target in imports_of(name, sources[name]["content"]):
            if target not in sources and not target.startswith(remapped) and (path := _ours(target)):
                sources[target] = {"content": path.read_text(encoding="utf-8")}
                waiting.append(target)


def _ours(name: str) -> Path | None:
    if name.startswith("@clearbook/"):
        path = contracts_folder() / name.removeprefix("@clearbook/")
    elif name.startswith("@openzeppelin/contracts/"):
        path = install() / name
    else:
        return None
    return path if path.is_file() else None
