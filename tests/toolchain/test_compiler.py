import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from clearbook import ToolchainError
from clearbook.toolchain import compiler

METADATA_HASH = re.compile(r"a264697066735822[0-9a-f]{68}")


def test_the_packages_bytecode_is_apes(tmp_path):
    project = tmp_path / "project"
    for name, text in compiler.with_imports(compiler.source_name("BatchExchange")).items():
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).write_text(text, encoding="utf-8")
    shutil.copy(compiler.contracts_folder().parent / "ape-config.yaml", project)
    environment = {**os.environ, "APE_DATA_FOLDER": str(tmp_path / "ape")}
    ape = Path(sysconfig.get_path("scripts")) / "ape"
    done = subprocess.run([ape, "compile"], cwd=project, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()

    built = json.loads((project / ".build" / "__local__.json").read_text())["contractTypes"]["BatchExchange"]
    apes, ours = built["deploymentBytecode"]["bytecode"], "0x" + compiler.artifact("BatchExchange").bytecode.hex()
    assert METADATA_HASH.sub("", apes) == METADATA_HASH.sub("", ours)
    assert len(built["runtimeBytecode"]["bytecode"]) // 2 - 1 <= 24_576


def test_a_build_is_cached_and_a_damaged_one_is_redone(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiler, "cache_folder", lambda: tmp_path)

    def build():
        return compiler.compile_sources({"A.sol": "contract A {}"}, "A.sol", "A")

    first = build()
    assert build() == first
    assert capsys.readouterr().err.count("Compiling A") == 1
    (stored,) = (tmp_path / "artifacts").iterdir()
    stored.write_text(stored.read_text()[:20])
    assert build() == first


def test_a_compile_error_is_shown():
    with pytest.raises(ToolchainError, match=r"(?s)A does not compile.*A\.sol:1"):
        compiler.compile_sources({"A.sol": "contract A { oops }"}, "A.sol", "A")
