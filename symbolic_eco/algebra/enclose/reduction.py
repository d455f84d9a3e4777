"""Exact steps that leave fewer unknowns and simpler kernels, without losing or repeating a zero.

Intervals cannot tell x - y from zero where both run to infinity. With one unknown left, that never arises.
"""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from itertools import permutations

import sympy as sp
from flint import fmpq

from symbolic_eco.algebra.constants import NotReal, Pole, sign_of
from symbolic_eco.algebra.enclose.branch import Branch
from symbolic_eco.algebra.enclose.kernels import KernelRing, as_fraction_if_rational
from symbolic_eco.algebra.enclose.lowest_terms import LowestTerms, NoZeros
from symbolic_eco.algebra.enclose.renaming import renamed
from symbolic_eco.algebra.exponents import held
from symbolic_eco.algebra.polynomials import Polynomial, TooLarge, coefficients_in, pseudo_remainder, substituted
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.solve.solution import Requirement

_MOST_STEPS = 60
_MOST_TERMS = 1500
_HIGHEST_RESULTANT = 60  # in degree


class Reach(IntEnum):
    """How far to go. Fewer unknowns come at the price of longer equations, with more that cancels in them."""

    SAFE = 0  # nothing is divided by what may be zero, nothing grows much, and no kernel is put inside another
    LINEAR = 1
    EUCLID = 2  # also unknowns that occur in higher powers


def reduced(branch: Branch, reach: Reach, depth: int = 0) -> Iterator[Branch]:
    """Branches with the same zeros between them, whose equations are multiplied out and irreducible."""
    try:
        system = _System(branch, reach)
    except (NoZeros, ZeroDivisionError, Pole, NotReal):
        return
    following = system.following() if depth < _MOST_STEPS else None
    if following is None:
        yield system.branch
    for case in following or ():
        yield from reduced(case, reach, depth + 1)


class _System(LowestTerms):
    """Each step gives the branches that replace this one, or None if it does not apply."""

    def __init__(self, branch: Branch, reach: Reach) -> None:
        super().__init__(branch)
        self.reach, self.bold = reach, reach >= Reach.LINEAR

    def following(self) -> list[Branch] | None:
        steps = [self._split, self._invert, self._eliminate, self._rename, self._share, self._nest]
        steps += [self._solve_monomial, self._solve_kernel, self._lower, self._combine, self._by_sign]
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
            self.branch.solving(factor, *self.others(at)).requiring(*(Requirement(f, "!=") for f in factors[:place]))
            for place, factor in enumerate(factors)
        ]

    def _binomials(self) -> Iterator[tuple[int, dict[sp.Expr, int], sp.Expr]]:
        """The equations which say that a product of powers equals a constant other than zero."""
        for at, equation in enumerate(self.equations):
            used = [place for place in self.ring.ring.used(equation) if not self.ring.generators[place].is_number]
            sides = defaultdict[tuple[int, ...], dict[tuple[int, ...], fmpq]](dict)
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
                return [self.branch.solving(equation.args[0] - 1, *self.others(at))]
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
            return [self.branch.solving(inverse, *self.others(at))] if possible else []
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
                    return [self.branch.solving(*self.others(at)).without(unknown, root)]
        return None

    def _lone(self, equation: Polynomial) -> Iterator[tuple[int, sp.Symbol]]:
        """Generators in which the equation is linear, each with an unknown that it has nowhere else."""
        used = self.ring.ring.used(equation)
        for place in (place for place in used if equation.degrees()[place] == 1):
            generator, rest = self.ring.generators[place], self.inside([p for p in used if p != place])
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
                solved = self.branch.solving(*self.others(at)).requiring(*needs).without(unknown, root)
                return [solved, self.branch.solving(divisor, self.ring.expression(rest), *self.others(at))]
        return None

    def _combine(self) -> list[Branch] | None:
        """Take a generator out of one equation with another, if the first can then be solved for an unknown."""

        def is_solvable(equation: Polynomial) -> bool:
            return any(self._lone(equation)) or len(self.ring.unknowns_in(equation)) < 2

        if self.reach is not Reach.EUCLID or any(map(is_solvable, self.equations)):
            return None
        for (used, first), (at, second) in permutations(enumerate(self.equations), 2):
            for place in self.ring.ring.used(first) if len(first) * len(second) < _MOST_TERMS else ():
                if first.degrees()[place] != 1 or not second.degrees()[place] or self.ring.generators[place].is_number:
                    continue
                rest, slope = coefficients_in(first, place)
                factors = self.vanishing(freed := substituted(second, {place: (-rest, slope)})[0])
                if factors is not None and all(map(is_solvable, factors)):
                    usual = self.branch.solving(self.ring.expression(freed), *self.others(at))
                    return self._by_divisor(usual, used, slope, rest)
        return None

    def _lower(self) -> list[Branch] | None:
        """One step of Euclid's algorithm on two equations, towards one that is linear in an unknown."""
        inside, options = self.inside(self.kernels), []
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
        lowered = self.branch.solving(self.ring.expression(remainder), *self.others(other))
        return self._by_divisor(lowered, at, leading, divisor - leading * divisor.context().gen(place) ** degree)

    def _by_divisor(self, usual: Branch, at: int, leading: Polynomial, rest: Polynomial) -> list[Branch]:
        """A step that divides by an equation's leading coefficient, and the case in which that is zero."""
        head, tail = map(self.ring.expression, (leading, rest))
        return [usual.requiring(Requirement(head, "!=")), self.branch.solving(head, tail, *self.others(at))]

    def _eliminate(self) -> list[Branch] | None:
        """Solve for an unknown that is in no kernel, or that an equation without kernels gives simply."""
        return self._solve_linear(nesting=False)

    def _nest(self) -> list[Branch] | None:
        return self._solve_linear(nesting=True) if self.bold else None

    def _solve_linear(self, nesting: bool) -> list[Branch] | None:
        options, inside = [], self.inside(self.kernels)
        for at, equation in enumerate(self.equations):
            kernels = self.ring.kernels_in(equation)
            for place, unknown in enumerate(self.branch.unknowns):
                if equation.degrees()[place] != 1 or unknown in self.inside(kernels):
                    continue
                rest, slope = coefficients_in(equation, place)
                is_simple = not kernels and not self.ring.unknowns_in(slope)
                if unknown in inside and not (is_simple or nesting):
                    continue
                risky = self.vanishing(slope) != [] and self.vanishing(rest) != []
                affected = (other for other in self.equations if other is not equation)
                growth = sum(len(other) * (len(equation) - 1) ** int(other.degrees()[place]) for other in affected)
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
                cases.append(self.branch.solving(divisor, self.ring.expression(rest), *self.others(at)))
            return cases
        return None

    def _rename(self) -> list[Branch] | None:
        return renamed(self, self.bold)

    def _share(self) -> list[Branch] | None:
        """Use an equation that is linear in its only kernel to take that kernel out of the others."""
        for at, equation in sorted(enumerate(self.equations), key=lambda pair: len(pair[1])):
            kernels = self.ring.kernels_in(equation)
            if len(kernels) != 1 or equation.degrees()[kernels[0]] != 1:
                continue
            rest, slope = coefficients_in(equation, kernels[0])
            others = self.equations[:at] + self.equations[at + 1 :]
            if any(self.ring.kernels_in(other) == kernels for other in others) and self.vanishing(slope) == []:
                freed = [
                    substituted(e, {kernels[0]: (-rest, slope)})[0] if self.ring.kernels_in(e) == kernels else e
                    for e in others
                ]
                return [self.branch.solving(self.branch.equations[at], *map(self.ring.expression, freed))]
        return None

    def _by_sign(self) -> list[Branch] | None:
        """A real unknown at whose zero an equation always holds, or is undefined: there the system may be singular."""
        for unknown in (unknown for unknown in self.branch.unknowns if not unknown.is_positive):
            is_excluded = Requirement(unknown, "!=") in self.branch.requirements
            if is_excluded or any(holds_at(e, unknown, sp.S.Zero) for e in self.branch.equations):
                return self.branch.around(unknown, sp.S.Zero)
        return None


def _inverse(kernel: sp.Expr, value: sp.Expr) -> sp.Expr | None:
    """What the kernel's argument is, where it has this value."""
    if kernel.is_Pow and kernel.exp.is_number and not kernel.exp.is_integer:
        return value ** held(as_fraction_if_rational(1 / kernel.exp))
    return sp.log(value) if isinstance(kernel, sp.exp) else sp.exp(value) if isinstance(kernel, sp.log) else None


def holds_at(equation: sp.Expr, unknown: sp.Symbol, value: sp.Expr) -> bool:
    """Whether the equation plainly holds at this value of an unknown, whatever the others are."""
    if not equation.has(unknown) or is_undefined(there := equation.xreplace({unknown: value})):
        return False
    try:
        ring = KernelRing([there], sorted(there.free_symbols, key=str))
        return ring.sign(ring.fraction(there)[0]) == 0
    except ArithmeticError:
        return False
