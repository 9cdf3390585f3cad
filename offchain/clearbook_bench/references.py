"""Other people's figures, which the reports show beside ours."""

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

CALL_PEERS = (
    ("Gnosis EasyAuction (e5ec2e69, measured)", "121,575 to 172,961", "420,569 for 100 orders", "85,299"),
    ("Uniswap continuous clearing auction (quoted)", "149,928", "114,000 to 177,000 a checkpoint", "84,338 + 67,147"),
    ("Lissy's code, best queue for each (3f54b88e, measured)", "219,573", "8,612,924 for 304 orders", "in the close"),
)
"""Each one's submit, close and claim."""

CLOBER = (
    "Clober's figures are reference measurements of v1 (8c3d4709) and v2 (984774e3), with transfers from and to the "
    "wallet. They are for the kind of operation, not for each of our cases. Its long queue had 100 makers."
)


class Goal(NamedTuple):
    """Our target for a kind of operation, and Clober's gas: one figure, or its lowest and highest."""

    target: int
    clober_v1: tuple[int, ...]
    clober_v2: tuple[int, ...]


class Operation(NamedTuple):
    label: str
    goal: Goal | None


_MAKE_NEW = Goal(150_000, (245_322,), (306_208,))
_MAKE_EXISTING = Goal(100_000, (143_716, 160_830), (204_619, 221_723))
_TAKE_ONE = Goal(100_000, (128_000, 167_000), (159_000, 173_000))
_TAKE_MANY_MAKERS = Goal(100_000, (168_898,), (174_947,))
_TAKE_FIVE = Goal(170_000, (259_000, 272_000), (297_000, 311_000))
_CLAIM = Goal(70_000, (90_330,), (123_913,))
_CANCEL = Goal(105_000, (130_489,), (143_718,))

BOOK_OPERATIONS = {
    "make_new_price": Operation("make, new price near others", _MAKE_NEW),
    "make_new_price_far": Operation("make, new price 700 ticks away", _MAKE_NEW),
    "make_new_price_tenfold": Operation("make, new price tenfold away", _MAKE_NEW),
    "make_first": Operation("make, first ever on its side", _MAKE_NEW),
    "make_existing_price": Operation("make, existing price", _MAKE_EXISTING),
    "make_growing_tree": Operation("make, existing price, tree grows", _MAKE_EXISTING),
    "take_part_of_level": Operation("take half a level", _TAKE_ONE),
    "take_one_level": Operation("take a level of 1 maker", _TAKE_ONE),
    "take_after_500_cancelled": Operation("take it after 500 cancelled levels", _TAKE_ONE),
    "take_300_makers": Operation("take a level of 300 makers", _TAKE_MANY_MAKERS),
    "take_five_levels": Operation("take five levels", _TAKE_FIVE),
    "take_five_far_levels": Operation("take five levels 1,000 ticks apart", _TAKE_FIVE),
    "claim_whole": Operation("claim, whole", _CLAIM),
    "claim_part": Operation("claim, half", _CLAIM),
    "claim_part_in_queue": Operation("claim, half, last of a used 300", _CLAIM),
    "claim_in_batch": Operation("claim, each of 20", None),
    "cancel_alone": Operation("cancel, alone at its price", _CANCEL),
    "cancel_half_filled": Operation("cancel, alone, half filled", _CANCEL),
    "cancel_in_queue": Operation("cancel, middle of a fresh 300", _CANCEL),
    "cancel_in_used_queue": Operation("cancel, middle of a used 300", _CANCEL),
    "cancel_half_filled_in_queue": Operation("cancel, the same, half filled", _CANCEL),
    "replace": Operation("replace, larger, at a new price", None),
}


def authors_code(queue: str, workload: str) -> Measured | None:
    return AUTHORS_CODE.get(("heap" if queue.startswith("heap-") else queue, workload))
