"""A fixed cap for every order: its share of a shared balance, and nothing if all that it has would buy no atom."""

from collections import defaultdict

import numpy as np

from clearbook.orders.batch import Floats, Indexes
from clearbook.prover.queues import NOT_SHARED, Queues

_CLOSE = 1e-12
"""A balance that is overdrawn or unspent by less than this share counts as spent."""

_CLEARLY = 1e-3
"""An order that is this far in the money stays there while approximate prices become exact."""


class Allocation:
    """Each order may sell what it sold before, and the best margins get the rest of the balance.

    What even those do not want is offered to all the others at once, since most will not trade. If they overdraw the
    balance, it is from then on divided strictly.
    """

    def __init__(self, queues: Queues, positions: Indexes, sold: Floats, rates: Floats) -> None:
        self._own_caps, self._limits = queues.cap[positions], queues.limit[positions]
        self._buy_caps = np.full(len(positions), np.inf) if queues.buy_cap is None else queues.buy_cap[positions]
        self._balances = queues.balances
        self._members: dict[int, list[int]] = defaultdict(list)
        self._overdrawn: set[int] = set()
        self._is_dust = self._own_caps * np.maximum(rates, self._limits) < 1
        self.caps = np.where(self._is_dust, 0, self._own_caps)
        if queues.shared is not None:
            for index, shared in enumerate(queues.shared[positions].tolist()):
                if shared != NOT_SHARED:
                    self._members[shared].append(index)
            wanted = self._wanted(rates)
            for shared in self._members:
                self._divide(shared, np.fmin(sold, wanted), wanted, rates)

    def revise(self, sold: Floats, rates: Floats) -> bool:
        """Correct the caps for these sales and rates. Returns whether any changed.

        A balance is divided anew if it is overdrawn, or is unspent while an order wants more.
        """
        outgrown = self._is_dust & (self._own_caps * rates >= 2)
        self._is_dust &= ~outgrown
        self.caps[outgrown] = self._own_caps[outgrown]
        wanted, revised = self._wanted(rates), bool(outgrown.any())
        sold = np.fmin(sold, wanted)
        is_short = (self._limits < rates) & (sold >= self.caps) & (sold < wanted)
        for shared, members in self._members.items():
            spent = sold[members].sum() / self._balances[shared]
            if spent > 1 + _CLOSE:
                self._overdrawn.add(shared)
            if spent > 1 + _CLOSE or (spent < 1 - _CLOSE and is_short[members].any()):
                self._divide(shared, sold, wanted, rates)
                revised = True
        return revised

    def _wanted(self, rates: Floats) -> Floats:
        return np.where(self._is_dust, 0, np.fmin(self._own_caps, self._buy_caps / rates))

    def _divide(self, shared: int, sold: Floats, wanted: Floats, rates: Floats) -> None:
        members = sorted(self._members[shared], key=lambda index: self._limits[index] / rates[index])
        left = float(self._balances[shared])
        for index in members:
            share = min(sold[index], left)
            self.caps[index] = share if min(share, share * rates[index]) >= 1 else 0
            left -= self.caps[index]
        for index in members:
            more = min(wanted[index] - self.caps[index], left)
            if shared in self._overdrawn or self._limits[index] < rates[index] * (1 - _CLEARLY):
                self.caps[index] += more
                left -= more
            else:
                self.caps[index] += more
        # An order that only its `max_buy` stops takes a little more or less as the prices move.
        for index in members:
            if self.caps[index] >= wanted[index] * (1 - _CLOSE) > 0:
                self.caps[index] = self._own_caps[index]
