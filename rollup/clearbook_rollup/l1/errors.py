"""The rollup's custom errors, as sentences."""

from collections.abc import Callable
from typing import Any

from clearbook.chain.addresses import ZERO_ADDRESS, checksummed
from clearbook.errors import Refused
from clearbook.venues.errors import explain_shared
from clearbook_rollup.l1.views import Stage, Status


class StaleCall(Refused):
    """The chain has moved on since the call was made. Read it again."""


class BlobsNotTaken(Refused):
    """The rollup was deployed to take calldata alone."""


def explain(show: Callable[[str, int], str], name: str, values: tuple[Any, ...]) -> Refused | None:
    """`show` writes atoms of a token, given by its address."""
    return _of_funds(show, name, values) or _of_messages(name, values) or _of_disputes(name, values)


def _of_funds(show: Callable[[str, int], str], name: str, values: tuple[Any, ...]) -> Refused | None:
    match name, values:
        case "WrongEtherAmount", (sent, amount):
            return Refused(f"the call carries {show(ZERO_ADDRESS, sent)}, and must carry {show(ZERO_ADDRESS, amount)}")
        case "InvalidRecipient", (to,):
            return Refused(f"these funds cannot go to {checksummed(to)}; name another address")
        case "UnsupportedToken", (token,):
            return Refused(f"the rollup does not list the token at {checksummed(token)}")
        case "AmountOffUnit", (token, amount, unit):
            return Refused(f"{show(token, amount)} is not a multiple of the rollup's unit, {show(token, unit)}")
        case "NothingArrived", _:
            return Refused("less than one unit of the token would arrive; deposit more")
        case "NothingOwed", (owner,):
            return StaleCall(f"{checksummed(owner)} is owed no stake, bond or winnings")
        case "FalseWithdrawal", _:
            return Refused("the proof does not show that withdrawal in the assertion's root; get one for that root")
        case "RootNotNewer", (epoch, last_used):
            return StaleCall(f"withdrawals up to block {last_used} are already paid, so block {epoch} has none left")
        case "NothingToWithdraw", (owner, _):
            return StaleCall(f"all that {checksummed(owner)} had withdrawn of the token by that root is already paid")
    return explain_shared(show, name, values)


def _of_messages(name: str, values: tuple[Any, ...]) -> Refused | None:
    match name, values:
        case "KindNotAllowed", _:
            return Refused("only signed transactions, direct ones and solutions can be posted")
        case "BlobsNotTaken", _:
            return BlobsNotTaken("this rollup takes no blobs; post as calldata")
        case "MessageTooLarge", (length, maximum):
            return Refused(f"a message holds at most {maximum:,} bytes, not {length:,}; split it")
        case "WrongEpoch", (_, 0):
            return StaleCall("no block takes solutions until the first epoch is over")
        case "WrongEpoch", (named, open_):
            return StaleCall(f"the message is for block {named}, and only block {open_} takes its kind now")
        case "BlobMissing", (index,):
            return Refused(f"the transaction does not carry the named blob at index {index}")
    return None


def _of_disputes(name: str, values: tuple[Any, ...]) -> Refused | None:
    match name, values:
        case "WrongStatus", (assertion, Status.NONE):
            return StaleCall(f"there is no assertion {assertion}")
        case "WrongStatus", (assertion, status):
            return StaleCall(f"that cannot be done while assertion {assertion} is {Status(status).name.lower()}")
        case "StaleFingerprint", _:
            return StaleCall("the assertion or game is no longer as it was read; read it again")
        case "EpochNotAfterParent", (epoch, parent_epoch):
            return StaleCall(f"block {epoch} is not after block {parent_epoch}, on which the assertion would build")
        case "BlockNotFinal", (epoch, current):
            return Refused(f"block {epoch} can be asserted from epoch {epoch + 2} on, and this is epoch {current}")
        case "WindowOpen", (assertion, deadline):
            return Refused(f"assertion {assertion} can be challenged until time {deadline}; settle it after that")
        case "WindowClosed", (assertion, deadline):
            return StaleCall(f"the window for challenging assertion {assertion} closed at time {deadline}")
        case "GamesOpen", (assertion, games):
            return StaleCall(f"assertion {assertion} is in dispute, with {games:,} of its games open; end those first")
        case "WrongStage", (game, Stage.NONE):
            return StaleCall(f"there is no game {game}")
        case "WrongStage", (game, Stage.OVER):
            return StaleCall(f"game {game} is over")
        case "WrongStage", (game, stage):
            return StaleCall(f"the move that is due in game {game} is to {Stage(stage).name.lower()}")
        case "NotYourMove", (game, player):
            return Refused(f"that move in game {game} is for {checksummed(player)} to make")
        case "OutOfTime", (game, deadline):
            return StaleCall(f"the clock in game {game} ran out at time {deadline}")
        case "ClockRunning", (game, deadline):
            return StaleCall(f"the clock in game {game} runs until time {deadline}")
        case "NoSteps", _:
            return Refused("a block has at least one step")
        case "BlockHasEnded", _:
            return Refused("the block has ended at that machine, so it has no step to prove")
        case "WrongMachine" | "WrongRoots" | "WrongMessage" | "WrongPageHashes" | "WrongPage" | "WrongElement", _:
            return Refused(f"the witness is not that of the disputed step ({name})")
        case "WrongPath" | "CutShort" | "LeftOver", _:
            return Refused(f"the proof does not fit the root that it is checked against ({name})")
    return None
