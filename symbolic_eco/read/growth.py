"""Refuse a formula that would grow enormous, before SymPy starts to work it out."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symbolic_eco.algebra.exponents import held
from symbolic_eco.errors import LimitError, ModelError
from symbolic_eco.model.checks import MAX_EXPONENT, check_exponent

MAX_BITS = 13_000  # just under the 4300 digits that Python will print
MAX_TERMS = 100_000
MAX_DEPTH = 130
_MAX_EXP_ARGUMENT = 10**6
_BIG_EXPONENT = f"An exponent here is past the limit of {MAX_EXPONENT}. Use a smaller one."
_BIG_NUMBER = "A number here would be past the limit of about 3900 digits. Rescale the units."


def guarded_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    fixed = exponent.as_coeff_Add()[0] if exponent.free_symbols else exponent
    check_exponent(fixed, "this formula")
    if _magnitude(fixed) > MAX_EXPONENT:
        raise LimitError(_BIG_EXPONENT)
    if _magnitude(fixed) > 1 and _bits(base) * _magnitude(fixed) > MAX_BITS:
        raise LimitError(_BIG_NUMBER)
    power = base ** held(exponent)
    for factor in sp.Mul.make_args(power):  # a power of a power multiplies the exponents
        if factor.is_Pow and factor.exp.is_Rational and abs(factor.exp) > MAX_EXPONENT:
            raise LimitError(_BIG_EXPONENT)
    return power


def guarded_exp(argument: sp.Expr) -> sp.Expr:
    terms = []
    for term in sp.Add.make_args(argument):
        coefficient, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):  # SymPy makes this a power
            guarded_power(rest.args[0], coefficient)
            term = held(coefficient) * rest
        elif not term.free_symbols and _magnitude(term) > _MAX_EXP_ARGUMENT:
            raise LimitError(f"The argument of exp is past the limit of {_MAX_EXP_ARGUMENT:,}. Rescale the units.")
        terms.append(term)
    return sp.exp(sp.Add(*terms))


def guarded_product(*factors: sp.Expr) -> sp.Expr:
    if sum(_bits(factor.as_coeff_Mul()[0]) for factor in factors) > MAX_BITS:
        raise LimitError(_BIG_NUMBER)
    return sp.Mul(*factors)


def guarded_mod(dividend: sp.Expr, divisor: sp.Expr) -> sp.Expr:
    if divisor.is_zero:
        raise ModelError("The second argument of mod is zero, so this divides by zero.")
    return sp.Mod(dividend, divisor)


def _magnitude(number: sp.Expr) -> Any:
    size = abs(number if number.is_Rational else number.evalf(5))
    return size if size.is_Number and size.is_finite else 0


def _bits(expression: sp.Expr) -> int:
    numbers = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(expression)]
    return sum(max(abs(n.p), n.q).bit_length() - 1 for n in numbers if n.is_Rational)


class Growth:
    """Follows how large formulas become as definitions and default values are filled in."""

    def __init__(self, values: Mapping[sp.Expr, sp.Expr]) -> None:
        # For each formula: its number of terms, its depth, and its value where that is a number.
        self._known: dict[Any, tuple[int, int, Any]] = {name: (1, 1, value) for name, value in values.items()}

    def define(self, name: sp.Expr, body: sp.Expr) -> None:
        """Check the formula of a definition or a rate, after those of the definitions that it uses."""
        self._known[name.base if isinstance(name, sp.Indexed) else name] = self.check(body)

    def check(self, node: sp.Basic) -> tuple[int, int, Any]:
        key = node.base if isinstance(node, sp.Indexed) else node
        if key in self._known:
            return self._known[key]
        if not node.args or isinstance(node, sp.Indexed):
            return 1, 1, node if node.is_number else None
        sizes, depths, numbers = zip(*map(self.check, node.args), strict=True)
        if sum(sizes) > MAX_TERMS or max(depths) > MAX_DEPTH:
            raise LimitError(
                f"With its definitions filled in, this is past the limit of {MAX_TERMS:,} terms or {MAX_DEPTH} "
                "levels. Simplify it."
            )
        self._known[node] = sum(sizes) + 1, max(depths) + 1, _value(node, numbers)
        return self._known[node]


def _value(node: sp.Basic, numbers: tuple[Any, ...]) -> Any:
    if node.is_Pow and numbers[1] is not None and _magnitude(numbers[1]) > MAX_EXPONENT:
        raise LimitError(_BIG_EXPONENT)
    if any(number is None or number.is_finite is not True for number in numbers):
        return None
    guarded = {sp.Pow: guarded_power, sp.exp: guarded_exp, sp.Mul: guarded_product, sp.Mod: guarded_mod}
    work_out = guarded.get(node.func, node.func)
    value = work_out(*numbers) if isinstance(node, sp.Expr) and all(n.is_real for n in numbers) else None
    if value is not None and _bits(value) > MAX_BITS:
        raise LimitError(_BIG_NUMBER)
    return value
