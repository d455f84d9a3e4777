"""Identities that hold formally, and how the sides of a false one differ."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.polynomials import Ring, TooLarge, pseudo_remainder
from symbolic_eco.algebra.signs import is_undefined, shortest, size, tidy

BY_NORMAL_FORM = "reducing both sides to the same normal form"

_TRIGONOMETRIC = (sp.sin, sp.cos, sp.tan)


def is_formal_identity(claim: Boolean) -> bool:
    """Whether the sides agree by the rules of arithmetic alone, and so for complex values too."""
    if not isinstance(claim, sp.Eq):
        return False
    difference = claim.lhs - claim.rhs
    if difference.has(*_TRIGONOMETRIC):
        difference = sp.expand_power_exp(difference.rewrite(_TRIGONOMETRIC, sp.exp).expand(mul=True, multinomial=False))
    # Splitting x**(s - 1) into x**s/x would lose the point x = 0.
    if any(not p.exp.is_Rational and not p.base.is_nonzero for p in claim.atoms(sp.Pow)):
        return False
    try:
        ring = Ring([difference], first=[sp.I])
        numerator, denominator = (
            pseudo_remainder(part, ring.context.gen(0) ** 2 + 1, 0)[0]
            for part in ring.reduced(*ring.fraction(difference))
        )
    except (TooLarge, ZeroDivisionError):
        return False
    return numerator.is_zero() and not denominator.is_zero()


def mismatch(claim: Boolean) -> dict[str, sp.Expr]:
    """Left minus right; and left over right where that is shorter, as it is for a wrong factor or sign."""
    if not isinstance(claim, sp.Eq):
        return {}
    found = {"difference": shortest(claim.lhs - claim.rhs)}
    if claim.lhs != 0 and claim.rhs != 0:
        ratio = tidy(claim.lhs / claim.rhs)
        if not is_undefined(ratio) and size(ratio) <= size(found["difference"]):
            found["ratio"] = ratio
    return found
