"""Real roots of a polynomial that has no usable closed form.

Cardano's formula passes through complex numbers at real roots, so a root of degree three or more is kept as a root.
"""

from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symbolic_eco.algebra.constants import Implicit, NoValue, Number, Point, as_float, real_root_balls, root_number
from symbolic_eco.algebra.symbols import polynomial_in

_X = sp.Dummy("x")  # so that no substitution for a user's x reaches into a root


def exact_real_roots(coefficients: tuple[sp.Expr, ...]) -> list[sp.Expr] | None:
    """The distinct real roots in rising order, if the coefficients are rational and not all zero."""
    if not all(c.is_Number and c.is_finite for c in coefficients) or all(c.is_zero for c in coefficients):
        return None
    rationals = [sp.Rational(c) for c in coefficients]
    return list(dict.fromkeys(sp.Poly(rationals, _X).real_roots()))


def _numbers(point: Point, coefficients: tuple[sp.Expr, ...], bits: int) -> list[Number]:
    """A coefficient that is zero is exactly so, since it may change the degree or repeat a root."""
    return [point.number(c, bits) if point.sign(c) else fmpq(0) for c in coefficients]


class RealRoot(Implicit, sp.Function):
    """``RealRoot(k, a_n, ..., a_0)``: distinct real root number k, from 0 and in rising order, of a_n x^n + ... + a_0.

    It becomes an exact number when the coefficients do. Where there is no such root it stays as it is, and compiles
    to NaN; ``RealRootCount(a_n, ..., a_0) > k`` is the condition that it exists.
    """

    is_real = True

    @classmethod
    def eval(cls, index: sp.Integer, *coefficients: sp.Expr) -> sp.Expr | None:
        roots = exact_real_roots(coefficients)
        if roots is None or index >= len(roots):
            return None
        inexact = any(c.is_Float for c in coefficients)
        return roots[int(index)].evalf() if inexact else roots[int(index)]

    @property
    def index(self) -> int:
        return int(self.args[0])

    @property
    def coefficients(self) -> tuple[sp.Expr, ...]:
        """From the highest power down."""
        return self.args[1:]

    def polynomial(self, variable: sp.Expr) -> sp.Expr:
        return polynomial_in(variable, self.coefficients)

    def equation(self) -> sp.Expr:
        return self.polynomial(self)

    def number_at(self, point: Point, bits: int) -> Number:
        return root_number(self.index, _numbers(point, self.coefficients, bits))

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        for bits in (2 * prec + 128, 8 * prec + 1024) if self.is_number else ():
            with suppress(NoValue):
                if (root := arb(Point({}).number(self, bits))).rel_accuracy_bits() >= prec:
                    return as_float(root, prec)
        return None

    def _eval_derivative(self, symbol: Any) -> sp.Expr:
        variable = sp.Dummy()
        polynomial = self.polynomial(variable)
        return (-polynomial.diff(symbol) / polynomial.diff(variable)).xreplace({variable: self})


class RealRootCount(Implicit, sp.Function):
    """``RealRootCount(a_n, ..., a_0)``: how many distinct real roots a_n x^n + ... + a_0 has."""

    is_integer = True
    is_nonnegative = True

    @classmethod
    def eval(cls, *coefficients: sp.Expr) -> sp.Expr | None:
        if all(c.is_number for c in coefficients):
            with suppress(NoValue):
                return sp.Integer(int(Point({}).number(cls(*coefficients, evaluate=False))))
        return None

    def number_at(self, point: Point, bits: int) -> Number:
        return fmpq(len(real_root_balls(_numbers(point, self.args, bits))))

    def _eval_evalf(self, prec: int) -> None:
        return None
