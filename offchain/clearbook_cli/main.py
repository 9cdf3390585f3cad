"""The entry point. Commands import the chain's libraries only when they run, so that `--help` answers at once."""

import difflib
import io
import os
import re
import sys
from contextlib import suppress
from importlib import import_module

import click

from clearbook.errors import ClearbookError, InputError
from clearbook.notes import collecting_notes
from clearbook_cli import interrupts
from clearbook_cli.adapters.registry import venue_commands
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import printable

# An order's id, padded to 32 bytes, starts with eight zeros.
_KEY = re.compile(r"(--?[\w-]+=)?(env:)?(0x(?!0{8})|(?!\d+$))[0-9a-f]{64}", re.IGNORECASE)


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """In the order of use, and with no sentence cut short."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, each.get_short_help_str(200)) for name, each in self.commands.items()])

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in self.commands and (near := difflib.get_close_matches(args[0], self.commands, 1)):
            ctx.fail(f"No such command {args[0]!r}. Did you mean {near[0]}?")
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="clearbook", message="clearbook %(version)s")
def cli() -> None:
    """Deploy on-chain markets, trade on them, clear them and measure them. Start with `clearbook demo`."""


def _commands_in(package: str, *modules: str) -> list[click.Command]:
    return [command for module in modules for command in import_module(f"{package}.{module}").COMMANDS]


# In the order of `--help`. A new command joins the `COMMANDS` of a module that is named here.
for _command in (
    *_commands_in("clearbook_cli.commands", "run.command", "compare"),
    *_commands_in("clearbook_cli.commands", "init", "devnet", "deploy", "trade", "status", "record", "funds", "keep"),
    *venue_commands(),
    *_commands_in("clearbook_cli.commands", "serve", "playground"),
    *_commands_in("clearbook_cli.commands", "solve.command"),
    *_commands_in("clearbook_bench", "command"),  # By name alone, because that package imports this one.
):
    cli.add_command(_command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    code = interrupts.run_until_stopped(lambda: invoke(sys.argv[1:]))
    try:
        print(end="", flush=True)
    except OSError:  # Python flushes once more as it exits, and would report the same failure again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(code)


def invoke(arguments: list[str]) -> int:
    """Run one command, and return its exit code."""
    try:
        # Before parsing, because a complaint about the wrong argument would repeat it.
        if any(_KEY.fullmatch(argument.strip()) for argument in arguments):
            raise InputError(
                "a key on the command line ends up in logs; put it in a variable and use --account env:VARIABLE"
            )
        with collecting_notes(output.note):
            return int(cli.main(arguments or ["--help"], "clearbook", standalone_mode=False) or 0)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "clearbook"
        _complain(f"{_usage_mistake(error)}\nSee `{command} --help`.")
        return error.exit_code
    except ClearbookError as error:
        _complain(str(error))
    except click.Abort:
        raise KeyboardInterrupt from None
    except OSError as error:
        _complain(f"cannot use {error.filename or 'standard output'}: {error.strerror or error}")
    return 1


def _usage_mistake(error: click.UsageError) -> str:
    if isinstance(error, click.NoSuchOption) and re.match(r"-[\d.]", error.option_name):
        return "An amount, a price or a time cannot be negative."
    return " ".join(error.format_message().split())


def _complain(message: str) -> None:
    with suppress(OSError):
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
