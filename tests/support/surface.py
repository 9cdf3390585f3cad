"""What a program can rely on, as facts about subjects: `{"CallMarket.bid": ["0:amount", ...]}`.

A later release may add subjects and facts, and take none away. The exception is a fact that starts with `needs`: it is
something that the caller must give, so it may go, and may not be added.
"""

import dataclasses
import enum
import inspect
import json
import re
import subprocess

import click

import clearbook
import clearbook.testing
import clearbook_rollup
from clearbook.toolchain.compiler import contracts_folder
from clearbook.toolchain.install import install, solc_command
from clearbook_cli.main import cli
from clearbook_rollup.rpc.api import METHODS, Api

_PROTOCOLS = {"__enter__", "__exit__", "__iter__", "__len__", "__getitem__"}


def breaks(released, today):
    """A sentence for each way in which a program written against `released` could fail."""
    found = []
    for subject, facts in released.items():
        if subject not in today:
            found.append(f"{subject} is gone")
            continue
        lost, gained = (set(one) - set(other) for one, other in ((facts, today[subject]), (today[subject], facts)))
        found += [f"{subject} has lost {fact}" for fact in sorted(lost) if not fact.startswith("needs ")]
        found += [f"{subject} {fact}" for fact in sorted(gained) if fact.startswith("needs ")]
    return found


def python():
    """Names, members, enum values, base classes, and each argument's position and default."""
    facts = {"clearbook.testing": [name for name in clearbook.testing.__all__ if hasattr(clearbook.testing, name)]}
    for package in clearbook, clearbook_rollup:
        for name in package.__all__:
            value, subject = getattr(package, name), f"{package.__name__}.{name}"
            facts |= _class(subject, value) if inspect.isclass(value) else {subject: _arguments(value)}
    return facts


def _class(subject, kind):
    public = {*clearbook.__all__, *clearbook_rollup.__all__}
    bases = [base for base in kind.__mro__[1:-1] if base.__name__ in public or base.__module__ == "builtins"]
    facts = {subject: [f"is {base.__name__}" for base in bases]}
    if dataclasses.is_dataclass(kind):
        facts[subject] += [f".{field.name}" for field in dataclasses.fields(kind)] + _arguments(kind)
    ours = {name for base in kind.__mro__ if base.__module__.startswith("clearbook") for name in vars(base)}
    for name in sorted(name for name in ours if not name.startswith("_") or name in _PROTOCOLS):
        member = getattr(kind, name)
        if isinstance(member, kind) and isinstance(member, enum.Enum):
            facts[subject].append(f".{name}={member.value!r}")
        elif inspect.isroutine(member) and not hasattr(member, "attrname"):  # A cached property has an attrname.
            facts[f"{subject}.{name}()"] = _arguments(member)
        elif f".{name}" not in facts[subject]:
            facts[subject].append(f".{name}")
    return facts


def _arguments(function):
    facts = []
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts.append("*" if each.kind is each.VAR_POSITIONAL else "**")
            continue
        if each.kind is not each.KEYWORD_ONLY:
            facts.append(f"{position}:{each.name}")
        if each.default is each.empty:
            facts.append(f"needs {each.name}")
        else:
            facts.append(f"{each.name}={each.default!r}")
        if each.kind is not each.POSITIONAL_ONLY:
            facts.append(each.name)
    return facts


def commands(command=cli, line="clearbook"):
    """Each command's flags and arguments, with their defaults, choices and environment variables."""
    context = click.Context(command)
    facts = {line: []}
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        name = f"argument {arguments.index(each)}" if each in arguments else max(each.opts, key=len)
        default = each.to_info_dict()["default"]
        facts[line] += [
            *([name] if each in arguments else each.opts + each.secondary_opts),
            *([f"needs {name}"] if each.required else []),
            *([f"{name} is a switch"] if getattr(each, "is_flag", False) else [f"{name}={default}"]),
            *([f"{name} repeats"] if each.multiple or each.nargs == -1 else []),
            *([f"{name} from ${each.envvar}"] if each.envvar else []),
            *(f"{name} {choice}" for choice in getattr(each.type, "choices", ())),
        ]
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        facts |= commands(command.get_command(context, name), f"{line} {name}")
    return facts


def rpc():
    """The rollup node's methods, and their parameters."""
    return {method: _arguments(getattr(Api, name)) for method, name in METHODS.items()}


def abis():
    """The ABI of each contract and interface that a user deploys or imports. solc makes no code, so it is quick."""
    root = contracts_folder().parent
    paths = {path.relative_to(root).as_posix(): path for path in sorted(contracts_folder().rglob("*.sol"))}
    sources = {name: {"content": path.read_text()} for name, path in paths.items() if "/testing/" not in name}
    request = {"language": "Solidity", "sources": sources, "settings": {"outputSelection": {"*": {"*": ["abi"]}}}}
    command = [*solc_command(), "--standard-json", "--base-path", str(install())]
    output = json.loads(subprocess.run(command, input=json.dumps(request), capture_output=True, text=True).stdout)
    assert "contracts" in output, output["errors"]
    facts = {}
    for source, content in sources.items():
        for name in re.findall(r"^(?:contract|interface) (\w+)", content["content"], re.MULTILINE):
            facts[name] = [_entry(each) for each in output["contracts"][source][name]["abi"]]
    return facts


def _entry(entry):
    returns = f"returns {_values(entry['outputs'])}" if entry.get("outputs") else ""
    words = entry["type"], entry.get("name", "") + _values(entry.get("inputs", ())), entry.get("stateMutability")
    return " ".join(filter(None, [*words, returns]))


def _values(values):
    def one(value):
        kind = value["type"].replace("tuple", _values(value.get("components", ())))
        return " ".join(filter(None, [kind, value.get("indexed") and "indexed", value["name"]]))

    return f"({', '.join(map(one, values))})"


def shape(document, path=""):
    """The path and the type of every value in a JSON document."""
    if isinstance(document, dict):
        keys = {key: re.sub(r"0x\w+", "ADDRESS", key) for key in document}
        return {path, *(fact for key in document for fact in shape(document[key], f"{path}.{keys[key]}"))} - {""}
    if isinstance(document, list):
        return {path, *(fact for each in document for fact in shape(each, f"{path}[]"))} - {""}
    kind = {str: "text", bool: "boolean", int: "number", float: "number"}.get(type(document))
    return {path, f"{path}:{kind}"} if kind else {path}
