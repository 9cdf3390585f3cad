"""The contracts of release 0.1.0, which are version 1, for tests that deploy them afresh."""

import json
import lzma
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

from clearbook.chain.abi import abi_of
from clearbook.toolchain import compiler

CONTRACTS = Path(__file__).parents[1] / "release" / "data" / "contracts.json.xz"


@cache
def _builds():
    return json.loads(lzma.decompress(CONTRACTS.read_bytes()))


def released(name):
    """The released `Artifact`, for `Raw(net, released(name), address)` or `Raw.deploy(net, released(name), ...)`."""
    build = _builds()[name]
    return compiler.Artifact(name, build["abi"], bytes.fromhex(build["bytecode"]))


@contextmanager
def deploying_version_1():
    """Inside the block, `X.deploy(...)` and `clearbook deploy` send the released code. Trade after it has ended."""
    compile_today = compiler.compile_sources

    def compile_sources(texts, source, name, **options):
        if name in _builds() and not options.get("istanbul"):
            return compiler.Artifact(name, abi_today(texts, source, name), released(name).bytecode)
        return compile_today(texts, source, name, **options)

    def abi_today(*contract):
        """Clients keep the ABI that they are first given, and only the constructor is the old contract's affair."""
        constructor = [entry for entry in released(contract[-1]).abi if entry["type"] == "constructor"]
        return constructor + [entry for entry in compile_today(*contract).abi if entry["type"] != "constructor"]

    compiler.artifact.cache_clear()
    try:
        with mock.patch.object(compiler, "compile_sources", compile_sources):
            yield
    finally:
        compiler.artifact.cache_clear()
        abi_of.cache_clear()
