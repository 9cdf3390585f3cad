"""A trader's funds in the model of a single-pair market, in atoms."""

from dataclasses import dataclass


@dataclass(slots=True)
class Funds:
    base: int = 0
    quote: int = 0

    def add(self, base: int, quote: int) -> None:
        self.base += base
        self.quote += quote
