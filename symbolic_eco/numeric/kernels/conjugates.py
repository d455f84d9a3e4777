"""Keep the digits of a quadratic's root: -b + sqrt(b^2 - 4ac) has none left when 4ac is tiny beside b^2.

Where u + v sqrt(D) is far smaller than u, it is computed as (u^2 - v^2 D)/(u - v sqrt(D)). That numerator is expanded
exactly, so the large terms cancel before any rounding.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from symbolic_eco.algebra.polynomials import Ring, TooLarge, add, lowest_terms, power, times
from symbolic_eco.algebra.walking import distinct_nodes, size

# The plain form serves until it has lost three digits, since an expanded polynomial has roundings of its own.
_CANCELLED = sp.Rational(1, 1000)
_MAX_TERMS = 2000
_MAX_SIZE = 1500
_REBUILT = (sp.Add, sp.Mul, sp.Pow, sp.Min, sp.Max, sp.Abs, sp.exp, sp.log, sp.And, sp.Or, sp.Not, Relational)


def with_stable_roots(expressions: list[sp.Basic]) -> list[sp.Basic]:
    """Equal expressions, in which sums and comparisons that are linear in one square root do not cancel."""
    if not any(map(_is_root, distinct_nodes(expressions))):
        return expressions

    @cache
    def rewritten(node: sp.Basic) -> sp.Basic:
        if node.is_Add and (stable := _stable_sum(node)) is not None:
            return stable
        if node.is_Mul and (stable := _stable_quotient(node, rewritten)) is not None:
            return stable
        if node.is_Relational and all(isinstance(side, sp.Expr) and side is not sp.S.Zero for side in node.args):
            difference = sp.Add(node.lhs, _negated(node.rhs), evaluate=False)
            if (stable := _stable_sum(difference)) is not None:
                return node.func(stable, 0, evaluate=False)
        return _rebuilt(node, rewritten)

    return list(map(rewritten, expressions))


def _rebuilt(node: sp.Basic, rewritten: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    if isinstance(node, sp.Piecewise):
        pieces = [tuple(map(rewritten, piece.args)) for piece in node.args]
        return node if pieces == [piece.args for piece in node.args] else _cases(*pieces)
    if not isinstance(node, _REBUILT):
        return node
    parts = tuple(map(rewritten, node.args))
    return node if parts == node.args else _as_given(type(node), parts)


def _as_given(kind: type[sp.Basic], parts: tuple[sp.Basic, ...]) -> sp.Basic:
    # Even with evaluate=False, several of SymPy's constructors sort or fold their arguments, walking them as trees.
    if kind in (sp.Add, sp.Mul, sp.Pow):
        return kind(*parts, evaluate=False)
    node = sp.Basic.__new__(kind, *parts)
    if issubclass(kind, sp.core.operations.LatticeOp):
        node._argset = frozenset(parts)
    return node


def _cases(*pieces: tuple[sp.Basic, ...]) -> sp.Basic:
    pair = sp.functions.elementary.piecewise.ExprCondPair
    return _as_given(sp.Piecewise, tuple(_as_given(pair, piece) for piece in pieces))


def _stable_quotient(product: sp.Expr, rewritten: Callable[[sp.Basic], sp.Basic]) -> sp.Expr | None:
    """A root's divisor 2a cancels from its other form, which so has a value where a is zero."""
    divisors = [f for f in product.args if f.is_Pow and f.exp.is_Integer and f.exp < 0 and f.base.is_polynomial()]
    for total in product.args if divisors else ():
        if total.is_Add and _stable_sum(total) is not None:
            others = [rewritten(factor) for factor in product.args if factor != total and factor not in divisors]
            stable = _stable_sum(total, _product(divisors))
            return None if stable is None else _product([*others, stable])
    return None


@lru_cache(maxsize=512)
def _stable_sum(total: sp.Expr, factor: sp.Expr = sp.S.One) -> sp.Expr | None:
    """The sum times the factor. None unless the sum is u + v sqrt(D), with terms of u^2 that v^2 D cancels."""
    roots = list(filter(_is_root, distinct_nodes([total], lambda node: node.is_Add or node.is_Mul)))
    # SymPy writes sqrt(K*D) as sqrt(K)*sqrt(D).
    roots = [root for root in roots if not root.base.is_Symbol] or roots
    if len(roots) != 1 or (parts := _split(total, roots[0])) is None or parts[0] is sp.S.Zero:
        return None
    u, v = parts
    if (norm := _norm(u, v, roots[0].base, factor)) is None:
        return None
    surd = _product([v, roots[0]])
    plain = _sum([u, surd])
    conjugate = _product([norm, sp.Pow(_sum([u, _negated(surd)]), -1, evaluate=False)])
    left, limit = sp.Abs(plain, evaluate=False), _product([_CANCELLED, sp.Abs(u, evaluate=False)])
    return _cases((conjugate, sp.Lt(left, limit, evaluate=False)), (_product([plain, factor]), sp.true))


def _split(total: sp.Expr, root: sp.Expr) -> tuple[sp.Basic, sp.Basic] | None:
    """The u and v of u + v*root, with their brackets kept. None if the root is multiplied by itself."""

    @cache
    def parts(node: Any) -> Any:
        if node == root:
            return sp.S.Zero, sp.S.One
        inner = list(map(parts, node.args)) if node.is_Add or node.is_Mul else []
        if None in inner:
            return None
        holding = [at for at, (_, v) in enumerate(inner) if v is not sp.S.Zero]
        if not holding:
            return node, sp.S.Zero
        if node.is_Add:
            return tuple(_sum(list(column)) for column in zip(*inner, strict=True))
        others = [factor for at, factor in enumerate(node.args) if at != holding[0]]
        return None if holding[1:] else tuple(_product([*others, part]) for part in inner[holding[0]])

    return parts(total)


def _norm(u: sp.Expr, v: sp.Expr, radicand: sp.Expr, factor: sp.Expr) -> sp.Expr | None:
    """u^2 - v^2 D times the factor. None if nothing cancels in it, or if it is too long to be worth having."""
    if not _is_small([u, v, radicand, factor]):
        return None
    try:
        ring = Ring([u, v, radicand, factor])
        (a, b), (c, d), (e, f), (g, h) = map(ring.fraction, (u, v, radicand, factor))
        first, second = (power(a, 2), power(b, 2)), (-times(power(c, 2), e), times(power(d, 2), f))
        if any(_is_root(node) and node.base.is_Symbol for node in ring.generators):
            first, second = ring.reduced(*first), ring.reduced(*second)
        norm, negated = add(first, second), add(first, (-second[0], second[1]))
        if len(norm[0]) >= len(negated[0]) or len(norm[0]) > _MAX_TERMS:
            return None
        return ring.factored(*lowest_terms(times(norm[0], g), times(norm[1], h))) if len(norm[0]) else sp.S.Zero
    except (TooLarge, ZeroDivisionError):
        return None


def _is_small(expressions: list[sp.Basic]) -> bool:
    """Whether multiplying out is sure to be quick, by a bound on the terms that it gives."""

    @cache
    def terms(node: sp.Basic) -> int:
        if node.is_Pow and node.exp.is_Integer:
            return terms(node.base) ** min(abs(int(node.exp)), 64) if terms(node.base) < _MAX_TERMS else _MAX_TERMS**2
        return (sum if node.is_Add else math.prod)(map(terms, node.args)) if node.is_Add or node.is_Mul else 1

    return all(size(each) <= _MAX_SIZE and terms(each) <= 10 * _MAX_TERMS for each in expressions)


def _is_root(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.exp is sp.S.Half and not node.base.is_number)


def _sum(terms: list[sp.Expr]) -> sp.Basic:
    return sp.Add(*(part for term in terms if term is not sp.S.Zero for part in sp.Add.make_args(term)), evaluate=False)


def _product(factors: list[sp.Expr]) -> sp.Basic:
    flat = [part for factor in factors for part in sp.Mul.make_args(factor)]
    number = sp.Mul(*(factor for factor in flat if factor.is_Number))
    rest = [factor for factor in flat if not factor.is_Number]
    return number if number is sp.S.Zero else sp.Mul(*[number] * (number is not sp.S.One), *rest, evaluate=False)


def _negated(value: sp.Basic) -> sp.Basic:
    return _product([sp.S.NegativeOne, value])
