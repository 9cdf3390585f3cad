"""Whatever a reader is given, it returns or raises a `ClearbookError`. `--soak N` tries N times as many inputs."""

import copy
import json
import random
from collections import Counter
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import clearbook
from clearbook.files.batch import read_batch
from clearbook.files.records import split_columns, split_lines, split_records
from support import readers

PIECES = [
    *(bytes([byte]) for byte in b"\0\r\n\t\x1a\x1b\xff\xe9 ,;|\"'.-+e09[]{}:\\"),
    *(word.encode() for word in ("\ufeff", "\u00a0", "\u0301", "\u0663", "²", "sep=;\n", "```", "\\ud800", "1,234")),
    *(b"cancel", b"market", b"min_price", b"null", b"NaN", b"e9999", b"e-99", b"9" * 78, b"9" * 5000, b"[" * 200),
]
JSON_VALUES = [
    *(None, True, 0, -1, 1, 2, 0.5, 2**64, 2**256, 1e300, float("nan"), float("inf"), [], [[]], {}, {"A": {}}, ["A"]),
    *("", " ", "A", "B", "0", "-0", "1e-99", "1e99", "1e999999999", "0e9999", "9" * 100, "\ud800", "\x1b[2J", "a\nb"),
]
PYTHON_VALUES = [
    *JSON_VALUES,
    *(10**5000, b"\xff", 1j, Decimal("sNaN"), Decimal("1e999999"), Fraction(1, 3), date(2030, 1, 1), object(), {1}),
    *(np.float32(0.1), np.int8(3), np.bool_(True), np.array([1, 2]), pd.NA, pd.NaT, "bid", "cancel", "market"),
]


@pytest.fixture
def chances(request):
    """Gives a seeded generator for each attempt, so that a failure's number repeats it."""
    return lambda count: map(random.Random, range(count * request.config.getoption("--soak")))


def with_other_bytes(data, chance):
    for _ in range(chance.randint(1, 3)):
        start, source = (chance.randint(0, len(data)) for _ in range(2))
        new = chance.choice([b"", chance.choice(PIECES), chance.choice(PIECES), data[source : source + 30]])
        data = data[:start] + new + data[start + chance.choice([0, 0, 1, 4, 40]) :]
    return data


def with_other_values(document, chance, values):
    """One or two members, at any depth, are removed or replaced, or get another key."""
    root = [copy.deepcopy(document)]
    places, unvisited = [], [root]
    for parent in unvisited:
        for key in list(parent) if isinstance(parent, dict) else range(len(parent)):
            places.append((parent, key))
            if isinstance(parent[key], dict | list):
                unvisited.append(parent[key])
    for parent, key in chance.sample(places, chance.randint(1, 2)):
        value = copy.deepcopy(chance.choice(values))
        if isinstance(parent, dict) and chance.random() < 0.25:
            old = parent.pop(key)
            if isinstance(value, str | None) or (values is PYTHON_VALUES and isinstance(value, int | float | bytes)):
                parent[value] = old
        else:
            parent[key] = value
    return root[0]


def outcome(action, *arguments):
    try:
        with readers.watchdog():
            action(*arguments)
    except clearbook.ClearbookError as error:
        message = str(error)
    else:
        return "read"
    assert "\x1b" not in message
    assert 0 < max(map(len, message.split("\n"))) < 3_000
    return "refused"


@pytest.mark.parametrize("reader", readers.SAMPLES)
def test_damaged_files(reader, chances, tmp_path):
    outcomes = Counter()
    for chance in chances(400):
        text = chance.choice(readers.SAMPLES[reader])
        if text.startswith("{") and chance.random() < 0.6:
            data = json.dumps(with_other_values(json.loads(text), chance, JSON_VALUES)).encode()
        else:
            data = with_other_bytes(text.encode(chance.choice(["utf-8"] * 6 + ["utf-16", "cp1252"])), chance)
        outcomes[outcome(readers.read, reader, data, tmp_path)] += 1
    assert min(outcomes["read"], outcomes["refused"]) > 10


def as_dicts(text):
    header, *rows = (line.split(",") for line in text.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def read_as_frame(rows):
    if isinstance(rows, list) and all(isinstance(row, dict) for row in rows):
        rows = pd.DataFrame(rows, dtype=object)
    return clearbook.read_orders(rows)


OBJECTS = {
    "dicts": (clearbook.preview, as_dicts(readers.PAIR)),
    "multi-token dicts": (read_batch, as_dicts(readers.MULTI)),
    "frame": (read_as_frame, as_dicts(readers.PAIR)),
    "instance": (read_batch, readers.GNOSIS),
    "solution": (readers.solution, readers.SOLUTION),
    "prices": (readers.previous, readers.SOLUTION["prices"]),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_damaged_objects(kind, chances, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # A string is a path.
    reader, sample = OBJECTS[kind]
    outcomes = Counter(outcome(reader, with_other_values(sample, chance, PYTHON_VALUES)) for chance in chances(400))
    assert min(outcomes["read"], outcomes["refused"]) > 10


def test_the_quick_split_agrees_with_the_general_one(chances):
    cells = ["a", "b c", "", '"a"', '""', "'\\\x1c\u2028"] * 6 + [
        " a",
        '"a "',
        '"',
        'a"',
        '"a"b',
        '"a,b"',
        '"a\nb"',
        '"a""b"',
        ",",
    ]
    quick = 0
    for chance in chances(3000):
        separator, end, width = chance.choice(",;\t|"), chance.choice(["\n", "\r", "\r\n"]), chance.randint(2, 3)
        text = end.join(separator.join(chance.choices(cells, k=width)) for _ in range(3)) + chance.choice(["", end])
        if (columns := split_columns(text, separator)) is not None:
            quick += 1
            rows = [list(row) for row in zip(*columns, strict=True)]
            assert list(enumerate(rows, 1)) == list(split_records(split_lines(text, "t"), separator))
    assert quick > 300
