"""Finds the largest book whose close fits a gas limit, in few trials, because each trial builds a book."""

from collections.abc import Callable, Mapping

from clearbook_bench.chains.chain import Gas

_FIRST_TRIAL = 8
_GUESSES = 8


def most_that_fit(close: Callable[[int], Gas | None], known: Mapping[int, Gas | None], limit: int, ceiling: int) -> int:
    """An N up to `ceiling` that fits while N + 1 does not, or else `ceiling`. None stands for a close that fails."""
    trials = dict(known)
    while True:
        high = min((n for n, gas in trials.items() if not (gas and gas.fits)), default=ceiling + 1)
        low = max((n for n in trials if n < high), default=0)
        if high - low == 1 or low >= ceiling:
            return min(low, ceiling)
        points = {n: gas.before_refund for n, gas in trials.items() if gas}
        # A queue that fails outright, or whose gas is far from a line, is bisected.
        is_smooth = len(points) == len(trials) < len(known) + _GUESSES
        guess = _on_line(points, limit) if is_smooth else (low + high) // 2
        guess = max(low + 1, min(guess, high - 1, ceiling))
        trials[guess] = close(guess)


def _on_line(points: Mapping[int, int], limit: int) -> int:
    """Where the line through the two points nearest to the limit meets it."""
    if len(points) < 2:
        return 4 * max(points) if points else _FIRST_TRIAL
    first, second = sorted(points, key=lambda n: abs(points[n] - limit))[:2]
    slope = max(1.0, (points[second] - points[first]) / (second - first))
    return int(first + (limit - points[first]) / slope)
