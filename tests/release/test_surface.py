"""A program written against release 0.1.0 keeps working: anything may be added, and nothing removed or changed."""

import json
import lzma
from pathlib import Path

import click
import pytest

import clearbook
from clearbook_cli.main import cli
from clearbook_rollup.rpc.api import METHODS
from support import surface
from support.surface import breaks, shape
from support.tour import tour

RELEASED = json.loads(lzma.decompress((Path(__file__).parent / "data" / "surface.json.xz").read_bytes()))


def broken(part):
    return breaks(RELEASED[part], getattr(surface, part)())


@pytest.fixture(scope="module")
def abis():
    return surface.abis()


@pytest.mark.parametrize("part", ["python", "commands", "rpc"])
def test_names_arguments_and_flags(part):
    assert broken(part) == []


def test_abis(abis):
    assert breaks(RELEASED["abis"], abis) == []


def test_json_keys_and_attributes(tmp_path):
    assert breaks(RELEASED["tour"], tour(tmp_path)) == []


def test_a_removed_name_member_or_rpc_method_is_caught(monkeypatch):
    monkeypatch.setattr(clearbook, "__all__", [name for name in clearbook.__all__ if name != "preview"])
    monkeypatch.delattr(next(base for base in clearbook.LissyMarket.__mro__ if "void" in vars(base)), "void")
    monkeypatch.delitem(METHODS, "rollup_getBook")
    assert broken("python") == ["clearbook.LissyMarket.void() is gone", "clearbook.preview is gone"]
    assert broken("rpc") == ["rollup_getBook is gone"]


@pytest.mark.parametrize(
    ("connect", "faults"),
    [
        (lambda url=None, timeout=5, *, retries=1: None, []),
        (lambda: None, ["has lost 0:url", "has lost url", "has lost url=None"]),
        (lambda url="": None, ["has lost url=None"]),
        (lambda *, url=None: None, ["has lost 0:url"]),
        (lambda url=None, /: None, ["has lost url"]),
        (lambda timeout=5, url=None: None, ["has lost 0:url"]),
        (lambda url=None, *, timeout: None, ["needs timeout"]),
    ],
)
def test_a_changed_signature_is_caught_and_a_wider_one_is_not(monkeypatch, connect, faults):
    monkeypatch.setitem(vars(clearbook), "connect", connect)
    assert broken("python") == [f"clearbook.connect {fault}" for fault in faults]


def test_a_removed_flag_choice_or_variable_is_caught(monkeypatch):
    run = cli.get_command(click.Context(cli), "run")
    flags = {each.opts[0]: each for each in run.params}
    monkeypatch.setattr(run, "params", [each for each in run.params if each is not flags["--no-chain"]])
    monkeypatch.setattr(flags["--venue"], "type", click.Choice(["call", "lissy", "batch", "rollup", "new"]))
    skip = cli.get_command(click.Context(cli), "skip")
    monkeypatch.setattr(next(each for each in skip.params if "--network" in each.opts), "envvar", None)
    assert set(broken("commands")) >= {
        "clearbook run has lost --no-chain",
        "clearbook run has lost --venue book",
        "clearbook skip has lost --network from $CLEARBOOK_NETWORK",
    }


def test_a_removed_event_is_caught(abis):
    event = next(each for each in RELEASED["abis"]["OrderBook"] if each.startswith("event "))
    today = abis | {"OrderBook": set(abis["OrderBook"]) - {event}}
    assert breaks(RELEASED["abis"], today) == [f"OrderBook has lost {event}"]


def test_a_removed_or_retyped_json_key_is_caught():
    before = {"run": shape({"price": "1", "orders": [{"id": 1, "filled": None}]})}
    assert breaks(before, {"run": shape({"price": "2", "orders": [{"id": 2, "filled": "1"}], "rounds": []})}) == []
    assert breaks(before, {"run": shape({"price": 1, "orders": [{"id": 1}]})}) == [
        "run has lost .orders[].filled",
        "run has lost .price:text",
    ]
