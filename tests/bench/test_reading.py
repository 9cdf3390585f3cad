from pathlib import Path


def test_each_file_is_read_whole_by_both_readers(bench):
    rows = bench.rows("reading --rows 400 --report page.html")
    assert [(row["file"], row["reader"], row["returned"]) for row in rows] == [
        ("one pair", "read_orders", 400),
        ("one pair", "solve", 400),
        ("one pair, with cancels", "read_orders", 400),
        ("one pair, with cancels", "solve", 200),
        ("50 tokens", "read_orders", 400),
        ("50 tokens", "solve", 400),
    ]
    assert "seconds a million rows" in Path("page.html").read_text()
