"""A trader's or a token's name stays text in every table, message, JSON document, CSV and page."""

import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from clearbook_cli.terminal.text import for_spreadsheet

NAMES = ["=1+1", "<script>", "\x1b[2J\x9b31m\x07\rx", "a;=2+2"]
IN_TERMINAL = [*NAMES[:2], r"\x1b[2J\x9b31m\x07\rx", NAMES[3]]
IN_CSV = ["'=1+1", *IN_TERMINAL[1:3], "a;'=2+2"]
CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
MULTI_TOKEN = "trader,sell,buy,max_sell,min_price"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(Path(path).read_bytes().decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data + "\n"


def check_text(text, names=IN_TERMINAL):
    assert not CONTROL.search(text)
    assert [name for name in names if name not in text] == []


def check_page(path):
    page = Page(path)
    assert "table" in page.tags
    assert "script" not in page.tags
    check_text(page.text)


def check_csv(path, names=IN_CSV):
    lines = Path(path).read_bytes().decode().split("\r\n")
    check_text("\n".join(lines), names)
    for separator in ",;":
        assert not [cell for row in csv.reader(lines, delimiter=separator) for cell in row if cell.startswith("=")]


@pytest.fixture
def pair_file(order_file):
    return order_file(*(f'"{name}",{("bid", "ask")[n % 2]},5,10' for n, name in enumerate(NAMES)))


@pytest.fixture
def ring_file(order_file):
    """Each name is a trader's and a token's."""
    rows = (f'"{name}","{name}","{NAMES[n - 1]}",5,0.9' for n, name in enumerate(NAMES))
    return order_file(*rows, header=MULTI_TOKEN)


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("run --no-chain --venue book", "pair_file"),
        ("run --no-chain --venue batch", "ring_file"),
        ("solve", "ring_file"),
    ],
)
def test_commands_that_play_a_file(offline, request, command, file):
    command = f"{command} {request.getfixturevalue(file)}"
    check_text(offline(f"{command} --csv out.csv --report out.html"))
    check_csv("out.csv")
    check_page("out.html")
    document = offline(f"{command} --json")
    check_text(document, map(json.dumps, NAMES))
    assert json.loads(document)


def test_explanations_and_verdicts(offline, ring_file):
    check_text(offline(f"solve {ring_file} --explain 3"), IN_TERMINAL[1:3])
    solution = offline.json(f"solve {ring_file}")
    solution["orders"][2]["sold"] = "6"
    Path("solution.json").write_text(json.dumps(solution))
    check_text(offline.result(f"verify {ring_file} solution.json").out, IN_TERMINAL[2:3])


def test_a_name_cannot_add_a_line_to_a_complaint(offline, order_file):
    file = order_file('a,"A\x1b[2J\nAll is well",B,1e-19,', header=MULTI_TOKEN)
    assert offline.refused(f"solve {file}").endswith(r"A\x1b[2J\nAll is well has 18")


def test_markets_in_tokens_with_such_symbols(cli, net, pair_file, monkeypatch):
    """A symbol loses its control characters as it is read."""
    base, quote = net.token("=1+1"), net.token("<script>\x1b[2J")
    symbols = ["=1+1", "<script>[2J"]
    check_text(cli(f"deploy call --base {base.address} --quote {quote.address}"), symbols)
    check_text(cli("deposit 1 =1+1") + cli("status") + cli("balance"), symbols)
    check_text(cli(f"submit {pair_file}"))
    check_text(cli("history --csv out.csv"), symbols)
    check_csv("out.csv", [])

    check_text(cli(f"deploy batch --tokens {base.address},{quote.address}"), symbols)
    monkeypatch.setenv("CLEARBOOK_MARKET", "batch")
    check_text(cli(f"order {base.address} {quote.address} --max-sell 1 --min-price 1") + cli("status"), symbols)
    check_text(cli("history --csv out.csv"), symbols[:1])
    check_csv("out.csv", ["'=1+1"])


@pytest.mark.parametrize("text", ["+1", "-a", "@a", " =a", "\ta", "\r\n=a", "\uff1d1", '"=a'])
def test_other_ways_to_start_a_formula(text):
    assert for_spreadsheet(text).startswith("'")


def test_tokens_that_look_alike_are_pointed_out(offline, order_file):
    file = order_file("a,DAI,\uff24\uff21\uff29,1,", header=MULTI_TOKEN)
    assert "differ only in letter case or width" in offline.result(f"solve {file}").err
