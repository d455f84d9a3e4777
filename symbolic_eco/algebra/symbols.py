"""Small operations on symbols and on the shape of expressions."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_eco.algebra.walking import distinct_nodes

_NAMED = (sp.Symbol, sp.IndexedBase, sp.Idx)
GREEK = {
    chr(code): unicodedata.name(chr(code)).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for code in range(ord("α"), ord("ω") + 1)
}
GREEK |= {letter.upper(): word.capitalize() for letter, word in GREEK.items()}


def in_latin_letters(name: str) -> str:
    """``alpha_1`` for ``α_1``."""
    return "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKC", name))


def natural_key(name: object) -> list[tuple[int, str]]:
    """Sorts ``N2`` before ``N10``."""
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", str(name))]


def named_atoms(expression: Any) -> set[Any]:
    """The symbols and families (``IndexedBase``) of an expression, indices of sums among them."""
    roots = expression if isinstance(expression, sp.MatrixBase) else [expression]
    nodes = distinct_nodes(roots, lambda node: not isinstance(node, (*_NAMED, sp.CRootOf)))
    return {node for node in nodes if isinstance(node, _NAMED)}


def polynomial_in(variable: sp.Expr, coefficients: Sequence[sp.Expr]) -> sp.Expr:
    """The polynomial with these coefficients, from the highest power down."""
    return sp.Add(*(c * variable**power for power, c in enumerate(reversed(coefficients))))


def divide_out(expression: sp.Expr, density: sp.Expr) -> sp.Expr | None:
    """``expression / density`` where a non-negative ``density`` is a factor of every term, and None elsewhere."""
    if expression == 0:
        return expression
    base, exponent = expression.as_base_exp()
    if base == density:
        return density ** (exponent - 1) if (exponent - 1).is_nonnegative else None
    if expression.is_Pow and exponent.is_Integer and exponent > 0:
        quotient = divide_out(base, density)
        return None if quotient is None else quotient * base ** (exponent - 1)
    if expression.is_Mul:
        factors = expression.args
        for at in sorted(range(len(factors)), key=lambda at: factors[at].as_base_exp()[0] != density):
            quotient = divide_out(factors[at], density)
            if quotient is not None:
                return sp.Mul(*factors[:at], quotient, *factors[at + 1 :])
        return None
    if isinstance(expression, sp.Add | sp.Min | sp.Max):
        quotients = [divide_out(term, density) for term in expression.args]
        return None if any(quotient is None for quotient in quotients) else expression.func(*quotients)
    if isinstance(expression, sp.Piecewise):
        pieces = [(divide_out(value, density), condition) for value, condition in expression.args]
        return None if any(quotient is None for quotient, _ in pieces) else sp.Piecewise(*pieces)
    if isinstance(expression, sp.Sum) and not density.has(*expression.variables):
        quotient = divide_out(expression.function, density)
        return None if quotient is None else sp.Sum(quotient, *expression.limits)
    return None


def substitute_as_typed(expression: sp.Expr, values: Mapping[sp.Basic, sp.Basic]) -> sp.Expr:
    """Substitute into an unevaluated expression and keep the order of its terms."""
    if expression in values:
        return values[expression]
    arguments = [substitute_as_typed(argument, values) for argument in expression.args]
    if all(new is old for new, old in zip(arguments, expression.args, strict=True)):
        return expression
    if isinstance(expression, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log):
        return expression.func(*arguments, evaluate=False)
    return expression.func(*arguments)


def packed(expression: Any) -> Any:
    """An unevaluated expression as nested tuples, for pickling, which would otherwise sort and simplify it."""
    if isinstance(expression, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log):
        return expression.func, *map(packed, expression.args)
    return expression


def unpacked(parts: Any) -> Any:
    """The expression that `packed` was given."""
    return parts[0](*map(unpacked, parts[1:]), evaluate=False) if isinstance(parts, tuple) else parts


def derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative with every symbol taken as real. Min, Max and Abs give ``Piecewise``, never ``Heaviside``."""
    return Gradients([variable])(expression).get(variable, sp.S.Zero)


class Gradients:
    """Derivatives by several variables in one walk, with each shared part differentiated once."""

    def __init__(self, variables: Sequence[sp.Symbol]) -> None:
        self.variables = variables
        self._known: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = {v: {v: sp.S.One} for v in variables}

    def __call__(self, expression: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The derivative by each variable that occurs."""
        if expression not in self._known:
            self._known[expression] = self._differentiate(expression) if expression.args else {}
        return self._known[expression]

    def _differentiate(self, node: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        if node.is_Add or node.is_Mul:
            terms: dict[sp.Symbol, list[sp.Expr]] = {}
            for at, part in enumerate(node.args):
                others = (*node.args[:at], *node.args[at + 1 :]) if node.is_Mul else ()
                for variable, slope in self(part).items():
                    terms.setdefault(variable, []).append(sp.Mul(*others, slope) if others else slope)
            return {variable: sp.Add(*parts) for variable, parts in terms.items()}
        if node.is_Pow and not self(node.exp):
            # SymPy writes q*N**q/N, which is undefined at N = 0.
            return self._chain(lambda: node.exp * node.base ** (node.exp - 1), node.base)
        if isinstance(node, sp.Min | sp.Max):
            first, rest = node.args[0], node.func(*node.args[1:])
            return self._by_cases([(first, first <= rest if isinstance(node, sp.Min) else first >= rest), (rest, True)])
        if isinstance(node, sp.Abs):
            return self._by_cases([(node.args[0], node.args[0] >= 0), (-node.args[0], True)])
        if isinstance(node, sp.Piecewise):
            return self._by_cases(node.args)
        if isinstance(node, sp.Heaviside | sp.sign | sp.floor | sp.ceiling):
            return {}
        if isinstance(node, sp.Mod):
            return self(node.args[0] - node.args[1] * sp.floor(node.args[0] / node.args[1]))
        if isinstance(node, sp.Function) and len(node.args) == 1:
            return self._chain(node.fdiff, node.args[0])
        return {variable: node.diff(variable) for variable in self.variables if node.has(variable)}

    def _chain(self, outer: Callable[[], sp.Expr], inner: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        factor = outer() if self(inner) else None
        return {variable: factor * slope for variable, slope in self(inner).items()}

    def _by_cases(self, pieces: Sequence[tuple[sp.Expr, Any]]) -> dict[sp.Symbol, sp.Expr]:
        occurring = dict.fromkeys(variable for value, _ in pieces for variable in self(value))
        return {v: sp.Piecewise(*((self(value).get(v, 0), test) for value, test in pieces)) for v in occurring}
