import csv
import gzip
import io
import os
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clearbook.errors import OrderFileError
from clearbook.files.header import Columns
from clearbook.files.reader import read_table
from clearbook.input_limits import MAX_FILE_BYTES

COLUMNS = Columns(required=("name", "size"), optional=("id",))
PLAIN = "name,size\nJosé,5\nbob,7\n"
CELLS = [{"name": "José", "size": "5"}, {"name": "bob", "size": "7"}]


@pytest.fixture
def save(tmp_path):
    def write(content, name="t.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def rows(source):
    return list(read_table(source, COLUMNS).rows())


def cells(source):
    return [row.problem or row.cells for row in rows(source)]


def refusal(source):
    with pytest.raises(OrderFileError) as caught:
        rows(source)
    (problem,) = caught.value.problems
    return problem


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(save, encoding, newline):
    path = save(PLAIN.replace("\n", newline).encode(encoding))
    assert rows(path) == [("t.csv, line 2", CELLS[0], None), ("t.csv, line 3", CELLS[1], None)]


LAYOUTS = {
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "rare separator": "sep=:\n" + PLAIN.replace(",", ":"),
    "order and case": "SIZE,Name\n5,José\n7,bob",
    "extra columns": ",name,note,note,size\n0,José,a;b;c;d;e,,5\n1,bob,,x,7\n",
    "quotes": '"name","size"\n"José","5"\n"bob",7\n',
    "padding": ' name ,\u00a0size\n\u00a0"José" , 5\u00a0\n\tbob, "7" \n',
    "empty rows": "\n,\nname,size\n\nJosé,5\n , ,,\nbob,7\n\n",
    "titles": 'Sizes, by name\n"Draft; 2\n\n' + PLAIN,
    "trailing separators": "name,size,,\nJosé,5,,\nbob,7,,,,\n",
    "joined files": "name,size\nJosé,5\n\ufeffname,size\nbob,7\n",
    "ctrl-z": PLAIN + "\x1a",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    assert cells(save(LAYOUTS[layout])) == CELLS


def test_an_origin_is_the_line_on_which_the_row_starts(save):
    path = save('Title\n\nname,size,"a\nnote"\na,1,"two\nlines"\n\nb\u2028c,2\nd,3\n')
    assert [row.origin for row in rows(path)] == ["t.csv, line 5", "t.csv, line 8", "t.csv, line 9"]


@pytest.mark.parametrize(
    "content",
    [
        "name,size\na,1,5\n",
        "name,size,\na,1,5\n",
        "name,size,id\na,1,5,\n",
        "size,name,note\n2,b,\n1,5,a,\n",
        "name;size\na;1;5\n",
    ],
)
def test_a_row_with_too_many_cells_is_refused(save, content):
    assert "cells and the header has" in rows(save(content))[-1].problem


def test_trailing_separators_may_follow_an_extra_column(save):
    assert cells(save("name,size,note\nJosé,5,hello,\nbob,7,,\n")) == CELLS


@pytest.mark.parametrize("rest", ["b,2,\n", 'b,2,"fine"\n'])
def test_an_open_quote_does_not_swallow_rows_silently(save, rest):
    row = rows(save('name,size,note\na,1,"oops\n' + rest))[0]
    assert row.origin == "t.csv, line 2"
    assert row.problem.startswith("a quote is open")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "t.csv has no header; start it with the line name,size"),
        ("a,1\n", "t.csv has no header"),
        ("name,id\n", "t.csv, line 1: the column size is missing"),
        ("Title\nname,size,Size\n", "t.csv, line 2: the column size appears more than once"),
        (b"\xd0\xcf\x11\xe0", "is a workbook"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "is damaged or cut short"),
        (bytes(range(256)), "is binary"),
        (PLAIN.encode("utf-16")[:-1], "is binary or damaged"),
        (PLAIN.encode() + "José,1\n".encode("cp1252"), "line 4: this is not UTF-8"),
        pytest.param(PLAIN + "x" * 100_001, "line 4: the line is over 100,000 characters", id="long line"),
    ],
)
def test_faults_of_a_whole_file(save, content, message):
    assert message in refusal(save(content))


def test_paths_that_hold_no_text(tmp_path, save):
    assert refusal(tmp_path / "a\nb.csv").endswith("a\\nb.csv does not exist; check the path")
    assert refusal(tmp_path).endswith("is a directory; name a CSV file")
    assert "cannot be read" in refusal(save(PLAIN) / "below")


def test_a_file_past_the_limit_is_refused(save):
    path = save(PLAIN)
    os.truncate(path, MAX_FILE_BYTES + 1)
    assert "is larger than 1,000,000,000 bytes" in refusal(path)


def test_only_known_columns_have_a_cell_limit(save):
    long = "x" * 1001
    assert cells(save(f"name,size,note\nJosé,5,{long}\n{long},7,\n")) == [
        CELLS[0],
        "name is over 1,000 characters; shorten it",
    ]


def test_a_pipe():
    out, into = os.pipe()
    os.write(into, PLAIN.encode())
    os.close(into)
    with os.fdopen(out):
        assert cells(f"/dev/fd/{out}") == CELLS


def test_dicts():
    source = iter([{" Name": "a", "size": 0.1, "id": 1.0}, {"name": None}, {"NAME": "NA", "size": Decimal("NaN")}])
    assert rows(source) == [
        ("row 1", {"name": "a", "size": "0.1", "id": "1"}, None),
        ("row 3", {"name": "NA", "size": "", "id": ""}, None),
    ]


@pytest.mark.parametrize(
    ("item", "message"),
    [
        (("a", 1), "of type tuple"),
        ({"name": "a", "Name": "b"}, "two keys"),
        ({"name": "a", "size": 10**5000}, "size is over 1,000 characters"),
        (next(csv.DictReader(["name,size", "a,1,5"])), "more cells than the header"),
    ],
)
def test_bad_dicts(item, message):
    assert message in rows([CELLS[0], item])[1].problem


def test_a_frame():
    frame = pd.DataFrame(
        {
            "Name": ["a", None, "007"],
            "size": pd.array([0.1, None, 2], dtype="float32"),
            "id": pd.array([2**60 + 1, None, None], dtype="Int64"),
            "when": pd.NaT,
        }
    )
    assert rows(frame) == [
        ("row 1", {"name": "a", "size": "0.1", "id": str(2**60 + 1)}, None),
        ("row 3", {"name": "007", "size": "2", "id": ""}, None),
    ]


def test_frames_and_dicts_need_their_columns():
    assert "the column size is missing" in refusal([{"name": "a"}])
    assert "appears more than once" in refusal(pd.DataFrame(columns=["name", "size", "size"]))


@pytest.mark.parametrize("source", [None, 5, b"name,size", CELLS[0], io.StringIO(PLAIN)])
def test_other_sources_are_refused(source):
    assert "pass a path, a DataFrame or dicts" in refusal(source)


@settings(derandomize=True, deadline=None)
@given(
    names=st.lists(st.text("a\u00e9 ,;\t\"'=").map(str.strip), max_size=4),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path_factory, names, separator, quoting):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator, quoting=quoting).writerows([("name", "size"), *((n, 1) for n in names)])
    assert cells(path) == [{"name": name, "size": "1"} for name in names]


def test_bytes_in_a_row_are_text():
    assert cells([{"name": "José".encode(), "size": b"5"}]) == CELLS[:1]
