"""Which rounds are played for their gas, and what is made of them."""

from collections import Counter

import pytest

import clearbook
from clearbook.errors import Refused
from clearbook.notes import collecting_notes
from clearbook.replay.driver import sample_on_chain
from clearbook.replay.gas_sample import choose_sample, estimate_gas
from clearbook.venues import registry
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.on_chain import Step
from clearbook.venues.rounds.schedule import Schedule

pytestmark = pytest.mark.filterwarnings("ignore::clearbook.notes.ClearbookWarning")

COLUMNS = ("time", "trader", "side", "amount", "price", "id", "type")


def steady_flow(rounds):
    """Rounds of 10 s that are alike, with every kind of row."""
    lines = ["0,rest,bid,1,5,,", "0,rest,ask,1,20,,"]
    for n in range(rounds):
        rows = [f"ann,bid,3,12,a{n},", f",,1,,a{n},reduce", f",,2,13,a{n},amend", f"cat,ask,1,15,c{n},"]
        lines += [f"{10 * n},{row}" for row in (*rows, "ben,ask,2,10,,ioc", f",,,,c{n},cancel")]
    return [dict(zip(COLUMNS, line.split(","), strict=True)) for line in lines]


def played(venue, orders):
    player = registry.get(venue).player(orders, decimals={}, schedule=Schedule.of(10))
    player.play()
    return player


def test_a_sample_is_spread_out_warmed_up_and_has_the_busiest_round():
    flow = steady_flow(100)
    flow += [{**flow[0], "time": "45", "side": side, "price": "10"} for side in ("bid", "ask")]
    player = played("call", flow)
    assert choose_sample(player, 140) == ([5, 25, 26, 27, 74, 75, 76], [26, 27, 75, 76])
    assert choose_sample(player, 140, can_skip=False) == ([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6])
    assert choose_sample(player, 1).counted == [51, 52]
    assert choose_sample(player, None).counted == choose_sample(player, 5_000).counted == list(range(1, 101))


def test_the_estimate_by_hand():
    """Round 2 has a fifth of the transactions, so the file's 4 orders cost five times its gas."""
    gas = [("deposit", None, 999), ("submit", 1, 999), ("submit", 2, 80), ("close", 2, 40), ("claim", 2, 8)]
    steps = [Step(name, None, "", used, round=number) for name, number, used in gas]
    found = estimate_gas(steps, [2], {1: 2, 2: 1, 3: 4}, 4, "osaka")
    assert (found.share, found.per_order, found.per_close) == (0.2, 160, 40)
    assert found.by_step == {"submit": 100, "close": 50, "claim": 10}


@pytest.mark.parametrize("venue", ["call", "book", "lissy", "batch"])
def test_the_model_knows_how_many_transactions_a_round_takes(net, venue):
    player = played(venue, steady_flow(2))
    steps = sample_on_chain(registry.get(venue), player, net, [1, 2], lambda _: None)
    sent = Counter(each.round for each in steps if each.step in ("submit", "resend", "cancel", "reduce", "amend"))
    assert sent == player.transactions()


def test_a_sample_comes_close_to_the_whole():
    whole = clearbook.compare(steady_flow(40), round_seconds=10, gas_sample=None)
    with collecting_notes() as notes:
        sampled = clearbook.compare(steady_flow(40), round_seconds=10, gas_sample=150)
    assert any("4 of 40 (call, 10 s)" in note for note in notes)
    for exact, estimate in zip(whole.rows, sampled.rows, strict=True):
        assert estimate.gas_per_order == pytest.approx(exact.gas_per_order, rel=0.05)
        assert estimate.gas_per_close == pytest.approx(exact.gas_per_close, rel=0.05)


def test_a_close_past_the_gas_cap_costs_only_its_own_figures(monkeypatch):
    def refuse(*_, **__):
        raise Refused("out of gas")

    monkeypatch.setattr(LissyMarket, "close", refuse)
    with collecting_notes() as notes:
        lissy, call = clearbook.compare(steady_flow(2), venues="lissy,call", round_seconds=10).rows
    assert (lissy.volume, lissy.gas_per_order, lissy.gas_per_close) == (4, None, None)
    assert call.gas_per_close > 21_000
    assert any(note.startswith("lissy, 10 s: ") and "past the gas cap" in note for note in notes)
