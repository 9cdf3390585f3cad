"""The operations that are measured, with our targets and Clober's gas."""

from typing import NamedTuple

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


class Requote(NamedTuple):
    label: str
    ticks_up: int


QUOTES, REQUOTE_TARGET = 20, 38_000

REQUOTES = {
    "requote_same_prices": Requote("at the same prices", 0),
    "requote_used_prices": Requote("at empty prices that have had orders", 1),
    "requote_behind_others": Requote("behind another maker's orders", 2),
    "requote_new_prices": Requote("at prices that have never had an order", 3),
}
