"""The grid that is chosen for a file, and the notes on whatever that changes."""

import random
from decimal import Decimal

import pytest

import clearbook
from clearbook.notes import collecting_notes
from clearbook.orders.grid import DEFAULT_GRID, price_from_fixed
from clearbook.orders.limit import Amendment, LimitOrder, Side
from clearbook.orders.terms import Unit
from clearbook.venues.pair.pricing import price_rows

UNITS = Unit("BASE", 18), Unit("QUOTE", 18)
VENUES = ["call", "book", "lissy"]


def rows_of(text):
    """From words such as `b100.5` and `a0`: a bid or an ask of one token, at that price."""
    return [
        LimitOrder(
            trader=f"t{number}",
            side=Side.BID if word[0] == "b" else Side.ASK,
            amount=Decimal(1),
            price=Decimal(word[1:]),
            any_price=word == "a0",
            number=number,
            origin=f"row {number}",
        )
        for number, word in enumerate(text.split(), 1)
    ]


def priced(text, units=UNITS, **options):
    """The grid, each order's price or None, and the notes."""
    rows = rows_of(text) if isinstance(text, str) else text
    with collecting_notes() as notes:
        found = price_rows(rows, *units, **options)
    limits = found.limits()
    prices = [str(price_from_fixed(limits[row.number].price)) if row.number in limits else None for row in rows]
    return found.terms.grid, prices, " ".join(notes)


@pytest.mark.parametrize("text", ["", "b12 a10", "b0.00001 a1000000", "b585.33 a585.94"])
def test_the_default_grid_stays_if_it_holds_the_prices(text):
    grid, _, notes = priced(text)
    assert (grid, notes) == (DEFAULT_GRID, "")


@pytest.mark.parametrize(
    ("text", "tick"),
    [
        ("b1990.25", "0.01"),
        ("b61234.7 a61234.2", "0.1"),
        ("b100000.02 a99999.99", "0.01"),
        ("b1.08457 a1.08452", "0.00001"),
        ("b585.335 a585.33 b477 a698.95", "0.001"),
        ("b0.0000012 a0.0000011", "1e-7"),
        ("b15000000 a14999000", "1000"),
        ("b95000.25 a80000.5 b100000.75", "0.25"),
        ("b5000000 a0.05 b2.5 a2.6", None),
    ],
)
def test_another_grid_holds_the_prices_exactly(text, tick):
    grid, prices, notes = priced(text)
    assert grid.tick_size == (tick and Decimal(tick))
    assert list(map(Decimal, prices)) == [row.price for row in rows_of(text)]
    assert notes.startswith("The default grid cannot hold")
    assert notes.endswith(f"from {grid.show_range()}.")


def test_stub_quotes_do_not_cost_the_market_its_cents_even_if_they_outnumber_it():
    _, prices, notes = priced("b100000.02 a99999.98 b0.01 b0.01 b0.01 a0.01 a199999.99 b1000000 b1000000")
    assert prices == ["100000.02", "99999.98", None, None, None, "95050", None, "104950", "104950"]
    assert ("Moved 3 prices" in notes, "Left out 4 orders" in notes, "Rounded" in notes) == (True, True, False)


def test_a_market_that_moves_further_than_its_ticks_reach_is_rounded_and_not_left_out():
    text = " ".join(f"b{price}.27 a{price}.11" for price in range(20_000, 60_000, 1000))
    grid, prices, notes = priced(text)
    assert (grid.tick_size, prices[:2]) == (Decimal("0.1"), ["20000.2", "20000.2"])
    assert ("Rounded 80 prices" in notes, "Left out" in notes, "Rounding put" in notes) == (True, False, False)


def test_a_floats_noise_is_rounded_finely():
    _, prices, notes = priced("b0.4 a0.30000000000000004")
    assert prices == ["0.4", "0.300001"]
    assert "Rounded 1 price," in notes


def test_round_prices_keeps_five_digits_and_says_what_it_uncrosses():
    grid, prices, notes = priced("b61234.7 a61234.2 b61000.5 b62000", round_prices=True)
    assert (grid, prices) == (DEFAULT_GRID, ["61234", "61235", "61000", "62000"])
    assert "Rounded 3 prices" in notes
    assert "Rounding put 1 bid below an ask" in notes


def test_a_price_off_a_given_tick_is_refused_unless_it_may_be_rounded():
    with pytest.raises(clearbook.OrderFileError, match=r"row 2: price 100\.1 is off the grid; use 100 or 100\.25"):
        priced("b100.5 a100.1", tick="0.25")
    assert priced("b100.5 a100.1", tick="0.25", round_prices=True)[1] == ["100.5", "100.25"]


@pytest.mark.parametrize("tick", [None, "0.01"])
def test_a_given_minimum_price_is_kept(tick):
    assert priced("b100000.01", tick=tick, min_price=99_000)[0].show_range() == "99000 to 108900"


def test_a_price_under_a_given_minimum_is_refused():
    with pytest.raises(clearbook.OrderFileError, match="price 5 is outside the market's range; use 100 to"):
        priced("b500 a5", min_price=100)


def test_an_ask_at_zero_gets_the_lowest_price_at_which_it_is_worth_an_atom():
    assert priced("b12 a0")[1] == ["12", "0.00001"]
    _, prices, notes = priced("b12 a0", units=(UNITS[0], Unit("QUOTE", 2)))
    assert (prices, "1 ask priced 0" in notes) == (["12", "0.01"], True)


def test_an_amendments_price_counts():
    (bid,) = rows_of("b1990")
    amended = Amendment(order=bid, amount=None, price=Decimal("1990.25"), number=2, origin="row 2")
    assert priced([bid, amended])[0].tick_size == Decimal("0.01")


def test_no_order_is_played_beyond_its_limit_or_changed_in_silence():
    draw = random.Random(1)
    for _ in range(300):
        centre, digits = draw.randint(-16, 16), draw.randint(1, 12)
        rows = rows_of(
            " ".join(
                f"{draw.choice('ab')}{draw.randint(10 ** (digits - 1), 10**digits)}"
                f"e{centre - digits + draw.choice([0, 0, 0, 0, -9, -2, 2, 9])}"
                for _ in range(draw.randint(1, 8))
            )
        )
        with collecting_notes() as notes:
            found = price_rows(rows, *UNITS, round_prices=draw.random() < 0.2)
        for row in rows:
            if row.number not in found.left_out:
                price = found.prices.get(row.number, row.price)
                found.terms.grid.fixed(price)
                assert price <= row.price if row.side is Side.BID else price >= row.price
        counted = [
            int(word)
            for note in notes
            if note.startswith(("Rounded", "Moved", "Left"))
            for word in [next(filter(str.isdigit, note.split()))]
        ]
        assert sum(counted) == len(found.prices) + len(found.left_out)


@pytest.mark.parametrize("venue", VENUES)
def test_a_preview_trades_six_digits_and_reports_a_stub_quote_as_rejected(venue):
    with pytest.warns(clearbook.notes.ClearbookWarning):
        outcome = clearbook.preview(rows_of("b0.01 b100000.07 a100000.02"), venue=venue)
    assert outcome.volume == 1
    assert Decimal("100000.02") <= outcome.changes["t3"].quote <= -outcome.changes["t2"].quote <= Decimal("100000.07")
    assert "outside the market's range" in outcome.orders[0].rejected
