"""A new Ape project, from the folder `template`."""

import os
from pathlib import Path

from clearbook.errors import InputError
from clearbook.notes import add_note
from clearbook.toolchain.ape import has_ape, why_no_ape

_TEMPLATE = Path(__file__).parent / "template"
_OPTIONAL = ("README.md", ".gitignore")


def init(folder: str | os.PathLike[str]) -> list[Path]:
    """Write a small Ape project: a token, a contract that trades, a deploy script and tests. Returns its files.

    The folder need not be new, and keeps a README.md or .gitignore of its own. If it has another of the files, nothing
    is written.
    """
    sources = sorted(path for path in _TEMPLATE.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    files = {Path(folder) / source.relative_to(_TEMPLATE): source for source in sources}
    files = {path: source for path, source in files.items() if not (path.name in _OPTIONAL and os.path.lexists(path))}
    if taken := [str(path) for path in files if os.path.lexists(path)]:
        raise InputError(f"{', '.join(taken)} would be overwritten; choose another folder")
    try:
        for path in files:
            path.parent.mkdir(parents=True, exist_ok=True)
        for path, source in files.items():
            path.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {error.filename or folder}: {error.strerror}; choose another folder") from None
    if not has_ape():
        add_note(f"{why_no_ape('Running the project')}.")
    return list(files)
