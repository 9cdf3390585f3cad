import json
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

from clearbook import BatchOrder, InputError, OrderFileError, read_orders
from clearbook.files.batch import read_batch
from clearbook.orders.batch import BatchToken

HEADER = "trader,sell,buy,max_sell,max_buy,min_price"
SAMPLE = [HEADER, "alice,WETH,USDC,2.5,,1990.123456789", "bob,USDC,WETH,,1,"]
EXPECTED = [
    (1, "alice", "WETH", "USDC", 25 * 10**17, None, Fraction(1990123456789, 10**21)),
    (2, "bob", "USDC", "WETH", None, 10**18, 0),
]
REAL = Path(__file__).parents[3] / "shared" / "data" / "gnosis"


@pytest.fixture
def file(tmp_path):
    def write(*lines, name="orders.csv", encoding="utf-8"):
        (tmp_path / name).write_text("\n".join(lines), encoding=encoding)
        return tmp_path / name

    return write


def orders_of(source, **options):
    batch = read_batch(source, **options)
    return [
        (
            *(batch.numbers[n], batch.traders[batch.owner[n]]),
            *(batch.tokens[batch.sell[n]].name, batch.tokens[batch.buy[n]].name, batch.max_sell[n], batch.max_buy[n]),
            Fraction(batch.limit_numerator[n], batch.limit_denominator[n]),
        )
        for n in range(len(batch))
    ]


def problems(source, **options):
    with pytest.raises(OrderFileError) as error:
        read_batch(source, **options)
    return error.value.problems


def test_every_source_gives_the_same_batch(file):
    path = file(*SAMPLE)
    frame = pd.read_csv(path)
    for source in (path, str(path), frame, frame.to_dict("records"), read_orders(path), read_orders(frame)[::-1]):
        with localcontext(prec=3):
            assert orders_of(source, decimals={"usdc": 6}) == EXPECTED


def test_read_orders_gives_multi_token_rows():
    (order,) = read_orders([{"sell": "A", "buy": "B", "max_sell": 0.1, "min_price": 0}], trader="ann")
    assert order == BatchOrder(
        trader="ann", sell="A", buy="B", max_sell=Decimal("0.1"), max_buy=None, min_price=None, number=1, origin="row 1"
    )


def test_joined_files_are_numbered_anew(file):
    rows = read_orders(file(*SAMPLE))
    assert [order[0] for order in orders_of(rows + rows)] == [1, 2, 3, 4]


def test_a_file_as_a_spreadsheet_saves_it(file):
    lines = [
        "Orders",
        "Min Price;BUY;sell;trader;maxSell;max-buy;note",
        "1.990,123456789;USDC;WETH;alice;2,5;;x",
        ";;;",
    ]
    assert orders_of(file(*lines, ";WETH;USDC; bob ;;1e0", encoding="utf-16"), decimals={"USDC": 6}) == EXPECTED


@pytest.mark.parametrize(
    ("lines", "cap"),
    [
        (["a,A,B,1.234,,"], "1.234"),
        (["a,A,B,1.234,,", "a,A,B,1.234.567,,"], "1234"),
        (["a,A,B,1.234,,", 'a,A,B,"2.010,5",,'], "1234"),
        (["a,A,B,.5,,"], "0.5"),
        (["a,A,B,0.125,,"], "0.125"),
    ],
)
def test_a_point_before_three_digits_follows_the_file(file, lines, cap):
    assert read_orders(file(HEADER, *lines))[0].max_sell == Decimal(cap)


def test_missing_columns_zeros_and_huge_amounts(file):
    assert orders_of(file("trader,sell,buy,max_buy", f"a,A,B,{2**250}", "a,B,A,0"), decimals={"B": 0}) == [
        (1, "a", "A", "B", None, 2**250, 0),
        (2, "a", "B", "A", None, 0, 0),
    ]
    assert [order[-1] for order in orders_of(file(HEADER, "a,A,B,1,,0.0", "a,A,B,1,,1e-99"))] == [
        0,
        Fraction(1, 10**99),
    ]


def test_every_bad_row_is_listed(file):
    rows = {
        "a,A,A,1,,1": "the order sells 'A' for itself",
        "a,A,B,,,1": "the order has neither max_sell nor max_buy",
        "a,,B,1,,1": "sell is blank",
        ",A,B,1,,1": "trader is blank",
        "a,A,B,-1,,1": "max_sell -1 must not be negative",
        "a,A,B,1,,-2": "min_price -2 must not be negative",
        "a,A,B,1,,²": "min_price '²' is not a number",
        "a,A,B,,0.001,1": "max_buy 0.001 has too many decimals; B has 2",
        "a,A,B,1e60,,1": "is more than any token can count",
        'a,A,B,"1,234",,1': "max_sell 1,234 is ambiguous",
        "a,A,B,1,5,,1": "the row has 7 cells",
    }
    found = problems(file("z,A,B,1,,1", HEADER, "a,A,B,1,,1", *rows), decimals={"B": 2})
    assert found[0].startswith("orders.csv, line 1: this order is above the header")
    for line, (problem, cause) in enumerate(zip(found[1:], rows.values(), strict=True), 4):
        assert problem.startswith(f"orders.csv, line {line}: ")
        assert cause in problem


def test_neither_a_limit_nor_a_cancel_is_passed_over(file):
    assert "name it min_price" in problems(file("trader,sell,buy,max_sell,price", "a,A,B,1,2"))[0]
    assert "has no cancels" in problems(file("trader,sell,buy,max_sell,type", "a,A,B,1,cancel"))[0]


def test_no_orders(file):
    assert [len(read_batch(source)) for source in (file(HEADER), [], {"orders": []})] == [0, 0, 0]
    assert "orders.csv has no header" in problems(file(""))[0]
    assert "the column buy is missing" in problems(file("trader,sell,max_sell"))[0]


def test_bids_and_asks(file):
    path = file("trader,side,amount,price,id,type", "a,bid,1,1,x,", "b,bid,5,0.3,,", ",,,,x,cancel", "c,ask,2,1.25,,")
    for source in (path, read_orders(path)):
        assert orders_of(source, decimals={"BASE": 1, "QUOTE": 0}) == [
            (2, "b", "QUOTE", "BASE", 1, 50, Fraction(100, 3)),
            (4, "c", "BASE", "QUOTE", 20, None, Fraction(1, 8)),
        ]
    batch = read_batch(path)
    assert batch.tokens[batch.reference].name == "QUOTE"


def test_bad_bids_and_asks_are_listed_together(file):
    path = file("trader,side,amount,price,type", "a,bid,0.5,1,", "a,up,1,1,", "a,ask,1,1,ioc", "a,bid,1e70,1e70,")
    causes = ["too many decimals", "side 'up'", "needs an order book", "more than any token"]
    assert all(cause in each for cause, each in zip(causes, problems(path, decimals={"BASE": 0}), strict=True))


def test_balances_are_in_tokens(file):
    balances = {"bob": {"USDC": "1.5", "DAI": 1}, "nobody": {"USDC": 1}}
    assert read_batch(file(*SAMPLE), decimals={"USDC": 6}, balances=balances).balances == {(1, 1): 1_500_000}
    assert read_batch(file(*SAMPLE)).balances is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"balances": {"bob": 5}}, "by trader and then by token"),
        ({"balances": {"bob": {"USDC": -1}}}, "USDC balance of bob: -1 must not be negative"),
        ({"decimals": {"USDC": 99}}, "USDC has 99 decimals"),
        ({"decimals": 6.0}, "a dict by token"),
    ],
)
def test_bad_options(file, options, cause):
    with pytest.raises(InputError, match=cause):
        read_batch(file(*SAMPLE), **options)


def order(sell="T0", buy="T1", offered="10", asked="20"):
    return {"accountID": "a", "sellToken": sell, "buyToken": buy, "sellAmount": offered, "buyAmount": asked}


def test_an_instance_never_passes_through_floats(file):
    instance = {
        "tokens": {"T0": None, "T1": {"alias": "USDC", "decimals": 6}},
        "accounts": {"a": {"T0": 2**130 + 1}},
        "orders": [order(offered=1e23, asked=2**127 + 1), order("T1", "T2", 0, 0), order(asked=0)],
        "fee": {"token": "T1", "ratio": 0.001},
    }
    for source in (instance, file(json.dumps(instance), name="batch.json", encoding="utf-8-sig")):
        batch = read_batch(source)
        assert [each[4:] for each in orders_of(batch)] == [
            (10**23, None, Fraction(2**127 + 1, 10**23)),
            (0, None, 0),
            (10, None, 0),
        ]
        assert batch.tokens == [BatchToken("T0", 0), BatchToken("T1", 0, "USDC", 6), BatchToken("T2", 0)]
        assert (batch.commission, batch.reference, batch.balances) == (Fraction(1, 1000), 1, {(0, 0): 2**130 + 1})


def test_an_instance_with_little_in_it():
    batch = read_batch({"tokens": ["T1", "T0"], "orders": [order()], "fee": None})
    assert (batch.sell[0], batch.commission, batch.reference, batch.balances) == (1, None, None, None)
    assert read_batch({"orders": [order()], "accounts": {}}).balances == {}


def test_a_bad_instance(file):
    orders = [order(), order(buy="T0"), order(offered="1.5"), {"accountID": "a"}, 7]
    assert problems({"orders": orders, "fee": {"ratio": 2}}) == [
        "the instance, order 2: the order sells 'T0' for itself; name two tokens, or remove it",
        "the instance, order 3: sellAmount 1.5 has too many decimals; an atom has 0",
        "the instance, order 4: sellToken is missing",
        "the instance, order 5: this is not an object",
        "the instance: the fee's ratio 2 must be at least 0 and under 1",
    ]
    assert 'has no list of "orders"' in problems(file("{}"))[0]
    assert "is a solution" in problems({"orders": [], "prices": {}, "ranks": {}})[0]
    with pytest.raises(InputError, match="line 2: this is not JSON"):
        read_batch(file('{"orders":', "[,"))
    with pytest.raises(InputError, match="line 1: this is not JSON"):
        read_batch(file("// A comment", "{}", name="batch.json"))
    with pytest.raises(InputError, match="counts in atoms"):
        read_batch({"orders": []}, decimals={"T0": 6})


@pytest.mark.skipif(not REAL.is_dir(), reason="the real batches are not here")
def test_a_real_batch():
    batch = read_batch(REAL / "batch-5316943.json")
    assert (len(batch), len(batch.tokens), batch.commission) == (10_491, 58, Fraction(1, 1000))
    assert batch.max_sell[1] == 2**128 - 1


def test_a_repeated_header_may_start_with_two_words(tmp_path):
    (path := tmp_path / "joined.csv").write_text("Max Sell,trader,sell,buy\n1,a,A,B\n" * 2)
    assert read_batch(path).numbers.tolist() == [1, 2]
