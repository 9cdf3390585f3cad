"""The figures of the Lissy paper and of its authors' code, which the reports show beside ours."""

from typing import NamedTuple

PAPER = "the paper (quoted, 2020 rules)"
AUTHORS = "authors' code (3f54b88e, Prague)"
SOURCES = (
    "The paper is Moosavi and Clark's on Lissy. Its figures are quoted, and are under the rules and the gas limit of "
    "2020 (11,741,495). The figures of the authors' code are reference measurements of commit 3f54b88e, on anvil "
    "under Prague. One of its heaps was measured, and is shown beside each of ours."
)

AUTHORS_ORDERS = 304


class Table5(NamedTuple):
    most_pairs: int
    close: int
    close_1000_pairs: int
    submit: int


class Measured(NamedTuple):
    """The submit and the close are for `AUTHORS_ORDERS` orders, and the most pairs for 2^24 gas."""

    submit: int
    close: int
    most_pairs: int


class Dequeue(NamedTuple):
    gas: int
    refund_earned: int


PAPER_TABLE_5 = {
    "heap-dynamic": Table5(38, 5_372_679, 457_326_935, 207_932),
    "heap-static": Table5(42, 5_247_636, 333_656_805, 197_710),
    "heap-mapping": Table5(46, 5_285_275, 226_499_722, 215_040),
    "list": Table5(152, 5_495_265, 35_823_601, 735_243),
    "list-mapping": Table5(86, 5_433_259, 62_774_170, 547_466),
}

TABLE_5_NOTE = (
    "The paper's figures are quoted. They are for the ladder workload, under the rules and the gas limit of 2020 "
    "(11,741,495)."
)

PAPER_TABLE_6 = {
    "heap-dynamic": 1_544,
    "heap-static": 1_402,
    "heap-mapping": 1_339,
    "list": 1_325,
    "list-mapping": 1_319,
}
"""The L1 gas on Arbitrum of the closes in `PAPER_TABLE_5`."""

TABLE_6_NOTE = (
    "Each close is of the most pairs that the paper could close on Ethereum. Its figures are quoted, and are from "
    "Arbitrum's test network of 2020, where a close took 103 bytes and a submit 2,005 L1 gas."
)

PAPER_ORDERS = 50
PAPER_TABLE_3 = {
    "list": Dequeue(557_085, 1_200_000),
    "list-untidy": Dequeue(721_370, 0),
    "list-mapping": Dequeue(731_514, 3_765_000),
    "list-mapping-untidy": Dequeue(334_689, 765_000),
}

AUTHORS_CODE = {
    ("heap", "paper"): Measured(271_798, 12_116_786, 166),
    ("heap", "distinct"): Measured(219_573, 18_921_082, 110),
    ("list", "paper"): Measured(431_503, 8_612_924, 298),
    ("list", "distinct"): Measured(761_760, 16_676_324, 152),
    ("list-mapping", "paper"): Measured(267_189, 10_199_660, 200),
    ("list-mapping", "distinct"): Measured(745_266, 16_650_380, 122),
}


def authors_code(queue: str, workload: str) -> Measured | None:
    return AUTHORS_CODE.get(("heap" if queue.startswith("heap-") else queue, workload))
