from itertools import islice

import pytest

from clearbook import CallMarket, InputError


@pytest.fixture
def play(net, call_market, alice, bob):
    def round_at(price):
        bids = [("bid", 1, price + 1), ("bid", 3, price), ("bid", 1, price), ("bid", 9, price), ("bid", 5, price - 1)]
        call_market.cancel(call_market.update(place=bids, sender=alice)[3], sender=alice)
        call_market.ask(3, price, sender=bob)
        net.skip(3600)

    return round_at


def test_fills_are_reported_at_the_close_and_equal_the_claims(call_market, play, alice, bob):
    play(10)
    assert list(call_market.fills()) == []
    call_market.close(sender=bob)
    fills = list(call_market.fills())
    assert [(fill.side, fill.amount, fill.price) for fill in fills] == [
        ("bid", 1, 10),
        ("bid", 1.5, 10),
        ("bid", 0.5, 10),
        ("ask", 3, 10),
    ]
    call_market.claim(sender=bob, everyone=True)
    assert [call_market.order(fill.order_id).filled for fill in fills] == [fill.amount for fill in fills]
    assert list(call_market.fills(owner=bob)) == fills[3:]


def test_a_restart_from_any_cursor_misses_and_repeats_nothing(net, call_market, play, bob):
    play(10)
    play(20)  # Its first order closes the round before.
    call_market.close(sender=bob)
    fills = list(call_market.fills())
    assert [fill.round for fill in fills] == [1] * 4 + [2] * 4
    for position, fill in enumerate(fills, 1):
        assert list(CallMarket.at(net, call_market).fills(after=fill.cursor)) == fills[position:]


def test_following_goes_on_through_later_rounds(call_market, play, bob):
    stream = call_market.fills(owner=bob, follow=True, poll_seconds=0)
    for price in (10, 20):
        play(price)
        call_market.close(sender=bob)
        assert [fill.price for fill in islice(stream, 1)] == [price]


def test_confirmations_hold_a_round_back(net, call_market, play, bob):
    play(10)
    call_market.close(sender=bob)
    for _ in range(2):
        assert list(call_market.fills(confirmations=2)) == []
        net.skip(0)
    assert len(list(call_market.fills(confirmations=2))) == 4


@pytest.mark.parametrize("options", [{"after": "yesterday"}, {"confirmations": -1}, {"poll_seconds": -1}])
def test_bad_options_are_refused_at_the_call(call_market, options):
    with pytest.raises(InputError):
        call_market.fills(**options)
