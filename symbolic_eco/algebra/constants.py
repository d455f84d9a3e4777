"""The sign of an expression at a point, with certainty or not at all.

Rational arithmetic is exact. Everything else is enclosed in a ball (FLINT's arb), which gives the sign once it
excludes zero. No ball can show that a number is zero, so that is decided algebraically.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import sympy as sp
from flint import acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly
from mpmath.libmp import from_man_exp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.exponents import LongExponent
from symbolic_eco.algebra.polynomials import Polynomial, Ring, TooLarge, is_radical

Number: TypeAlias = Any  # flint.fmpq or flint.arb

SIGNS_OF = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}}
_BITS = (192, 1024, 8192)
_MAX_EXACT_BITS = 100_000
_MAX_EXACT_EXPONENT = 1000
_MAX_ALGEBRAIC_DEGREE = 256
_ON_BALLS = (sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.erf)
_THROUGH_EXP = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)
_NAMED = {sp.pi: arb.pi, sp.E: arb.const_e, sp.EulerGamma: arb.const_euler}


class NoValue(ArithmeticError):
    """The expression has no known real value here."""


class Pole(NoValue):
    """A division by zero, or the logarithm of zero."""


class NotReal(NoValue):
    """A root or logarithm of a negative number, or a root that does not exist."""


class TooClose(NoValue):
    """A number cannot be told from zero."""


class Implicit(sp.Expr):
    """A number that equations define, not a formula."""

    __slots__ = ()

    def number_at(self, point: "Point", bits: int) -> Number:
        """Its value as a fraction or a ball, or a ``NoValue`` error."""
        raise NotImplementedError

    def equation(self) -> sp.Expr | None:
        """A polynomial in this number that is zero, if there is one."""
        return None

    def cancels(self, constant: sp.Expr) -> bool:
        """True only if this number's definition makes the constant zero."""
        return False


def as_float(number: Number, bits: int) -> sp.Float:
    """A fraction, or the midpoint of a ball, rounded to this many bits."""
    with ctx.workprec(bits + 8):
        mantissa, exponent = arb(number).mid().man_exp()
    return sp.Float(from_man_exp(int(mantissa), int(exponent), bits, "n"), precision=bits)


def bounds(number: Number, bits: int = 64) -> tuple[fmpq, fmpq]:
    """Short fractions on either side of a finite ball."""
    if isinstance(number, fmpq):
        return number, number
    with ctx.workprec(bits):
        low, high = (end.man_exp() for end in (number.lower(), number.upper()))
    return low[0] * fmpq(2) ** int(low[1]), high[0] * fmpq(2) ** int(high[1])


def sign_of(expression: sp.Expr) -> int | None:
    """-1, 0 or 1 for a real constant. None if it is not one, or cannot be told from zero."""
    try:
        return Point({}).sign(expression)
    except NoValue:
        return None


class Point:
    """Exact values for symbols. Unless ``thorough``, a near tie is given up at once, which suits sampling."""

    def __init__(self, values: Mapping[sp.Expr, sp.Expr], thorough: bool = True) -> None:
        self.values = values
        self.thorough = thorough
        self._numbers: dict[int, dict[sp.Expr, Number]] = {}
        self._signs: dict[tuple[sp.Expr, sp.Expr], int] = {}

    def number(self, expression: sp.Expr, bits: int = _BITS[0]) -> Number:
        """The value as a fraction, or as a ball that holds it."""
        with ctx.workprec(bits):
            return self._value(expression, self._numbers.setdefault(bits, {}))

    def sign(self, left: sp.Expr, right: sp.Expr = sp.S.Zero) -> int:
        """The sign of ``left - right``, or a ``NoValue`` error."""
        if (left, right) not in self._signs:
            self._signs[left, right] = self._compare(left, right)
        return self._signs[left, right]

    def holds(self, condition: Boolean, undefined_is_false: bool = False) -> bool:
        """Whether the condition is true here, or a ``NoValue`` error."""
        if condition is sp.true or condition is sp.false:
            return bool(condition)
        if condition.is_Relational and isinstance(condition.lhs, sp.Expr):
            try:
                return self.sign(*condition.args) in SIGNS_OF[condition.rel_op]
            except (Pole, NotReal):
                if undefined_is_false:
                    return False
                raise
        parts = (self.holds(part, undefined_is_false) for part in condition.args)
        if isinstance(condition, sp.And | sp.Or) and undefined_is_false:
            return all(parts) if isinstance(condition, sp.And) else any(parts)
        if isinstance(condition, sp.logic.boolalg.BooleanFunction):
            return bool(condition.func(*parts))
        raise NoValue(condition)

    def meets_pole(self, condition: Boolean) -> bool:
        """Whether some side of a comparison divides by zero here, or may."""
        try:
            if isinstance(condition, sp.Expr):
                self.number(condition)
        except NoValue as error:
            return not isinstance(error, NotReal)
        return not isinstance(condition, sp.Expr) and any(map(self.meets_pole, condition.args))

    def _compare(self, left: sp.Expr, right: sp.Expr) -> int:
        spend(10)
        for bits in _BITS if self.thorough else _BITS[:1]:
            with ctx.workprec(bits):
                gap = self.number(left, bits) - self.number(right, bits)
            if gap > 0 or gap < 0:
                return 1 if gap > 0 else -1
            if gap == 0:  # true of a ball only if it is exact
                return 0
            if self.thorough and bits == _BITS[0] and arb(gap).is_finite() and self._is_tie(left, right):
                return 0
        raise TooClose(left) if arb(gap).is_finite() else NoValue(left)

    def _is_tie(self, left: sp.Expr, right: sp.Expr) -> bool:
        spend(2000)
        try:
            return _is_zero(self._put_in(left) - self._put_in(right))
        except (ArithmeticError, TooLarge):
            return False

    def _put_in(self, node: sp.Expr) -> sp.Expr:
        """The constant itself, with every choice between branches made here and not by SymPy's floats."""
        if node in self.values or not node.args or isinstance(node, sp.CRootOf):
            return self.values.get(node, exact(node))
        if (branch := self._branch(node)) is not None:
            return self._put_in(branch)
        arguments = [self._put_in(argument) for argument in node.args]
        if node.is_Pow and arguments[1].is_Rational and abs(arguments[1]) > _MAX_EXACT_EXPONENT:
            raise TooLarge  # SymPy would write the number out
        return node.func(*arguments)

    def _branch(self, node: sp.Expr) -> sp.Expr | None:
        if isinstance(node, sp.Piecewise):
            for value, condition in node.args:
                if self.holds(condition):
                    return value
            raise NotReal(node)
        if isinstance(node, sp.Min | sp.Max):
            better = 1 if isinstance(node, sp.Max) else -1
            return reduce(lambda best, other: other if self.sign(other, best) == better else best, node.args)
        if isinstance(node, sp.Abs):
            try:
                return self.sign(node.args[0]) * node.args[0]
            except NotReal:
                return self._modulus(node.args[0])
        if isinstance(node, sp.sign):
            return sp.Integer(self._argument_sign(node))
        if isinstance(node, sp.Heaviside):
            return (node.args[1], sp.S.One, sp.S.Zero)[self._argument_sign(node)]
        return None

    def _modulus(self, node: sp.Expr) -> sp.Expr:
        """Of a complex number, such as an eigenvalue."""
        is_algebraic = all(power.exp.is_Rational for power in node.atoms(sp.Pow))
        if node.has(sp.Function, sp.Min, sp.Max, sp.CRootOf) or not is_algebraic:
            raise NoValue(node)
        real, imaginary = node.xreplace(dict(self.values)).as_real_imag()
        return sp.sqrt(real**2 + imaginary**2)

    def _argument_sign(self, node: sp.Expr) -> int:
        try:
            return self.sign(node.args[0])
        except NotReal as error:  # SymPy gives these functions a value there
            raise NoValue(node) from error

    def _value(self, node: sp.Expr, known: dict[sp.Expr, Number]) -> Number:
        if node not in known:
            known[node] = self._compute(node, known)
        return known[node]

    def _compute(self, node: sp.Expr, known: dict[sp.Expr, Number]) -> Number:
        spend(6 * (1 + ctx.prec // 400))
        if node.is_Rational:
            return fmpq(node.p, node.q)
        if isinstance(node, LongExponent):
            return self._value(node.value, known)
        if isinstance(node, sp.Mod):
            dividend, divisor = node.args
            return self._value(dividend - divisor * sp.floor(dividend / divisor, evaluate=False), known)
        if node in self.values or node.is_Float:
            return self._value(exact(self.values.get(node, node)), known)
        if node.is_Add or node.is_Mul:
            parts = [self._value(part, known) for part in node.args]
            return sum(parts) if node.is_Add else math.prod(parts)
        if node.is_Pow:
            return self._power(node, self._value(node.base, known), self._value(node.exp, known))
        if node in _NAMED:
            return _NAMED[node]()
        if (branch := self._branch(node)) is not None:
            return self._value(branch, known)
        if isinstance(node, sp.CRootOf):
            return root_number(node.index, _coefficients(node.poly))
        if isinstance(node, Implicit):
            return node.number_at(self, ctx.prec)
        if isinstance(node, (sp.exp, sp.log, sp.LambertW, sp.floor, sp.ceiling, *_ON_BALLS)):
            return self._function(node, self._value(node.args[0], known))
        raise Pole(node) if node in (sp.zoo, sp.nan) else NoValue(node)

    def _power(self, node: sp.Pow, base: Number, exponent: Number) -> Number:
        sign = 1 if base > 0 else -1 if base < 0 else self.sign(node.base)
        if sign == 0:
            if self.sign(node.exp) < 0:
                raise Pole(node)
            return fmpq(1 - self.sign(node.exp))
        is_fraction = isinstance(exponent, fmpq)
        if sign < 0 and not (is_fraction and exponent.q == 1):
            raise NotReal(node) if is_fraction or not exponent.contains_integer() else NoValue(node)
        if is_fraction and isinstance(base, fmpq) and exponent.height_bits() < 12:
            root = base if exponent.q == 1 else fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
            if base.height_bits() * abs(exponent.p) < _MAX_EXACT_BITS and root ** int(exponent.q) == base:
                return root ** int(exponent.p)
        return arb(base) ** arb(exponent)

    def _function(self, node: sp.Function, argument: Number) -> Number:
        ball = arb(argument)
        if isinstance(node, sp.exp):
            return fmpq(1) if argument == 0 else ball.exp()
        if isinstance(node, sp.log) and len(node.args) == 1:
            if (sign := self.sign(node.args[0])) <= 0:
                raise NotReal(node) if sign else Pole(node)
            return fmpq(0) if argument == 1 else ball.log()
        if isinstance(node, sp.LambertW) and node.args[1:] in ((), (0,), (-1,)):
            lower, reach = node.args[1:] == (-1,), self.sign(node.args[0], -sp.exp(-1))
            if reach < 0 or (lower and self.sign(node.args[0]) >= 0):
                raise NotReal(node)
            return ball.lambertw(-1 if lower else 0) if reach else fmpq(-1)
        if isinstance(node, sp.floor | sp.ceiling):
            return (argument.floor() if isinstance(node, sp.floor) else argument.ceil()) + fmpq(0)
        if isinstance(node, _ON_BALLS):
            return getattr(ball, type(node).__name__)()
        raise NoValue(node)


@lru_cache(maxsize=256)
def _coefficients(polynomial: sp.PurePoly) -> tuple[fmpq, ...]:
    return tuple(fmpq(c.p, c.q) for c in polynomial.all_coeffs())


def root_number(index: int, coefficients: Sequence[Number]) -> Number:
    roots = real_root_balls(coefficients)
    if index >= len(roots):
        raise NotReal("there is no such real root")
    return roots[index]


def real_root_balls(coefficients: Sequence[Number]) -> Sequence[Number]:
    """The distinct real roots in rising order, of coefficients given from the highest power down."""
    spend(50 * len(coefficients) ** 2)
    if all(c == 0 for c in coefficients):
        raise NoValue("every number is a root")
    if all(isinstance(c, fmpq) for c in coefficients):
        return _rational_real_roots(tuple(coefficients), ctx.prec)
    try:
        roots = acb_poly(list(coefficients[::-1])).roots(tol=arb(2) ** (-ctx.prec // 2), maxprec=4 * ctx.prec)
    except ValueError as error:
        raise NoValue("the roots cannot be told apart") from error
    on_axis = [root for root in roots if root.imag.contains(0)]
    # Each ball holds one root, so a root whose mirror image lies in no other ball is real.
    if any(other is not root and other.overlaps(root.conjugate()) for root in on_axis for other in roots):
        raise NoValue("the roots cannot be told apart")
    return sorted((root.real for root in on_axis), key=lambda root: root.mid())


@lru_cache(maxsize=512)
def _rational_real_roots(coefficients: tuple[fmpq, ...], bits: int) -> tuple[arb, ...]:
    polynomial = fmpq_poly(list(coefficients[::-1]))
    if bits > _BITS[0]:
        # Newton's method on the real roots alone. A step on a ball keeps the root inside.
        with ctx.workprec(2 * bits):
            simple = arb_poly((polynomial // polynomial.gcd(polynomial.derivative())).numer())
            slope, balls = simple.derivative(), _rational_real_roots(coefficients, _BITS[0])
            for _ in range(bits.bit_length() - 5):
                balls = tuple(ball.mid() - simple(ball.mid()) / slope(ball) for ball in balls)
        if all(ball.rel_accuracy_bits() >= bits for ball in balls):
            return balls
    with ctx.workprec(bits):
        real = (root.real for root, _ in polynomial.complex_roots() if root.imag == 0)
        return tuple(sorted(real, key=lambda root: root.mid()))


def _is_zero(constant: sp.Expr) -> bool:
    """True only if the constant is certainly zero."""
    defined = sorted(constant.atoms(Implicit), key=sp.default_sort_key)
    if any(number.cancels(constant) for number in defined):
        return True
    if constant.has(*_THROUGH_EXP):
        constant = sp.expand(constant.rewrite(_THROUGH_EXP, sp.exp))
    constant = constant.xreplace({sp.exp(w): w.args[0] / w for w in constant.atoms(sp.LambertW) if w.is_nonzero})
    if constant.has(sp.log):
        constant = sp.expand(constant.replace(lambda e: isinstance(e, sp.log) and e.args[0].is_Rational, _prime_logs))
    unknown = sp.Dummy()
    equations = {n: equation for n in constant.atoms(Implicit) if (equation := n.equation()) is not None}
    ring = Ring([constant, *equations.values()], first=[unknown])
    numerator = ring.reduced(*ring.fraction(constant))[0]
    if numerator.is_zero():
        return True
    vanishing = _annihilator(ring, ring.context.gen(0) - numerator, equations)
    if vanishing is None or vanishing.is_zero() or vanishing.subs({0: 0}) != 0:
        return False
    # The numerator is a root of this polynomial, whose other roots are no nearer to zero than Cauchy's bound.
    sizes = [abs(c) for c in vanishing.coeffs()]
    bound = sizes[-1] / (sizes[-1] + max(sizes))
    return bool(abs(Point({}).number(ring.expression(numerator), 4 * bound.height_bits() + _BITS[1])) < bound)


def _prime_logs(logarithm: sp.log) -> sp.Expr:
    return sp.Add(*(times * sp.log(p) for p, times in sp.factorrat(logarithm.args[0], limit=10_000).items()))


def _annihilator(ring: Ring, polynomial: Polynomial, equations: dict[sp.Expr, sp.Expr]) -> Polynomial | None:
    """What is left of the polynomial, in generator 0, once resultants have removed each algebraic generator."""
    while others := [at for at in ring.used(polynomial) if at]:
        at = max(others, key=lambda at: len(list(sp.preorder_traversal(ring.generators[at]))))
        node = ring.generators[at]
        if is_radical(node) or isinstance(node, sp.CRootOf):
            relation = ring.relation(at)
        elif node in equations:
            relation = ring.fraction(equations[node])[0]
        else:
            return None
        if not 0 < polynomial.degrees()[0] * relation.degrees()[at] <= _MAX_ALGEBRAIC_DEGREE:
            return None
        spend(20 * len(polynomial) * len(relation))
        polynomial = polynomial.resultant(relation, at)
    return polynomial
