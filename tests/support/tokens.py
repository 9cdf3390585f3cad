"""Tokens with the habits of real ones."""

from enum import IntEnum

from support.raw import Raw

Habit = IntEnum(
    "Habit",
    "RETURNS_NOTHING RETURNS_FALSE TAKES_ONE_PERCENT CALLS_BACK BLOCKLISTS NEEDS_APPROVAL_RESET REFUSES_ZERO",
    start=0,
)


def awkward_token(net, habit, decimals=18):
    """Nobody holds any until it is minted."""
    return Raw.deploy(net, "AwkwardToken", int(habit), decimals, [], 0)
