"""The entry point. Commands import the chain's libraries only when they run, so that `--help` answers at once."""

import io
import os
import signal
import sys

import click

from clearbook.errors import ClearbookError
from clearbook_cli import deploy, devnet, funds, run, status, trade
from clearbook_cli.text import printable

_INTERRUPTED = 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="clearbook", message="clearbook %(version)s")
def cli() -> None:
    """Deploy on-chain markets, trade on them, clear them and measure them. Start with `clearbook demo`."""


for _module in (run, devnet, deploy, funds, trade, status):
    for _command in _module.COMMANDS:
        cli.add_command(_command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Being told to stop unwinds the stack as Ctrl-C does, so a devnet is saved and stopped.
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.default_int_handler)
    sys.exit(invoke(sys.argv[1:]))


def invoke(arguments: list[str]) -> int:
    """Run one command, and return its exit code."""
    try:
        return int(cli.main(arguments or ["--help"], "clearbook", standalone_mode=False) or 0)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "clearbook"
        _complain(f"{' '.join(error.format_message().split())}\nSee `{command} --help`.")
        return error.exit_code
    except ClearbookError as error:
        _complain(str(error))
        return 1
    except click.Abort:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _complain(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
