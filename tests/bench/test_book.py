import csv
import random
from pathlib import Path
from xml.etree import ElementTree

import pytest

from clearbook_bench.book.harness import Offer, OrderBookHarness
from clearbook_bench.book.references import BOOK_OPERATIONS, REQUOTE_TARGET, REQUOTES
from clearbook_bench.book.sums import CONTRACTS, Sums
from clearbook_bench.chains.anvil import AnvilChain
from clearbook_bench.chains.chain import Failed

TYPICAL = ("make_new_price", "make_existing_price", "take_one_level", "take_300_makers", "take_five_levels")


def test_the_operations_hold_their_gas_and_every_output_shows_it(bench, gas_snapshot):
    files = "--csv rows.csv --report page.html --plot plot.svg"
    rows = bench.rows(f"book --orders 8,512 --gas-limit 300000 --gas-price-gwei 2 --eth-usd 3000 {files}")
    usual, dear = ({r["name"]: r["value"] for r in rows if r.get("wallet") == kind} for kind in ("usual", "dear"))
    gas_snapshot("book", {name: {"usual": usual[name], "dear": dear[name]} for name in BOOK_OPERATIONS})
    requotes = {f"{r['name']}_by_{r['way']}": r["value"] or r["with_cap_lifted"] for r in rows if r["name"] in REQUOTES}
    gas_snapshot("book-requotes", requotes)
    assert requotes["requote_used_prices_by_update"] <= REQUOTE_TARGET

    for name in (*TYPICAL, "claim_whole", "claim_part", "cancel_alone", "cancel_in_queue"):
        assert usual[name] <= BOOK_OPERATIONS[name].goal.target
    for name in ("take_300_makers", "take_after_500_cancelled"):
        assert usual[name] == pytest.approx(usual["take_one_level"], rel=0.01)
    assert all(usual[name] < dear[name] for name in BOOK_OPERATIONS)

    past = {(row["name"], row["queue"], row["orders"]): row for row in rows if row["value"] is None and "queue" in row}
    assert set(past) == {
        ("query_last", "brute-force", 512),
        ("update_mean", "prefix-sums", 512),
        ("update_first", "prefix-sums", 512),
    }
    assert all("past the gas cap of 300,000" in row["note"] for row in past.values())
    with Path("rows.csv").open() as file:
        assert [row["value"] for row in csv.DictReader(file)] == [str(row["value"] or "") for row in rows]
    page = Path("page.html").read_text()
    assert all(words in page for words in (f"{usual['replace']:,}", "245,322", "8c3d4709", "usual, $"))
    assert set(CONTRACTS) <= set(ElementTree.parse("plot.svg").getroot().itertext())


@pytest.mark.parametrize("method", CONTRACTS)
def test_each_way_of_summing_agrees_with_a_list(method):
    rng, sizes = random.Random(1), []
    with AnvilChain("osaka") as chain:
        sums = Sums(chain, method)
        for more in (1, 1, 5, 25, 3):
            added = [rng.randint(1, 2**58) for _ in range(more)]
            sums.push(added)
            sizes += added
            for index in (0, rng.randrange(len(sizes)), len(sizes) - 1):
                amount = rng.randint(0, sizes[index])
                chain.send_all([sums.update(index, amount)])
                sizes[index] -= amount
            queries = map(sums.query, range(len(sizes)))
            found = [int.from_bytes(chain.read(query.to, query.data)) for query in queries]
            assert found == [sum(sizes[:index]) for index in range(len(sizes))]


def test_an_operation_that_does_nothing_is_not_measured():
    with AnvilChain("osaka") as chain:
        harness = OrderBookHarness(chain, ["maker"])
        (unfilled,) = harness.place(Offer("maker", "ask", 10**18, 10**18))
        with pytest.raises(Failed, match="OrderClaimed 0 times"):
            harness.probe(harness.claim("maker", unfilled), "OrderClaimed", 1)


def test_the_book_joins_the_close_with_no_close_of_its_own(bench):
    line = "close --venues book --orders 2,6 --workloads distinct"
    rows = bench.rows(f"{line} --hardfork osaka,istanbul --table5 --report page.html --plot plot.svg")
    assert [row["name"] for row in rows] == ["submit", "whole_life"] * 4
    assert all(submit["value"] < life["value"] for submit, life in zip(rows[::2], rows[1::2], strict=True))
    assert "book: there is no close" in Path("page.html").read_text()
    assert "Gas per submit" in Path("plot.svg").read_text()
