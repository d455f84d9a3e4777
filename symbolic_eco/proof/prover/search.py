"""Find a point that meets a question, or show that there is none."""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.effort import spend, within
from symbolic_eco.proof.prover.decide import BY_SIGNS, QUICK, Attempt, Effort
from symbolic_eco.proof.prover.question import Finding, Question, Values
from symbolic_eco.proof.prover.samples import admits, samples
from symbolic_eco.proof.prover.table import OutOfVariables
from symbolic_eco.proof.prover.translate import Translation

_NUDGES = [sp.Rational(text) for text in ("1/10", "1/2", "4/5", "5/4", "2", "10")]


class Searcher:
    """Answers questions about one set of symbols, and keeps the points that it has evaluated."""

    def __init__(self, symbols: Sequence[sp.Symbol]) -> None:
        self.symbols = symbols
        self._source = samples(symbols)
        self._constants = Point({})
        self._drawn = 0
        self._sampled: list[Point] = []
        self._seen: set[tuple[sp.Expr, ...]] = set()
        self._found: list[Point] = []

    def points(self, question: Question, count: int) -> Iterator[Point]:
        """Distinct sample points, moved onto the question's equations where those can be solved."""
        solved = question.solved
        for point in self._samples(count):
            if not solved:
                yield point
                continue
            spend(150 * len(solved))
            moved = {symbol: value.xreplace(point.values) for symbol, value in solved.items()}
            if all(admits(*item) for item in moved.items()):
                yield Point({**point.values, **moved}, point.thorough)
        yield from self._found

    def _samples(self, count: int) -> Iterator[Point]:
        yield from self._sampled[:count]
        for values in islice(self._source, max(count - self._drawn, 0)):
            self._drawn += 1
            if (key := tuple(values.values())) not in self._seen:
                self._seen.add(key)
                self._sampled.append(Point(values, thorough=not values))
                spend(10 * len(values))
                yield self._sampled[-1]

    def wander(self, holds: tuple[Boolean, ...], start: Values, steps: int) -> Iterator[Point]:
        """Points that meet the conditions, by a walk that never meets fewer of them. It suits a narrow region."""
        draw, solved = random.Random(0), Question(holds).solved
        free = [symbol for symbol in self.symbols if symbol not in solved]
        current, most = {symbol: start.get(symbol, sp.S.One) for symbol in self.symbols}, 0
        for fresh in islice(samples(self.symbols), steps if free else 0):
            spend(50 + 150 * len(solved))
            symbol = draw.choice(free)
            trial = {**current, symbol: draw.choice([fresh[symbol], current[symbol] * draw.choice(_NUDGES)])}
            trial |= {other: value.xreplace(trial) for other, value in solved.items()}
            if all(admits(*item) for item in trial.items()):
                point = Point(trial, thorough=False)
                if (met := sum(Question((condition,)).is_met_at(point) for condition in holds)) >= most:
                    current, most = trial, met
                    if met == len(holds):
                        yield point

    def sample(self, question: Question, count: int) -> Finding:
        point = next(filter(question.is_met_at, self.points(question, count)), None)
        return Finding() if point is None else Finding(True, dict(point.values))

    def find(self, question: Question, effort: Effort = QUICK, tries: int = 24, steps: float = math.inf) -> Finding:
        if self._is_ruled_out_by_numbers(question):
            return Finding(False, method=BY_SIGNS)
        found = self.sample(question, tries)
        return found if found.exists else self.decide(question, effort, steps)

    def _is_ruled_out_by_numbers(self, question: Question) -> bool:
        """A condition with no symbols needs only to be evaluated."""
        for conditions, wanted in ((question.holds, True), (question.fails, False)):
            for condition in conditions:
                with suppress(NoValue):
                    if not condition.free_symbols and self._constants.holds(condition, True) != wanted:
                        return True
        return False

    def decide(self, question: Question, effort: Effort, steps: float = math.inf) -> Finding:
        found = within(min(steps, effort.steps), lambda: self._attempt(question, effort), Finding())
        if found.exists:
            self._found.append(Point(found.point))
        return found

    def _attempt(self, question: Question, effort: Effort) -> Finding:
        capacity = 8 * (len(self.symbols) // 8 + 2)
        while True:
            try:
                return Attempt(question, Translation(self.symbols, capacity), effort).run()
            except OutOfVariables:
                capacity *= 2
            except ZeroDivisionError:
                return Finding()
