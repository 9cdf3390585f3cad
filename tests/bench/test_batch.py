import csv
from pathlib import Path
from xml.etree import ElementTree

import pytest

from clearbook_bench.batch.targets import ROUND_MEASURES, TARGETS


def values(rows, **dimensions):
    return {row["name"]: row["value"] for row in rows if dimensions.items() <= row.items()}


def test_the_gas_holds_and_meets_the_targets_and_every_output_shows_it(bench, gas_snapshot):
    rows = bench.rows(
        "batch --tokens 10 --orders 10,2000 --senders none --csv rows.csv --report page.html --plot p.svg"
    )
    small, target = values(rows, orders=10), values(rows, orders=2000)
    # The prover's last digits depend on the processor, and a zero byte more in a solution saves 12 gas a transaction.
    sizes = (10, {name: round(gas, -2) for name, gas in small.items()}), (2000, target)
    gas_snapshot("batch", {f"{name}_of_{n}": each[name] for n, each in sizes for name in TARGETS})
    assert all(target[name] <= most for name, most in TARGETS.items())
    assert target["left_out"] == 0
    assert target["traded"] > 1500

    with Path("rows.csv").open() as file:
        assert [row["value"] for row in csv.DictReader(file)] == [str(row["value"]) for row in rows]
    assert all(words in Path("page.html").read_text() for words in (f"{target['settle']:,}", "15,000", "91,786"))
    assert "10 tokens" in ElementTree.parse("p.svg").getroot().itertext()


def test_returning_traders_and_signed_orders_meet_their_targets(bench, gas_snapshot):
    rows = bench.rows("batch --tokens 2 --orders 2 --rounds --senders none --report page.html")
    gas = values(rows, rounds=6)
    gas_snapshot("batch-rounds", {name: round(each, -2) for name, each in gas.items()})
    assert all(gas[name] <= target for name, (_, target) in ROUND_MEASURES.items() if target)
    assert f"{gas['life_signed']:,}" in Path("page.html").read_text()


def test_work_is_cut_to_the_gas_limit_and_a_chunk_past_it_is_a_row_that_says_so(bench):
    rows = bench.rows("batch --tokens 2 --orders 300 --senders none --gas-limit 800000")
    (verify,) = (row for row in rows if row["name"] == "verify")
    assert (verify["value"], verify["note"]) == (None, "the smallest verify is past the gas cap of 800,000")
    assert values(rows)["settle_transactions"] >= values(rows)["settle"] * 300 / 800_000 > 2


def test_every_number_of_senders_clears_the_same_batch(bench):
    rows = bench.rows("batch --tokens 2 --orders 2 --senders 1,2 --timed-orders 40 --report page.html")
    one, two = values(rows, senders=1), values(rows, senders=2)
    assert one["settle_gas"] == two["settle_gas"] > 40 * 5_000
    assert one["verify_blocks"] == two["settle_blocks"] == one["settle_fewest_blocks"] == 1
    assert "gas limit of 60,000,000" in Path("page.html").read_text()


def test_the_exchange_joins_the_close(bench):
    line = "close --venues batch --orders 20 --no-table5"
    rows = bench.rows(line)
    for workload in ("paper", "distinct"):
        own = values(rows, fork="osaka", workload=workload)
        settle = own["whole_life"] - own["submit"] - own["close"] / 20
        assert 3_000 < settle < 40_000


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--tokens 1", "from 2 to 64"),
        ("--tokens 65", "from 2 to 64"),
        ("--senders 0,4", "from 1 to 10"),
        ("--full --orders 10", "rule each other out"),
        ("--hardfork istanbul", "use osaka, prague, cancun, amsterdam."),
    ],
)
def test_a_mistake_is_refused_before_any_work(bench, line, words):
    assert words in bench.refused(f"batch {line}")
