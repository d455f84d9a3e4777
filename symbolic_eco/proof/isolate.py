"""Rewrite a condition so that one symbol stands alone in each inequality."""

import itertools
from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.polynomials import Polynomial, Ring, coefficients_in
from symbolic_eco.algebra.signs import positive, tidy
from symbolic_eco.algebra.solve import Solution, solve_positive
from symbolic_eco.algebra.solve.univariate import real_roots
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.errors import AnalysisError
from symbolic_eco.proof.conditions import BRIEFLY, satisfiable, simplify_condition

_STEPS_A_QUESTION = 2 * BRIEFLY
_MAX_CASES = 256


def isolate(condition: Boolean, symbol: sp.Symbol, assumptions: Sequence[Boolean]) -> Boolean:
    """An equivalent condition, as alternatives that each bound ``symbol`` by expressions of the other symbols."""
    return _Isolator(symbol, assumptions).solve(condition)


class _Isolator:
    def __init__(self, symbol: sp.Symbol, assumptions: Sequence[Boolean]) -> None:
        self.symbol, self.assumptions = symbol, list(assumptions)

    def impossible(self, *conditions: Boolean) -> bool:
        return satisfiable(sp.And(*conditions), self.assumptions, None, steps=_STEPS_A_QUESTION) is False

    def solve(self, condition: Boolean) -> Boolean:
        cases = self._cases(self._rewritten(sp.to_nnf(condition, simplify=False)))
        kept = [self._without_redundant(case) for case in cases]
        for case in list(kept):
            if any(other is not case and self.impossible(case, ~other) for other in kept):
                kept = [other for other in kept if other is not case]
        return sp.Or(*dict.fromkeys(kept)) if kept else sp.false

    def _cases(self, condition: Boolean) -> list[Boolean]:
        """The disjunctive normal form, without the cases that cannot happen."""
        if isinstance(condition, sp.Or):
            return [case for part in condition.args for case in self._cases(part)]
        if not isinstance(condition, sp.And):
            return [] if self.impossible(condition) else [condition]
        cases = [sp.true]
        for part in condition.args:
            cases = [a & b for a, b in itertools.product(cases, self._cases(part)) if not self.impossible(a, b)]
            if len(cases) > _MAX_CASES:
                raise AnalysisError(
                    f"Solved for {self.symbol}, the condition has over {_MAX_CASES} cases. Assume more."
                )
        return cases

    def _without_redundant(self, case: Boolean) -> Boolean:
        parts = list(conjuncts(case))
        for part in [part for part in parts if part.has(self.symbol)]:
            if self.impossible(*(other for other in parts if other is not part), ~part):
                parts.remove(part)
        # What does not hold the symbol stays even if a bound implies it: it keeps the bound's denominator from zero.
        rest = sp.And(*(part for part in parts if not part.has(self.symbol)))
        rest = simplify_condition(rest, self.assumptions, None, steps=_STEPS_A_QUESTION)
        return sp.And(rest, *(part for part in parts if part.has(self.symbol)))

    def _rewritten(self, condition: Boolean, squared: bool = False) -> Boolean:
        if not condition.has(self.symbol):
            return condition
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*(self._rewritten(part, squared) for part in condition.args))
        if not isinstance(condition, sp.Rel):
            raise self._cannot(condition)
        difference = condition.lhs - condition.rhs
        roots = [p for p in difference.atoms(sp.Pow) if p.has(self.symbol) and p.exp.is_Rational and p.exp.q == 2]
        if roots and not squared:
            above, below = (positive(side * difference, square_roots=False) for side in (1, -1))
            real = sp.And(*(positive(root.base, strict=bool(root.exp < 0)) for root in roots))
            return self._rewritten(sp.to_nnf(real & _relation(condition, above, ~above & ~below, below), False), True)
        return _relation(condition, *self._signs(difference))

    def _signs(self, expression: sp.Expr) -> tuple[Boolean, Boolean, Boolean]:
        """The conditions that the expression is positive, zero and negative."""
        ring = Ring([expression], [self.symbol])
        content, factors = ring.factorisation(*ring.fraction(expression))
        above, zero, below = (sp.true if test else sp.false for test in (content > 0, content == 0, content < 0))
        defined = sp.true
        for factor, exponent in factors:
            up, level, down = self._factor_signs(ring, factor)
            if exponent % 2 == 0:
                up, down = up | down, sp.false
            above, below = (above & up) | (below & down), (above & down) | (below & up)
            zero, defined = (zero | level, defined) if exponent > 0 else (zero, defined & (up | down))
        return above, zero & defined, below

    def _factor_signs(self, ring: Ring, factor: Polynomial) -> tuple[Boolean, Boolean, Boolean]:
        expression = ring.expression(factor)
        up, down = positive(expression), positive(-expression)
        if self.impossible(~up):
            return sp.true, sp.false, sp.false
        if self.impossible(~down):
            return sp.false, sp.false, sp.true
        if not expression.has(self.symbol):
            return up, sp.Eq(expression, 0), down
        if any(ring.generators[at].has(self.symbol) for at in ring.used(factor) if at > 0):
            return self._monotone_signs(expression)
        coefficients = [ring.factored(coefficient) for coefficient in coefficients_in(factor, 0)]
        if len(coefficients) > 3 and not all(c.is_Rational for c in coefficients):
            return self._monotone_signs(expression)
        return self._polynomial_signs(coefficients)

    def _polynomial_signs(self, coefficients: list[sp.Expr]) -> tuple[Boolean, Boolean, Boolean]:
        x, leading = self.symbol, coefficients[-1]
        options = []
        for sign in (side for side in (1, -1) if not self.impossible(positive(side * leading))):
            if len(coefficients) == 3:
                options.append((positive(sign * leading), _quadratic_signs(x, sign, *coefficients)))
            else:
                options.append(
                    (positive(sign * leading), _between(x, [r for r, _ in real_roots(coefficients, False)], sign))
                )
        if not self.impossible(sp.Eq(leading, 0)):
            lower = sp.Add(*(c * x**power for power, c in enumerate(coefficients[:-1])))
            options.append((sp.Eq(leading, 0), self._signs(lower)))
        above, zero, below = (sp.Or(*(case & signs[at] for case, signs in options)) for at in range(3))
        return above, zero, below

    def _monotone_signs(self, expression: sp.Expr) -> tuple[Boolean, Boolean, Boolean]:
        """For a positive symbol that the expression rises or falls with throughout, and crosses zero once."""
        x, slope = self.symbol, derivative(expression, self.symbol)
        direction = next((side for side in (1, -1) if self.impossible(~positive(side * slope))), None)
        found = list(solve_positive([expression], [x])) if direction and x.is_positive else []
        if direction is None or len(found) != 1 or not isinstance(found[0], Solution):
            raise self._cannot(expression)
        exists = found[0].condition()
        # Where it never crosses zero it has one sign, so any value of the symbol shows which.
        sample = expression.xreplace({x: sp.S.One})
        above, zero, below = _between(x, [found[0].values[x]], direction)
        return (
            (exists & above) | (~exists & positive(sample)),
            exists & zero,
            (exists & below) | (~exists & positive(-sample)),
        )

    def _cannot(self, what: sp.Basic) -> AnalysisError:
        return AnalysisError(f"{what} has no closed solution for {self.symbol}. Give the other parameters values.")


def _relation(test: sp.Rel, above: Boolean, zero: Boolean, below: Boolean) -> Boolean:
    wanted = {">": [above], ">=": [above, zero], "<": [below], "<=": [below, zero], "==": [zero], "!=": [above, below]}
    return sp.Or(*wanted[test.rel_op])


def _between(x: sp.Symbol, roots: Sequence[sp.Expr], leading: int) -> tuple[Boolean, Boolean, Boolean]:
    """The signs of something that changes sign at each of these rising roots, and has sign ``leading`` above them."""
    regions: dict[int, list[Boolean]] = {1: [], -1: []}
    for at in range(len(roots) + 1):
        bounds = [*(x > root for root in roots[:at][-1:]), *(x < root for root in roots[at:][:1])]
        regions[leading * (-1) ** (len(roots) - at)].append(sp.And(*bounds))
    return sp.Or(*regions[1]), sp.Or(*(sp.Eq(x, root) for root in roots)), sp.Or(*regions[-1])


def _quadratic_signs(
    x: sp.Symbol, leading: int, c: sp.Expr, b: sp.Expr, a: sp.Expr
) -> tuple[Boolean, Boolean, Boolean]:
    discriminant = tidy(b**2 - 4 * a * c)
    no_roots, none = positive(-discriminant), _between(x, [], leading)
    if no_roots is sp.true:
        return none
    two = _between(x, [tidy((-b + side * leading * sp.sqrt(discriminant)) / (2 * a)) for side in (-1, 1)], leading)
    above, zero, below = (
        (no_roots & without) | (~no_roots & within) for without, within in zip(none, two, strict=True)
    )
    return above, zero, below
