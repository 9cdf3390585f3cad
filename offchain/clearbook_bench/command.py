"""The `bench` group. Each benchmark is a folder, whose `command.py` has a command of the folder's name."""

from importlib import import_module

import click

_BENCHMARKS = ("close", "queues", "call", "book", "batch", "rollup", "prover", "models", "engine", "reading", "web")

bench = click.Group(
    "bench",
    [getattr(import_module(f"clearbook_bench.{name}.command"), name) for name in _BENCHMARKS],
    help="Measure gas, on chains of the command's own, and the speed of the prover, the models and the rollup.",
)

COMMANDS = (bench,)
