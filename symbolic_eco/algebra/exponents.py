"""Exponents of many digits, such as a fitted 0.83721, kept exact without being treated as roots.

To SymPy, 12**(p/q) is a root, which it writes with integers of about q digits, and to FLINT N**(p/q) is a polynomial
of degree p. A `LongExponent` is the same number, and behaves as a positive parameter would.
"""

from collections.abc import Mapping

import sympy as sp

MAX_ROOT = 100


class LongExponent(sp.AtomicExpr):
    """A positive fraction, ``value``, that SymPy does not look into."""

    __slots__ = ("value",)
    value: sp.Rational
    is_number = is_positive = is_commutative = True
    is_integer = False

    def __new__(cls, value: sp.Rational) -> "LongExponent":
        held = super().__new__(cls)
        held.value = value
        return held

    def __getnewargs__(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _hashable_content(self) -> tuple[int, int]:
        return self.value.p, self.value.q

    def _eval_evalf(self, precision: int) -> sp.Float:
        return self.value._eval_evalf(precision)

    def _sympyrepr(self, _printer: object) -> str:
        return f"Rational({self.value.p}, {self.value.q})"

    def _sympystr(self, _printer: object) -> str:
        digits = repr(float(self.value))
        return digits if sp.Rational(digits) == self.value else f"({self.value})"

    def _code(self, _printer: object) -> str:
        return repr(float(self.value))

    # SymPy's printers look for these names.
    _latex = _sympystr
    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _ccode = _rcode = _julia = _octave = _code


def is_long(number: object) -> bool:
    return isinstance(number, sp.Rational) and number.q > MAX_ROOT


def held(exponent: sp.Expr) -> sp.Expr:
    """The exponent with its constant term made a `LongExponent`, if that is a long fraction."""
    constant, rest = exponent.as_coeff_Add()
    return rest + sp.sign(constant) * LongExponent(abs(constant)) if is_long(constant) else exponent


def with_exponents(expression: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """The expression with the values put into those exponents that they make long. The others can follow safely."""
    kept = {name: held(value) if is_long(value) else value for name, value in values.items()}
    long = {}
    for power in expression.atoms(sp.Pow):
        exponent = power.exp.xreplace(values)
        if is_long(exponent.as_coeff_Add()[0]):
            # As 1 + theta, and not as one number, it shares a generator with theta.
            long[power] = held(power.exp.xreplace(kept))
    if not long:
        return expression
    return expression.xreplace({power: with_exponents(power.base, values) ** raised for power, raised in long.items()})


def put_values(expression: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """``expression.xreplace(values)``, for numbers that may have many digits and end up in an exponent."""
    return with_exponents(expression, values).xreplace(values)
