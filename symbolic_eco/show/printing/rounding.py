"""Exact numbers rounded for reading, wherever they stand in an expression."""

from contextlib import suppress

import sympy as sp
from flint import arb
from mpmath.libmp import dps_to_prec, from_str, to_str
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from symbolic_eco.algebra.constants import Implicit, NoValue, Point, as_float
from symbolic_eco.algebra.exponents import LongExponent
from symbolic_eco.algebra.symbols import substitute_as_typed
from symbolic_eco.show.document import AsTyped, KeepMinus, Mathematics
from symbolic_eco.show.printing.order import is_decimal

_SPARE_DIGITS = 10


def rounded(expression: Mathematics, digits: int = 6) -> Mathematics:
    """Whole numbers, short decimals and the exponents of symbols stay exact. Every other number becomes a Float."""
    if isinstance(expression, sp.MatrixBase):
        return expression.applyfunc(lambda entry: rounded(entry, digits))
    if isinstance(expression, KeepMinus | sp.UnevaluatedExpr):
        return expression.func(rounded(expression.args[0], digits))
    if isinstance(expression, AsTyped):
        long = [number for number in expression.atoms(sp.Rational) if not is_simple(number)]
        return substitute_as_typed(expression, {number: _rounded_number(number, digits) for number in long})
    if expression.is_number:
        return _rounded_number(expression, digits)
    if expression.is_Pow and (expression.exp.is_Rational or expression.exp.has(LongExponent)):
        return rounded(expression.base, digits) ** expression.exp
    if expression.is_Mul or expression.is_Add:
        number, rest = expression.as_independent(*expression.free_symbols, as_Add=expression.is_Add)
        parts = [rounded(part, digits) for part in expression.func.make_args(rest)]
        return expression.func(number if is_simple(number) else rounded(number, digits), *parts)
    if isinstance(expression, Relational) and any(side.is_Rational and is_simple(side) for side in expression.args):
        return expression.func(*(s if s.is_Rational else rounded(s, digits) for s in expression.args), evaluate=False)
    if isinstance(expression, Relational | BooleanFunction | sp.exp | sp.log | sp.Min | sp.Max):
        return expression.func(*(rounded(argument, digits) for argument in expression.args), evaluate=False)
    return expression


def is_simple(number: sp.Expr) -> bool:
    """Whether a reader would rather see it exact, as with 4/27, 1/300 and 1 + sqrt(2)."""
    parts = number.atoms(sp.Rational)
    if number.has(sp.Float, sp.CRootOf, Implicit) or sp.count_ops(number) > 6:
        return False
    return all(max(abs(part.p), part.q) < 30 or (abs(part.p) == 1 and part.q < 10**4) for part in parts)


def _rounded_number(number: sp.Expr, digits: int) -> sp.Expr:
    if (number.is_Integer and abs(number) < 10**12) or (is_decimal(number) and is_decimal(number, digits)):
        return number
    if number.has(sp.CRootOf, Implicit):  # a ball is far quicker than SymPy's evalf, and shows a tie
        with suppress(NoValue):
            if (point := Point({})).sign(number) == 0:
                return sp.S.Zero
            if (ball := arb(point.number(number))).rel_accuracy_bits() > dps_to_prec(digits) + 8:
                number = as_float(ball, dps_to_prec(digits + _SPARE_DIGITS))
    # Rounding to bits first, and to digits in print, would now and then get the last digit wrong.
    precise = number.evalf(digits + _SPARE_DIGITS)
    return precise.xreplace({part: _to_digits(part, digits) for part in precise.atoms(sp.Float)})


def _to_digits(number: sp.Float, digits: int) -> sp.Float:
    bits = dps_to_prec(digits)
    return sp.Float(from_str(to_str(number._mpf_, digits), bits, "n"), precision=bits)
