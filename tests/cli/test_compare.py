import csv
import re
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import pytest

HEADER = "time,trader,side,amount,price"
FLOW = ("09:30:00,ann,bid,10,98", "09:30:00,ben,ask,10,102", "09:30:02,cat,ask,4,101", "09:30:15,dan,bid,6,104")


@pytest.fixture
def flow(order_file):
    return order_file(*FLOW, header=HEADER)


def test_the_table_the_json_and_the_csv(offline, flow):
    lines = offline(f"compare {flow} --no-chain --round-seconds 12,0.5 --csv rows.csv").splitlines()
    assert lines[0] == "4 orders of orders.csv."
    assert lines[5].split() == ["book", "6", "40.0", "6.8", "70.55", "184.25", "16"]
    assert [line.split()[:2] for line in lines[6:]] == [["call", "0.5"], ["call", "12"]]
    book, _, call = offline.json(f"compare {flow} --no-chain --round-seconds 12,0.5")["rows"]
    assert (book["round_seconds"], book["gas_per_order"], book["gas_per_close"]) == (None, None, None)
    assert (call["round_seconds"], call["volume"], call["fill_rate"], call["welfare"]) == (12, "6", 0.4, "16")
    saved = list(csv.DictReader(Path("rows.csv").read_text().splitlines()))
    assert float(saved[2]["slippage_bps"]) == call["slippage_bps"]


def test_the_gas_is_that_of_run_and_every_plot_can_be_saved(cli, net, flow):
    result = cli.json(f"compare {flow} --round-seconds 12 --report page.html --plots plots --plot-round 2")
    steps = cli.json(f"run {flow} --round-seconds 12 --network {net.url}")["transactions"]
    book, call = result["rows"]
    # Addresses differ between the devnets, and with them a few bytes of calldata.
    assert call["gas_per_order"] == pytest.approx(sum(each["gas"] for each in steps if each["round"]) / 4, rel=1e-3)
    assert call["gas_per_close"] == round(sum(each["gas"] for each in steps if each["step"] == "close") / 2)
    assert call["gas_sample"] == {"rounds": [1, 2], "of": 2, "share": 1}
    assert set(call["gas_by_step"]) == {"submit", "resend", "close", "claim"}
    assert (result["fork"], book["gas_per_close"], book["gas_per_order"] > 21_000) == ("osaka", None, True)

    page = Path("page.html").read_text()
    links = dict(re.findall(r'<a download="([^"]+)" href="data:[^,]+,([^"]+)"', page))
    assert {name: b64decode(text) for name, text in links.items()} == {
        each.name: each.read_bytes() for each in Path("plots").iterdir()
    }
    assert len(links) == 2 * page.count("<figure")
    assert {"price.pdf", "spread.pdf", "welfare.pdf", "gas-of-a-close-against-its-orders.pdf"} < set(links)
    assert b"/Type3" not in (pdf := Path("plots/price.pdf").read_bytes())
    assert pdf.startswith(b"%PDF")
    assert "clearing price 102" in set(ElementTree.parse("plots/round-2-of-call-12-s.svg").getroot().itertext())
    assert "://" not in page


@pytest.mark.parametrize(
    ("header", "rows"), [(HEADER, ["5,<b>,bid,1,1"]), ("trader,side,amount,price", ["a,bid,1,2", "b,ask,1,1"])]
)
def test_a_page_for_a_file_with_little_in_it(offline, order_file, header, rows):
    Path(order_file(*rows, header=header)).rename("<b>.csv")
    offline("compare '<b>.csv' --no-chain --report page.html")
    page = Path("page.html").read_text()
    assert ("Market designs on &lt;b&gt;.csv" in page, "<b>" in page, ">nan<" in page) == (True, False, False)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("", 2, "either a FILE of orders, or --example"),
        ("orders.csv --example", 2, "either a FILE"),
        ("--example --symbol A", 2, "are for a FILE"),
        ("orders.csv --venues call,frob", 1, "no venue 'frob'; use one of call"),
        ("orders.csv --round-seconds 1,x", 1, "'x' is not a number"),
        ("orders.csv --gas-sample some", 2, "like 5000, or all"),
        ("orders.csv --plot-round 2", 2, "needs --report or --plots"),
        ("orders.csv --plots no/such", 1, "the folder no does not exist"),
        ("orders.csv --csv orders.csv", 1, "is an input"),
        ("orders.csv --tick 5 --no-chain", 1, "98"),
    ],
)
def test_mistakes(offline, flow, line, code, words):
    result = offline.result(f"compare {line}")
    assert (result.code, result.out) == (code, "")
    assert words in result.err


@pytest.mark.parametrize(
    ("options", "plots"),
    [
        ("--venue book", {"price", "spread", "volume", "depth-at-the-end"}),
        ("--venue batch", {"supply-and-demand", "what-filled"}),
        ("--venue batch --round-seconds 12", {"price", "volume", "supply-and-demand-in-round-2"}),
    ],
)
def test_run_plots_a_book_and_a_batch_in_few_digits(offline, flow, options, plots):
    offline(f"run {flow} --no-chain {options} --report page.html --plots plots")
    assert plots <= {each.stem for each in Path("plots").glob("*.pdf")}
    assert not re.search(r">[^<]*\.0*[1-9]\d{9}", Path("page.html").read_text())
