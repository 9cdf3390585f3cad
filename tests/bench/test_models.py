import csv
from pathlib import Path

import numpy as np
import pytest

from clearbook_bench.models.instances import walther_instance
from clearbook_bench.models.plan import METHODS


def figures(rows, **dimensions):
    return {row["name"]: row["value"] for row in rows if dimensions.items() <= row.items()}


def test_the_instances_follow_their_description():
    batch, previous = walther_instance(10, 2000, 1)
    values = np.array([float(price) for price in previous.values()])
    moves = batch.rough_limit * values[batch.buy] / values[batch.sell]
    assert (moves.min(), moves.max()) == pytest.approx((1 / 1.1, 1.1), rel=1e-3)
    assert np.isfinite(batch.rough_buy).mean() == pytest.approx(0.5, abs=0.04)
    assert (batch.sell == 0).sum() > 6 * (batch.sell == 9).sum()
    assert list(walther_instance(10, 2000, 1).batch.max_sell) == list(batch.max_sell)


def test_the_rows(bench):
    rows = bench.rows("models --tokens 3 --orders 20 --instances 2 --time-limit 600")
    for method in METHODS:
        own = figures(rows, method=method, tokens=3, orders=20)
        assert (own["instances"], own["timeouts"], own["gap"]) == (2, 0, None)
        assert min(own["solve"], own["first_solution"]) > 0
        assert own["slowest"] > own["solve"]
    equilibrium = figures(rows, method="equilibrium")
    assert 0.5 < equilibrium["share_of_best_volume"] < 1
    assert equilibrium["share_of_bound"] == pytest.approx(equilibrium["share_of_best_volume"], rel=2e-4)


def test_a_timeout_has_a_gap_and_no_time(bench):
    text = bench("models --methods mip2 --orders 100 --time-limit 1e-6 --csv rows.csv --report page.html")
    assert "only follow his description" in text
    assert ("Table 2b" in text, "Table 1a" in text, "0.85" in text) == (True, False, True)
    own = figures(csv.DictReader(Path("rows.csv").read_text().splitlines()), method="mip2-big-m")
    assert (own["timeouts"], own["solve"], float(own["gap"]) > 0) == ("1", "", True)
    page = Path("page.html").read_text()
    assert (page.count("<svg"), "mathdefault" in page) == (2, False)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--methods nlp", "does not take 'nlp'"),
        ("--tokens 1", "from 2 to 100"),
        ("--orders 5000", "from 1 to 2000"),
        ("--time-limit 0", "greater than zero"),
    ],
)
def test_mistakes(bench, flags, cause):
    assert cause in bench.refused(f"models {flags}")
