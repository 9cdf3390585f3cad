import re
from dataclasses import replace
from decimal import Decimal
from html.parser import HTMLParser

import pytest

from clearbook.orders.limit import LimitOrder, OrderType, Side
from clearbook.replay.driver import Replay
from clearbook.venues.on_chain import Step
from clearbook.venues.pair.outcome import Change, Outcome
from clearbook.venues.rounds.results import OrderOutcome
from clearbook_bench.close import page as close
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Row
from clearbook_cli.adapters.book import BookRun
from clearbook_cli.adapters.lissy import LissyRun
from clearbook_cli.adapters.run.pair import PairRun
from clearbook_cli.report import depth

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

AWKWARD = ["<script>x</script>", r"$\frac{1$", "_hidden", 'a" id="b', "日本語"]


class Page(HTMLParser):
    """Checks, as it reads, that the page stands alone."""

    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.ids, self.texts = source, [], [], {}
        self.feed(source)
        assert "://" not in source
        assert not {"script", "link", "img", "iframe"} & set(self.tags)
        assert len(self.ids) == len(set(self.ids))
        assert set(re.findall(r'(?:href="|url\()#?([^")]*)', source)) <= set(self.ids)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data.replace("\u200b", ""))


def run_page(venue, fork, played, steps):
    view = {"call": PairRun, "lissy": LissyRun, "book": BookRun}[venue]
    return view(venue, Replay(played, fork, steps=steps)).page()


def outcome(rows, price=None, volume=0, cancelled=False):
    orders = [
        OrderOutcome(
            LimitOrder(trader=trader, side=Side(side), amount=Decimal(2), price=Decimal(limit), number=n, origin=""),
            Decimal(limit),
            Decimal(filled),
            cancelled,
        )
        for n, (trader, side, limit, filled) in enumerate(rows, 1)
    ]
    changes = {row[0]: Change(Decimal(0), Decimal(0)) for row in rows}
    return Outcome(price=price, volume=Decimal(volume), orders=orders, changes=changes, surplus=Decimal(0))


CROSSING = [("alice", "bid", 12, 2), ("bob", "ask", 10, 2)]


def test_a_run_shows_the_price_the_fills_and_the_gas():
    steps = [Step("submit", 1, "", 80_001), Step("submit", 2, "", 90_001), Step("close", None, "", 70_000)]
    page = Page(run_page("call", "osaka", outcome(CROSSING, Decimal(11), 2), steps))
    assert page.tags.count("svg") == 4
    assert {"clearing price 11", "volume 2", "alice at 12", "170,002"} <= set(page.texts["text"])
    assert page.texts["td"][:7] == ["1", "alice", "bid", "2", "12", "2", "80,001"]


def test_trades_without_a_single_price_and_without_a_chain():
    page = Page(run_page("lissy", None, outcome(CROSSING, None, 2), []))
    assert "each order at its own limit" in page.texts["p"][0]
    assert "no gas was measured" in page.texts["p"][-1]
    assert "volume 2" in page.texts["text"]
    assert "clearing price" not in page.source


def test_an_order_book_shows_cancelled_orders_fills_the_types_and_the_refusals():
    played = outcome([("alice", "ask", 10, 1), ("bob", "bid", 10**6, 1), ("carol", "bid", 11, 0)], None, 1)
    alice, bob, carol = played.orders
    played.orders[:] = [
        replace(alice, cancelled=True),
        replace(bob, order=replace(bob.order, type=OrderType.MARKET)),
        replace(carol, order=replace(carol.order, type=OrderType.POST), rejected="it would cross"),
    ]
    page = Page(run_page("book", None, played, []))
    assert page.texts["h1"] == ["Trading on the order book"]
    assert "at the makers' prices" in page.texts["p"][0]
    assert "alice at 10" in page.texts["text"]
    assert "carol at 11" not in page.texts["text"]
    assert {"market", "post", "it would cross"} <= set(page.texts["td"])
    assert all(words in page.source for words in ("Off the price axis: 1 order", "leave out 1 rejected order"))


@pytest.mark.parametrize(
    ("played", "plots"), [(outcome([]), 0), (outcome(CROSSING, cancelled=True), 0), (outcome([("a", "ask", 5, 0)]), 2)]
)
def test_books_that_do_not_trade(played, plots):
    page = Page(run_page("call", None, played, []))
    assert "nothing traded" in page.texts["p"][0]
    assert page.tags.count("svg") == plots


def test_a_large_book_makes_a_small_page_and_far_prices_stay_off_the_axis():
    rows = [(f"t{n}", ("bid", "ask")[n % 2], 1950 + n % 101, 1) for n in range(9_998)]
    played = outcome([*rows, ("low", "bid", "0.00001", 0), ("high", "ask", 10**6, 0)], Decimal(2000), 4_999)
    low, high, is_log = depth.window(played.orders, played)
    assert (1900 < low < 1950, 2050 < high < 2100, is_log) == (True, True, False)
    page = Page(run_page("call", "osaka", played, [Step("submit", n, "", 80_000 + n) for n in range(1, 10_001)]))
    assert "2 orders at far-off prices" in page.source
    assert "The first 500 of 10,000" in page.source
    assert len(page.source) < 500_000


def test_prices_that_span_decades_get_a_log_axis():
    played = outcome([("a", "bid", 10**6, 2), ("b", "ask", "0.00001", 2)], Decimal(500_000), 2)
    assert "limit price, QUOTE (log scale)" in Page(run_page("call", None, played, [])).texts["text"]


def test_traders_names_stay_text():
    page = Page(run_page("call", None, outcome([(name, "bid", 1, 0) for name in AWKWARD]), []))
    assert set(AWKWARD) <= set(page.texts["td"])
    assert {f"{name} at 1" for name in AWKWARD[1:]} <= set(page.texts["text"])


def test_queues_names_stay_text():
    plan = Plan(("osaka",), (2, 4), (), ("lissy",), {}, None, 1, None)
    rows = [
        Row(
            name, 1000 * n, "gas", {"venue": "lissy", "queue": queue, "fork": "osaka", "workload": "paper", "orders": n}
        )
        for queue in AWKWARD
        for name in ("close", "whole_life")
        for n in plan.orders
    ]
    page = Page(close.page(plan, rows))
    assert set(AWKWARD) <= set(page.texts["td"]) & set(page.texts["text"])


def test_a_benchmark_in_which_nothing_could_run_says_why():
    plan = Plan(("osaka",), (2,), (), ("lissy",), {}, None, 1, None)
    where = {"venue": "lissy", "queue": "Mine", "fork": "osaka", "workload": "paper", "orders": 2, "gas_limit": 2**24}
    rows = [Row(name, None, "gas", where, "it reverted") for name in ("close", "most_pairs", "close_1000_pairs")]
    assert "Mine: it reverted." in Page(close.page(plan, rows)).texts["p"]


@pytest.mark.parametrize(
    "limits",
    [
        (1985, 1990, 1998, 2000, "2001.5", "2001.5", 2010, 2020),
        (16, 23, 24, 25, 26, 27, 34, 50),
        (2000, 2010, 2012, 2012),
    ],
)
def test_a_price_close_to_the_others_is_shown(limits):
    played = outcome([("a", "ask", limit, 0) for limit in limits])
    assert all(map(depth.window(played.orders, played).holds, played.orders))
