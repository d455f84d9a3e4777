"""Express constants and the rarer functions in terms of the elementary operations."""

import math
from collections.abc import Callable

import sympy as sp

from symbolic_eco.algebra.roots import RealRoot, RealRootCount
from symbolic_eco.errors import ModelError

_RULES: dict[type, Callable[..., sp.Expr]] = {
    sp.Heaviside: lambda x, at_zero=sp.S.Half: sp.Piecewise((0, x < 0), (1, x > 0), (at_zero, True)),
    sp.DiracDelta: lambda x, *_: sp.Piecewise((0, sp.Ne(x, 0))),
    sp.KroneckerDelta: lambda i, j, *_: sp.Piecewise((1, sp.Eq(i, j)), (0, True)),
    sp.cot: lambda x: sp.Pow(sp.tan(x), -1, evaluate=False),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.coth: lambda x: 1 / sp.tanh(x),
    sp.sech: lambda x: 1 / sp.cosh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.factorial: lambda x: sp.gamma(x + 1),
    sp.frac: lambda x: x - sp.floor(x),
    # Every value here is real or NaN.
    sp.re: lambda x: x,
    sp.conjugate: lambda x: x,
    sp.im: lambda x: sp.Mul(0, x, evaluate=False),
    sp.UnevaluatedExpr: lambda x: x,
}


def constant_value(node: sp.Basic) -> float | None:
    """The nearest double to an expression without symbols; NaN if it is not real. None if it must be computed."""
    if node.is_Rational:
        try:
            return node.p / node.q
        except OverflowError:
            return math.inf if node.p > 0 else -math.inf
    if not node.is_number or node.has(RealRoot, RealRootCount):
        return None
    rounded = node.evalf(25)
    if rounded.is_Number:
        return float(rounded)
    real, imaginary = rounded.as_real_imag()
    if not (real.is_Number and imaginary.is_Number):
        return None
    if real is sp.nan:
        return math.nan
    if abs(imaginary) <= 1e-20 * abs(real):
        return float(real)
    raise ModelError(
        f"{str(node)[:80]} is a complex number, and compiled functions are real. Compile the real and imaginary parts "
        "apart; for eigenvalues, compile the Jacobian and call numpy.linalg.eigvals."
    )


def in_simpler_terms(node: sp.Basic) -> sp.Expr | None:
    """An equal expression that is nearer to the elementary operations, or None."""
    if type(node) in _RULES:
        return _RULES[type(node)](*node.args)
    if isinstance(node, sp.Derivative | sp.Subs | sp.Sum | sp.Product):
        real = {symbol: sp.Symbol(str(symbol), real=True) for symbol in node.free_symbols if not symbol.is_real}
        done = node.xreplace(real).doit()
        return None if done.has(type(node)) else done
    return None


def not_compilable(node: sp.Basic) -> ModelError:
    return ModelError(
        f"{str(node)[:80]} cannot be compiled: there is no numerical form of {type(node).__name__}. "
        "Substitute an explicit formula for it first."
    )
