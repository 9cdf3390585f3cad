"""`init`."""

import shlex
from pathlib import Path

import click

from clearbook.toolchain import project
from clearbook_cli import options
from clearbook_cli.terminal import output


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@options.as_json
def init(folder: Path, as_json: bool) -> None:
    """Write a small Ape project: a token, a contract that trades, a deploy script and tests."""
    paths = list(map(str, project.init(folder)))
    output.report(as_json, {"files": paths}, *paths, "", f"Next: cd {shlex.quote(str(folder))} && ape test")


COMMANDS = (init,)
