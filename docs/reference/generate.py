"""Writes the command reference from click's commands, and the API reference from the public names' docstrings.

Run it as `uv run python docs/reference/generate.py`. A test fails while the pages differ from what it would write.
"""

import ast
import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from clearbook_cli.main import cli

NOTICE = "<!-- Do not edit. `uv run python docs/reference/generate.py` writes this page from the code. -->"

COMMANDS_INTRODUCTION = """\
# Commands

In a clone, run each as `uv run clearbook COMMAND`. [Command output](output.md) has the JSON keys and the exit codes."""

API_INTRODUCTION = """\
# Python API

These names are the whole public interface, and everything else may change. [Write a bot](../guides/write-a-bot.md)
shows them in use, and says how amounts and senders are given."""

PUBLIC_MODULES = ("clearbook", "clearbook_rollup", "clearbook.testing")
DESCRIBED_FIRST = ("CallMarket", "LissyMarket", "OrderBook", "BatchExchange", "Network", "Devnet")
"""A method that several classes share is described under the first of them."""

SHARED_BY = 4
"""An option that so many commands have in the same words is described once, at the top."""


def pages() -> dict[Path, str]:
    """The text of each generated page."""
    folder = Path(__file__).parent
    parts = {"commands.md": command_reference(), "api.md": api_reference()}
    return {folder / name: "\n\n".join([NOTICE, *filter(None, each)]) + "\n" for name, each in parts.items()}


def table(header: tuple[str, str], rows: Iterable[tuple[str, str]]) -> str:
    lines = ["| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(header)} |", "|---|---|", *lines]) if lines else ""


def escaped(text: str) -> str:
    """Keep Markdown from reading `<alias>` as a tag, outside code spans."""
    return re.sub(r"(`[^`]*`)|<", lambda found: found[1] or r"\<", text)


# ---- Commands ----


def command_reference() -> Iterator[str]:
    contexts = list(subcommands(click.Context(cli, info_name="clearbook")))
    options = {context: option_rows(context) for context in contexts}
    every_row = [row for rows in options.values() for row in rows]
    repeated = sorted(dict.fromkeys(every_row), key=every_row.count, reverse=True)
    shared: dict[str, tuple[str, str]] = {}
    for row in repeated:
        if every_row.count(row) >= SHARED_BY:
            shared.setdefault(flag_of(row), row)

    yield COMMANDS_INTRODUCTION
    names = [context.command_path.removeprefix("clearbook ") for context in contexts]
    yield ", ".join(f"[`{name}`](#{name.replace(' ', '-')})" for name in names if " " not in name)
    yield "## Shared options"
    yield table(("Option", "Meaning"), sorted(shared.values()))
    for name, (context, rows) in zip(names, options.items(), strict=True):
        yield f"{'##' + '#' * name.count(' ')} `{name}`"
        arguments = [each.make_metavar() for each in context.command.params if isinstance(each, click.Argument)]
        yield f"Arguments: `{' '.join(arguments)}`" if arguments else ""
        yield escaped(inspect.cleandoc(context.command.help or "").partition("\f")[0].replace("\b\n", ""))
        yield table(("Option", "Meaning"), [row for row in rows if row not in shared.values()])
        flags = [f"`{flag_of(row)}`" for row in rows if row in shared.values()]
        yield f"Shared options: {', '.join(flags)}." if flags else ""


def subcommands(parent: click.Context) -> Iterator[click.Context]:
    if isinstance(parent.command, click.Group):
        # A group keeps its commands in the order of use, and `list_commands` sorts them.
        for name in dict.fromkeys([*parent.command.commands, *parent.command.list_commands(parent)]):
            command = parent.command.get_command(parent, name)
            if command and not command.hidden:
                context = click.Context(command, parent, info_name=name)
                yield context
                yield from subcommands(context)


def option_rows(context: click.Context) -> list[tuple[str, str]]:
    records = [each.get_help_record(context) for each in context.command.params if isinstance(each, click.Option)]
    return [(f"`{usage}`", escaped(meaning)) for usage, meaning in filter(None, records)]


def flag_of(row: tuple[str, str]) -> str:
    return row[0].strip("`").split()[0].rstrip(",")


# ---- The API ----


def api_reference() -> Iterator[str]:
    yield API_INTRODUCTION
    described: dict[object, str] = {}
    for module in map(import_module, PUBLIC_MODULES):
        public = {name: getattr(module, name) for name in module.__all__}
        classes = {name: each for name, each in public.items() if inspect.isclass(each)}
        errors = [each for each in classes.values() if issubclass(each, Exception)]
        functions = {name: inspect.unwrap(each) for name, each in public.items() if name not in classes}

        yield f"## `{module.__name__}`"
        if module.__name__ == "clearbook.testing":
            yield table(("Fixture", "Is"), [(f"`{name}`", docstring(each)) for name, each in functions.items()])
            continue
        for name, function in functions.items():
            yield from (f"### `{name}()`", f"`{signature(name, function)}`", docstring(function))
        first = [name for name in DESCRIBED_FIRST if name in classes]
        # What has methods comes before the plain results.
        for name in dict.fromkeys([*first, *sorted(classes, key=lambda name: not methods(classes[name]))]):
            if classes[name] not in errors:
                yield from class_reference(classes[name], described)
        if errors:
            yield "### Errors"
            yield table(("Error", "Means"), map(error_row, sorted(errors, key=ancestry)))


def class_reference(kind: type, described: dict[object, str]) -> Iterator[str]:
    """`described` says under which class each method has appeared so far, and gains this one's."""
    yield f"### `{kind.__name__}`"
    yield docstring(kind)
    if issubclass(kind, Enum):
        yield "Values: " + ", ".join(f"`{member.name}`" for member in kind) + "."
    members = methods(kind)
    properties = {name: docstring(getattr(kind, name)) for name, each in members.items() if isinstance(each, property)}
    fields = attributes(kind) | {name: text for name, text in properties.items() if not text}
    plain = [f"`{name}`" for name, meaning in fields.items() if not meaning]
    yield f"Attributes: {', '.join(plain)}." if plain else ""

    rows = [(f"`{name}`", meaning) for name, meaning in fields.items() if meaning]
    inherited: dict[str, list[str]] = {}
    for name, member in members.items():
        if name in fields:
            continue
        if member in described:
            inherited.setdefault(described[member], []).append(f"`{name}`")
        else:
            described[member] = kind.__name__
            rows.append(method_row(kind, name))
    yield table(("Member", "Meaning"), rows)
    for owner, names in inherited.items():
        yield f"As on [`{owner}`](#{owner.lower()}): {', '.join(names)}."


def our_classes(kind: type) -> list[type]:
    """The class and those of its bases that are Clearbook's, bases first."""
    return [base for base in reversed(kind.__mro__) if base.__module__.startswith("clearbook")]


def methods(kind: type) -> dict[str, object]:
    """Public methods and properties, by name."""
    members = {name: each for base in our_classes(kind) for name, each in vars(base).items()}
    return {
        name: member
        for name, member in sorted(members.items())
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }


def method_row(kind: type, name: str) -> tuple[str, str]:
    member = getattr(kind, name)
    return f"`{signature(name, member) if callable(member) else name}`", docstring(member)


def attributes(kind: type) -> dict[str, str]:
    """Public fields, and what `__init__` sets, each with the docstring below it. Only the source has those."""
    found: dict[str, str] = {}
    for base in our_classes(kind):
        (definition,) = ast.parse(inspect.getsource(base)).body
        assert isinstance(definition, ast.ClassDef)
        initialisers = [
            each for each in definition.body if isinstance(each, ast.FunctionDef) and each.name == "__init__"
        ]
        for body in (definition.body, *(each.body for each in initialisers)):
            for statement, following in pairwise([*body, ast.Pass()]):
                for name in assigned_names(statement, in_class=body is definition.body):
                    text = ast.get_docstring(ast.Module([following], []))
                    found[name] = escaped(text) if text else found.get(name, "")
    return {name: text for name, text in found.items() if not name.startswith("_")}


def assigned_names(statement: ast.stmt, *, in_class: bool) -> list[str]:
    if in_class:
        return [ast.unparse(statement.target)] if isinstance(statement, ast.AnnAssign) else []
    stored = [
        each for each in ast.walk(statement) if isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store)
    ]
    return [each.attr for each in stored if ast.unparse(each.value) == "self"]


def signature(name: str, function: Callable[..., Any]) -> str:
    """The parameters with their defaults, and the type of the result without its module."""
    whole = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in whole.parameters.values() if each.name != "self"]
    text = re.sub(r"<(\w+\.\w+): [^>]*>", r"\1", str(inspect.Signature(parameters)))  # An enum's member, by its name.
    result = whole.return_annotation
    if result in (None, "None", whole.empty):
        return name + text
    result = result if isinstance(result, str) else inspect.formatannotation(result)
    return f"{name}{text} -> " + re.sub(r"(\w+\.)+|['\"]", "", result)


def docstring(subject: Any) -> str:
    text = subject.__doc__ if inspect.isclass(subject) else inspect.getdoc(subject)
    is_made_up = inspect.isclass(subject) and str(text).startswith(f"{subject.__name__}(")  # As a dataclass's is.
    return "" if is_made_up else escaped(inspect.cleandoc(text or ""))


def ancestry(error: type) -> list[str]:
    return [base.__name__ for base in our_classes(error)]


def error_row(error: type) -> tuple[str, str]:
    bases = ", ".join(base.__name__ for base in error.__bases__)
    fields = [f"`{name}`" for name in attributes(error)]
    return f"`{error.__name__}({bases})`", docstring(error) + (f" It has {', '.join(fields)}." if fields else "")


if __name__ == "__main__":
    for path, page in pages().items():
        path.write_text(page, encoding="utf-8")
