"""Builds the market page from its TypeScript, once, into the cache."""

import hashlib
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from clearbook.errors import ToolchainError
from clearbook.toolchain.install import Packages, install

_PACKAGE = Path(__file__).parents[1]
_WEB = _PACKAGE / "web" if (_PACKAGE / "web").is_dir() else _PACKAGE.parent / "web"
"""A wheel has it inside the package, and a clone beside it."""

_LIBRARIES = Packages("web", "the page's libraries", _WEB, "esbuild", "@esbuild/*/bin/esbuild")
_OPTIONS = (
    "index.html",
    "icon.svg",
    "main.tsx",
    "--bundle",
    "--minify",
    "--format=esm",
    "--target=es2023",
    "--jsx=automatic",
    "--jsx-import-source=preact",
    "--loader:.html=copy",
    "--loader:.svg=copy",
    "--log-level=error",
)


def built_page() -> Path:
    """The folder of the page's files. Its name changes with the sources."""
    sources, digest = _WEB / "src", hashlib.sha256(repr(_OPTIONS).encode())
    for path in sorted(each for each in sources.rglob("*") if each.is_file()):
        digest.update(repr((path.relative_to(sources).as_posix(), path.read_bytes())).encode())
    modules = install(_LIBRARIES)
    if not (folder := modules.parent / f"page-{digest.hexdigest()[:16]}").is_dir():
        try:
            _build(sources, modules, folder)
        except OSError as error:
            if not folder.is_dir():  # Otherwise another process was first.
                raise ToolchainError(
                    f"cannot build the page: {error}; set XDG_CACHE_HOME to a writable folder"
                ) from None
    return folder


def _build(sources: Path, modules: Path, folder: Path) -> None:
    with TemporaryDirectory(prefix="building-", dir=folder.parent) as draft:
        done = subprocess.run(
            [next(modules.glob(_LIBRARIES.native)), *_OPTIONS, f"--outdir={draft}/page"],
            cwd=sources,
            env=os.environ | {"NODE_PATH": str(modules)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise ToolchainError(f"cannot build the page; reinstall Clearbook\n{done.stderr.strip()[:2000]}")
        Path(draft, "page").rename(folder)
