"""The greatest volume at given prices (SPEEDEX, Appendix D). It has a variable for each pair, not each order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearbook.orders.batch import Floats, Indexes
from clearbook.prover.check import Rules
from clearbook.prover.compiled import compiled
from clearbook.prover.queues import Queues, Sums, end_of_limits

GUARD = 1e-9
"""Floats cannot tell whether a limit this close to a rate is above or below it."""

_SPARE = 1 / 64
"""The share of the commission that is kept back for the solver's own error."""

_FORCED_WEIGHT = 100
_OPTIONS: dict[str, bool | str] = {"output_flag": False, "presolve": "off", "solver": "simplex", "parallel": "off"}


class Estimate(NamedTuple):
    """By position in the queues: the atoms that each order should sell."""

    sold: Floats
    is_final: NDArray[np.bool_]
    """Whether that is exactly nothing or the order's cap, and needs no more thought."""

    @classmethod
    def of_nothing(cls, queues: Queues) -> "Estimate":
        return cls(np.zeros(len(queues.order)), np.zeros(len(queues.order), dtype=bool))


class VolumeProgram:
    def __init__(
        self,
        queues: Queues,
        plain_sums: Sums,
        rules: Rules,
        log_prices: Floats,
        pairs: Indexes,
        *,
        is_even: bool = False,
    ) -> None:
        """With `is_even`, every token leaves just its commission over. Otherwise one's may be left in another."""
        self._is_even = is_even
        self._queues, self._pairs, self._log_prices = queues, pairs, log_prices
        self._kept = 1.0 if is_even else float(1 - rules.commission * (1 - _SPARE))
        with np.errstate(over="ignore"):
            rates = float(1 - rules.commission) * np.exp(log_prices[queues.sell] - log_prices[queues.buy])
        self._rates = rates[pairs]
        is_plain = queues.buy_cap is None and queues.shared is None
        self._caps = queues.cap if is_plain else queues.caps_at(queues.spread(rates))
        self._totals = (plain_sums if is_plain else queues.sums(self._caps)).amount
        self._most = self._reach(1 - GUARD)

    def fill(self, width: float | Floats, estimate: Estimate | None = None) -> bool:
        """Fill every order whose limit is more than `width` under its rate, and as many more as can be, if possible."""
        least = self._reach(np.minimum((1 - width) * (1 + GUARD), 1 - GUARD))
        shares = self._solve(least[1], (self._most[1] - least[1])[None], np.ones(1))
        if shares is not None and estimate is not None:
            self._write(least[0], shares[0] * (self._most[1] - least[1]), shares[0] == 1, estimate)
        return shares is not None

    def fill_what_can_be(self, tolerance: float, estimate: Estimate) -> None:
        """For prices that allow no equilibrium. The orders that would have to trade count for more."""
        forced, most = self._reach(1 - max(tolerance, GUARD))[1], self._most[1]
        parts = np.array([forced, most - forced])
        if (shares := self._solve(np.zeros(len(most)), parts, np.array([_FORCED_WEIGHT, 1.0]))) is not None:
            amounts = (shares * parts).sum(axis=0)
            self._write(self._queues.start[self._pairs], amounts, amounts >= most, estimate)

    def _reach(self, share_of_rate: float | Floats) -> tuple[Indexes, Floats]:
        """For each pair, the end of the orders whose limit is at most this share of the rate, and what they sell."""
        queues = self._queues
        return _reach(queues.start, self._pairs, queues.limit, self._totals, self._rates * share_of_rate)

    def _write(self, first: Indexes, amounts: Floats, is_whole: NDArray[np.bool_], estimate: Estimate) -> None:
        _write(self._queues.start, self._pairs, first, self._most[0], amounts, is_whole, self._caps, *estimate)

    def _solve(self, fixed: Floats, parts: Floats, weights: Floats) -> Floats | None:
        """The share of each part of each pair to sell, on top of what is `fixed`."""
        import highspy

        sell, buy = self._queues.sell[self._pairs], self._queues.buy[self._pairs]
        tokens, count = len(self._log_prices), parts.size
        # Values may lie too far apart for a float, so each token's row is scaled, in logarithms, by its largest.
        with np.errstate(divide="ignore"):
            log_values = np.log(np.vstack([fixed, parts])) + self._log_prices[sell]
        scale = np.full(tokens, -1e300)
        for side in (sell, buy):
            np.maximum.at(scale, side, log_values.max(axis=0))
        supply, demand = np.exp(log_values - scale[sell]), self._kept * np.exp(log_values - scale[buy])

        program = highspy.HighsLp()
        program.num_col_, program.num_row_ = count, tokens
        program.col_cost_ = -(weights[:, None] * np.exp(log_values[1:] - max(log_values[1:].max(), -1e300))).ravel()
        program.col_lower_, program.col_upper_ = np.zeros(count), (parts > 0).ravel().astype(np.float64)
        shortfall = np.bincount(buy, demand[0], tokens) - np.bincount(sell, supply[0], tokens)
        program.row_lower_ = shortfall.tolist()
        program.row_upper_ = shortfall.tolist() if self._is_even else [highspy.kHighsInf] * tokens
        program.a_matrix_.start_ = list(range(0, 2 * count + 1, 2))
        program.a_matrix_.index_ = np.column_stack([sell, buy]).ravel().tolist() * len(parts)
        program.a_matrix_.value_ = np.stack([supply[1:], -demand[1:]], axis=-1).ravel()

        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            solver.setOptionValue(name, value)
        solver.passModel(program)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.clip(np.array(solver.getSolution().col_value), 0, 1).reshape(parts.shape)


@compiled
def _reach(start: Indexes, pairs: Indexes, limit: Floats, totals: Floats, rates: Floats) -> tuple[Indexes, Floats]:
    ends, amounts = np.empty(len(pairs), np.int64), np.zeros(len(pairs))
    for n, pair in enumerate(pairs):
        ends[n] = end_of_limits(limit, start[pair], start[pair + 1], rates[n])
        if ends[n] > start[pair]:
            amounts[n] = totals[ends[n] - 1]
    return ends, amounts


@compiled
def _write(
    start: Indexes,
    pairs: Indexes,
    first: Indexes,
    last: Indexes,
    amounts: Floats,
    is_whole: NDArray[np.bool_],
    caps: Floats,
    sold: Floats,
    is_final: NDArray[np.bool_],
) -> None:
    """Fill each pair's orders before `first`, and share its amount among those from there to `last`, in order."""
    for n, pair in enumerate(pairs):
        rest = amounts[n]
        for position in range(start[pair], start[pair + 1]):
            is_final[position] = is_whole[n] or amounts[n] == 0 or not first[n] <= position < last[n]
            if position < first[n] or (is_whole[n] and position < last[n]):
                sold[position] = caps[position]
            else:
                sold[position] = min(caps[position], rest) if position < last[n] else 0.0
                rest -= sold[position]
