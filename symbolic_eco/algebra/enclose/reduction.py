"""Exact steps that leave fewer unknowns and simpler kernels, without losing or repeating a zero.

Intervals cannot tell x - y from zero where both run to infinity. With one unknown left, that never arises.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from itertools import chain, permutations
from typing import Any

import sympy as sp

from symbolic_eco.algebra.constants import NotReal, Pole, sign_of
from symbolic_eco.algebra.enclose.branch import Branch
from symbolic_eco.algebra.enclose.kernels import KernelRing, as_fraction_if_rational, lowest_form
from symbolic_eco.algebra.exponents import held
from symbolic_eco.algebra.polynomials import (
    Polynomial,
    TooLarge,
    coefficients_in,
    factors_of,
    pseudo_remainder,
    substituted,
)
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.solve.solution import Requirement

_MOST_TERMS = 1500
_MOST_NEW_UNKNOWNS = 8
_HIGHEST_ROOT = 6
_HIGHEST_RESULTANT = 60  # in degree


class Reach(IntEnum):
    """How far to go. Fewer unknowns come at the price of longer equations, with more that cancels in them."""

    SAFE = 0  # nothing is divided by what may be zero, nothing grows much, and no kernel is put inside another
    LINEAR = 1
    EUCLID = 2  # also unknowns that occur in higher powers


class _NoZeros(Exception):
    pass


def reduced(branch: Branch, reach: Reach) -> Iterator[Branch]:
    """Branches with the same zeros between them, whose equations are multiplied out and irreducible."""
    try:
        system = _System(branch, reach)
        following = system.following()
    except (_NoZeros, ZeroDivisionError, Pole, NotReal):
        return
    if following is None:
        yield system.branch
    for case in following or ():
        yield from reduced(case, reach)


class _System:
    """A branch in lowest terms, and the steps that can be taken from it."""

    def __init__(self, branch: Branch, reach: Reach) -> None:
        if any(map(is_undefined, (*branch.expressions, *(value for _, value in branch.definitions[-1:])))):
            raise _NoZeros
        # A constant requirement that fails may have left roots of negative numbers in the rest.
        constants = [need for need in branch.requirements if need.expression.is_number]
        self.nonzero: list[Polynomial] = []
        for need in constants:
            self.ring = KernelRing([need.expression], ())
            list(self._lowest(need))
        self.reach, self.bold = reach, reach >= Reach.LINEAR
        self.ring, self.nonzero = KernelRing(branch.expressions, branch.unknowns), []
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
        steps = (self._split, self._invert, self._eliminate, self._rename, self._share, self._nest)
        steps += (self._solve_monomial, self._solve_kernel, self._lower, self._combine, self._by_sign)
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

    def _binomials(self) -> Iterator[tuple[int, dict[sp.Expr, int], sp.Expr]]:
        """The equations which say that a product of powers equals a constant other than zero."""
        for at, equation in enumerate(self.equations):
            used = [place for place in self.ring.ring.used(equation) if not self.ring.generators[place].is_number]
            sides = defaultdict[tuple[int, ...], dict[tuple[int, ...], Any]](dict)
            for powers, coefficient in equation.terms():
                constant = tuple(0 if place in used else power for place, power in enumerate(powers))
                sides[tuple(int(powers[place]) for place in used)][constant] = coefficient
            if len(sides) == 2:
                low, high = sorted(sides)
                constants = [equation.context().from_dict(sides[shape]) for shape in (low, high)]
                if all(map(self.ring.sign, constants)):
                    exponents = {self.ring.generators[p]: b - a for p, a, b in zip(used, low, high, strict=True)}
                    yield at, exponents, -self.ring.factored(*constants)

    def _invert(self) -> list[Branch] | None:
        """exp(u) = c as u = log(c), and likewise for products of exponentials, a logarithm and a power."""
        for at, equation in enumerate(self.branch.equations):
            if isinstance(equation, sp.log):
                return [self.branch.solving(equation.args[0] - 1, *self._others(at))]
        for at, powers, value in self._binomials():
            (kernel, times), *more = powers.items()
            if all(isinstance(k, sp.exp) for k in powers):
                inverse = sp.Add(*(n * k.exp for k, n in powers.items())) - sp.log(value)
            elif not more and isinstance(kernel, sp.log) and times == 1:
                inverse = kernel.args[0] - sp.exp(value)
            elif not more and kernel.is_Pow and kernel.exp.is_number and not kernel.exp.is_integer:
                inverse = kernel.base - value ** held(1 / (times * kernel.exp))
            else:
                continue
            possible = isinstance(kernel, sp.log) or sign_of(value) != -1
            return [self.branch.solving(inverse, *self._others(at))] if possible else []
        return None

    def _solve_monomial(self) -> list[Branch] | None:
        """x**a * y**b = c, for x."""
        for at, powers, value in self._binomials() if self.bold and len(self.branch.unknowns) > 1 else ():
            if sign_of(value) != 1 or not all(factor.is_positive for factor in powers):
                continue
            for unknown in self.branch.unknowns:
                own = {factor: factor.as_base_exp() for factor in powers if factor.has(unknown)}
                total = sp.Add(*(powers[factor] * exponent for factor, (_, exponent) in own.items()))
                if all(base == unknown for base, _ in own.values()) and total.is_number and sign_of(total):
                    rest = sp.Mul(*(factor**times for factor, times in powers.items() if factor not in own))
                    root = (value / rest) ** held(as_fraction_if_rational(1 / total))
                    return [self.branch.solving(*self._others(at)).without(unknown, root)]
        return None

    def _lone(self, equation: Polynomial) -> Iterator[tuple[int, sp.Symbol]]:
        """Generators in which the equation is linear, each with an unknown that it has nowhere else."""
        used = self.ring.ring.used(equation)
        for place in (place for place in used if equation.degrees()[place] == 1):
            generator, rest = self.ring.generators[place], self._inside([p for p in used if p != place])
            for unknown in (u for u in self.branch.unknowns if generator.has(u) and u not in rest):
                if generator == unknown or (
                    _inverse(generator, unknown) is not None and not generator.args[0].diff(unknown).free_symbols
                ):
                    yield place, unknown

    def _solve_kernel(self) -> list[Branch] | None:
        """Solve for a kernel, and then for the unknown in it."""
        for at, equation in sorted(enumerate(self.equations), key=lambda pair: len(pair[1])):
            for place, unknown in self._lone(equation) if self.bold and len(self.branch.unknowns) > 1 else ():
                kernel, (rest, slope) = self.ring.generators[place], coefficients_in(equation, place)
                if kernel == unknown or not sign_of(scale := kernel.args[0].diff(unknown)):
                    continue
                value, divisor = self.ring.factored(-rest, slope), self.ring.expression(slope)
                needs = [Requirement(divisor, "!="), *[Requirement(value)] * (not isinstance(kernel, sp.log))]
                root = (_inverse(kernel, value) - kernel.args[0].xreplace({unknown: sp.S.Zero})) / scale
                solved = self.branch.solving(*self._others(at)).requiring(*needs).without(unknown, root)
                return [solved, self.branch.solving(divisor, self.ring.expression(rest), *self._others(at))]
        return None

    def _combine(self) -> list[Branch] | None:
        """Take a generator out of one equation with another, if the first can then be solved for an unknown."""
        is_done = any(list(self._lone(e)) or len(self.ring.unknowns_in(e)) < 2 for e in self.equations)
        if self.reach is not Reach.EUCLID or is_done:
            return None
        for (_, first), (at, second) in permutations(enumerate(self.equations), 2):
            for place in self.ring.ring.used(first) if len(first) * len(second) < _MOST_TERMS else ():
                if first.degrees()[place] != 1 or not second.degrees()[place] or self.ring.generators[place].is_number:
                    continue
                rest, slope = coefficients_in(first, place)
                factors = self._vanishing(freed := substituted(second, {place: (-rest, slope)})[0])
                if factors is not None and all(
                    list(self._lone(f)) or len(self.ring.unknowns_in(f)) < 2 for f in factors
                ):
                    divisor = self.ring.expression(slope)
                    usual = self.branch.solving(self.ring.expression(freed), *self._others(at))
                    others = (
                        e for e, own in zip(self.branch.equations, self.equations, strict=True) if own is not first
                    )
                    flat = self.branch.solving(divisor, self.ring.expression(rest), *others)
                    return [usual.requiring(Requirement(divisor, "!=")), flat]
        return None

    def _lower(self) -> list[Branch] | None:
        """One step of Euclid's algorithm on two equations, towards one that is linear in an unknown."""
        inside, options = self._inside(self.kernels), []
        for place, unknown in enumerate(self.branch.unknowns if self.reach is Reach.EUCLID else ()):
            degrees = [(int(e.degrees()[place]), len(e), at) for at, e in enumerate(self.equations)]
            degrees = sorted(entry for entry in degrees if entry[0])
            if unknown not in inside and len(degrees) > 1 and degrees[0][0] > 1:
                options.append((degrees[0][0], degrees[1][0], place, degrees[0][2], degrees[1][2]))
        if not options or len(self.branch.unknowns) > 3:
            return None
        degree, _, place, at, other = min(options)
        divisor, dividend = self.equations[at], self.equations[other]
        if len(self.branch.unknowns) > 2 and divisor.total_degree() * dividend.total_degree() > _HIGHEST_RESULTANT:
            return None
        leading, remainder = coefficients_in(divisor, place)[-1], pseudo_remainder(dividend, divisor, place)[0]
        if len(remainder) > _MOST_TERMS:
            return None
        head, tail = map(self.ring.expression, (leading, divisor - leading * divisor.context().gen(place) ** degree))
        lowered = self.branch.solving(self.ring.expression(remainder), *self._others(other))
        return [lowered.requiring(Requirement(head, "!=")), self.branch.solving(head, tail, *self._others(at))]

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
                if self.bold or (not risky and growth <= 3 * sum(map(len, self.equations))):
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
        kernels, unknowns = [self.ring.generators[at] for at in self.kernels], self.branch.unknowns
        bare = {u: any(equation.degrees()[at] > 0 for equation in self.equations) for at, u in enumerate(unknowns)}
        own = {u: _innermost(kernels, u) for u in sorted(unknowns, key=bare.__getitem__)}
        bare = {u: bare[u] or not set(own[u]) >= {k for k in kernels if k.has(u)} for u in own}
        candidates = [unknown for unknown in own if own[unknown]]
        changes = chain(
            (self._kernel_as_unknown(unknown, own[unknown], bare[unknown]) for unknown in candidates),
            (self._argument_as_unknown(unknown, own[unknown], False) for unknown in candidates),
            (self._argument_as_unknown(unknown, own[unknown], True) for unknown in candidates if self.bold),
        )
        return next(filter(None, changes), None)

    def _kernel_as_unknown(self, unknown: sp.Symbol, own: list[sp.Expr], bare: bool) -> list[Branch] | None:
        new = self.branch.fresh(positive=True)
        if unknown.is_positive and all(k.is_Pow and k.base == unknown and k.exp.is_number for k in own):
            if (root := math.lcm(*(k.exp.q if k.exp.is_Rational else 0 for k in own))) in range(2, _HIGHEST_ROOT + 1):
                return [self.branch.without(unknown, new**root, new)]
            if len(own) == 1 and not bare:
                return [self.branch.without(unknown, new ** held(as_fraction_if_rational(1 / own[0].exp)), new)]
        if own == [sp.log(unknown)] and not bare:
            new = self.branch.fresh(positive=False)
            return [self.branch.without(unknown, sp.exp(new), new)]
        return None

    def _argument_as_unknown(self, unknown: sp.Symbol, own: list[sp.Expr], risky: bool) -> list[Branch] | None:
        parts = ([k.exp * sp.log(k.base)] if k.is_Pow and not k.base.has(unknown) else k.args for k in own)
        arguments = {_core(part, unknown) for part in chain(*parts) if part.has(unknown)}
        if len(arguments) != 1 or len((argument := arguments.pop()).free_symbols) < 2:
            return None
        slope = lowest_form(argument.diff(unknown))
        if slope.has(unknown) or slope == 0 or not (risky or slope.is_positive or slope.is_negative):
            return None
        new = self.branch.fresh(bool(argument.is_positive))
        value = lowest_form((new - argument.xreplace({unknown: sp.S.Zero})) / slope)
        usual = self.branch.requiring(Requirement(slope, "!=")).without(unknown, value, new)
        if not risky:
            return [usual]
        flat = replace(self.branch, introduced=_MOST_NEW_UNKNOWNS)  # so that this step is not taken again
        return [usual, flat.solving(slope, *flat.equations)]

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
            if not unknown.is_positive and any(holds_at(e, unknown, sp.S.Zero) for e in self.branch.equations):
                return self.branch.around(unknown, sp.S.Zero)
        return None


def _innermost(kernels: list[sp.Expr], unknown: sp.Symbol) -> list[sp.Expr]:
    """The kernels that hold the unknown, and hold no other that does."""
    nodes = (node for kernel in kernels for node in sp.postorder_traversal(kernel))
    curved = (n for n in nodes if isinstance(n, sp.Function) or (n.is_Pow and not n.exp.is_Integer))
    own = list(dict.fromkeys(node for node in curved if node.has(unknown)))
    return [node for node in own if not any(other is not node and node.has(other) for other in own)]


def _inverse(kernel: sp.Expr, value: sp.Expr) -> sp.Expr | None:
    """What the kernel's argument is, where it has this value."""
    if kernel.is_Pow and kernel.exp.is_number and not kernel.exp.is_integer:
        return value ** held(as_fraction_if_rational(1 / kernel.exp))
    return sp.log(value) if isinstance(kernel, sp.exp) else sp.exp(value) if isinstance(kernel, sp.log) else None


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


def holds_at(equation: sp.Expr, unknown: sp.Symbol, value: sp.Expr) -> bool:
    """Whether the equation plainly holds at this value of an unknown, whatever the others are."""
    if not equation.has(unknown) or is_undefined(there := equation.xreplace({unknown: value})):
        return False
    try:
        ring = KernelRing([there], sorted(there.free_symbols, key=str))
        return ring.sign(ring.fraction(there)[0]) == 0
    except ArithmeticError:
        return False
