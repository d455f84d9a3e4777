"""Expressions evaluated on many boxes at once, and boxes narrowed to where the expressions meet their bounds."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import arb

from symbolic_eco.algebra.constants import Point
from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.enclose.intervals import Floats, Interval, Mask, around, between, columns
from symbolic_eco.algebra.solve.solution import CannotSolve

NOT_NEGATIVE, ZERO = between(0, np.inf), between(0, 0)
_MOST_TERMS_TO_DIVIDE = 4


def _erf(values: Floats) -> Floats:
    from scipy.special import erf  # slow to import, and seldom needed

    return erf(values)


_RISING: dict[str, Callable[[Floats], Floats]] = {"atan": np.arctan, "asinh": np.arcsinh, "erf": _erf}
FUNCTIONS = (sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.asinh, sp.erf)


@lru_cache(maxsize=1024)
def _constant(number: sp.Expr) -> Interval:
    return around(arb(Point({}).number(number)))


class Tape:
    """A list of operations, each on the results of earlier ones. A box is a row, with a column for each unknown."""

    def __init__(self, expressions: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self._unknowns = len(unknowns)
        self._places: dict[sp.Expr, int] = {unknown: at for at, unknown in enumerate(unknowns)}
        self._steps: list[tuple[str, int, int]] = [("unknown", at, 0) for at in range(len(unknowns))]
        self._constants: dict[int, Interval] = {}
        self._guards: list[tuple[int, bool]] = []  # what must be away from zero, and whether above it
        self._outputs = [self._place(expression) for expression in expressions]

    def __len__(self) -> int:
        return len(self._steps)

    def values(self, boxes: Interval) -> tuple[Interval, Mask]:
        """The expressions' ranges where they are defined, and the boxes throughout which all of them are smooth."""
        results = self._forward(boxes)
        smooth = np.ones(len(boxes), bool)
        for at, above in self._guards:
            smooth &= results[at].low > 0 if above else ~results[at].has_zero()
        return columns([results[at] for at in self._outputs], len(boxes)), smooth

    def narrowed(self, boxes: Interval, bounds: Sequence[Interval]) -> Interval:
        """The boxes without parts in which an expression is undefined or out of bounds; empty ones are dropped."""
        results = self._forward(boxes)
        empty = np.zeros(len(boxes), bool)

        def keep(at: int, allowed: Interval) -> None:
            results[at] = results[at] & allowed
            np.logical_or(empty, results[at].low > results[at].high, out=empty)

        for at, bound in zip(self._outputs, bounds, strict=True):
            keep(at, bound)
        for at in reversed(range(self._unknowns, len(self._steps))):
            (operation, left, right), result = self._steps[at], results[at]
            if operation in ("add", "multiply", "same"):
                for one, other in ((left, right), (right, left)):
                    if one not in self._constants:
                        keep(one, _operand(operation, result, results[other]))
            elif operation == "power":
                keep(left, _base(result, right, results[left]))
            elif operation in ("exp", "log"):
                keep(left, result.log() if operation == "exp" else result.exp())
        return columns(results[: self._unknowns], len(boxes))[~empty]

    def _forward(self, boxes: Interval) -> list[Interval]:
        results: list[Interval] = []
        for at, (operation, left, right) in enumerate(self._steps):
            if operation == "unknown":
                result = boxes[:, left]
            elif operation == "constant":
                result = self._constants[at]
            elif operation == "add":
                result = results[left] + results[right]
            elif operation == "multiply":
                result = results[left] * results[right]
            elif operation == "same":
                result = results[left] & results[right]
            elif operation == "power":
                result = results[left].power(right)
            elif operation in _RISING:
                result = results[left].rising(_RISING[operation])
            else:
                result = getattr(results[left], operation)()
            results.append(result)
        return results

    def _step(self, operation: str, left: int, right: int = 0) -> int:
        self._steps.append((operation, left, right))
        return len(self._steps) - 1

    def _place(self, node: sp.Expr) -> int:
        if node not in self._places:
            spend(30)
            self._places[node] = self._record(node)
        return self._places[node]

    def _record(self, node: sp.Expr) -> int:
        if node.is_number:
            self._constants[len(self._steps)] = _constant(node)
            return self._step("constant", 0)
        if node.is_Add or node.is_Mul:
            total = self._chain(node)
            for other in _divided_through(node):
                total = self._step("same", total, self._chain(other))
            return total
        if node.is_Pow and node.exp.is_Integer:
            if node.exp < 0 and not node.base.is_positive:
                self._guards.append((self._place(node.base), False))
            return self._step("power", self._place(node.base), int(node.exp))
        if node.is_Pow:
            logarithm = self._place(sp.log(node.base, evaluate=False))
            return self._step("exp", self._step("multiply", self._place(node.exp), logarithm))
        if not isinstance(node, FUNCTIONS):
            raise CannotSolve(f"{node.func.__name__} cannot be bounded numerically")
        if isinstance(node, sp.log) and not node.args[0].is_positive:
            self._guards.append((self._place(node.args[0]), True))
        return self._step(type(node).__name__, self._place(node.args[0]))

    def _chain(self, node: sp.Expr) -> int:
        total, *rest = map(self._place, node.args)
        for part in rest:
            total = self._step("add" if node.is_Add else "multiply", total, part)
        return total


def _divided_through(node: sp.Expr) -> list[sp.Expr]:
    """x/(1 + x) as 1/(1/x + 1), which stays bounded as x grows: one form for each term of a divisor."""
    divisors = [f for f in node.args if node.is_Mul and f.is_Pow and f.base.is_Add and f.exp.is_negative]
    shared = [f for f in divisors if any(g.has(*f.free_symbols) for g in node.args if g is not f)]
    if not shared:
        return []
    forms = []
    for unknown in sorted((s for s in shared[0].free_symbols if s.is_positive), key=str)[:_MOST_TERMS_TO_DIVIDE]:
        factors = []
        for base, exponent in (factor.as_base_exp() for factor in node.args):
            terms = sp.Add.make_args(base)
            degree = (
                max(term.as_coeff_exponent(unknown)[1] for term in terms)
                if base.is_Add and all(term.as_coeff_exponent(unknown)[1].is_Rational for term in terms)
                else 0
            )
            if degree and exponent.is_Rational:
                factors += [
                    sp.Add(*(term / unknown**degree for term in terms)) ** exponent,
                    unknown ** (degree * exponent),
                ]
            else:
                factors.append(base**exponent)
        if (form := sp.Mul(*factors)) != node:
            forms.append(form if form.is_Mul else sp.Mul(1, form, evaluate=False))
    return forms


def _operand(operation: str, result: Interval, other: Interval) -> Interval:
    if operation == "multiply":
        return between(-np.inf, np.inf).where(result.has_zero() & other.has_zero(), result * other.reciprocal())
    return result - other if operation == "add" else result


def _base(result: Interval, exponent: int, base: Interval) -> Interval:
    """The part of ``base`` whose power can lie in ``result``."""
    size = (abs(result).log() * _constant(sp.Rational(1, exponent))).exp()
    sign = result if exponent % 2 else base
    above, below = sign.low > -size.low * (1 - exponent % 2), sign.high < size.low * (1 - exponent % 2)
    return Interval(np.where(above, size.low, -size.high), np.where(below, -size.low, size.high))
