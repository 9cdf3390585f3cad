"""Writes data/surface.json.xz and data/contracts.json.xz. They were recorded under commit f4bf333, release 0.1.0:

PYTHONPATH=tests RELEASE/.venv/bin/python tests/release/record_surface.py

where RELEASE is a checkout of that commit. To read one, use `xzcat`. Never record them under later code.
"""

import json
import lzma
import tempfile
from pathlib import Path

from clearbook.toolchain.compiler import artifact
from support import surface
from support.tour import tour

DEPLOYED = "CallMarket", "OrderBook", "BatchExchange", "Rollup", "OneStep", "LissyMarket", "MappingList"


def save(name, document):
    text = json.dumps(document, indent=1, sort_keys=True)
    (Path(__file__).parent / "data" / name).write_bytes(lzma.compress(text.encode(), preset=9))


if __name__ == "__main__":
    builds = {name: {"abi": artifact(name).abi, "bytecode": artifact(name).bytecode.hex()} for name in DEPLOYED}
    save("contracts.json.xz", builds)
    parts = {part.__name__: part() for part in (surface.python, surface.commands, surface.rpc, surface.abis)}
    with tempfile.TemporaryDirectory() as folder:
        save("surface.json.xz", parts | {"tour": tour(folder)})
