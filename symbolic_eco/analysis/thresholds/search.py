"""The thresholds of the equilibria with one set of species. Each event is solved, ruled out, or left open."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import within
from symbolic_eco.algebra.hurwitz import position
from symbolic_eco.algebra.polynomials import TooLarge
from symbolic_eco.algebra.signs import is_undefined, size
from symbolic_eco.algebra.solve import TOO_LARGE, Gap, Solution
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.solve.defining import cannot_be_solved, defining_equations
from symbolic_eco.algebra.zeros import is_numeric, solve_or_enclose
from symbolic_eco.analysis.reasoning import known_sign, possible, simplified
from symbolic_eco.analysis.results.thresholds import Threshold
from symbolic_eco.analysis.supports import Candidate, solver_for
from symbolic_eco.analysis.thresholds.events import Event, beside_a_lasting_zero, events_of
from symbolic_eco.analysis.thresholds.kinds import Values, is_zero_at, kind_at, kind_at_kink
from symbolic_eco.analysis.thresholds.pieces import Piece, smooth_pieces
from symbolic_eco.model.model import Model

_SAME_POINT = 1e-12


@dataclass(frozen=True)
class Worth:
    """The most work, and the most symbols, that one threshold's formula is worth. Past them, its equations serve."""

    steps: int
    symbols: int


@dataclass(frozen=True)
class Found:
    """A threshold, and where it is. One that ``may_repeat`` is left out if another has the same value."""

    threshold: Threshold
    piece: Piece
    event: Event
    values: Values
    may_repeat: bool = False


def search(whole: Piece, worth: Worth) -> Iterator[Found | Gap]:
    kinks: list[Found] = []
    for piece in smooth_pieces(whole):
        if not any(map(is_undefined, piece.equations)) and solver_for(piece.model).may_have_equilibrium(piece.support):
            waiting = list(events_of(piece))
            while waiting:
                for result in _Solving(whole.model, piece, waiting.pop(0)).results(worth):
                    if isinstance(result, Event):
                        waiting += [result] * (result not in waiting)
                    elif isinstance(result, Found) and result.event.kind == "kink" and result.values:
                        kinks.append(result)
                    else:
                        yield result
    while kinks:
        meeting = [other for other in kinks if _is_same_point(kinks[0].values, other.values)]
        kinks = [other for other in kinks if not any(other is met for met in meeting)]
        if kind := kind_at_kink([(met.piece, met.event, met.values) for met in meeting]):
            valid_if = simplified(whole.model, sp.Or(*(met.threshold.valid_if for met in meeting)))
            yield replace(meeting[0], threshold=replace(meeting[0].threshold, kind=kind, valid_if=valid_if))


def is_same_value(first: sp.Expr, second: sp.Expr) -> bool:
    if first.is_number and second.is_number:
        return abs(float(first) - float(second)) <= _SAME_POINT * abs(float(first))
    return first == second or bool(is_zero_at(first - second, {}))


def _is_same_point(first: Values, second: Values) -> bool:
    return all(is_same_value(value, second[key]) for key, value in first.items())


class _Solving:
    """One event on one piece."""

    def __init__(self, model: Model, piece: Piece, event: Event) -> None:
        self.model, self.piece, self.event = model, piece, event
        parameter, solver = piece.parameter, solver_for(piece.model)
        varied = sp.Dummy(parameter.name, **{"positive" if parameter.is_positive else "real": True})
        self.unknowns = {**{model.states[at]: solver.unknowns[at] for at in piece.support}, parameter: varied}
        self.system = [e for e in (*piece.equations, *event.given, event.test) if e != 0]

    def results(self, worth: Worth) -> Sequence[Found | Gap | Event]:
        event, unknowns = self.event, list(self.unknowns.values())
        if event.test == 0 and event.polynomial and event.test == event.polynomial[-1]:
            return beside_a_lasting_zero(event, self.piece)
        system = [equation.xreplace(self.unknowns) for equation in self.system]
        needs = [need.at(self.unknowns) for need in event.needs]
        if cannot_be_solved(system, unknowns, needs):
            return []

        def solved(longest: float) -> list[Found | Gap | Event] | None:
            """None if a formula is longer than that, or is missing."""
            results: list[Found | Gap | Event] = []
            try:
                for found in solve_or_enclose(system, unknowns, needs):
                    if longest < math.inf and (isinstance(found, Gap) or size(found.values[unknowns[-1]]) > longest):
                        return None
                    results += [found] if isinstance(found, Gap) else self._examine(found)
            except TooLarge:
                return None
            sizes = (size(one.threshold.valid_if) for one in results if isinstance(one, Found))
            return results if max(sizes, default=0) <= 2 * longest else None

        if is_numeric(system, unknowns):
            return [TOO_LARGE] if (numbers := solved(math.inf)) is None else numbers
        formulas = within(worth.steps, partial(solved, worth.symbols), None)
        return [self._by_equations()] if formulas is None else formulas

    def _examine(self, solution: Solution) -> Iterator[Found | Gap | Event]:
        piece, event = self.piece, self.event
        own = {unknown: name for name, unknown in self.unknowns.items()}
        values = {name: solution.values[unknown] for name, unknown in self.unknowns.items()}
        if (condition := self._exists_if(solution, values)) is sp.false:
            return
        if values[piece.parameter].has(*solution.free):
            yield from self._over_a_range(solution, values)
            return
        kind: str | None = "branch point" if event.kind == "fold" else event.kind
        if event.kind in ("Hopf", "Neimark-Sacker") and any(is_zero_at(part, values) for part in event.simple):
            # Two pairs may cross together, as in a symmetric model; or two real eigenvalues may mirror each other.
            polynomial = [substituted(c / event.polynomial[0], values) for c in event.polynomial]
            where = position(polynomial, False, lambda entry: known_sign(self.model, entry, condition))
            if where != "boundary":
                yield from [Gap("several eigenvalues may reach the edge together")] * (where is None)
                return
        if not solution.free:
            kind = kind_at(piece, event, values)
        elif condition.free_symbols <= set(solution.free) and possible(self.model, condition):
            condition = sp.true
        if kind is not None:
            threshold = self._threshold(values[piece.parameter], kind, condition.xreplace(own))
            # Where the equilibrium itself is degenerate, another event has this value too.
            is_degenerate = (
                event.kind not in ("fold", "kink") and not solution.free and is_zero_at(piece.turning, values)
            )
            is_extra = bool(event.kind == "boundary" or is_degenerate or (solution.free and not event.invader))
            yield Found(threshold, piece, event, {} if solution.free else values, is_extra)

    def _over_a_range(self, solution: Solution, values: Values) -> Iterator[Found | Gap | Event]:
        """The test is zero over a range of the parameter: at a moving place on a continuum, or all along a branch."""
        piece, event = self.piece, self.event
        if event.kind == "boundary":
            return
        if self._cuts_a_continuum(values):
            yield self._by_equations()
        elif event.kind == "kink":
            yield Gap("an equilibrium stays on a kink for a whole range of the parameter")
        elif event.test == event.polynomial[-1]:
            yield from beside_a_lasting_zero(event, piece)
        elif len(event.polynomial) > (2 if event.kind == "flip" else 3 if piece.model.discrete else 4):
            yield Gap("an eigenvalue stays on the edge of stability for a whole range of the parameter")

    def _cuts_a_continuum(self, values: Values) -> bool:
        equilibria = solver_for(self.piece.model).solve(self.piece.support)
        if not any(isinstance(found, Candidate) and found.equilibrium.free for found in equilibria):
            return False
        slopes = self.piece.slopes(*self.event.given, self.event.test).applyfunc(lambda e: substituted(e, values))

        def rank(matrix: sp.Matrix) -> int:
            return matrix.rank(iszerofunc=lambda entry: is_zero_at(entry, {}))

        return is_undefined(slopes) or rank(slopes) > rank(slopes[:-1, :])

    def _exists_if(self, solution: Solution, values: Values) -> Boolean:
        if (condition := solution.condition()) is sp.false:
            return condition
        inside = solver_for(self.model).allows({**self.piece.zeros, **values}, self._on_parameter())
        return simplified(self.model, condition & inside)

    def _on_parameter(self) -> Boolean:
        """What is assumed about the parameter, beyond being positive."""
        model, parameter = self.model, self.piece.parameter
        assumed = [a for a in model.assumptions if a.has(parameter) and not isinstance(a, sp.Eq)]
        if parameter.is_positive or not (parameter.is_nonnegative or parameter.is_nonpositive):
            return sp.And(*assumed)
        relation = sp.Ge if parameter.is_nonnegative else sp.Lt if parameter.is_negative else sp.Le
        return sp.And(*assumed, relation(parameter, 0, evaluate=False))

    def _by_equations(self) -> Found:
        own = {unknown: name for name, unknown in self.unknowns.items()}
        system = [equation.xreplace(self.unknowns) for equation in self.system]
        value, equations = defining_equations(system, list(own), self.unknowns[self.piece.parameter])
        needs = [need.at(self.unknowns).plain_condition().xreplace(own) for need in self.event.needs]
        limits = [self.model.holds_if, *self.model.domain.limits]
        condition = sp.And(*needs, *(limit.xreplace(self.piece.zeros) for limit in limits))
        threshold = self._threshold(value.xreplace(own), self.event.kind, condition)
        threshold = replace(threshold, equations=tuple(e.xreplace(own) for e in equations), is_explicit=False)
        return Found(threshold, self.piece, self.event, {})

    def _threshold(self, value: sp.Expr, kind: str, condition: Boolean) -> Threshold:
        piece = self.piece
        return Threshold(self.model, piece.parameter, value, kind, piece.present, self.event.invader, condition)
