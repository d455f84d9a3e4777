"""Solve polynomial systems by splitting them into triangular ones.

Each equation is factored, and each factor is a case. An unknown that occurs linearly is eliminated first; otherwise
Euclid's algorithm removes one unknown from all equations but one. The case in which a leading coefficient vanishes is
always kept, and the case in which it does not is remembered, so no solution is lost and none is added.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from symbolic_eco.algebra.polynomials import (
    Polynomial,
    Ratio,
    coefficients_in,
    lowest_terms,
    pseudo_remainder,
    substituted,
    times,
)
from symbolic_eco.algebra.signs import size, tidy
from symbolic_eco.algebra.solve.equations import EquationRing
from symbolic_eco.algebra.solve.solution import Requirement, Solution
from symbolic_eco.algebra.solve.univariate import real_roots


@dataclass(frozen=True)
class _Chain:
    """A triangular system. Each root's polynomial, and each value, holds only earlier roots and free unknowns."""

    values: Mapping[int, Ratio]
    roots: tuple[tuple[int, Polynomial], ...] = ()
    nonzero: tuple[Polynomial, ...] = ()  # what remains to be checked once the roots are numbers


def solve_polynomials(ring: EquationRing, equations: Sequence[Polynomial]) -> Iterator[Solution]:
    """Every solution in which the unknowns can be positive."""
    for chain in _Splitter(ring).chains(list(equations), [], None):
        yield from _solutions(ring, chain)


class _Splitter:
    def __init__(self, ring: EquationRing) -> None:
        self.ring = ring

    def chains(self, equations: list[Polynomial], nonzero: list[Polynomial], focus: int | None) -> Iterator[_Chain]:
        """``nonzero`` holds irreducible polynomials. ``focus`` is the unknown that Euclid's algorithm is removing."""
        cases: list[list[Polynomial]] = []
        for equation in map(self.ring.cleaned, equations):
            if not equation.is_zero():
                factors = [factor for factor in self.ring.vanishing_factors(equation) if factor not in nonzero]
                if not factors:
                    return
                if factors not in cases:
                    cases.append(factors)
        several = min((factors for factors in cases if len(factors) > 1), key=len, default=None)
        if several is not None:
            rest = [self._product(factors) for factors in cases if factors is not several]
            for at, factor in enumerate(several):
                yield from self.chains([factor, *rest], nonzero + several[:at], focus)
        elif cases:
            yield from self._eliminate([factors[0] for factors in cases], nonzero, focus)
        else:
            yield _Chain({})

    def _product(self, factors: list[Polynomial]) -> Polynomial:
        return reduce(times, factors, self.ring.one)

    def _eliminate(self, equations: list[Polynomial], nonzero: list[Polynomial], focus: int | None) -> Iterator[_Chain]:
        pivot, at = self._choose(equations, nonzero, focus)
        others = [equation for equation in equations if equation is not pivot]
        *lower, leading = coefficients_in(pivot, at)
        doubtful = [factor for factor in self.ring.vanishing_factors(leading) if factor not in nonzero]
        if doubtful:
            remainder = pivot - leading * self.ring.context.gen(at) ** len(lower)
            yield from self.chains([self._product(doubtful), remainder, *others], nonzero, at)
        nonzero = nonzero + doubtful
        if len(lower) == 1:
            yield from self._substitute(at, (-lower[0], leading), others, nonzero)
        elif any(other.degrees()[at] > 0 for other in others):
            remainders = [pseudo_remainder(other, pivot, at)[0] for other in others]
            yield from self.chains([pivot, *remainders], nonzero, at)
        else:
            waiting = [factor for factor in nonzero if factor.degrees()[at] > 0]
            for chain in self.chains(others, [factor for factor in nonzero if factor not in waiting], None):
                yield from self._add_root(chain, at, pivot, waiting)

    def _choose(
        self, equations: list[Polynomial], nonzero: list[Polynomial], focus: int | None
    ) -> tuple[Polynomial, int]:
        """The equation and unknown to eliminate next."""
        held = [(equation, self.ring.variables_of(equation)) for equation in equations]
        # An unknown with an equation to itself goes last: the others are then written in terms of that root.
        pinned = {variables[0] for e, variables in held if len(variables) == 1 and e.degrees()[variables[0]] > 1}
        pairs = [(e, at) for e, variables in held for at in variables if len(variables) == 1 or at not in pinned]

        def cost(pair: tuple[Polynomial, int]) -> tuple[int, ...]:
            equation, at = pair
            leading = equation.derivative(at)
            is_safe = self.ring.cannot_vanish(leading) or leading in nonzero or -leading in nonzero
            varies = bool(self.ring.variables_of(leading))
            return varies, not is_safe, len(self.ring.variables_of(equation)), len(equation)

        if linear := [(equation, at) for equation, at in pairs if equation.degrees()[at] == 1]:
            return min(linear, key=cost)
        degrees = {at: [e.degrees()[at] for e, variables in held if at in variables] for _, vs in held for at in vs}
        if focus not in degrees:
            focus = min(degrees, key=lambda at: (at in pinned, len(degrees[at]), min(degrees[at]), at))
        holding = [equation for equation, variables in held if focus in variables]
        return min(holding, key=lambda equation: (equation.degrees()[focus], len(equation))), focus

    def _substitute(
        self, at: int, value: Ratio, others: list[Polynomial], nonzero: list[Polynomial]
    ) -> Iterator[_Chain]:
        known = [factor for factor in nonzero if factor.degrees()[at] <= 0]
        changed = [substituted(factor, {at: value})[0] for factor in nonzero if factor.degrees()[at] > 0]
        changed += [value[0]] if self.ring.unknowns[at].is_positive else []
        for polynomial in map(self.ring.cleaned, changed):
            if polynomial.is_zero():
                return
            known += [factor for factor in self.ring.vanishing_factors(polynomial) if factor not in known]
        for chain in self.chains([substituted(other, {at: value})[0] for other in others], known, None):
            yield _Chain({**chain.values, at: _evaluated(value, chain.values)}, chain.roots, chain.nonzero)

    def _add_root(self, chain: _Chain, at: int, pivot: Polynomial, waiting: list[Polynomial]) -> Iterator[_Chain]:
        checks = [substituted(factor, chain.values)[0] for factor in waiting]
        polynomial = self.ring.cleaned(substituted(pivot, chain.values)[0])
        factors = [factor for factor in self.ring.vanishing_factors(polynomial) if factor.degrees()[at] > 0]
        for count, factor in enumerate(factors):
            roots = (*chain.roots, (at, factor))
            remainders = [self.ring.cleaned(_reduced(check, roots)) for check in checks]
            if not any(remainder.is_zero() for remainder in remainders):
                # A lone irreducible polynomial shares no root with a remainder. Above another root it may.
                unsettled = [*checks, *factors[:count]] if chain.roots else []
                yield _Chain(chain.values, roots, (*chain.nonzero, *unsettled))


def _evaluated(ratio: Ratio, values: Mapping[int, Ratio]) -> Ratio:
    (top, top_scale), (bottom, bottom_scale) = (substituted(part, values) for part in ratio)
    return lowest_terms(times(top, bottom_scale), times(bottom, top_scale))


def _reduced(polynomial: Polynomial, roots: Sequence[tuple[int, Polynomial]]) -> Polynomial:
    for at, defining in reversed(roots):
        polynomial = pseudo_remainder(polynomial, defining, at)[0]
    return polynomial


def _solutions(ring: EquationRing, chain: _Chain) -> Iterator[Solution]:
    fixed = {*chain.values, *(at for at, _ in chain.roots)}
    free = tuple(unknown for at, unknown in enumerate(ring.unknowns) if at not in fixed)
    partial = [Solution({unknown: unknown for unknown in free}, (), free)]
    for at, polynomial in chain.roots:
        coefficients, is_positive = ring.coefficients(polynomial, at), bool(ring.unknowns[at].is_positive)
        partial = [
            Solution({**known.values, ring.unknowns[at]: root}, (*known.requirements, *needs), free)
            for known in partial
            for root, needs in real_roots([c.xreplace(known.values) for c in coefficients], only_positive=is_positive)
        ]
        partial = [solution for solution in partial if _may_be_in_range(solution, ring.unknowns[at])]
    formulas = {ring.unknowns[at]: ring.factored(*ratio) for at, ratio in chain.values.items()}
    checks = [Requirement(ring.expression(check), "!=") for check in chain.nonzero if not ring.cannot_vanish(check)]
    for known in partial:
        values = {unknown: formula.xreplace(known.values) for unknown, formula in formulas.items()}
        if chain.roots:
            values = {unknown: min(tidy(value), value, key=size) for unknown, value in values.items()}
        yield Solution({**known.values, **values}, known.requirements, free).requiring(*checks)


def _may_be_in_range(solution: Solution, unknown: sp.Symbol) -> bool:
    """Numeric roots that are complex or of the wrong sign are dropped before anything is built on them."""
    value = solution.values[unknown]
    signs = [Requirement(value)] if unknown.is_positive else []
    return not value.is_number or solution.requiring(*signs).condition() is not sp.false
