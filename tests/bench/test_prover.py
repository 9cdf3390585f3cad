import csv
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from clearbook.prover.check import Rules
from clearbook_bench.prover import dense, sweep
from clearbook_bench.prover.cases import STAGES
from clearbook_bench.prover.volatile import carried_over
from clearbook_bench.workloads.multi_token import speedex_book, uneven_book, valuations

SWAP = {
    "tokens": ["T0", "T1"],
    "accounts": {"a": {"T0": "1000000"}, "b": {"T1": "1000000"}},
    "orders": [
        {"accountID": "a", "orderID": 0, "sellToken": "T0", "buyToken": "T1", "sellAmount": 10**6, "buyAmount": 10**5},
        {"accountID": "b", "orderID": 0, "sellToken": "T1", "buyToken": "T0", "sellAmount": 10**6, "buyAmount": 10**5},
    ],
    "fee": {"token": "T0", "ratio": 0.001},
}


def figures(rows, **dimensions):
    return {row["name"]: row["value"] for row in rows if dimensions.items() <= row.items()}


def test_the_workload_is_speedexs():
    rng = np.random.default_rng(1)
    values = valuations(50, rng)
    book = speedex_book(20_000, values, rng)
    gaps = book.rough_limit * values[book.buy] / values[book.sell] - 1
    worth = book.rough_sell * values[book.sell] / 1e18
    assert np.abs(gaps).max() == pytest.approx(0.02, abs=1e-4)
    assert (gaps > 0).mean() == pytest.approx(0.1, abs=0.01)
    assert 0.999e5 < worth.min() < worth.max() < 1.001e8
    lengths = np.diff(np.flatnonzero(np.diff(np.rint(worth))))
    weights = np.array([100, 80, 50, 30, 10, 5])
    assert np.bincount(lengths)[2:8] / len(lengths) == pytest.approx(weights / weights.sum(), abs=0.02)


def test_a_star_trades_only_with_its_hub_and_the_book_before_is_another():
    book, before = (dense.make_book(1, "star", 500, before=flag) for flag in (False, True))
    assert ((book.sell == 0) != (book.buy == 0)).all()
    assert not set(book.max_sell) & set(before.max_sell)


def test_only_what_is_unfilled_carries_over():
    rng = np.random.default_rng(1)
    old, new = (uneven_book(1000, np.ones(3), np.array([8.0, 1, 1]), rng) for _ in range(2))
    assert (old.sell == 0).mean() == pytest.approx(0.8, abs=0.05)
    assert (old.sell != old.buy).all()
    joined = carried_over(old, old.max_sell - np.arange(1000).astype(object) % 2 * 7, new, rng)
    assert set(joined.max_sell[:-1000]) == {7}
    assert 420 < len(joined) - 1000 < 480
    assert list(joined.max_sell[-1000:]) == list(new.max_sell)


def test_dense_rows_have_every_case_and_stage(bench):
    document = json.loads(bench("prover --parts dense --orders 300 --json --csv rows.csv"))
    rows = document["rows"]
    assert document.keys() >= {"machine", "fork"}
    assert len({(row["book"], row["start"], row["threads"]) for row in rows}) == 8
    one, two = (figures(rows, book="cycles", start="cold", threads=threads) for threads in (1, 2))
    assert one.keys() >= {"solve", "check", *STAGES}
    assert one["equilibrium"] == 1
    assert (one["traded"], one["lost_utility"]) == (two["traded"], two["lost_utility"])
    saved = csv.DictReader(Path("rows.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["value"]) for row in saved] == [row["value"] for row in rows]
    assert "Measured dense" in bench.err


def test_a_large_book_has_its_own_peak_and_a_ratio(bench, monkeypatch):
    monkeypatch.setattr(dense, "HEADLINE_ORDERS", 50)
    monkeypatch.setattr(dense, "_LARGE", 50)
    monkeypatch.setattr(dense, "run_alone", lambda job: job())
    rows = bench.rows("prover --parts dense --orders 50,100")
    small, large = (figures(rows, book="star", orders=orders, start="cold", threads=2) for orders in (50, 100))
    assert large["ratio_to_500000"] == large["solve"] / small["solve"]
    assert large["peak_memory"] >= large["peak_memory_before_solve"] > 10**7


def test_the_sweep_needs_every_book_to_clear():
    def book(orders, number):
        return dense.make_book(1, "cycles", 2000) if orders >= 500 or number == 0 else thin

    thin = dense.make_book(1, "cycles", 100)
    assert sweep.fewest_offers(Rules(Fraction(1, 2**15), Fraction(1, 2**10)), book, 2, seconds=600) == 500


def test_the_report_and_the_tables_show_each_part(bench, monkeypatch):
    monkeypatch.setattr(sweep, "fewest_offers", lambda rules, *_: 2000 if rules.tolerance > 0.01 else None)
    Path("real").mkdir()
    Path("real/<i>.json").write_text(json.dumps(SWAP))
    shown = bench("prover --orders 50 --thin-books 2 --batches 2 --instances real --report page.html")
    page = Path("page.html").read_text()
    for text in ("SPEEDEX", "Thin books", "Real batches", "fewest offers", "synthetic", "reference measurements"):
        assert text in shown
        assert text in page
    assert page.count("<svg") == 5
    assert "&lt;i&gt;.json" in page
    lines = [line.split() for line in shown.splitlines()]
    assert ["2^-10", "2,000", "none", "none"] in lines
    assert ["sigma", "5", "default", "2", "2", "2"] in [line[:6] for line in lines]
    assert [(line[6], line[8]) for line in lines if line[:1] == ["<i>.json"]] == [("2", "yes")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--orders 10,000", "--orders takes whole numbers"),
        ("--parts gas", "use dense, thin"),
        ("--parts real", "give --instances"),
        ("--instances .", "has no .json file"),
        ("--instances bad", "broken.json"),
        ("--csv out --report out", "a file of their own"),
        ("--report missing/page.html", "does not exist"),
    ],
)
def test_mistakes_are_refused_before_any_work(bench, line, message):
    Path("bad").mkdir()
    Path("bad/broken.json").write_text("{")
    assert message in bench.refused(f"prover {line}")
