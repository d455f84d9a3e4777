"""SymPy expressions as numbers: on arrays, on single floats, and to 90 digits.

The referee has its own evaluator so that a slip in the library's algebra or compiler cannot agree with itself. It
never asks SymPy to simplify or compare anything.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy import special

Array: TypeAlias = NDArray[Any]
Precise: TypeAlias = Any  # a number of ``mp``, whose class is made at run time
Values: TypeAlias = Mapping[str, Precise]

DIGITS = 90
mp = mpmath.MPContext()
mp.dps = DIGITS
_CANCELLED = mp.mpf(10) ** -75  # a sum this much smaller than its terms is zero
_MOST_STEPS = 20_000
_IMAGINARY_STEP = 1e-60
_STEEPEST = 1e25


class Unclear(Exception):
    """The numbers settle nothing here, so the statement counts as not checked."""


class Formulas:
    """Expressions or conditions of the symbols with these names. What has no real value comes out as NaN."""

    def __init__(self, expressions: Iterable[sp.Basic], names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.constants: list[Precise] = []
        self._lines: list[str] = []
        self._known: dict[sp.Basic, str] = {}
        outputs = "".join(f"{self._step(sp.sympify(expression))}, " for expression in expressions)
        # The source holds only numbered variables and the keys of the tables below, never a user's text.
        source = "\n    ".join(["def run(a, c):", *self._lines, f"return ({outputs})"])
        self._code = compile(source, "<referee>", "exec")
        self._floats = [int(c) if abs(c) < 100 and c == int(c) else float(c) for c in self.constants]
        self._precise, self._arrays, self._single = map(self._bound, (_PRECISE, _ARRAYS, _FLOATS))

    def _bound(self, table: Mapping[str, Any]) -> Callable[..., Any]:
        scope = dict(table)
        exec(self._code, scope)
        return scope["run"]

    def _step(self, node: sp.Basic) -> str:
        if node not in self._known:
            text = self._text(node)
            if len(self._lines) > _MOST_STEPS:
                raise Unclear("too long")
            self._known[node] = f"v{len(self._lines)}"
            self._lines.append(f"{self._known[node]} = {text}")
        return self._known[node]

    def _text(self, node: sp.Basic) -> str:
        kind = type(node).__name__
        if node.is_Symbol and node.name in self.names:
            return f"a[{self.names.index(node.name)}]"
        if node is sp.true or node is sp.false:
            return str(bool(node))
        if kind == "ComplexRootOf" and node.is_real:
            with suppress(Unclear):  # SymPy's own way is surer, and slow
                return self._constant(_real_root(node.index, *map(precise, node.poly.all_coeffs())), node)
        if not (node.is_Add or node.is_Mul or kind in _PRECISE):
            return self._constant(mp.nan, node)
        parts = [self._step(part) for part in node.args]
        if node.is_Mul:
            return " * ".join(parts)
        return f"total(({', '.join(parts)}))" if node.is_Add else f"{kind}({', '.join(parts)})"

    def _constant(self, value: Precise, node: sp.Basic) -> str:
        self.constants.append(precise(node) if mp.isnan(value) else value)
        return f"c[{len(self.constants) - 1}]"

    def precisely(self, values: Values) -> tuple[Any, ...]:
        """Numbers to 90 digits. A condition is True, False, or None where it has no meaning."""
        return self._precise([values.get(name, mp.nan) for name in self.names], self.constants)

    def loses_a_term(self, values: Values) -> bool:
        """Whether even 90 digits drop part of a sum, as in 1 - exp(-500). A zero then need not be one."""
        try:
            self._bound(_WATCHFUL)([values.get(name, mp.nan) for name in self.names], self.constants)
        except Unclear:
            return True
        return False

    def at(self, point: Sequence[float]) -> tuple[float, ...]:
        """For one point, quickly. Raises ArithmeticError or ValueError where there is no value."""
        return self._single(point, self._floats)

    def on(self, points: Array) -> Array:
        """One row of values for each row of ``points``."""
        return self.with_slopes(points, 0)[0]

    def with_slopes(self, points: Array, count: int) -> tuple[Array, Array]:
        """Values, and derivatives by the first ``count`` symbols. An imaginary step loses no digits to subtraction."""
        steps = 1j * _IMAGINARY_STEP * np.eye(count + 1)[1:, :, None]
        columns = [column + (steps[at] if at < count else 0j) for at, column in enumerate(points.T)]
        outputs = self._arrays(columns, self._floats)
        found = np.empty((len(outputs), count + 1, len(points)), complex)
        for at, output in enumerate(outputs):
            found[at] = output
        values = np.where(found[:, 0].imag == 0, found[:, 0].real, np.nan).T
        slopes = found[:, 1:].imag.transpose(2, 0, 1) / _IMAGINARY_STEP
        return values, np.where(np.abs(slopes) < _STEEPEST, slopes, np.nan)


def precise(number: sp.Basic) -> Precise:
    if number.is_Rational:
        return mp.mpf(number.p) / number.q
    if number in (sp.oo, -sp.oo):
        return mp.mpf(float(number))
    if not number.is_number or not (value := number.evalf(DIGITS)).is_Float:
        raise Unclear(f"{type(number).__name__} has no value")
    return mp.mpf(value._mpf_)


def _total(terms: Sequence[Precise]) -> Precise:
    found = mp.fsum(terms)
    return mp.zero if found and abs(found) < _CANCELLED * max(map(abs, terms)) else found


def _whole_total(terms: Sequence[Precise]) -> Precise:
    sizes = [abs(term) for term in terms if term]
    if sizes and min(sizes) < 1e-65 * max(sizes):
        raise Unclear("a term is lost")
    return _total(terms)


def _real(function: Callable[..., Any]) -> Callable[..., Precise]:
    def guarded(*arguments: Precise) -> Precise:
        if any(map(mp.isnan, arguments)):
            return mp.nan
        try:
            value = mp.convert(function(*arguments))
        except (ZeroDivisionError, ValueError):
            return mp.nan
        return value.real if value.imag == 0 else mp.nan

    return guarded


def _exp(exponent: Precise) -> Precise:
    if exponent > 1e9:
        raise Unclear("too large")
    return mp.exp(max(exponent, -1e9))


def _real_roots(coefficients: Sequence[Precise]) -> list[Precise]:
    if any(map(mp.isnan, coefficients)) or not coefficients[0]:
        raise Unclear("a degenerate polynomial")
    rough = np.roots([float(c / coefficients[0]) for c in coefficients])
    if any(abs(a - b) <= 1e-5 * abs(a) for at, a in enumerate(rough) for b in rough[:at]):
        raise Unclear("roots too close to tell apart")
    roots = [mp.mpf(float(z.real)) for z in rough if z.imag == 0]
    for _ in range(6):
        roots = [x - operator.truediv(*mp.polyval(list(coefficients), x, derivative=True)) for x in roots]
    if any(_total([c * x**power for power, c in enumerate(reversed(coefficients))]) for x in roots):
        raise Unclear("a root that was not reached")
    return sorted(roots)


def _real_root(index: Precise, *coefficients: Precise) -> Precise:
    roots = _real_roots(coefficients)
    return roots[int(index)] if index < len(roots) else mp.nan


def _compared(relation: Callable[..., Any], left: Precise, right: Precise) -> bool | None:
    gap = _total((left, -right))
    return None if mp.isnan(gap) else relation(gap, 0)


def _all(*truths: bool | None) -> bool | None:
    return False if False in truths else None if None in truths else True


def _any(*truths: bool | None) -> bool | None:
    return True if True in truths else None if None in truths else False


def _first_true(*pieces: tuple[Precise, bool | None]) -> Precise:
    return next((value if holds else mp.nan for value, holds in pieces if holds is not False), mp.nan)


def _select(*pieces: tuple[Array, Array]) -> Array:
    return reduce(lambda otherwise, piece: np.where(piece[1], piece[0], otherwise), reversed(pieces), np.array(np.nan))


def _folded(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *parts: reduce(function, parts)


_RELATIONS = {
    "StrictLessThan": operator.lt,
    "LessThan": operator.le,
    "StrictGreaterThan": operator.gt,
    "GreaterThan": operator.ge,
    "Equality": operator.eq,
    "Unequality": operator.ne,
}
_PLAIN = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_SHARED = {"total": sum, "ExprCondPair": lambda *pair: pair, **_RELATIONS}
_PRECISE: dict[str, Any] = {
    **_SHARED,
    **{name: _real(getattr(mp, name)) for name in (*_PLAIN, "atan", "acos", "sign", "floor")},
    "ceiling": _real(mp.ceil),
    **{name: partial(_compared, relation) for name, relation in _RELATIONS.items()},
    "total": _total,
    "Pow": _real(operator.pow),
    "exp": _real(_exp),
    "log": _real(lambda x: mp.log(x) if _total((x, -1)) else 0),
    "LambertW": _real(lambda x, branch=0: mp.lambertw(x, int(branch))),
    "Abs": abs,
    "Min": _real(min),
    "Max": _real(max),
    "Mod": _real(operator.mod),
    "Heaviside": _real(lambda x, at_zero=0.5: int(x > 0) if x else at_zero),
    "RealRoot": _real_root,
    "RealRootCount": lambda *coefficients: mp.mpf(len(_real_roots(coefficients))),
    "Piecewise": _first_true,
    "And": _all,
    "Or": _any,
    "Not": lambda truth: None if truth is None else not truth,
    "ITE": lambda test, then, otherwise: None if test is None else then if test else otherwise,
}
_WATCHFUL = {**_PRECISE, "total": _whole_total, "tanh": lambda x: _whole_total((1, -2 / (1 + _exp(2 * x))))}
# NumPy orders complex numbers by their real parts first, which is just what the imaginary step needs.
_ARRAYS: dict[str, Any] = {
    **_SHARED,
    **{name: getattr(np, name) for name in (*_PLAIN, "exp", "log")},
    "Pow": operator.pow,
    "atan": np.arctan,
    "sign": lambda x: np.sign(np.real(x)),
    "floor": lambda x: np.floor(np.real(x)),
    "ceiling": lambda x: np.ceil(np.real(x)),
    "LambertW": special.lambertw,
    "Abs": lambda x: np.maximum(x, -x),
    "Min": _folded(np.minimum),
    "Max": _folded(np.maximum),
    "Mod": lambda x, y: x - y * np.floor(np.real(x / y)),
    "Heaviside": lambda x, at_zero=0.5: np.heaviside(np.real(x), at_zero),
    "Piecewise": _select,
    "And": _folded(np.logical_and),
    "Or": _folded(np.logical_or),
    "Not": np.logical_not,
    "ITE": np.where,
}
_FLOATS: dict[str, Any] = {
    **_ARRAYS,
    **{name: getattr(math, name) for name in (*_PLAIN, "exp", "log", "atan")},
    "Pow": math.pow,
    "LambertW": lambda x, branch=0: special.lambertw(x, branch).real,
    "Abs": abs,
    "Min": min,
    "Max": max,
}
