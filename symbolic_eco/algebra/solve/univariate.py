"""The real roots of one polynomial in one unknown, whose coefficients may hold anything else."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import sign_of
from symbolic_eco.algebra.polynomials import Ring
from symbolic_eco.algebra.roots import RealRoot, RealRootCount, exact_real_roots
from symbolic_eco.algebra.signs import shortest, tidy
from symbolic_eco.algebra.solve.solution import Requirement

Root = tuple[sp.Expr, tuple[Requirement, ...]]


@dataclass(frozen=True)
class _Finite(Requirement):
    """Where a quadratic turns linear, one root is infinite. The other, for which ``stays`` is positive, is -c/b."""

    stays: sp.Expr = sp.S.Zero

    def at(self, values: Mapping[sp.Expr, sp.Expr]) -> Requirement:
        return _Finite(self.expression.xreplace(values), self.relation, self.stays.xreplace(values))

    def condition(self) -> Boolean:
        quadratic = super().condition()
        return quadratic if quadratic in (sp.true, sp.false) else quadratic | Requirement(self.stays).condition()


def real_roots(coefficients: Sequence[sp.Expr], only_positive: bool) -> list[Root]:
    """Each root with what it takes to be real and distinct. Coefficients run from the constant up.

    With ``only_positive``, roots that are never positive may be left out.
    """
    degree = len(coefficients) - 1
    step = math.gcd(*(power for power, c in enumerate(coefficients) if c != 0))
    if only_positive and step > 1 and degree <= 2 * step:
        inner = real_roots(coefficients[::step], only_positive=True)
        return [(value ** sp.Rational(1, step), (*needs, Requirement(value))) for value, needs in inner]
    if degree == 1:
        return [(tidy(-coefficients[0] / coefficients[1]), ())]
    if degree == 2:
        return _quadratic_roots(*coefficients)
    if (numbers := exact_real_roots(tuple(coefficients[::-1]))) is not None:
        return [(root, ()) for root in numbers]
    return _indexed_roots(coefficients, only_positive)


def _quadratic_roots(c: sp.Expr, b: sp.Expr, a: sp.Expr) -> list[Root]:
    discriminant = tidy(b**2 - 4 * a * c)
    outside, inside = sp.S.One, discriminant
    if not discriminant.is_number:
        # The sign of a factor taken out of the root does not matter, since both roots are listed.
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(discriminant)]
        outside = sp.Mul(*(base ** (exponent // 2) for base, exponent in powers if exponent.is_Integer))
        inside = discriminant / outside**2
    inside = shortest(inside)
    spread = outside * sp.sqrt(inside)
    return [
        (tidy((-b - spread) / (2 * a)), (_Finite(a, "!=", -outside * b), Requirement(inside, ">"))),
        (tidy((-b + spread) / (2 * a)), (_Finite(a, "!=", outside * b), Requirement(inside, ">="))),
    ]


def _indexed_roots(coefficients: Sequence[sp.Expr], only_positive: bool) -> list[Root]:
    degree = len(coefficients) - 1
    signs = [_sign(c) for c in coefficients if c != 0]
    at_most = _most_sign_changes(signs) if only_positive else degree
    if at_most == degree:
        downward = coefficients[::-1]
        count = RealRootCount(*downward)
        return [(RealRoot(k, *downward), (Requirement(count - k),)) for k in range(degree)]
    # By Descartes' rule only the largest few roots can be positive, and they are the smallest roots of p(-x).
    mirrored = [c * (-1) ** (degree - power) for power, c in enumerate(coefficients)][::-1]
    if at_most == 1 and None not in signs:
        return [(-RealRoot(0, *mirrored), ())]
    return [(-RealRoot(k, *mirrored), (Requirement(RealRootCount(*mirrored) - k),)) for k in range(at_most)]


def is_sole_positive_root(value: sp.Expr) -> bool:
    """Whether Descartes' rule alone shows that this value, as ``real_roots`` gives it, is positive."""
    root = -value
    if not isinstance(root, RealRoot) or root.index != 0:
        return False
    signs = [_sign(c * (-1) ** power) for power, c in enumerate(root.coefficients) if c != 0]
    return None not in signs and _most_sign_changes(signs) % 2 == 1


def _sign(coefficient: sp.Expr) -> int | None:
    if coefficient.is_number:
        return sign_of(coefficient) or None
    ring = Ring([coefficient])
    above, below = map(ring.sign, ring.fraction(coefficient))
    return above * below if above and below else None


def _most_sign_changes(signs: Sequence[int | None]) -> int:
    """The most changes of sign that the sequence can have, where None may be either."""
    best = dict.fromkeys((1, -1) if signs[0] is None else (signs[0],), 0)
    for known in itertools.islice(signs, 1, None):
        options = (1, -1) if known is None else (known,)
        best = {sign: max(changes + (sign != last) for last, changes in best.items()) for sign in options}
    return max(best.values())
