"""Compiles a user's own contract, which may import ours as `@clearbook/...`."""

import re
from pathlib import Path
from typing import NamedTuple

from clearbook.errors import InputError, ToolchainError
from clearbook.toolchain.compiler import Artifact, compile_sources, contracts_folder, imports_of

_PREFIX = re.compile(r"^@clearbook/(contracts/)?")
_REMAPPINGS = ("@clearbook/=contracts/", "@clearbook/contracts/=contracts/")
_OWN = re.compile(r"(?P<file>.+\.sol)(:(?P<name>[A-Za-z_$][\w$]*))?", re.ASCII)


class OwnContract(NamedTuple):
    file: Path
    name: str

    def build(self, *, istanbul: bool = False) -> Artifact:
        name, source = self.name, self.file.resolve().as_posix()
        try:
            built = compile_sources(_with_own_imports(source), source, name, istanbul=istanbul, remappings=_REMAPPINGS)
        except ToolchainError as error:
            # A fault in the user's file is theirs to mend. A compiler that does not run is not.
            if str(error).startswith((f"{name} ", f"{source} ")):
                raise InputError(str(error)) from None
            raise
        if not built.bytecode:
            raise InputError(f"{name} is abstract or an interface; name a contract that can be deployed")
        return built


def own_contract(choice: str, what: str) -> OwnContract | None:
    """None unless `choice` is like `path/My.sol:My`. The name defaults to the file's. Nothing is compiled."""
    if not (found := _OWN.fullmatch(choice)):
        return None
    file = Path(found["file"]).expanduser()
    if not file.is_file():
        raise InputError(f"there is no file {file}; check the path of the {what}")
    return OwnContract(file, found["name"] or file.stem)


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
