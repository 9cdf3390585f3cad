"""Rounds, carry-over, `reduce` and `amend`, with no chain."""

import random

import pytest

import clearbook
from clearbook.notes import collecting_notes
from clearbook.replay.driver import play_on_model
from clearbook.venues import registry
from clearbook.venues.rounds.schedule import Schedule

COLUMNS = ("time", "trader", "side", "amount", "price", "id", "type")
VENUES = ["call", "lissy", "book"]

pytestmark = pytest.mark.filterwarnings("ignore::clearbook.notes.ClearbookWarning")


def rows(*lines):
    return [dict(zip(COLUMNS, (line + "," * 6).split(","), strict=False)) for line in lines]


def fills(*lines, **options):
    return [each.filled for each in clearbook.preview(rows(*lines), **options).orders]


def test_a_round_has_its_start_and_not_its_end_and_empty_ones_are_not_listed():
    lines = "100,a,bid,5,12", "109.999,b,ask,1,10", "110,c,ask,2,11", "86500,d,ask,9,12"
    played = clearbook.preview(rows(*lines), round_seconds=10)
    assert [(each.round, each.time, each.price, each.volume, each.orders) for each in played.rounds] == [
        (1, 110, 12, 1, 2),
        (2, 120, 12, 2, 2),
        (8641, 86510, 12, 2, 2),
    ]
    assert [(each.round, each.order, each.side, each.amount) for each in played.trades[:2]] == [
        (1, 1, "bid", 1),
        (1, 2, "ask", 1),
    ]
    assert (played.volume, len(played.trades), played.changes["a"].quote) == (5, 6, -60)


@pytest.mark.parametrize("venue", VENUES)
def test_a_limit_order_carries_until_it_is_cancelled(venue):
    lines = "0,a,bid,5,12,x", "1,b,ask,1,10", "2,,,,,x,cancel", "3,c,ask,1,10"
    assert fills(*lines, venue=venue, round_seconds=1) == [1, 1, 0]
    assert fills(*lines, venue=venue, round_seconds=1, carry=False) == [0, 0, 0]


@pytest.mark.parametrize("venue", ["call", "lissy"])
@pytest.mark.parametrize(("kind", "filled"), [("ioc", 1), ("market", 1), ("fok", 1), ("post", 2)])
def test_a_type_that_needs_a_book_is_mapped_with_a_note(venue, kind, filled):
    with collecting_notes() as notes:
        found = fills(f"0,a,bid,5,12,,{kind}", "0.5,b,ask,1,10", "1,c,ask,1,10", venue=venue, round_seconds=1)
    assert found[0] == filled
    assert any(f"type {kind} needs an order book" in note for note in notes)


@pytest.mark.parametrize("venue", ["lissy", "book"])
@pytest.mark.parametrize("seconds", [None, 1])
@pytest.mark.parametrize(
    ("change", "filled"),
    [
        ("2,,x,reduce", [3, 1]),
        ("9,,x,reduce", [0, 4]),
        ("3,,x,amend", [3, 1]),
        ("3,10,x,amend", [3, 1]),
        ("6,,x,amend", [0, 4]),
        ("3,11,x,amend", [3, 1]),
        (",9,x,amend", [0, 4]),
    ],
)
def test_only_an_order_that_shrinks_keeps_its_place(venue, seconds, change, filled):
    lines = "0,a,bid,5,10,x", "0,b,bid,5,10", f"1,,,{change}", "2,c,ask,4,9"
    assert fills(*lines, venue=venue, round_seconds=seconds)[:2] == filled


@pytest.mark.parametrize("venue", VENUES)
def test_an_amend_gives_what_is_to_be_left(venue):
    lines = "0,a,bid,5,12,x", "0,b,ask,1,12", "1,a,bid,3,11,x,amend", "1,b,ask,5,10", "2,,,9,,x,amend"
    bid = clearbook.preview(rows(*lines), venue=venue, round_seconds=1).orders[0]
    assert (bid.amount, bid.price, bid.filled) == (4, 11, 4)


def test_times_without_rounds_get_a_note_and_rounds_without_times_an_error():
    lines = "2026-03-02 09:00:00,a,bid,5,12", "2026-03-02 16:00:00,b,ask,5,10"
    with collecting_notes() as notes:
        assert fills(*lines) == [5, 5]
    assert any("--round-seconds" in note for note in notes)
    with pytest.raises(clearbook.InputError, match="needs each row's time"):
        fills(",a,bid,5,12", round_seconds=1)
    with pytest.raises(clearbook.InputError, match="greater than zero"):
        fills(*lines, round_seconds=0)


@pytest.mark.parametrize("read", [list, clearbook.read_orders])
def test_times_that_go_backwards_are_sorted(read):
    with collecting_notes() as notes:
        played = clearbook.preview(read(rows("7,a,bid,5,12", "2,b,ask,5,10")), round_seconds=2)
    assert [(each.round, each.volume) for each in played.rounds] == [(1, 0), (3, 5)]
    assert any("sorted" in note for note in notes)


def test_the_book_records_its_best_prices():
    played = clearbook.preview(rows("0,a,bid,5,9", "1,b,ask,5,10", "2,c,ask,1,11", "3,d,bid,5,10"), venue="book")
    assert [(each.time, each.bid, each.ask) for each in played.best_prices] == [(0, 9, None), (1, 9, 10), (3, 9, 11)]


def test_a_lobster_file_with_a_partial_cancel(tmp_path):
    (path := tmp_path / "messages.csv").write_text(
        "34200.1,1,5,8,500000,-1\n34200.2,1,6,8,500000,-1\n34200.3,2,5,5,500000,-1\n34200.4,4,5,3,500000,-1\n"
    )
    played = clearbook.preview(path, venue="book")
    assert [(each.order, each.amount, each.price) for each in played.trades] == [(4, 3, 50), (1, 3, 50)]


@pytest.mark.parametrize("venue", ["call", "lissy"])
def test_each_round_fills_as_its_whole_book_would_alone(venue):
    rng = random.Random(5)
    lines = [f"{n / 4},t,{rng.choice(['bid', 'ask'])},{rng.randint(1, 9)},{rng.randint(95, 105)}" for n in range(300)]
    player = registry.get(venue).player(rows(*lines), decimals={"BASE": 0}, schedule=Schedule.of(2))
    played = play_on_model(player).outcome
    for each in played.rounds:
        offers = player.offers(each.round)
        alone = clearbook.preview(
            rows(*(f",t,{o.side},{o.amount},{o.price}" for o in offers)), venue=venue, base_decimals=0
        )
        assert (alone.price, alone.volume, len(offers)) == (each.price, each.volume, each.orders)
        assert [(offers[t.order - 1].order, t.amount) for t in alone.trades] == [
            (t.order, t.amount) for t in played.trades if t.round == each.round
        ]
