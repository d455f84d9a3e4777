"""The sign of a quadratic's root, also where its formula reads 0/0 because the equation has become linear."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.polynomials import Ring, TooLarge, coefficients_in, is_radical, times
from symbolic_eco.algebra.signs import positive


def positive_with_limits(expression: sp.Expr) -> Boolean | None:
    """The condition that (u + v sqrt(d))/q, or its limit where q is zero, is positive. None if there is no such limit.

    Where u and v differ in sign the value is (u^2 - v^2 d)/q over u - v sqrt(d), and q may cancel from that.
    """
    roots = {power.base for power in expression.atoms(sp.Pow) if is_radical(power) and not power.base.is_positive}
    if len(roots) != 1 or not expression.free_symbols or not expression.has(root := sp.sqrt(*roots)):
        return None
    try:
        ring = Ring([expression])
        above, below = ring.reduced(*ring.fraction(expression))
        factors, at = ring.factorisation(above, below)[1], list(ring.generators).index(root)
        surds = [(factor, exponent) for factor, exponent in factors if factor.degrees()[at] > 0]
        poles = [factor for factor, exponent in factors if exponent < 0 and ring.sign(factor) is None]
        if not poles or [exponent for _, exponent in surds] != [1]:
            return None
        u, v = coefficients_in(surd := surds[0][0], at)
        conjugate = u - v * ring.context.gen(at)
        norm = ring.reduced(times(surd, conjugate), ring.one)[0]
        if u.is_zero() or all(norm.gcd(pole).is_constant() for pole in poles):
            return None
        rest, cancelled = ring.factored(above / surd, below), ring.factored(*ring.reduced(above * conjugate, below))
    except (TooLarge, ZeroDivisionError, ValueError):
        return None
    u, v = ring.expression(u), ring.expression(v)
    cases = []
    for side in (1, -1):  # the sign of v
        usual, opposed = _above(side * rest), _above(-side * cancelled)
        otherwise = sp.to_nnf(~usual, simplify=False) & _above(-side * u) & opposed
        cases.append(_above(side * v) & ((usual & (_above(side * u) | opposed)) | otherwise))
    return sp.Or(*cases, sp.Not(_above(v**2)) & _above(u * rest))


def _above(expression: sp.Expr) -> Boolean:
    return positive(expression, square_roots=False)
