"""The sign of a polynomial in sums, from the signs of the terms of one multiple sum.

A product of sums is a sum over several indices, and it is unchanged if its summand is averaged over the orders of
those indices. For (sum a^2)(sum b^2) - (sum a b)^2 that average is half of (a_i b_j - a_j b_i)^2, which is Lagrange's
identity and proves Cauchy-Schwarz. The same step proves it with weights, and across several families at once.
"""

from collections import defaultdict
from typing import Protocol

import sympy as sp

from symbolic_eco.algebra.sums.identities import Signature, signature_of, symmetrised
from symbolic_eco.algebra.sums.indices import Index, Range, put
from symbolic_eco.algebra.sums.normal_form import Normaliser
from symbolic_eco.algebra.sums.scope import Scope

_MAX_INDICES = 4
_MAX_TERMS = 150
Groups = dict[Signature, list[tuple[sp.Expr, dict[Index, Range]]]]


class Signs(Protocol):
    """Whoever can tell the sign of a summand."""

    scope: Scope
    normal: Normaliser

    def positive(self, expression: sp.Expr, strict: bool = False) -> bool: ...

    def apart(self, one: Index, other: Index) -> "Signs": ...


def is_positive(reasoner: Signs, polynomial: sp.Expr, strict: bool) -> bool:
    """True is a proof. A size such as n is tried first as a number, and then as the sum of n ones."""
    terms = sp.Add.make_args(polynomial)
    if len(terms) > _MAX_TERMS or max(map(count_indices, terms)) > _MAX_INDICES:
        return False
    counts = {
        last: (first, last)
        for total in polynomial.atoms(sp.Sum)
        for _, first, last in total.limits
        if first == 1 and last in reasoner.scope.least
    }
    plain, counted = _grouped(reasoner, polynomial, {}), _grouped(reasoner, polynomial, counts)
    attempts = [plain] if plain.keys() == counted.keys() else [plain, counted]
    return any(_groups_are_positive(reasoner, groups, strict) for groups in attempts)


def count_indices(term: sp.Expr) -> int:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return sum(len(base.limits) * int(times) for base, times in powers if isinstance(base, sp.Sum) and times.is_Integer)


def _grouped(reasoner: Signs, polynomial: sp.Expr, counts: dict[sp.Expr, Range]) -> Groups:
    groups: Groups = defaultdict(list)
    for term in sp.Add.make_args(polynomial):
        factors, ones = [], {}
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if base in counts and exponent.is_Integer and exponent > 0:
                ones.update({reasoner.scope.fresh(counts[base]): counts[base] for _ in range(exponent)})
            else:
                factors.append(factor)
        summand, spans = reasoner.normal.opened(factors)
        groups[signature_of(spans | ones)].append((summand, spans | ones))
    return groups


def _groups_are_positive(reasoner: Signs, groups: Groups, strict: bool) -> bool:
    scope = reasoner.scope
    spans = {span for signature in groups for span in signature}
    if not spans or max(map(len, groups)) > _MAX_INDICES:
        return False
    if not all(scope.never_negative(last - first + 1) for first, last in spans):
        return False
    waiting, certain = dict(groups), False
    for signature in sorted(groups, key=len, reverse=True):
        if signature not in waiting:
            continue
        terms, indices = waiting.pop(signature), [scope.fresh(span) for span in signature]
        summand = sp.Add(*(symmetrised(term, own, indices) for term, own in terms))
        is_pair = len(signature) == 2 and signature[:1] in waiting
        if is_pair and not strict and _by_diagonal(reasoner, summand, indices, waiting[signature[:1]]):
            del waiting[signature[:1]]
        elif reasoner.positive(summand):
            occupied = all(scope.never_negative(last - first) for first, last in signature)
            certain = certain or (strict and occupied and reasoner.positive(summand, True))
        elif not _by_inner_sums(reasoner, summand, indices):
            return False
    return certain or not strict


def _by_inner_sums(reasoner: Signs, summand: sp.Expr, indices: list[Index]) -> bool:
    """With the other indices summed first, as in the square of a total, or a sum of such squares."""
    ranges = reasoner.scope.ranges
    spans = [ranges[index] for index in indices]
    for outer in [[], *([index] for index in indices if spans.count(ranges[index]) == 1)]:
        inner = [(index, *ranges[index]) for index in indices if index not in outer]
        if len(inner) > 1 and reasoner.positive(reasoner.normal(sp.Sum(summand, *inner))):
            return True
    return False


def _by_diagonal(
    reasoner: Signs, summand: sp.Expr, indices: list[Index], single: list[tuple[sp.Expr, dict[Index, Range]]]
) -> bool:
    """A double sum's terms with i = j are a single sum, and may make up for a negative one."""
    if len(indices) != 2 or len({reasoner.scope.ranges[index] for index in indices}) != 1:
        return False
    one, other = indices
    diagonal = put(summand, {other: one}) + sp.Add(*(symmetrised(term, own, [one]) for term, own in single))
    return reasoner.positive(diagonal) and reasoner.apart(one, other).positive(summand)
