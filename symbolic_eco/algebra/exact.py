"""Numbers and expressions made exact: 0.1 is 1/10."""

import math
import numbers
import re
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb

from symbolic_eco.algebra.exponents import put_values
from symbolic_eco.errors import LimitError, ModelError

MAX_DIGITS = 1000
_NUMBER = re.compile(r"[+-]?(?:\d+/0*[1-9]\d*|(?:\d+\.?\d*|\.\d+)(?:[eE](?P<exponent>[+-]?\d+))?)", re.ASCII)


def exact(value: Any, denoise: bool = False) -> Any:
    """A number, a number's text or a SymPy object, with each float replaced by the shortest decimal that gives it.

    With ``denoise``, a SymPy Float one rounding away from a short decimal is that decimal: 0.1*N + 0.2*N is 3*N/10.
    """
    if isinstance(value, sp.Basic | sp.MatrixBase):
        floats = value.atoms(sp.Float)
        return put_values(value, {f: _from_sympy_float(f, denoise) for f in floats}) if floats else value
    if isinstance(value, bool):
        return sp.true if value else sp.false
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal):
        if not math.isfinite(value):
            raise ModelError(f"{value} is not a finite number.")
        return _from_text(str(value))
    if isinstance(value, str):
        return _from_text(value)
    raise ModelError(f"Expected a number or a SymPy expression, got {type(value).__name__}.")


def _from_sympy_float(number: sp.Float, denoise: bool) -> sp.Rational:
    double = float(number)
    if number._prec != sys.float_info.mant_dig or not sys.float_info.min <= abs(double) < math.inf:
        return _from_text(str(number))
    short = f"{double:.12g}"
    return _from_text(short if denoise and abs(float(short) - double) <= 2 * math.ulp(double) else repr(double))


def _from_text(text: str) -> sp.Rational:
    cleaned = text.strip().replace("−", "-")
    match = _NUMBER.fullmatch(cleaned)
    if not match:
        raise ModelError(f"{text[:60]!r} is not a number. Write it like 64.2, 1e-3 or 1/3.")
    if len(cleaned) > MAX_DIGITS or abs(int(match["exponent"] or 0)) > MAX_DIGITS:
        raise LimitError(f"The number {cleaned[:30]} is past the limit of {MAX_DIGITS} digits. Rescale the units.")
    return sp.Rational(Fraction(cleaned))


def midpoint(ball: arb) -> sp.Rational:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)
