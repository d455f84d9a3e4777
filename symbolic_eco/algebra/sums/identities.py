"""Whether an expression with sums is zero at every size."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import NamedTuple

import sympy as sp

from symbolic_eco.algebra.polynomials import Polynomial, Ring, as_rational, times
from symbolic_eco.algebra.signs import size, tidy
from symbolic_eco.algebra.sums.indices import (
    Index,
    Range,
    free_names,
    is_index,
    is_leaf,
    outermost_sums,
    peel,
    put,
    rebuilt,
    sum_over,
    switch,
    walk,
)
from symbolic_eco.algebra.sums.normal_form import Normaliser, is_rectangular, renamings, span_order
from symbolic_eco.algebra.sums.scope import Scope, membership

Signature = tuple[Range, ...]


def unshadowed(node: sp.Basic, scope: Scope) -> sp.Basic:
    """The expression with a new index for each sum, so that a name means one thing throughout."""
    if isinstance(node, sp.Sum):
        summand, index, span = peel(node)
        own = scope.fresh(span)
        return sum_over(unshadowed(put(summand, {index: own}), scope), own, span)
    return node if is_leaf(node) else rebuilt(node, lambda argument: unshadowed(argument, scope))


def open_switch(expression: sp.Basic, scope: Scope) -> sp.Basic:
    """A delta or a class member that no sum binds, so that it is simply zero or one. None if there is none."""
    for node, bound in walk(expression):
        is_delta = isinstance(node, sp.KroneckerDelta) and any(map(is_index, node.args))
        if (is_delta or scope.classes(node)) and free_names(node).isdisjoint(bound):
            return node
    return None


class Split(NamedTuple):
    """One case of an ``open_switch``: the ``classes`` chosen in it, or the indices made the ``same``."""

    expression: sp.Basic
    scope: Scope
    classes: Mapping[sp.Indexed, sp.Integer] = {}
    same: Mapping[Index, sp.Expr] = {}


def split(expression: sp.Basic, scope: Scope) -> Iterator[Split]:
    """The expression for each value of its first ``open_switch``."""
    node, expression = open_switch(expression, scope), unshadowed(expression, scope)
    if partition := scope.classes(node):
        for values in (membership(partition, family, node.indices[0]) for family in partition):
            yield Split(switch(expression, values), scope, classes=values)
        return
    one, other = node.args
    if not scope.differ(one, other):
        same = (
            {other: one} if (is_index(other) and not isinstance(one, sp.Dummy)) or not is_index(one) else {one: other}
        )
        yield Split(put(switch(expression, {node: sp.S.One}), same), scope, same=same)
    yield Split(switch(expression, {node: sp.S.Zero}), scope.apart(one, other))


def _cases(expression: sp.Expr, scope: Scope) -> Iterator[tuple[sp.Expr, Scope]]:
    """The expression for each way in which its free indices can coincide and fall into classes."""
    if open_switch(expression, scope) is None:
        yield expression, scope
    else:
        yield from (case for part in split(expression, scope) for case in _cases(part.expression, part.scope))


def is_zero(expression: sp.Expr, scope: Scope) -> bool:
    """True proves that the expression is zero wherever it is defined. False proves nothing."""
    try:
        for case, within in _cases(expression, scope):
            for normal, _ in _cases(Normaliser(within, last_class=False)(case), within):
                if not (_cancels(normal) or _cancels(_over_independent_sums(normal, within))):
                    return False
    except ZeroDivisionError:
        return False
    return True


def _cancels(expression: sp.Expr) -> bool:
    if expression == 0:
        return True
    ring = Ring([expression])
    return bool(ring.reduced(*ring.fraction(expression))[0].is_zero())


def signature_of(spans: Mapping[Index, Range]) -> Signature:
    return tuple(sorted(spans.values(), key=span_order))


def symmetrised(summand: sp.Expr, spans: Mapping[Index, Range], indices: list[Index]) -> sp.Expr:
    """The mean of the summand over the orders of its indices, in terms of ``indices``. Its sum is unchanged."""
    orders = [put(summand, dict(zip(order, indices, strict=True))) for order in renamings(spans)]
    return sp.Add(*orders) / len(orders)


def gathered(normal: sp.Expr, normaliser: Normaliser) -> sp.Expr:
    """A normal form with its sums over the same ranges joined and factored, where that is shorter."""
    groups: dict[Signature, list[tuple[sp.Expr, sp.Expr, dict[Index, Range]]]] = defaultdict(list)
    for term in sp.Add.make_args(normal):
        summand, spans = normaliser.opened(sp.Mul.make_args(term))
        groups[signature_of(spans)].append((term, summand, spans))
    parts = []
    for signature, terms in groups.items():
        indices = [normaliser.scope.fresh(span) for span in signature]
        joined = tidy(sp.Add(*(symmetrised(summand, spans, indices) for _, summand, spans in terms)))
        number = joined.as_coeff_Mul()[0] or sp.S.One
        joined /= number
        for index, span in zip(indices, signature, strict=True):
            joined = sum_over(joined, index, span)
        parts.append(min(sp.Add(*(term for term, _, _ in terms)), number * joined, key=size))
    return sp.Add(*parts)


def _over_independent_sums(expression: sp.Expr, scope: Scope) -> sp.Expr:
    """Sums of fractions are related by partial fractions. Over one denominator, their monomials are not."""
    groups: dict[Signature, list[sp.Sum]] = defaultdict(list)
    for total in filter(is_rectangular, outermost_sums(expression)):
        groups[signature_of({index: (first, last) for index, first, last in total.limits})].append(total)
    replacements = {}
    for signature, totals in groups.items():
        indices = [scope.fresh(span) for span in signature]
        summands = [symmetrised(t.function, {i: (first, last) for i, first, last in t.limits}, indices) for t in totals]
        *values, count = _in_a_basis([*summands, sp.S.One], indices)
        relation = {}
        if all(scope.never_negative(last - first + 1) for first, last in signature):
            length = sp.Mul(*(last - first + 1 for first, last in signature))
            unknown = min(count.atoms(_Basis), key=lambda atom: (not count.coeff(atom).is_Number, atom.dummy_index))
            relation = {unknown: (length - count.xreplace({unknown: 0})) / count.diff(unknown)}
        replacements.update({total: value.xreplace(relation) for total, value in zip(totals, values, strict=True)})
    return expression.xreplace(replacements)


class _Basis(sp.Dummy):
    """The sum of one monomial over the common denominator."""


def _in_a_basis(summands: list[sp.Expr], indices: list[Index]) -> list[sp.Expr]:
    ring = Ring(summands)
    ratios = [ring.reduced(*ring.fraction(summand)) for summand in summands]

    def least_multiple(left: Polynomial, right: Polynomial) -> Polynomial:
        return times(left, right / left.gcd(right))

    common = reduce(least_multiple, (below for _, below in ratios))
    moves = [not free_names(generator).isdisjoint(indices) for generator in ring.generators]
    basis: dict[tuple[int, ...], _Basis] = defaultdict(_Basis)
    values = []
    for above, below in ratios:
        terms = []
        for exponents, number in times(above, common / below).terms():
            powers = list(zip(ring.generators, map(int, exponents), moves, strict=False))
            fixed = [generator**power for generator, power, moving in powers if not moving]
            key = tuple(power for _, power, moving in powers if moving)
            terms.append(sp.Mul(as_rational(number), *fixed, basis[key]))
        values.append(sp.Add(*terms))
    return values
