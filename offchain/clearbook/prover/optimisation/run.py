"""A model from end to end: the equilibrium as a start, the solver, whole atoms, and the exact check."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from clearbook.errors import ClearbookError
from clearbook.orders.batch import Batch
from clearbook.prover.check import Clearing, Rules, Verdict
from clearbook.prover.optimisation.ascent import ascend
from clearbook.prover.optimisation.base_model import GAIN
from clearbook.prover.optimisation.centres import find_centres
from clearbook.prover.optimisation.convex import solve_convex
from clearbook.prover.optimisation.exact_fills import exact_fills
from clearbook.prover.optimisation.exact_prices import MOST_DIGITS, balanced_prices, exact_prices
from clearbook.prover.optimisation.market import Market, Point, split_into_markets
from clearbook.prover.optimisation.mip1 import build_mip1
from clearbook.prover.optimisation.mip2 import build_mip2
from clearbook.prover.optimisation.nlp import build_nlp
from clearbook.prover.optimisation.notes import MISSED_RULE_4, describe_bounds
from clearbook.prover.optimisation.objectives import ceiling, gap_scale, score
from clearbook.prover.optimisation.options import DEFAULT_SECONDS, MODELS, Options, objective_of
from clearbook.prover.optimisation.pattern import exact_equilibrium, sharpen, within_bounds
from clearbook.prover.optimisation.solvers import solve_linear, solve_nonlinear
from clearbook.prover.queues import prepare
from clearbook.prover.result import Infeasible, Optimum, Result, Settings
from clearbook.prover.search import search
from clearbook.prover.solutions.labels import rounded
from clearbook.prover.utility import lost_utility

_NOISE = 1e-6
"""In a market's unit, what the solvers' tolerances can add to a bound."""

_ROUNDING = 1e-5
"""What rounding may add to the gap of a solution that still counts as optimal."""


class _Checked(NamedTuple):
    """A solution of the whole batch that has passed the exact check, and how it does in one market."""

    clearing: Clearing
    verdict: Verdict
    point: Point
    score: float


class _Search(NamedTuple):
    status: str
    points: list[Point]
    """Readings of the solver's answer, each of which may round best."""
    bound: float


def optimise(batch: Batch, rules: Rules, settings: Settings, options: Options) -> Result:
    """The caller has asked `refuse_unfit`."""
    limit = DEFAULT_SECONDS if settings.time_limit is None else settings.time_limit
    started = time.monotonic()
    equilibrium = search(batch, rules, replace(settings, method="equilibrium", time_limit=limit))
    started += equilibrium.seconds["load"]
    options = replace(options, objective=objective_of(settings.method, options))
    return _Run(batch, rules, settings, options, equilibrium, started, started + limit).result()


class _Run:
    def __init__(
        self,
        batch: Batch,
        rules: Rules,
        settings: Settings,
        options: Options,
        equilibrium: Result,
        started: float,
        deadline: float,
    ) -> None:
        self._batch, self._rules, self._options, self._equilibrium = batch, rules, options, equilibrium
        self._method, self._model, self._objective = settings.method, MODELS[settings.method], str(options.objective)
        self._settings, self._started, self._deadline = settings, started, deadline
        self._seeks_rule_4 = options.zero_disregarded or (
            self._objective == "disregarded-utility" and not options.alpha
        )
        self._seconds: dict[str, float] = defaultdict(float, load=equilibrium.seconds["load"])
        self._centres = find_centres(batch, options, equilibrium.clearing, equilibrium.reference, settings)
        self._markets = split_into_markets(batch, rules, options, self._centres, equilibrium.clearing)
        nothing = np.zeros(len(batch), dtype=object)
        prices = self._with_baskets([rounded(price, MOST_DIGITS) for price in self._centres.prices])
        self._clearing = Clearing(prices, self._centres.ranks, nothing, nothing)
        self._seconds["prepare"] = time.monotonic() - started

    def result(self) -> Result:
        starts = [self._start(market) for market in self._markets]
        first = time.monotonic() - self._started if all(checked for _, checked in starts) else None
        statuses, points, is_lost = set(), [], self._objective == "disregarded-utility"
        sign = -1 if is_lost else 1
        value = bound = size = Fraction(0)
        for place, (market, (start, checked)) in enumerate(zip(self._markets, starts, strict=True)):
            now = time.monotonic()
            found = self._search(market, start, now + (self._deadline - now) / (len(starts) - place))
            best = self._best(market, found, checked)
            most = min(found.bound, ceiling(market, self._objective))
            value += Fraction(best.score) * market.unit
            bound += Fraction(most if most > best.score + _NOISE else best.score) * market.unit
            size += Fraction(self._gap_scale(market, best.point)) * market.unit
            statuses.add(found.status)
            points.append(best.point)

        gap = float((bound - value) / size) if size > 0 else float(bound > value)
        is_optimal = gap <= self._options.gap + _ROUNDING
        status = "optimal" if is_optimal else "time_limit" if "time_limit" in statuses else "feasible"
        notes = describe_bounds(self._batch, self._settings, self._options, self._centres, self._markets, points)
        figures = rounded(sign * value, 12), rounded(sign * bound, 12)
        surplus = tuple(map(math.floor, self._options.extensions.surplus(self._batch, self._clearing)))
        return self._finish(Optimum(status, self._objective, *figures, gap, first, notes, surplus))

    def _start(self, market: Market) -> tuple[Point | None, _Checked | None]:
        """A point for the solver to start from, and the solution to return if it finds none better."""
        if self._model.family == "convex":
            return None, None
        sold = self._equilibrium.clearing.sold
        prices = within_bounds(market, market.relative(self._centres.guesses))
        volumes = {offer: market.worth(offer.sell, sold[offer.index]) * prices[offer.sell] for offer in market.offers}
        with self._stage("lp"):
            start = self._sharpened(market, Point(prices, volumes))
        checked = self._checked(market, start or Point(prices, volumes))
        if checked and not start and self._options.zero_disregarded and checked.verdict.left_out:
            checked = None
        if checked:
            self._clearing = checked.clearing
        return start, checked

    def _search(self, market: Market, start: Point | None, deadline: float) -> _Search:
        (family, is_disjunctive), gap = self._model, self._options.gap
        is_plain = market.modelled and not (self._options.has_forced_fills or market.baskets)
        if start and is_plain and self._objective != "disregarded-utility":
            with self._stage("lp"):  # Half the time is kept for the solver, which alone can give a useful bound.
                start = ascend(market, self._objective, start, (time.monotonic() + deadline) / 2)
        if start and time.monotonic() >= deadline:
            return _Search("time_limit", [start], math.inf)
        first, gain = start or Point(np.ones(len(market.tokens)), {}), GAIN
        with self._stage("prices"):
            if family == "convex":
                base, answer = solve_convex(market, shift=float(self._rules.tolerance) / 64, deadline=deadline)
            elif family == "nlp":
                is_lost = self._objective == "disregarded-utility"
                size = self._gap_scale(market, first)
                gain /= max(size, _NOISE * ceiling(market, self._objective), _NOISE) if start else 1
                base = build_nlp(market, first, self._objective, gain)
                absolute_gap = gain * max(gap * size * is_lost, _NOISE) / 2
                answer = solve_nonlinear(
                    base.program, has_start=bool(start), gap=gap, absolute_gap=absolute_gap, deadline=deadline
                )
            else:
                base = (build_mip1 if family == "mip1" else build_mip2)(market, first, is_disjunctive=is_disjunctive)
                answer = solve_linear(base.program, has_start=bool(start), gap=gap, deadline=deadline)
        if answer.values is None:
            return _Search(answer.status, [start] if start else [], answer.bound / gain)
        point = base.point(answer.values)
        with self._stage("lp"):
            sharp = exact_equilibrium(market, point, deadline) if family == "convex" else self._sharpened(market, point)
        status = "time_limit" if family == "convex" and time.monotonic() >= deadline else answer.status
        return _Search(status, [sharp, point] if sharp else [point], answer.bound / gain)

    def _gap_scale(self, market: Market, point: Point) -> float:
        return gap_scale(market, self._objective, point, is_convex=self._model.family == "convex")

    def _sharpened(self, market: Market, point: Point) -> Point | None:
        is_lost = self._objective == "disregarded-utility" and not market.baskets
        return (exact_equilibrium(market, point) if is_lost else None) or sharpen(market, self._objective, point)

    def _best(self, market: Market, found: _Search, start: _Checked | None) -> _Checked:
        if best := self._choose([*(self._checked(market, point) for point in found.points), start]):
            self._clearing = self._merged(market, best.clearing)
            return best
        if found.status == "time_limit":
            raise ClearbookError(f"{self._method} found no solution within the time limit; give it longer")
        rule = "fills every order in the money by its minimum" if self._options.min_fills else "leaves nobody out"
        cure = "lower the minimum fills or allow" if self._options.min_fills else "allow"
        if found.status == "infeasible":
            raise Infeasible(
                f"the model is infeasible: within the bounds on prices, no solution {rule}; {cure} a larger move"
            )
        raise ClearbookError(f"{self._method} found no solution in whole atoms that {rule}; {cure} a larger move")

    def _choose(self, solutions: Iterable[_Checked | None]) -> _Checked | None:
        """The best candidate. Earlier ones have rounder prices, so a later one must score clearly better."""

        def faults(solution: _Checked) -> int:
            left_out = len(solution.verdict.left_out)
            # Short of an equilibrium, it is the disregarded utility that counts and not the number of orders.
            return left_out if self._options.zero_disregarded else self._seeks_rule_4 and left_out > 0

        best = None
        for each in filter(None, solutions):
            if not best or (faults(each), -each.score) < (faults(best), -best.score - _NOISE * abs(best.score)):
                best = each
        return best

    def _checked(self, market: Market, point: Point) -> _Checked | None:
        with self._stage("fills"):
            prices = list(self._clearing.prices)
            for token, price in zip(market.tokens, exact_prices(self._batch, self._rules, market, point), strict=True):
                prices[token] = price
            choices = [prices]
            if self._seeks_rule_4 or self._options.min_fills:
                # These may be on the wrong side of a limit that the point is on, so they are only another choice.
                longer = balanced_prices(self._batch, self._rules, market, prices, point)
                choices += [longer] * (longer != prices)
        # Where the bounds allow no equilibrium, filling for one only takes the fills away from the optimum.
        aims = [True] if self._options.zero_disregarded else [True, False] if self._seeks_rule_4 else [False]
        return self._choose(
            self._filled(market, point, self._with_baskets(each), aim) for each in choices for aim in aims
        )

    def _filled(self, market: Market, point: Point, prices: list[Decimal], for_rule_4: bool) -> _Checked | None:
        batch, rules, options = self._batch, self._rules, self._options
        with self._stage("fills"):
            if (fills := exact_fills(batch, rules, market, prices, point, for_rule_4=for_rule_4)) is None:
                return None
            sold, bought = np.zeros((2, len(batch)), dtype=object)
            for index, fill in fills.items():
                sold[index], bought[index] = fill
            clearing = self._merged(market, Clearing(prices, self._centres.ranks, sold, bought))
            relative = market.relative([Fraction(price) for price in prices])
            volumes = {each: market.worth(each.sell, sold[each.index]) * relative[each.sell] for each in market.offers}
        with self._stage("check"):
            verdict = options.extensions.check(batch, rules, clearing)
        if verdict.unsafe:
            return None
        own = [each for each in verdict.left_out if batch.sell[each.order] in market.tokens]
        exact = Point(relative, volumes)
        return _Checked(clearing, Verdict(None, own), exact, score(market, self._objective, exact))

    def _merged(self, market: Market, own: Clearing) -> Clearing:
        """The solution so far, with this market's part replaced."""
        rest, is_own = self._clearing, np.isin(self._batch.sell, market.tokens)
        prices = [(own if token in market.tokens else rest).prices[token] for token in range(len(rest.prices))]
        sold, bought = np.where(is_own, own.sold, rest.sold), np.where(is_own, own.bought, rest.bought)
        return Clearing(prices, rest.ranks, sold, bought)

    def _with_baskets(self, prices: list[Decimal]) -> list[Decimal]:
        extensions = self._options.extensions
        return [
            extensions.basket_price(n, prices) if n in extensions.baskets else each for n, each in enumerate(prices)
        ]

    def _finish(self, optimum: Optimum) -> Result:
        clearing, extensions = self._clearing, self._options.extensions
        with self._stage("check"), ThreadPoolExecutor(1) as pool:
            verdict = extensions.check(self._batch, self._rules, clearing)
            assert verdict.unsafe is None, "each market passed the check, and markets share nothing"
            batch = extensions.batch_at(self._batch, clearing.prices)
            lost = lost_utility(replace(prepare(batch, pool), ranks=self._centres.ranks), self._rules, clearing)
        if verdict.left_out and (self._options.zero_disregarded or self._model.family == "convex"):
            optimum = optimum._replace(notes=(*optimum.notes, MISSED_RULE_4))
        return Result(
            clearing=clearing,
            verdict=verdict,
            lost_utility=lost,
            reference=self._centres.anchors[0] if self._centres.anchors else None,
            methods=(self._method,),
            iterations=0,
            timed_out=optimum.status == "time_limit",
            seconds=dict(self._seconds),
            optimum=optimum,
        )

    @contextmanager
    def _stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds[name] += time.perf_counter() - started
