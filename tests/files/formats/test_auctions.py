"""CoW auctions, and fractions in Gnosis instances."""

from fractions import Fraction
from pathlib import Path

import pytest

import clearbook
from clearbook.files.batch import read_batch
from clearbook.notes import collecting_notes

REAL = Path(__file__).parents[4] / "shared/data/cow"
OWNER = "0x" + "12" * 20
UID = "0x" + "ab" * 32 + OWNER[2:] + "00" * 4


def today(sell, buy, offered, asked, kind="sell", **more):
    amounts = {"sellAmount": str(offered), "buyAmount": str(asked)}
    return {"uid": UID, "sellToken": sell, "buyToken": buy, **amounts, "kind": kind, "partiallyFillable": True, **more}


def older(order):
    keys = {"uid": "id", "sellToken": "sell_token", "buyToken": "buy_token", "partiallyFillable": "allow_partial_fill"}
    keys |= {"sellAmount": "sell_amount", "buyAmount": "buy_amount"}
    return {theirs: order[ours] for ours, theirs in keys.items()} | {"is_sell_order": order["kind"] == "sell"}


def terms(batch):
    limits = map(Fraction, batch.limit_numerator, batch.limit_denominator)
    return list(zip(batch.numbers, batch.max_sell, batch.max_buy, limits, strict=True))


ORDERS = [
    today("0xA1", "0xb2", 10**9, 2 * 10**9),
    today("0xb2", "0xb2", 5, 5),
    today("0xb2", "0xa1", 9 * 10**9, 3 * 10**9, "buy", partiallyFillable=False),
]
TOKENS = {"0xa1": {"symbol": "GLD", "decimals": 6}, "0xb2": {"symbol": None, "decimals": None}, "0xc3": {}}


@pytest.mark.parametrize(
    "auction",
    [
        {"tokens": TOKENS, "orders": ORDERS, "liquidity": [{}, {}]},
        {"tokens": TOKENS, "orders": {str(n): older(ORDERS[n]) for n in (2, 0, 1)}, "amms": {"0": {}, "1": {}}},
    ],
)
def test_a_cow_auction(auction):
    with collecting_notes() as notes:
        batch = read_batch(auction)
        assert len(clearbook.solve(auction).fills) == 2
    assert terms(batch) == [(1, 10**9, None, 2), (3, 9 * 10**9, 3 * 10**9, Fraction(1, 3))]
    assert (batch.tokens, batch.traders) == ([("0xa1", 0, "GLD", 6), ("0xb2", 0, None, None)], [OWNER])
    (note,) = notes
    assert "2 pools; 1 order to buy the token that is sold; the fill-or-kill condition of 1 order" in note


@pytest.mark.filterwarnings("ignore::clearbook.ClearbookWarning")
def test_what_a_cow_order_has_executed_is_not_offered_again():
    orders = [today("A", "B", 100, 50, executed="40"), today("A", "B", 100, 50, "buy", executed="40")]
    assert terms(read_batch({"orders": orders})) == [(1, 60, None, Fraction(1, 2)), (2, 20, 10, Fraction(1, 2))]


def test_bad_cow_orders_are_listed():
    with pytest.raises(clearbook.OrderFileError) as caught:
        read_batch({"orders": [today("A", "B", 1, 1, "swap"), today("A", None, 1, 1), today("A", "B", "x", 1)]})
    starts = ["kind is 'swap'", "buyToken is missing", "sellAmount 'x' is not a number"]
    assert all(f"order {n + 1}: {start}" in caught.value.problems[n] for n, start in enumerate(starts))


@pytest.mark.skipif(not REAL.exists(), reason="needs the shared data")
def test_real_cow_auctions():
    with collecting_notes() as notes:
        assert [len(read_batch(REAL / name)) for name in ("mainnet-2023.json", "arbitrum-trimmed.json")] == [527, 2]
    assert "842 pools; the fill-or-kill condition of 31 orders" in notes[0]


def test_fractions_in_a_gnosis_instance():
    def instance(offered, asked):
        order = {"accountID": "u", "sellToken": "A", "buyToken": "B", "sellAmount": offered, "buyAmount": asked}
        return {"orders": [order], "accounts": {"u": {"A": "50/7"}}, "fee": {"ratio": "1/1000"}}

    batch = read_batch(instance("100/7", "10/3"))
    assert terms(batch) == [(1, 14, None, Fraction(7, 30))]
    assert (batch.balances, batch.commission) == ({(0, 0): 7}, Fraction(1, 1000))
    for asked, message in (("1/0", "divides by zero"), ("1/2/3", "is not a number"), ("-1/2", "must not be negative")):
        with pytest.raises(clearbook.OrderFileError, match=message):
            read_batch(instance(1, asked))
