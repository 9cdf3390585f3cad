"""What a rollup is deployed with."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from clearbook.chain.tokens import Token
from clearbook.errors import InputError
from clearbook.prover.check import Rules
from clearbook.venues.arguments import require_seconds
from clearbook.venues.multi.order import WHOLE
from clearbook.venues.multi.terms import least_minimum

UNIT_DECIMALS = 9
BONDS_IN_A_STAKE = 10
"""At least."""

_DAY = 24 * 3600


class Listing(NamedTuple):
    token: str
    """Its address. The zero address is ETH."""
    unit: int
    """In atoms."""
    minimum: int
    """In units."""

    @classmethod
    def default(cls, token: Token, rules: Rules) -> "Listing":
        """A unit of 10^-9 tokens, or one atom where that is coarser, and the least minimum that the rules allow."""
        return cls(token.address, 10 ** max(token.decimals - UNIT_DECIMALS, 0), least_minimum(rules))


@dataclass(frozen=True, kw_only=True)
class Settings:
    rules: Rules = field(default_factory=Rules)
    epoch_seconds: int = 60
    window_seconds: int = 7 * _DAY
    """How long an assertion can be challenged."""
    clock_seconds: int = 3 * _DAY
    """What each player's clock starts with."""
    move_seconds: int = 300
    """What each move adds to its player's clock."""
    stake: int = 10 * 10**18
    """In wei."""
    bond: int = 10**17
    """In wei."""

    def __post_init__(self) -> None:
        least_minimum(self.rules)
        require_seconds(self.epoch_seconds, "an epoch")
        require_seconds(self.window_seconds, "the window for challenges")
        require_seconds(self.clock_seconds, "a player's clock")
        require_seconds(self.move_seconds, "the time for a move")
        if type(self.stake) is not int or not 0 < self.stake < 2**96:
            raise InputError("the stake must be a whole number of wei, above 0 and under 2^96")
        if type(self.bond) is not int or not 0 < self.bond * BONDS_IN_A_STAKE <= self.stake:
            raise InputError("the bond must be a whole number of wei, above 0 and at most a tenth of the stake")

    def encode(self) -> tuple[int, ...]:
        """As the contract's struct."""
        shares = int(self.rules.commission * WHOLE), int(self.rules.tolerance * WHOLE)
        seconds = self.epoch_seconds, self.window_seconds, self.clock_seconds, self.move_seconds
        return *shares, *seconds, self.stake, self.bond

    @classmethod
    def decode(cls, values: tuple[int, ...]) -> "Settings":
        commission, tolerance, epoch, window, clock, move, stake, bond = values
        return cls(
            rules=Rules(Fraction(commission, WHOLE), Fraction(tolerance, WHOLE)),
            epoch_seconds=epoch,
            window_seconds=window,
            clock_seconds=clock,
            move_seconds=move,
            stake=stake,
            bond=bond,
        )
