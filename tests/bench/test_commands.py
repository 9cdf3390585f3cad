import csv
import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from clearbook_bench.close.references import AUTHORS_ORDERS, authors_code

ONE_SERIES = "close --venues lissy --queue list-mapping --workloads distinct"


def find(rows, name, **dimensions):
    (row,) = (row for row in rows if row["name"] == name and dimensions.items() <= row.items())
    return row


def test_every_queue_beats_the_authors_code(bench):
    rows = bench.rows(f"close --venues lissy --orders {AUTHORS_ORDERS} --hardfork prague --workloads paper --no-table5")
    queues = {row["queue"] for row in rows}
    assert len(queues) == 5
    for queue in queues:
        theirs = authors_code(queue, "paper")
        assert find(rows, "submit", queue=queue)["value"] < theirs.submit
        assert find(rows, "close", queue=queue)["value"] < theirs.close


def test_the_most_pairs_fit_and_one_more_is_a_row_that_says_so(bench):
    most = find(bench.rows(f"{ONE_SERIES} --gas-limit 1000000 --orders 2"), "most_pairs")["value"]
    rows = bench.rows(f"{ONE_SERIES} --gas-limit 1000000 --orders {2 * most},{2 * most + 2},5000 --no-table5")
    fits, past, hopeless = (find(rows, "close", orders=orders) for orders in (2 * most, 2 * most + 2, 5000))
    assert fits["value"] < past["with_cap_lifted"] < 1_000_000
    assert (past["value"], past["note"]) == (None, "the close is past the gas cap of 1,000,000")
    assert find(rows, "whole_life", orders=2 * most + 2)["value"] is None
    assert hopeless["value"] is None
    assert hopeless["note"].startswith("not run")


def test_the_seed_decides_the_gas(bench):
    first, again, other = (bench.rows(f"{ONE_SERIES} --orders 15 --no-table5 --seed {seed}") for seed in (7, 7, 8))
    assert first == again != other


def test_whole_life_counts_the_claims_where_there_are_any(bench):
    rows = bench.rows("close --queue list-mapping --orders 20 --workloads paper --no-table5")

    def claims(venue):
        life, submit, close = (find(rows, name, venue=venue)["value"] for name in ("whole_life", "submit", "close"))
        return life - submit - close / 20

    assert abs(claims("lissy")) <= 1
    assert 5_000 < claims("call") < 40_000
    for venue in "call", "batch":
        direct, signed = (find(rows, "submit", venue=name)["value"] for name in (venue, f"{venue}-signed"))
        assert signed < direct
        assert claims(f"{venue}-signed") == pytest.approx(claims(venue), rel=0.05)


def test_json_csv_report_and_plot_together(bench):
    files = "--csv rows.csv --report page.html --plot plot.svg"
    line = "close --queue list-mapping --orders 4,40 --workloads paper --gas-limit 500000"
    document = json.loads(bench(f"{line} --gas-price-gwei 2 --eth-usd 3000 {files} --json"))
    assert document["fork"] == "osaka"
    assert "cores" in document["machine"]
    assert "Measured 6 of 6" in bench.err

    rows = document["rows"]
    close = find(rows, "close", venue="call", orders=4)
    assert Decimal(close["usd"]) == round(Decimal(close["value"]) * 6 / 10**6, 4)
    assert find(rows, "most_pairs", venue="call")["value"] is None
    assert find(rows, "close_1000_pairs", venue="lissy")["value"] > 2**24
    with Path("rows.csv").open() as file:
        assert [row["value"] for row in csv.DictReader(file)] == [str(row["value"] or "") for row in rows]
    page = Path("page.html").read_text()
    assert all(words in page for words in (f"{close['value']:,}", "62,774,170", "3f54b88e", "past the gas cap"))
    assert "list-mapping" in ElementTree.parse("plot.svg").getroot().itertext()


def test_the_table_has_a_column_for_each_size_and_lines_for_each_fork(bench):
    lines = bench(
        "close --venues call --orders 4,2 --workloads paper --hardfork cancun,istanbul --no-table5"
    ).splitlines()
    assert [line for line in lines if line.startswith("Gas")] == ["Gas on the ladder workload, cancun and istanbul"]
    assert lines[2].split() == ["design", "rules", "2", "orders", "4", "orders"]
    assert [line.split()[1:3] for line in lines if line.startswith("call")] == [
        ["cancun", "close"],
        ["istanbul", "close"],
    ]
    assert "plain storage" in lines[-1]


def test_l1_data_is_estimated_for_each_call_of_each_venue(bench):
    rows = bench.rows("close --queue list-mapping --orders 4,40 --workloads distinct --no-table5 --l1-data")
    data = [row for row in rows if row["name"].startswith("l1_data_")]
    assert all("estimate" in row["note"] for row in data)
    calls = {venue: {row["name"][8:] for row in data if row["venue"] == venue} for venue in ("lissy", "book", "batch")}
    every = {"submit", "close", "claim", "whole_life"}
    assert calls == {"lissy": every - {"claim"}, "book": every - {"close"}, "batch": every}

    def of(name, venue, orders=40):
        return find(data, f"l1_data_{name}", venue=venue, orders=orders)["value"]

    # A signature and an address are 84 bytes that do not compress. A close with no arguments adds under 40.
    assert 16 * 84 < of("close", "call") == of("close", "call", orders=4) < 16 * 124
    assert of("close", "call") < of("submit", "call") < of("close", "batch")
    life = of("submit", "call") + of("close", "call") / 40 + of("claim", "call")
    assert of("whole_life", "call") == pytest.approx(life, abs=1.5)


def test_table_6_has_the_five_queues_at_the_papers_sizes(bench):
    out = bench("close --venues lissy --orders 2 --workloads paper --no-table5 --l1-data --report page.html")
    lines = out.partition("Table 6)")[2].replace(",", "").splitlines()[4:9]
    table = {name: list(map(int, figures)) for name, *figures in map(str.split, lines)}
    assert [pairs for pairs, *_ in table.values()] == [38, 42, 46, 152, 86]
    assert table["list"][-2:] == [5_495_265, 1_325]
    for _, ethereum, data, size, _, _ in table.values():
        assert 16 * size <= data <= 16 * (size + 4) < ethereum / 500
    assert all(words in Path("page.html").read_text() for words in ("Table 6", "Nothing ran on Arbitrum"))


def test_queues_has_the_figure_the_tables_and_the_cleanups(bench):
    rows = bench.rows("queues --queue list --orders 10 --report page.html --plot plot.svg")
    assert [row["position"] for row in rows if row["name"] == "enqueue" and row["queue"] == "list"] == [*range(1, 11)]
    assert find(rows, "dequeue_all", queue="list-untidy")["value"] < find(rows, "dequeue_all", queue="list")["value"]
    rounds = {row["cleanup"]: row["value"] for row in rows if row["name"] == "whole_round"}
    assert rounds["leave"] < min(rounds["clear"], rounds["separate"])
    assert all(words in Path("page.html").read_text() for words in (f"{rounds['leave']:,}", "557,085"))


def test_call_measures_every_step(bench):
    rows = bench.rows("call --orders 4 --report page.html --plot plot.svg")
    assert find(rows, "close")["value"] < find(rows, "close_worst_book")["value"] <= 300_000
    assert find(rows, "claim_in_batch")["value"] < find(rows, "claim_alone")["value"]
    first, last, life = (find(rows, f"relayed_{n}")["value"] for n in ("first_round", "last_round", "whole_life"))
    assert last < first
    assert f"{life:,}" in Path("page.html").read_text()
    assert f"{find(rows, 'submit', venue='call', fork='osaka', orders=4)['value']:,}" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("close --orders 1,000", "like 10,100,1000"),
        ("close --orders 0", "from 1 to"),
        ("close --orders ''", "from 1 to"),
        ("close --hardfork london", "use osaka, prague, cancun, istanbul"),
        ("call --hardfork istanbul", "use osaka, prague, cancun, amsterdam."),
        ("close --venues bazaar", "use call, call-signed, lissy, book"),
        ("book --hardfork istanbul", "use osaka, prague, cancun, amsterdam."),
        ("close --workloads ,", "use ladder, paper, distinct"),
        ("close --venues call --queue list", "--queue is for the lissy venue"),
        ("queues --queue list,heap", "there is no queue 'heap'"),
        ("queues --gas-limit 5", "--gas-limit"),
        ("queues --eth-usd 3000", "needs both"),
        ("queues --eth-usd nan --gas-price-gwei 1", "'nan' is not one"),
        ("close --plot gas.png", "ends in .svg"),
        ("close --report nowhere/page.html", "does not exist"),
        ("close --report same --csv same", "a file of their own"),
    ],
)
def test_a_mistake_is_refused_before_any_work(bench, line, words):
    assert words in bench.refused(line)
    assert len(bench.err.splitlines()) <= 2


def test_help_imports_nothing_heavy():
    script = "import sys; from clearbook_cli.main import invoke; invoke(['bench', 'close', '-h']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "--gas-limit" in words
    assert not {"matplotlib", "web3", "eth", "eth_abi"} & set(words)
