"""Exact steps that leave fewer unknowns and simpler kernels, without losing or repeating a zero.

Intervals cannot tell x - y from zero where both run to infinity. With one unknown left, that never arises.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symbolic_eco.algebra.constants import NotReal, Pole
from symbolic_eco.algebra.enclose.branch import Branch
from symbolic_eco.algebra.enclose.kernels import KernelRing, lowest_form
from symbolic_eco.algebra.exponents import held
from symbolic_eco.algebra.polynomials import Polynomial, TooLarge, coefficients_in, factors_of, substituted
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.solve.solution import CannotSolve, Requirement

_MOST_TERMS = 1500
_MOST_NEW_UNKNOWNS = 8
_HIGHEST_ROOT = 6


class _NoZeros(Exception):
    pass


def reduced(branch: Branch, bold: bool) -> Iterator[Branch]:
    """Branches with the same zeros between them, whose equations are multiplied out and irreducible.

    Unless ``bold``, nothing is divided by what may be zero, and no kernel is put inside another.
    """
    try:
        system = _System(branch, bold)
        following = system.following()
    except (_NoZeros, ZeroDivisionError, Pole, NotReal):
        return
    if following is None:
        yield system.branch
    for case in following or ():
        yield from reduced(case, bold)


class _System:
    """A branch in lowest terms, and the steps that can be taken from it."""

    def __init__(self, branch: Branch, bold: bool) -> None:
        if any(map(is_undefined, (*branch.expressions, *branch.values))):
            raise _NoZeros
        # A constant requirement that fails may have left roots of negative numbers in the rest.
        constants = [need for need in branch.requirements if need.expression.is_number]
        self.nonzero: list[Polynomial] = []
        for need in constants:
            self.ring = KernelRing([need.expression], ())
            list(self._lowest(need))
        self.bold, self.ring, self.nonzero = bold, KernelRing(branch.expressions, branch.unknowns), []
        needs = tuple(dict.fromkeys(part for need in branch.requirements for part in self._lowest(need)))
        self.factored: list[list[Polynomial]] = []
        for equation in branch.equations:
            if (factors := self._vanishing(self.ring.fraction(equation)[0])) is not None:
                if not factors:
                    raise _NoZeros
                if factors not in self.factored:
                    self.factored.append(factors)
        self.equations = [factors[0] for factors in self.factored]
        written = (sp.Mul(*map(self.ring.expression, factors)) for factors in self.factored)
        self.branch = replace(branch, equations=tuple(written), requirements=needs)
        self.kernels = sorted({at for equation in self.equations for at in self.ring.kernels_in(equation)})

    def _lowest(self, need: Requirement) -> Iterator[Requirement]:
        """The requirement without its denominator and its factors of known sign."""
        numerator, denominator = self.ring.fraction(need.expression)
        (top, above), (bottom, below) = factors_of(numerator), factors_of(denominator)
        sign, changing = (top * bottom > 0) - (top * bottom < 0), []
        for at, (factor, times) in enumerate([*above, *below]):
            if (known := self.ring.sign(factor)) is not None:
                sign *= known**times
            elif need.relation == ">=" and at < len(above):
                changing.append(self.ring.expression(factor) ** (2 - times % 2))
            else:
                self.nonzero.append(factor)
                yield Requirement(self.ring.expression(factor), "!=")
                changing += [self.ring.expression(factor)] * (times % 2)
        if sign == 0 and need.relation != ">=":
            raise _NoZeros
        if sign and need.relation != "!=":
            if changing:
                yield Requirement(sp.Mul(sign, *changing), need.relation)
            elif sign < 0:
                raise _NoZeros

    def _vanishing(self, polynomial: Polynomial) -> list[Polynomial] | None:
        """The factors that may be zero, or None if it is always zero."""
        if polynomial.is_zero():
            return None
        signs = [(f, self.ring.sign(f)) for f, _ in factors_of(polynomial)[1] if f not in self.nonzero]
        if any(sign == 0 for _, sign in signs):
            return None
        return sorted((factor for factor, sign in signs if sign is None), key=len)

    def _others(self, at: int) -> tuple[sp.Expr, ...]:
        return self.branch.equations[:at] + self.branch.equations[at + 1 :]

    def following(self) -> list[Branch] | None:
        steps = (self._split, self._invert, self._eliminate, self._rename, self._share, self._nest, self._by_sign)
        return next((found for step in steps if (found := step()) is not None), None)

    def _split(self) -> list[Branch] | None:
        """One branch for each factor of an equation."""
        several = [at for at, factors in enumerate(self.factored) if len(factors) > 1]
        if not several:
            plain = [self.ring.ring.used(equation) for equation in self.equations]
            # Different irreducible polynomials in the same one unknown have no root in common.
            return [] if any(plain.count([at]) > 1 for at in range(len(self.branch.unknowns))) else None
        at = min(several, key=lambda at: sum(map(len, self.factored[at])))
        factors = [self.ring.expression(factor) for factor in self.factored[at]]
        return [
            self.branch.solving(factor, *self._others(at)).requiring(*(Requirement(f, "!=") for f in factors[:place]))
            for place, factor in enumerate(factors)
        ]

    def _invert(self) -> list[Branch] | None:
        """exp(u) = c as u = log(c), and likewise for products of exponentials, a logarithm and a power."""
        for at, equation in enumerate(self.equations):
            used = [place for place in self.ring.ring.used(equation) if not self.ring.generators[place].is_number]
            if not used or any(place not in self.kernels for place in used):
                continue
            shapes = sorted({tuple(int(powers[place]) for place in used) for powers in equation.monoms()})
            if len(shapes) != 2:
                continue
            sides = [equation.context().from_dict({
                tuple(0 if place in used else power for place, power in enumerate(powers)): coefficient
                for powers, coefficient in equation.terms() if tuple(powers[place] for place in used) == shape
            }) for shape in shapes]  # fmt: skip
            if not all(map(self.ring.sign, sides)):
                continue
            value = -self.ring.factored(*sides)
            powers = {self.ring.generators[p]: high - low for p, low, high in zip(used, *shapes, strict=True)}
            (kernel, times), *more = powers.items()
            if all(isinstance(k, sp.exp) for k in powers):
                inverse = sp.Add(*(n * k.exp for k, n in powers.items())) - sp.log(value)
            elif not more and isinstance(kernel, sp.log) and times == 1:
                inverse = kernel.args[0] - sp.exp(value)
            elif not more and kernel.is_Pow and kernel.exp.is_number and not kernel.exp.is_integer:
                inverse = kernel.base - value ** held(1 / (times * kernel.exp))
            else:
                continue
            possible = isinstance(kernel, sp.log) or self.ring.sign(sides[0]) != self.ring.sign(sides[1])
            return [self.branch.solving(inverse, *self._others(at))] if possible else []
        return None

    def _inside(self, kernels: list[int]) -> set[sp.Symbol]:
        return {unknown for at in kernels for unknown in self.ring.generators[at].free_symbols}

    def _eliminate(self) -> list[Branch] | None:
        """Solve for an unknown that is in no kernel, or that an equation without kernels gives simply."""
        return self._solve_linear(nesting=False)

    def _nest(self) -> list[Branch] | None:
        return self._solve_linear(nesting=True) if self.bold else None

    def _solve_linear(self, nesting: bool) -> list[Branch] | None:
        options, inside = [], self._inside(self.kernels)
        for at, equation in enumerate(self.equations):
            kernels = self.ring.kernels_in(equation)
            for place, unknown in enumerate(self.branch.unknowns):
                if equation.degrees()[place] != 1 or unknown in self._inside(kernels):
                    continue
                rest, slope = coefficients_in(equation, place)
                is_simple = not kernels and not self.ring.unknowns_in(slope)
                if unknown in inside and not (is_simple or nesting):
                    continue
                risky = self._vanishing(slope) != [] and self._vanishing(rest) != []
                others = (other for other in self.equations if other is not equation)
                growth = sum(len(other) * (len(equation) - 1) ** int(other.degrees()[place]) for other in others)
                if self.bold or not risky:
                    late = unknown in inside and bool(self.ring.unknowns_in(rest))
                    options.append(((late, risky, bool(kernels) and nesting, growth, len(slope)), at, place))
        for (_, risky, *_), at, place in sorted(options):
            rest, slope = coefficients_in(self.equations[at], place)
            try:
                others = [substituted(e, {place: (-rest, slope)})[0] for e in self.equations]
            except TooLarge:
                continue
            if max(map(len, others)) > _MOST_TERMS:
                continue
            del others[at]
            divisor = self.ring.expression(slope)
            solved = self.branch.solving(*map(self.ring.expression, others)).requiring(Requirement(divisor, "!="))
            cases = [solved.without(self.branch.unknowns[place], self.ring.factored(-rest, slope))]
            if risky:
                cases.append(self.branch.solving(divisor, self.ring.expression(rest), *self._others(at)))
            return cases
        return None

    def _rename(self) -> list[Branch] | None:
        """Take a kernel, or its argument, as an unknown in place of one that it holds."""
        if self.branch.introduced >= _MOST_NEW_UNKNOWNS:
            return None
        kernels = [self.ring.generators[at] for at in self.kernels]
        for place, unknown in enumerate(self.branch.unknowns):
            own = [kernel for kernel in kernels if kernel.has(unknown)]
            bare = any(equation.degrees()[place] > 0 for equation in self.equations)
            if own and (change := self._renamed(unknown, own, bare)) is not None:
                return [self.branch.without(unknown, *change)]
        return None

    def _renamed(self, unknown: sp.Symbol, own: list[sp.Expr], bare: bool) -> tuple[sp.Expr, sp.Symbol] | None:
        new = self.branch.fresh(positive=True)
        if unknown.is_positive and all(k.is_Pow and k.base == unknown and k.exp.is_number for k in own):
            if (root := math.lcm(*(k.exp.q if k.exp.is_Rational else 0 for k in own))) in range(2, _HIGHEST_ROOT + 1):
                return new**root, new
            if len(own) == 1 and not bare:
                return new ** held(1 / own[0].exp), new
        if own == [sp.log(unknown)] and not bare:
            new = self.branch.fresh(positive=False)
            return sp.exp(new), new
        arguments = {_core(part, unknown) for kernel in own for part in kernel.args if part.has(unknown)}
        if len(arguments) != 1 or len((argument := arguments.pop()).free_symbols) < 2:
            return None
        slope = lowest_form(argument.diff(unknown))
        if slope.has(unknown) or not (slope.is_positive or slope.is_negative) or argument.has(sp.Function):
            return None
        new = self.branch.fresh(bool(argument.is_positive))
        return lowest_form((new - argument.xreplace({unknown: sp.S.Zero})) / slope), new

    def _share(self) -> list[Branch] | None:
        """Use an equation that is linear in its only kernel to take that kernel out of the others."""
        for at, equation in sorted(enumerate(self.equations), key=lambda pair: len(pair[1])):
            kernels = self.ring.kernels_in(equation)
            if len(kernels) != 1 or equation.degrees()[kernels[0]] != 1:
                continue
            rest, slope = coefficients_in(equation, kernels[0])
            others = self.equations[:at] + self.equations[at + 1 :]
            if any(self.ring.kernels_in(other) == kernels for other in others) and self._vanishing(slope) == []:
                freed = [
                    substituted(e, {kernels[0]: (-rest, slope)})[0] if self.ring.kernels_in(e) == kernels else e
                    for e in others
                ]
                return [self.branch.solving(self.branch.equations[at], *map(self.ring.expression, freed))]
        return None

    def _by_sign(self) -> list[Branch] | None:
        """A real unknown at whose zero an equation always holds: there the system may be singular."""
        for unknown in self.branch.unknowns:
            if not unknown.is_positive and any(vanishes_at_zero(e, unknown) for e in self.branch.equations):
                size = self.branch.fresh(positive=True)
                sides = [self.branch.without(unknown, sign * size, size) for sign in (1, -1)]
                return [self.branch.without(unknown, sp.S.Zero), *sides]
        return None


def _core(argument: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The part of an argument that the rest is a function of: x - y in -(x - y)**2/2, and P/k in (k + 2*P)/k."""
    while True:
        varying = [part for part in argument.args if not part.is_number]
        if len(varying) == 1:
            argument = varying[0]
        elif argument.is_Mul and (spread := sp.expand_mul(argument)).is_Add and spread.as_coeff_Add()[0]:
            argument = spread
        elif argument.is_Mul and all(part.is_Pow and part.exp.is_negative for part in varying if part.has(unknown)):
            return 1 / sp.Mul(*varying)
        else:
            core = (sp.Mul(*varying) if argument.is_Mul else argument).as_content_primitive()[1]
            return -core if core.could_extract_minus_sign() else core


def vanishes_at_zero(expression: sp.Expr, unknown: sp.Symbol) -> bool:
    """Whether the expression is continuous where this unknown is zero, and zero there whatever the others are."""
    zero = {unknown: sp.S.Zero}
    for node in expression.atoms(sp.Pow, sp.log):
        base = node.args[0]
        if base.has(unknown) and not (node.is_Pow and node.exp.is_positive):
            edge = base.xreplace(zero)
            if edge == 0 or (base.is_positive and not edge.is_positive):
                return False
    if not expression.has(unknown) or is_undefined(edge := expression.xreplace(zero)):
        return False
    try:
        ring = KernelRing([edge], sorted(edge.free_symbols, key=str))
        return ring.sign(ring.fraction(edge)[0]) == 0
    except (ArithmeticError, CannotSolve):
        return False
