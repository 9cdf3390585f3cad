"""Every JSON file, as editors and shells save it, gives the clean file's result or a message that names the cause."""

import json

import pytest

from clearbook import InputError
from support import readers
from support.readers import read

READERS = [readers.batch, readers.solution, readers.previous, readers.records, readers.devnet]
HARMLESS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "PowerShell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "Ctrl-Z": lambda text: text + "\r\n\x1a",
    "one line": lambda text: json.dumps(json.loads(text)),
    "fence": lambda text: f"\n```json\n{text}\n```\n",
}
HARMFUL = {
    "line 2: this is not JSON .it has a comment": lambda text: text.replace("\n", "\n // mine\n", 1),
    "a comma comes before the closing bracket": lambda text: text[:-2] + ",\n}",
    "it is cut short": lambda text: text[:-3],
    "'x' appears more than once": lambda text: '{"x": 1, "x": 2,' + text[1:],
    "is binary or damaged": lambda text: text + "\0\0",
}


@pytest.mark.parametrize("reader", READERS)
def test_harmless_changes(reader, tmp_path):
    text = readers.SAMPLES[reader][0]
    clean = read(reader, text, tmp_path)
    assert {name: read(reader, save(text), tmp_path) for name, save in HARMLESS.items()} == dict.fromkeys(
        HARMLESS, clean
    )


@pytest.mark.parametrize("reader", READERS)
def test_harmful_changes(reader, tmp_path):
    for cause, save in HARMFUL.items():
        with pytest.raises(InputError, match=cause):
            read(reader, save(readers.SAMPLES[reader][0]), tmp_path)


def test_an_empty_solution(tmp_path):
    with pytest.raises(InputError, match="the file is empty"):
        read(readers.solution, "\n", tmp_path)


@pytest.mark.parametrize("value", ['"7"', "[7]", "null"])
def test_a_record_whose_time_is_no_number(value, tmp_path):
    with pytest.raises(InputError, match="deployed_at of 'zwölf' is not a number"):
        read(readers.records, readers.SAMPLES[readers.records][0].replace(": 7", f": {value}"), tmp_path)


@pytest.mark.parametrize(
    "change", [{"format": 0.5}, {"hardfork": ""}, {"hardfork": "a\0"}, {"time": -1}, {"tokens": {"A": 5}}], ids=str
)
def test_a_devnets_bad_setting_is_named(change, tmp_path):
    with pytest.raises(InputError, match=f'"{next(iter(change))}" is not valid'):
        read(readers.devnet, json.dumps(readers.DEVNET | change), tmp_path)
