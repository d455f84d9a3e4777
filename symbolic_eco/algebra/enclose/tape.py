"""Expressions evaluated on many boxes at once, and boxes narrowed to where the expressions meet their bounds."""

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from flint import arb

from symbolic_eco.algebra.constants import Point
from symbolic_eco.algebra.effort import remembered, spend
from symbolic_eco.algebra.enclose.branch import Definitions
from symbolic_eco.algebra.enclose.intervals import Floats, Interval, Mask, around, between, columns
from symbolic_eco.algebra.solve.solution import CannotSolve

NOT_NEGATIVE, ZERO = between(0, np.inf), between(0, 0)
_MOST_TERMS_TO_DIVIDE = 6


def _erf(values: Floats) -> Floats:
    from scipy.special import erf  # slow to import, and seldom needed

    return erf(values)


_RISING: dict[str, Callable[[Floats], Floats]] = {"atan": np.arctan, "asinh": np.arcsinh, "erf": _erf}
_ON_TWO = {"add": Interval.__add__, "multiply": Interval.__mul__, "same": Interval.__and__}
FUNCTIONS = (sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.asinh, sp.erf, sp.Abs)


@remembered
def _constant(number: sp.Expr) -> Interval:
    return around(arb(Point({}).number(number)))


class Tape:
    """A list of operations, each on the results of earlier ones. A box is a row, with a column for each unknown."""

    def __init__(
        self, expressions: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], definitions: Definitions = ()
    ) -> None:
        self._definitions = dict(definitions)
        self._unknowns = len(unknowns)
        self._places: dict[sp.Expr, int] = {unknown: at for at, unknown in enumerate(unknowns)}
        self._steps: list[tuple[str, int, int]] = [("unknown", at, 0) for at in range(len(unknowns))]
        self._constants: dict[int, Interval] = {}
        self._guards: list[tuple[int, bool]] = []  # what must be away from zero, and whether above it
        self._dividing = False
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
        spend(len(self._steps) * (200 + len(boxes)) // 4)
        empty = np.zeros(len(boxes), bool)

        def keep(at: int, allowed: Interval) -> None:
            results[at] = results[at] & allowed
            np.logical_or(empty, results[at].low > results[at].high, out=empty)

        for at, bound in zip(self._outputs, bounds, strict=True):
            keep(at, bound)
        for at in reversed(range(self._unknowns, len(self._steps))):
            (operation, left, right), result = self._steps[at], results[at]
            if operation in _ON_TWO:
                for one, other in ((left, right), (right, left)):
                    if one not in self._constants:
                        keep(one, _operand(operation, result, results[other]))
            elif operation == "power":
                keep(left, _base(result, right, results[left]))
            elif operation in ("exp", "log"):
                keep(left, result.log() if operation == "exp" else result.exp())
        # Now that a divisor is known to keep to one side of zero, its quotient is bounded on the other.
        for at in range(self._unknowns, len(self._steps)) if self._guards else ():
            keep(at, self._result(at, results))
        return columns(results[: self._unknowns], len(boxes))[~empty]

    def _forward(self, boxes: Interval) -> list[Interval]:
        spend(len(self._steps) * (200 + len(boxes)) // 12)
        results = [boxes[:, at] for at in range(self._unknowns)]
        for at in range(self._unknowns, len(self._steps)):
            results.append(self._result(at, results))
        return results

    def _result(self, at: int, results: list[Interval]) -> Interval:
        operation, left, right = self._steps[at]
        if operation == "constant":
            return self._constants[at]
        if operation in _ON_TWO:
            return _ON_TWO[operation](results[left], results[right])
        if operation == "power":
            return results[left].power(right)
        if operation in _RISING:
            return results[left].rising(_RISING[operation])
        return abs(results[left]) if operation == "Abs" else getattr(results[left], operation)()

    def _step(self, operation: str, left: int, right: int = 0) -> int:
        self._steps.append((operation, left, right))
        return len(self._steps) - 1

    def _place(self, node: sp.Expr) -> int:
        if node not in self._places:
            spend(30)
            self._places[node] = self._record(node)
        return self._places[node]

    def _record(self, node: sp.Expr) -> int:
        if node in self._definitions:
            return self._place(self._definitions[node])
        if node.is_number:
            self._constants[len(self._steps)] = _constant(node)
            return self._step("constant", 0)
        if node.is_Add or node.is_Mul:
            total = self._chain(node)
            if not self._dividing:
                self._dividing = True
                for other in _divided_through(node):
                    total = self._step("same", total, self._place(other))
                self._dividing = False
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
        if isinstance(node, sp.log | sp.Abs) and not node.args[0].is_positive:
            self._guards.append((self._place(node.args[0]), isinstance(node, sp.log)))
        return self._step(type(node).__name__, self._place(node.args[0]))

    def _chain(self, node: sp.Expr) -> int:
        total, *rest = map(self._place, node.args)
        for part in rest:
            total = self._step("add" if node.is_Add else "multiply", total, part)
        return total


def _divided_through(node: sp.Expr) -> list[sp.Expr]:
    """Forms without infinity over infinity, or minus it: x/(1 + x) as 1/(1/x + 1), and x**2 - x as x**2*(1 - 1/x)."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(node)]
    has_sum = node.is_Add or any(base.is_Add and exponent.is_negative for base, exponent in powers)
    if len(node.args) > _MOST_TERMS_TO_DIVIDE or not has_sum:
        return []
    forms = []
    for unknown in sorted((symbol for symbol in node.free_symbols if symbol.is_positive), key=str):
        if sum(part.has(unknown) for part in node.args) < 2:
            continue
        factors = []
        for base, exponent in powers:
            degrees = [_degree(term, unknown) for term in base.args] if base.is_Add and exponent.is_Integer else [0]
            if max(degrees) > 0:
                top = unknown ** max(degrees)
                factors += [sp.Add(*(term / top for term in base.args)) ** exponent, top**exponent]
            else:
                factors.append(base**exponent)
        if (form := sp.Mul(*factors)) != node:
            forms.append(form)
    return forms


def _degree(term: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    exponent = term.as_powers_dict().get(unknown, sp.S.Zero)
    return exponent if sp.S(exponent).is_Rational else sp.S.Zero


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
