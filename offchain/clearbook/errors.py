"""Every error that Clearbook raises. Each message names the cause and, where there is one, the cure."""

from collections.abc import Sequence


class ClearbookError(Exception):
    """The root of the tree."""


class InputError(ClearbookError, ValueError):
    """An argument cannot be used. Nothing was sent."""


class OffGrid(InputError):
    """A price is not on the market's grid, or an amount is not a whole number of lots."""


class OrderFileError(InputError):
    """Orders cannot be read or placed. `problems` has a sentence for each bad row."""

    SHOWN = 20

    def __init__(self, problems: Sequence[str]) -> None:
        super().__init__(list(problems))
        self.problems = list(problems)

    def __str__(self) -> str:
        hidden = len(self.problems) - self.SHOWN
        return "\n".join(self.problems[: self.SHOWN] + ([f"and {hidden:,} more"] if hidden > 0 else []))


class ToolchainError(ClearbookError):
    """solc or anvil cannot be installed, started or run."""


class NodeError(ClearbookError):
    """The node is out of reach, or it refused a request."""


class Refused(ClearbookError):
    """A contract refused a call, or would refuse it. No funds moved."""


class InsufficientFunds(Refused):
    """The wallet or the free balance is too small."""


class OrderTooSmall(Refused):
    """The order is worth less than the market's minimum."""


class OrderTooLarge(Refused):
    """The order or the deposit is more than the market can hold."""


class OrderExpired(Refused):
    """The order reached the chain after its own deadline."""


class BadSignature(Refused):
    """A signed message does not bear its owner's signature."""


class NonceSpent(Refused):
    """A signed message has been sent or killed, or another has taken its nonce."""


class WrongRelay(Refused):
    """A signed message names another account as the one that may send it."""


class OrderNotOpen(Refused):
    """The order does not exist, or was cancelled or settled."""


class NotOrderOwner(Refused):
    """The order belongs to another account."""


class RoundStillOpen(Refused):
    """The round has not reached its deadline, or has not been closed."""


class RoundEnded(Refused):
    """The round is past its deadline, so its orders are final."""


class WouldCross(Refused):
    """A post-only order would trade at once."""


class CannotFill(Refused):
    """A fill-or-kill order cannot be filled whole."""


class MarketNotOpen(Refused):
    """The market has no round that takes orders."""


class MarketFull(Refused):
    """The round holds as many orders as it may."""


class NothingToClose(Refused):
    """The round has no orders, so its clock has not started."""


class SolutionRefused(Refused):
    """A batch's solution is false or malformed. `rule` (1 to 5) and `order` (an id) are None if none is at fault."""

    def __init__(self, message: str, rule: int | None = None, order: int | None = None) -> None:
        super().__init__(message)
        self.rule = rule
        self.order = order
