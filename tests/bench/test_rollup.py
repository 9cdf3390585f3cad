from pathlib import Path

import pytest

from clearbook.errors import ClearbookError
from clearbook_bench.rollup import throughput
from clearbook_bench.rollup.plan import BLOBS_TARGET, CALLDATA_TARGET, STEP_TARGET


def value(rows, name, **dimensions):
    (row,) = (each for each in rows if each["name"] == name and dimensions.items() <= each.items())
    return row["value"]


def test_an_orders_gas_is_its_share_of_the_whole_block_and_meets_the_targets(bench):
    rows = bench.rows("rollup --parts orders,trader --orders 5000 --tokens 2 --report page.html --plot plot.svg")
    for carrier, target in ("blobs", BLOBS_TARGET), ("calldata", CALLDATA_TARGET):
        case = {"fork": "osaka", "carrier": carrier}
        parts = [value(rows, name, **case) for name in ("post", "close", "assert", "confirm")]
        assert min(parts) > 21_000
        assert value(rows, "gas_per_order", **case) == round(sum(parts) / 5000) <= target
        assert value(rows, "traded", **case) > 4000
    assert value(rows, "blob_gas_per_order") == round(4 * 2**17 / 5000)
    assert 16 * 87 < value(rows, "data_per_order_at_16_a_byte", fork="cancun") < 16 * 88
    assert 21_000 < value(rows, "direct_order") < value(rows, "deposit") < value(rows, "claim")
    assert "with the close in calldata" in Path("page.html").read_text()
    assert "calldata, cancun" in Path("plot.svg").read_text()


def test_a_dispute_has_logarithmic_rounds_and_no_step_is_over_the_target(bench):
    rows = bench.rows("rollup --parts dispute,steps --report page.html")
    assert [value(rows, "dispute_rounds", blocks=blocks) for blocks in (8, 10_000)] == [8, 25]
    players = (value(rows, f"dispute_{player}", blocks=8) for player in ("asserter", "challenger"))
    assert sum(players) == value(rows, "dispute", blocks=8)
    assert value(rows, "costliest_step") == max(row["value"] for row in rows if row["name"] == "step") < STEP_TARGET


def test_a_time_counts_only_if_the_root_covers_every_order(monkeypatch):
    result = throughput.measure_throughput(500, "calldata", accounts=4, tokens=2)
    assert list(result.stages) == ["accept", "post", "solve", "assert"]
    assert result.per_second == 500 / sum(result.stages.values())

    send = throughput._send
    monkeypatch.setattr(throughput, "_send", lambda url, transactions: send(url, transactions[:-1]))
    with pytest.raises(ClearbookError, match="does not cover every order"):
        throughput.measure_throughput(500, "calldata", accounts=4, tokens=2)


@pytest.mark.slow
def test_the_command_times_both_carriers(bench):
    rows = bench.rows("rollup --parts throughput --timed-orders 1000 --report page.html")
    assert {row["carrier"] for row in rows if row["name"] == "orders_per_second"} == {"blobs", "calldata"}
    assert value(rows, "bytes_per_order", carrier="blobs") == round(2 * 2**17 / 1000)  # One blob is the solution's.
    assert 87 < value(rows, "bytes_per_order", carrier="calldata") < 100


def test_mistakes_are_refused_before_anything_is_measured(bench):
    for line, words in {
        "--parts all": "--parts",
        "--tokens 1": "--tokens",
        "--parts steps --plot a.svg": "orders",
    }.items():
        assert words in bench.refused(f"rollup {line}")
