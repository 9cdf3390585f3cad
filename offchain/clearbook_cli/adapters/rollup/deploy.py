"""What `deploy` and `export` take and say of a rollup."""

from typing import TYPE_CHECKING, Any

from clearbook.orders.amounts import plain
from clearbook_cli.adapters.batch import deploy as batch_deploy
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from clearbook_rollup import Rollup

OPTIONS: dict[str, dict[str, Any]] = {
    "units": {
        "metavar": "A=1e-6,B=1",
        "help": "For rollup: amounts are multiples of these. Default: 1e-9, or one atom.",
    },
    "epoch_seconds": {"type": int, "help": "For rollup: how long a block collects. Default: 60."},
    "window_seconds": {"type": int, "help": "For rollup: how long an assertion can be challenged. Default: 7 days."},
    "clock_seconds": {"type": int, "help": "For rollup: each player's time in a dispute. Default: 3 days."},
    "move_seconds": {"type": int, "help": "For rollup: what each move adds to that time. Default: 300."},
    "stake": {"metavar": "ETH", "help": "For rollup: what an assertion stakes. Default: 10."},
    "bond": {"metavar": "ETH", "help": "For rollup: what a challenge stakes. Default: a hundredth of the stake."},
    "judge": {"metavar": "ADDRESS", "help": "For rollup: another rollup's OneStep, to share. Default: a new one."},
}
_TERMS = ("commission", "tolerance", *(name for name in OPTIONS if name != "units"))
_DAY = 24 * 3600


def warn_if_hasty(rollup: "Rollup") -> None:
    if min(rollup.window_seconds, rollup.clock_seconds) < _DAY:
        output.note(
            "The window or the clock is under a day. Whoever keeps honest validators off L1 for that long can take all "
            "the funds."
        )


def describe(rollup: "Rollup") -> dict[str, Any]:
    document = batch_deploy.describe(rollup, _TERMS)
    for token, unit in zip(document["tokens"], rollup.units.values(), strict=True):
        token["unit"] = unit
    return document


def terms_in_words(rollup: "Rollup") -> list[str]:
    return [
        f"Epochs last {rollup.epoch_seconds:,} s. An assertion stakes {plain(rollup.stake)} ETH, and can be challenged "
        f"for {rollup.window_seconds:,} s with a bond of {plain(rollup.bond)} ETH.",
        f"The commission is {plain(rollup.commission)}, and the tolerance {plain(rollup.tolerance)}.",
        f"The unit is {batch_deploy.listed(rollup.units)}.",
        f"The minimum order is {batch_deploy.listed(rollup.minimums)}.",
    ]
