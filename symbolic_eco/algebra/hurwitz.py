"""Where the roots of a real polynomial lie, from its coefficients alone.

Coefficients run from the highest power down. "Inside" means left of the imaginary axis or, for a map, within the
unit circle.
"""

from collections.abc import Callable, Sequence
from math import comb
from typing import Literal

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symbolic_eco.algebra.polynomials import Ring, coefficients_in
from symbolic_eco.algebra.signs import tidy
from symbolic_eco.algebra.solve.linear import Minors

Position = Literal["inside", "boundary", "outside"]


def characteristic_polynomial(matrix: sp.Matrix) -> list[sp.Expr]:
    """The coefficients of det(x I - matrix), as sums of products of the entries."""
    if all(entry.is_Rational for entry in matrix):
        return [sp.QQ.to_sympy(c) for c in DomainMatrix.from_Matrix(matrix).convert_to(sp.QQ).charpoly()]
    names = {entry: sp.Dummy() for entry in matrix if not entry.is_Atom}
    named, x = matrix.applyfunc(lambda entry: names.get(entry, entry)), sp.Dummy()
    ring = Ring(named, [x])
    shifted = [[ring.fraction(entry)[0] for entry in row] for row in (x * sp.eye(matrix.rows) - named).tolist()]
    every = tuple(range(matrix.rows))
    coefficients = coefficients_in(Minors(shifted)(every, every), 0)
    entries = {name: entry for entry, name in names.items()}
    return [ring.expression(coefficient).xreplace(entries) for coefficient in reversed(coefficients)]


def determinant(matrix: sp.Matrix) -> sp.Expr:
    return (-1) ** matrix.rows * characteristic_polynomial(matrix)[-1] if matrix.rows else sp.S.One


def to_half_plane(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """(1 - w)^n p((1 + w)/(1 - w)), whose roots are left of the axis just where those of p are in the unit circle."""
    n = len(coefficients) - 1

    def weight(degree: int, power: int) -> int:
        return sum(comb(degree, k) * comb(n - degree, power - k) * (-1) ** (power - k) for k in range(power + 1))

    return [sp.Add(*(c * weight(n - at, n - place) for at, c in enumerate(coefficients))) for place in range(n + 1)]


def criteria(coefficients: Sequence[sp.Expr], discrete: bool) -> list[sp.Expr]:
    """For a monic polynomial: all are positive exactly when every root is inside; a negative one puts a root outside.

    These are the Routh-Hurwitz conditions in Liénard and Chipart's shorter form. For a map they are taken after
    ``to_half_plane``, which gives Jury's conditions.
    """
    a = to_half_plane(coefficients) if discrete else list(coefficients)
    n = len(a) - 1
    tests = [*a[n:0:-2], *(hurwitz_determinant(a, order) for order in range(n - 1, 0, -2))]
    return [*tests, a[0]] if discrete else tests


def hurwitz_determinant(a: Sequence[sp.Expr], order: int) -> sp.Expr:
    def matrix(values: Sequence[sp.Expr]) -> sp.Matrix:
        return sp.Matrix(order, order, lambda i, j: values[2 * j - i + 1] if 0 <= 2 * j - i + 1 < len(a) else 0)

    if all(c.is_Rational for c in a):
        return sp.QQ.to_sympy(DomainMatrix.from_Matrix(matrix(a)).convert_to(sp.QQ).det())
    names = [c if c.is_Integer else sp.Dummy() for c in a]
    ring, every = Ring(names), tuple(range(order))
    determinant = Minors([[ring.fraction(entry)[0] for entry in row] for row in matrix(names).tolist()])(every, every)
    return ring.expression(determinant).xreplace({n: c for n, c in zip(names, a, strict=True) if n.is_Dummy})


def position(coefficients: Sequence[sp.Expr], discrete: bool, sign: Callable[[sp.Expr], int | None]) -> Position | None:
    """Where the outermost roots of a monic polynomial lie, by Routh's table. None if ``sign`` cannot tell."""
    a = [tidy(c) for c in (to_half_plane(coefficients) if discrete else coefficients)]
    on_boundary = False
    while (leading := sign(a[0])) == 0:  # a root of the map at -1
        a, on_boundary = a[1:], True
    if leading != 1:
        return None if leading is None else "outside"
    upper, lower = a[0::2], a[1::2]
    for degree in range(len(a) - 1, 0, -1):
        pivot = sign(lower[0])
        if pivot == 0:
            rest = {sign(entry) for entry in lower[1:]}
            if rest - {0}:
                return "outside" if rest - {0, None} else None
            # A row of zeros: the row above is a factor whose roots mirror each other. Its derivative goes on.
            lower = [entry * (degree - 2 * at) for at, entry in enumerate(upper) if degree > 2 * at]
            pivot, on_boundary = 1, True
        if pivot != 1:
            return None if pivot is None else "outside"
        padded = [*lower[1:], sp.S.Zero]
        upper, lower = lower, [tidy(u - upper[0] * v / lower[0]) for u, v in zip(upper[1:], padded, strict=False)]
    return "boundary" if on_boundary else "inside"
