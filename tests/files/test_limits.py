"""The readers' limits, from both sides, and inputs on which a careless reader would take hours."""

import json
import re
from pathlib import Path

import pytest

import clearbook
from clearbook import InputError, input_limits
from clearbook.files import text
from clearbook.files.batch import read_batch
from clearbook.files.records import split_lines
from clearbook.input_limits import (
    MAX_BATCH_TOKENS,
    MAX_DEPTH,
    MAX_DIGITS,
    MAX_FILE_BYTES,
    MAX_LINE_LENGTH,
    MAX_TITLE_LINES,
)
from support import readers
from support.readers import read

HEADER = "trader,side,amount,price\n"
JSON_READERS = [readers.batch, readers.solution, readers.previous, readers.records, readers.devnet]


@pytest.fixture(autouse=True)
def _no_hang():
    with readers.watchdog():
        yield


def test_the_manual_states_the_limits():
    section = (Path(__file__).parents[2] / "docs/reference/order-files.md").read_text().partition("## Limits")[2]
    stated = re.findall(r"^\|[^|]+\| ([\d,]+)[^|]*\|$", section.partition("\n## ")[0], re.MULTILINE)
    assert stated == [f"{value:,}" for name, value in vars(input_limits).items() if name.startswith("MAX_")]


def test_five_million_orders_between_addresses_fit_in_a_file():
    row = ",".join([readers.ADDRESS] * 3 + ["123456.123456789012345678"] * 2 + ["1234.5"]) + "\r\n"
    assert len(row) * 5_000_000 < MAX_FILE_BYTES


@pytest.mark.parametrize("reader", readers.SAMPLES)
def test_a_file_past_the_limit(reader, tmp_path):
    with (tmp_path / "input").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 1,000,000,000 bytes"):
        reader(tmp_path / "input")


def test_a_stream_with_no_end(monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 3_000_000)
    with pytest.raises(InputError, match="larger than 3,000,000 bytes"):
        clearbook.read_orders("/dev/zero")


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
def test_lines_stay_whole_wherever_a_large_file_is_cut(end):
    for length in range(MAX_LINE_LENGTH - 4, MAX_LINE_LENGTH + 1):
        lines = ["a" + end, "b" * length + end, end, "c" * length + end, "d"]
        assert list(split_lines("".join(lines), "t")) == lines
    with pytest.raises(InputError, match="line 60001: the line is over 100,000"):
        split_lines(f"a{end}" * 60_000 + "b" * (MAX_LINE_LENGTH + 1), "t")


def test_titles(tmp_path):
    assert len(read(readers.orders, "Title\n" * MAX_TITLE_LINES + HEADER + "a,bid,1,1", tmp_path)) == 1
    with pytest.raises(InputError, match="has no header"):
        read(readers.orders, "Title\n" * (MAX_TITLE_LINES + 1) + HEADER, tmp_path)


def test_digits():
    def amount(value):
        return clearbook.read_orders([{"side": "bid", "amount": value, "price": 1}], trader="a")[0].amount

    assert amount("9" * MAX_DIGITS) == amount(10**MAX_DIGITS - 1) == 10**MAX_DIGITS - 1
    for value in ("9" * (MAX_DIGITS + 1), 10**MAX_DIGITS, f"1e{MAX_DIGITS}", f"1e-{MAX_DIGITS}"):
        with pytest.raises(InputError, match="more than 100 digits"):
            amount(value)
    with pytest.raises(InputError, match="amount is over 1,000 characters"):
        amount(1 << 100_000_000)


@pytest.mark.parametrize("length", [MAX_DIGITS + 1, 5000])
@pytest.mark.parametrize("rows", [HEADER + "a,bid,1,{}\n", "trader,sell,buy,max_sell\na,A,B,{}\n"])
def test_a_reader_stops_at_a_row_that_is_past_a_limit(rows, length, tmp_path):
    content = "".join(rows.format(number) for number in ("x", "9" * length, "y"))
    with pytest.raises(clearbook.OrderFileError) as caught:
        read(readers.orders, content, tmp_path)
    assert [problem.partition(":")[0] for problem in caught.value.problems] == ["input, line 2", "input, line 4"]


def chain_of(tokens):
    return [{"trader": "a", "sell": f"T{n}", "buy": f"T{n + 1}", "max_sell": 1} for n in range(tokens - 1)]


def instance_of(tokens):
    order = readers.GNOSIS["orders"][0]
    return {"orders": [order | {"sellToken": row["sell"], "buyToken": row["buy"]} for row in chain_of(tokens)]}


@pytest.mark.parametrize("source", [chain_of, instance_of, lambda tokens: clearbook.read_orders(chain_of(tokens))])
def test_tokens(source):
    assert len(read_batch(source(MAX_BATCH_TOKENS)).tokens) == MAX_BATCH_TOKENS
    with pytest.raises(clearbook.OrderFileError, match=f"{MAX_BATCH_TOKENS}: there are over 2,000 tokens") as caught:
        read_batch(source(MAX_BATCH_TOKENS + 50))
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize("reader", JSON_READERS)
def test_nesting(reader, tmp_path):
    def nested(depth):
        return '{"note": ' + "[" * (depth - 1) + '"[[{\\""' + "]" * (depth - 1) + "," + readers.SAMPLES[reader][0][1:]

    assert read(reader, nested(MAX_DEPTH), tmp_path)
    for depth in (MAX_DEPTH + 1, 1_000_000):
        with pytest.raises(InputError, match="nested too deeply: over 100 levels"):
            read(reader, nested(depth), tmp_path)


def instance_with(**members):
    return json.dumps({"orders": [readers.GNOSIS["orders"][0] | members]})


def solution_with(**members):
    return json.dumps(readers.SOLUTION | members)


SLOW = {
    "digits, then a letter": (readers.batch, lambda: instance_with(sellAmount="1" * 10**6 + "x"), "is not a number"),
    "accents": (readers.batch, lambda: instance_with(accountID="\u0301" * 10**5 + "\u0316" * 10**5), "too long"),
    "wide titles": (readers.orders, lambda: ('",' + "a," * 49_000 + '"\n') * 100, "has no header"),
    "open quotes": (readers.orders, lambda: HEADER + ',"' * 49_999 + "\n", "line 2"),
    "a long price": (readers.solution, lambda: solution_with(prices={"A": "1" * 10**6}), "must lie between"),
    "a long time": (readers.devnet, lambda: '{"time": ' + "1" * 10**6 + "}", "at most 100 digits"),
}


@pytest.mark.parametrize("case", SLOW)
def test_what_could_take_hours_is_refused(case, tmp_path):
    reader, content, message = SLOW[case]
    with pytest.raises(InputError, match=message):
        read(reader, content(), tmp_path)
