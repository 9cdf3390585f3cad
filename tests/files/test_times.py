from decimal import Decimal

import pandas as pd
import pytest

import clearbook
from clearbook.files.batch import read_batch

MOMENT = Decimal("1767605400.25")
"""2026-01-05 09:30:00.25 UTC."""


def times(feed, *cells, name="time", **options):
    rows = feed.rows(f"trader,side,amount,price,{name}", *(f"u,bid,1,1,{cell}" for cell in cells), **options)
    return [row.time for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        *("1767605400.25", "1767605400250", "1767605400250000", "1767605400250000000", "1.76760540025e12"),
        *("2026-01-05T09:30:00.25Z", "2026-01-05 09:30:00.250000000", "2026-01-05T04:30:00.25-05:00"),
        *("2026/1/5 9:30:00.25 am", "20260105-09:30:00.250", "20260105T150000.25+0530", '"2026-01-05 09:30:00,25 UTC"'),
    ],
)
def test_one_moment_in_many_forms(feed, text):
    assert times(feed, text, by_time=True) == [MOMENT]


def test_clock_times_seconds_and_every_digit(feed):
    cells = ["0", "12:00:01 AM", "1.5", "9:30", "09:30:00.000000001", "1:00:00 PM", "1767605400123456789"]
    assert times(feed, *cells) == [0, 1, 1.5, 34200, Decimal("34200.000000001"), 46800, Decimal("1767605400.123456789")]


def test_a_date_beside_a_clock_time_and_a_frames_own_times(feed):
    assert times(feed, "2026-01-05,09:30:00.25", name="date,time") == [MOMENT]
    frame = pd.DataFrame(
        {"trader": "u", "side": "b", "amount": 1, "price": 1, "time": [pd.Timestamp("2026-01-05 10:30:00.25+01:00")]}
    )
    assert clearbook.read_orders(frame)[0].time == MOMENT


def test_a_count_since_midnight_needs_its_unit_in_the_columns_name(feed):
    assert times(feed, "34200000000000", name="timestamp_ns", by_time=True) == [34200]
    assert "is read as nanoseconds" in feed.notes
    with pytest.raises(clearbook.OrderFileError, match="is no count since 1970; end the column's name with its unit"):
        times(feed, "34200000000000", by_time=True)


@pytest.mark.parametrize("text", ["01/02/2026 09:30", "2026-13-01", "25:61", "-1", "noon", "2026-01-05 09:30"])
def test_a_bad_time_is_a_fault_only_where_times_matter(feed, text):
    assert times(feed, "09:30", text) == [None, None]
    assert "The times are not read" in feed.notes
    with pytest.raises(clearbook.OrderFileError, match="line 3: time "):
        times(feed, "09:30", text, by_time=True)


def test_the_first_row_decides_whether_times_have_dates(feed):
    dated = [f"2026-01-05 09:{minute:02}" for minute in range(60)]
    with pytest.raises(clearbook.OrderFileError) as caught:
        times(feed, "09:30", *dated, by_time=True)
    assert "line 2:" not in str(caught.value)


@pytest.mark.parametrize(
    "days",
    [
        *(("05/01/2026", "25/01/2026"), ("1/5/2026", "1/25/2026"), ("05.01.2026", "25.01.2026")),
        *(("5 Jan 2026", "25-JAN-2026"), ("January 5 2026", "Jan 25 2026")),
    ],
)
def test_a_date_with_its_year_last_is_read_if_the_file_leaves_no_doubt(feed, days):
    assert times(feed, *(f"{day} 09:30:00.25" for day in days), by_time=True) == [MOMENT, MOMENT + 20 * 86_400]


def test_a_spreadsheets_days_do_not_pass_for_seconds_in_silence(feed):
    times(feed, "46027.3958", "46027.4", by_time=True)
    assert "If it is a spreadsheet's days" in feed.notes


def test_a_blank_time_is_that_of_the_row_above(feed):
    assert times(feed, "", "3", "", "4", by_time=True) == [3, 3, 3, 4]
    assert "no time takes that of the row above it: 2 rows" in feed.notes


def test_rows_are_sorted_stably_before_their_ids_are_matched(feed):
    lines = [
        "time,trader,side,amount,price,id,type",
        "9,,,,,x,cancel",
        "2,u,bid,2,1,x,",
        "2,u,bid,3,1,,",
        "1,u,ask,1,1,,",
    ]
    assert feed(*lines, by_time=True) == ["ask 1 at 1", "bid 2 at 1", "bid 3 at 1", "cancel x"]
    assert "Time goes backwards at 2 rows" in feed.notes
    assert feed(*lines) == ["bid 2 at 1", "bid 3 at 1", "ask 1 at 1"]


def test_a_long_file_is_sorted_whole(feed):
    assert times(feed, *range(20_000, 0, -1), by_time=True) == list(range(1, 20_001))


def test_multi_token_orders_have_times(feed):
    rows = feed.rows("timestamp,trader,sell,buy,max_sell", "0:02,u,A,B,1", "0:01,v,B,A,1", by_time=True)
    assert [(row.number, row.time) for row in rows] == [(2, 60), (1, 120)]


@pytest.mark.parametrize("order", [{"side": "bid", "amount": 1, "price": 1}, {"sell": "A", "buy": "B", "max_sell": 1}])
def test_one_batch_says_that_it_ignores_times(order):
    with pytest.warns(clearbook.ClearbookWarning, match="different times, yet clear as one batch.*--round-seconds"):
        read_batch([order | {"trader": "u", "time": time} for time in (1, 2)])
