"""A branch with its denominators cleared, its equations factored, and every factor of known sign dropped."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symbolic_eco.algebra.constants import NoValue
from symbolic_eco.algebra.enclose.branch import Branch
from symbolic_eco.algebra.enclose.kernels import KernelRing
from symbolic_eco.algebra.polynomials import Polynomial, factors_of
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.solve.solution import Requirement


class NoZeros(Exception):
    """The branch plainly has none."""


class LowestTerms:
    def __init__(self, branch: Branch) -> None:
        if any(map(is_undefined, (*branch.expressions, *(value for _, value in branch.definitions[-1:])))):
            raise NoZeros
        try:
            self.ring = KernelRing(branch.expressions, branch.unknowns)
        except NoValue:
            # A requirement that fails may have left the logarithm of a negative number in the rest.
            for need in branch.requirements if len(branch.expressions) > 1 else ():
                with suppress(NoValue):
                    LowestTerms(Branch((), branch.unknowns, (need,)))
            raise
        self.nonzero: list[Polynomial] = []
        needs = tuple(dict.fromkeys(part for need in branch.requirements for part in self._lowest(need)))
        self.factored: list[list[Polynomial]] = []
        for equation in branch.equations:
            if (factors := self.vanishing(self.ring.fraction(equation)[0])) is not None:
                if not factors:
                    raise NoZeros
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
            raise NoZeros
        if sign and need.relation != "!=":
            if changing:
                yield Requirement(sp.Mul(sign, *changing), need.relation)
            elif sign < 0:
                raise NoZeros

    def vanishing(self, polynomial: Polynomial) -> list[Polynomial] | None:
        """The factors that may be zero, or None if it is always zero."""
        if polynomial.is_zero():
            return None
        signs = [(f, self.ring.sign(f)) for f, _ in factors_of(polynomial)[1] if f not in self.nonzero]
        if any(sign == 0 for _, sign in signs):
            return None
        return sorted((factor for factor, sign in signs if sign is None), key=len)

    def others(self, at: int) -> tuple[sp.Expr, ...]:
        return self.branch.equations[:at] + self.branch.equations[at + 1 :]

    def inside(self, kernels: list[int]) -> set[sp.Symbol]:
        return {unknown for at in kernels for unknown in self.ring.generators[at].free_symbols}
