"""The one question that proofs, counterexamples and simplified conditions all come down to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import NotReal, NoValue, Point
from symbolic_eco.algebra.effort import remembered, spend
from symbolic_eco.algebra.polynomials import Ring, TooLarge, coefficients_in
from symbolic_eco.algebra.symbols import natural_key
from symbolic_eco.proof.prover.samples import admits

Values = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Question:
    """Is there a point where all of ``holds`` are true and none of ``fails`` is?

    A comparison is not true where it is not defined. At the point, the conditions in ``finite`` must meet no pole,
    those in ``real`` must be defined altogether, and those in ``unreal`` must hold something that is not real.
    """

    holds: tuple[Boolean, ...]
    fails: tuple[Boolean, ...] = ()
    finite: tuple[Boolean, ...] = ()
    real: tuple[Boolean, ...] = ()
    unreal: tuple[Boolean, ...] = ()

    def is_met_at(self, point: Point) -> bool:
        spend(10)
        try:
            if not all(point.holds(c, True) for c in self.holds) or any(point.holds(c, True) for c in self.fails):
                return False
            for condition in self.real:
                point.holds(condition)
        except NoValue:
            return False
        return not any(map(point.meets_pole, self.finite)) and all(_is_unreal(c, point) for c in self.unreal)

    def is_met_by(self, values: Values, thorough: bool = True) -> bool:
        return all(admits(*item) for item in values.items()) and self.is_met_at(Point(values, thorough))

    @property
    def solved(self) -> Values:
        """Symbols that the equations among ``holds`` give in terms of the others."""
        return _solved(tuple(condition for condition in self.holds if isinstance(condition, sp.Eq)))


@dataclass(frozen=True)
class Finding:
    """``exists`` is True with a ``point``, False with the ``method`` that showed it, or None."""

    exists: bool | None = None
    point: Values = field(default_factory=dict)
    method: str = ""


def symbols_of(conditions: Iterable[sp.Basic]) -> list[sp.Symbol]:
    found = {symbol for condition in conditions for symbol in condition.free_symbols if isinstance(symbol, sp.Symbol)}
    return sorted(found, key=lambda symbol: (natural_key(symbol.name), sp.default_sort_key(symbol)))


def _is_unreal(condition: Boolean, point: Point) -> bool:
    try:
        point.holds(condition)
    except NoValue as error:
        return isinstance(error, NotReal)
    return False


@remembered
def _solved(equations: Sequence[sp.Eq]) -> Values:
    solved: Values = {}
    for equation in equations:
        try:
            ring = Ring([difference := (equation.lhs - equation.rhs).xreplace(solved)])
            numerator = ring.fraction(difference)[0]
        except (TooLarge, ZeroDivisionError):
            continue
        if not all(generator.is_Symbol for generator in ring.generators):
            continue
        for at in reversed(ring.used(numerator)):
            rest, *multiples = coefficients_in(numerator, at)
            if len(multiples) == 1 and ring.sign(multiples[0]):
                step = {ring.generators[at]: ring.factored(-rest, multiples[0])}
                solved = {symbol: value.xreplace(step) for symbol, value in solved.items()} | step
                break
    return solved
