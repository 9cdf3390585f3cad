"""Reading by column is a shortcut, which must give what reading row by row gives, wherever a file is cut."""

import random
from dataclasses import FrozenInstanceError, astuple, replace
from fractions import Fraction

import pytest

import clearbook
from clearbook.files import batch, records
from clearbook.files.batch import read_batch
from clearbook.files.formats.multi_token import MultiTokenTable
from clearbook.files.notation import have_plain_shapes
from clearbook.orders.amounts import PLAIN_NUMBER


def number(chance):
    digits = chance.choice([1, 3, 9, 17, 18, 19, 30])
    return f"{chance.randrange(1, 10**digits)}" + chance.choice(["", ".0", ".50", f".{chance.randrange(10**6):06}"])


def columns(found):
    limits = map(Fraction, found.limit_numerator, found.limit_denominator)
    parts = (found.numbers, found.owner, found.sell, found.buy, found.max_sell, found.max_buy, limits)
    assert {type(each) for each in [*found.max_sell, *found.limit_numerator]} <= {int, type(None)}
    return found.tokens, found.traders, list(zip(*parts, strict=True))


@pytest.mark.parametrize("seed", range(20))
def test_a_batch_is_the_same_by_column_and_by_row(seed, tmp_path, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(records, "MAX_LINE_LENGTH", 300)
    multi, pair = ["trader,sell,buy,max_sell,max_buy,min_price"], ["trader,side,amount,price"]
    for _ in range(60):
        caps = chance.choice(["{0},", ",{1}", "{0},{1}", "0,"]).format(number(chance), number(chance))
        limit = chance.choice(["", "0.0", number(chance), number(chance)])
        multi.append(f"u{chance.randrange(9)},{','.join(chance.sample('ABCDE', 2))},{caps},{limit}")
        pair.append(f"u{chance.randrange(9)},{chance.choice('ba')},{number(chance)[:20].rstrip('.')},{number(chance)}")
    decimals = {"A": 6, "B": 30, chance.choice(["BASE", "QUOTE"]): 6}
    for name, lines in ("multi", multi), ("pair", pair):
        (tmp_path / name).write_text("\n".join(lines))
    quick = [columns(read_batch(tmp_path / name, decimals=decimals)) for name in ("multi", "pair")]
    assert columns(read_batch(clearbook.read_orders(tmp_path / "multi"), decimals=decimals)) == quick[0]
    monkeypatch.setattr(MultiTokenTable, "_add_columns", lambda *_: False)
    monkeypatch.setattr(batch, "_add_limits", lambda *_: False)
    assert [columns(read_batch(tmp_path / name, decimals=decimals)) for name in ("multi", "pair")] == quick


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_odd_lines_among_plain_ones_keep_every_row_and_its_line(end, tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MAX_LINE_LENGTH", 80)
    header = "trader,side,amount,price,note"
    odd = ["", ",,,,", header, " u , bid ,1,1,", "u,bid,1,1", '"u",bid,1,1,""', f'u,bid,1,1,"a{end}b"']
    for seed in range(30):
        chance, lines, expected = random.Random(seed), ["Title"] * seed + [header], []
        for _ in range(60):
            line = chance.choice(odd) if chance.random() < 0.1 else "u,bid,1,1,x"
            expected += [f"t, line {len(lines) + 1}"] * ("bid" in line)
            lines += line.split(end)
        (tmp_path / "t").write_bytes(end.join(lines).encode())
        rows = clearbook.read_orders(tmp_path / "t")
        assert [(row.number, row.origin, row.trader) for row in rows] == [
            (n, at, "u") for n, at in enumerate(expected, 1)
        ]


def test_the_test_of_a_whole_column_agrees_with_that_of_each_number():
    chance = random.Random(0)
    for _ in range(3000):
        texts = [
            "".join(
                chance.choices(
                    ["1", "0", "7" * 20, ".", "\n", "-", "\u0663"], [5, 5, 2, 2, 0.2, 0.2, 0.2], k=chance.randrange(5)
                )
            )
            for _ in range(2)
        ]
        assert have_plain_shapes(texts) == all(not text or PLAIN_NUMBER.fullmatch(text) for text in texts)


def test_a_row_that_is_made_by_column_is_like_any_other():
    (row,) = clearbook.read_orders([{"trader": "u", "side": "bid", "amount": 1, "price": 2, "id": "x", "time": 3}])
    assert (type(row), astuple(row), hash(row)) == (clearbook.LimitOrder, astuple(replace(row)), hash(replace(row)))
    with pytest.raises(FrozenInstanceError):
        row.price = 3
