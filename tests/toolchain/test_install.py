"""The first-use install, with the real npm on a small package of our own making."""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from clearbook import ToolchainError
from clearbook.toolchain import install

NAME = "@foundry-rs/anvil-any"


def package(anvil):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        files = {"package.json": json.dumps({"name": NAME, "version": "1.0.0"}), "bin/anvil": anvil}
        for name, text in files.items():
            entry = tarfile.TarInfo(f"package/{name}")
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    return content.getvalue()


@pytest.fixture
def tarball(tmp_path, monkeypatch):
    """The one package that the manifests list."""
    path, manifests = tmp_path / "anvil.tgz", tmp_path / "npm"
    path.write_bytes(package("whole"))
    root = {"dependencies": {NAME: f"file:{path}"}}
    packages = {"": root, f"node_modules/{NAME}": {"version": "1.0.0", "resolved": f"file:{path}"}}
    manifests.mkdir()
    (manifests / "package.json").write_text(json.dumps(root))
    (manifests / "package-lock.json").write_text(json.dumps({"lockfileVersion": 3, "packages": packages}))
    monkeypatch.setattr(install.TOOLCHAIN, "manifests", manifests)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("npm_config_cache", str(tmp_path / "npm-cache"))
    monkeypatch.setenv("npm_config_offline", "true")
    return path


def test_parallel_first_runs_install_once(tarball, capsys):
    with ThreadPoolExecutor(3) as pool:
        (program,) = set(pool.map(install.foundry_program, ["anvil"] * 3))
    assert os.access(program, os.X_OK)
    assert capsys.readouterr().err.count("Installing") == 1


def test_an_install_that_was_cut_off_is_redone(tarball):
    away = tarball.rename(tarball.with_suffix(".away"))
    with pytest.raises(ToolchainError, match="npm could not install"):
        install.install()
    half = install.node_modules() / NAME / "bin" / "anvil"
    half.parent.mkdir(parents=True, exist_ok=True)
    half.write_text("wh")
    away.rename(tarball)
    assert install.foundry_program("anvil").read_text() == "whole"


def test_a_cache_that_cannot_be_written(tarball, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tarball))
    with pytest.raises(ToolchainError, match="set XDG_CACHE_HOME"):
        install.install()


def test_the_npm_of_a_run_that_was_killed_does_not_spoil_the_next(tarball):
    """The package comes through a pipe, so that the first npm is still reading it when the second has finished."""
    away = tarball.rename(tarball.with_suffix(".away"))
    os.mkfifo(tarball)
    manifests = f"i.Path({str(install.TOOLCHAIN.manifests)!r})"
    script = f"from clearbook.toolchain import install as i; i.TOOLCHAIN.manifests = {manifests}; i.install()"
    env = os.environ | {"npm_config_cache": str(tarball.with_name("other-cache"))}
    with (
        subprocess.Popen([sys.executable, "-c", script], env=env, start_new_session=True) as first,
        tarball.open("wb") as pipe,
    ):
        first.kill()
        away.replace(tarball)
        program = install.foundry_program("anvil")
        pipe.write(package("from the killed run"))
    while re.search(rf"^ *{first.pid} +[^Z ]", subprocess.getoutput("ps -A -o pgid= -o stat="), re.MULTILINE):
        time.sleep(0.05)
    assert program.read_text() == "whole"
