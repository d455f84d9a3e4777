"""Jensen's inequality for sums of any length: each term is bounded by a tangent, and the tangents are added up."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, spend, within
from symbolic_eco.algebra.signs import is_undefined, size
from symbolic_eco.algebra.sums.indices import Index, Range, free_names, outermost_sums, peel, put, sum_over
from symbolic_eco.proof.prover.convexity import curves_in, forms_of, lines_at, tangent_points
from symbolic_eco.proof.sums.reasoner import Reasoner

_BY_JENSEN = "bounding each term by a tangent, as for Jensen's inequality"
_STEPS_A_TRY = 2 * MILLION


class _Bound(NamedTuple):
    """A summand is at least ``line`` if no ``gaps`` are negative and those in ``positive`` are above zero."""

    line: sp.Expr
    gaps: list[sp.Expr]
    positive: list[sp.Expr]


def holds_by_tangents(claim: Boolean, reasoner: Reasoner) -> bool:
    if isinstance(claim, sp.And):
        return all(reasoner.holds(part) or holds_by_tangents(part, reasoner) for part in claim.args)
    if isinstance(claim, sp.Implies):
        return holds_by_tangents(claim.args[1], reasoner.given(claim.args[0]))
    if not isinstance(claim, sp.Gt | sp.Ge | sp.Lt | sp.Le) or claim.has(sp.Piecewise):
        return False

    def follows(rest: sp.Expr, gaps: list[sp.Expr], positive: list[sp.Expr]) -> bool:
        spend(300 * size(rest))
        return (
            not is_undefined(sp.Tuple(rest, *gaps))
            and not any(gap.is_negative for gap in gaps)
            and all(reasoner.positive(part, True) for part in positive)
            and reasoner.positive(rest, isinstance(claim, sp.Gt | sp.Lt))
            and all(map(reasoner.positive, gaps))
        )

    for form in forms_of(claim.gts - claim.lts):
        spans = dict.fromkeys(peel(total)[2] for total in outermost_sums(form.margin))
        for span in (span for span in spans if reasoner.scope.never_negative(span[1] - span[0])):
            outside, summand = _parted(form.margin, index := reasoner.scope.fresh(span), span)
            for line, gaps, positive in chain(
                _by_curves(outside, summand, index, span), _by_members(summand, index, span)
            ):
                rest = outside + sum_over(line, index, span)
                if within(_STEPS_A_TRY, partial(follows, rest, gaps, [*form.positive, *positive]), False):
                    reasoner.used[_BY_JENSEN] = None
                    return True
    return False


def _by_curves(outside: sp.Expr, summand: sp.Expr, index: Index, span: Range) -> Iterator[_Bound]:
    """Tangents to the logarithms, exponentials and powers, of whose gaps only the weights need a sign."""
    both, inner = sp.Tuple(outside, summand), sp.Tuple(*outermost_sums(summand))
    curves = [curve for curve in curves_in(summand) if index in free_names(curve) and not inner.has(curve)]
    for point, second in tangent_points(both, [span[1] - span[0] + 1]) if curves else ():
        if free_names(point) <= free_names(both) and (found := lines_at(both, curves, point, second)).gaps:
            bounded = summand.xreplace(found.lines)
            if not sp.Tuple(*(weights := [bounded.diff(gap) for gap in found.gaps])).has(*found.gaps):
                yield _Bound(bounded.xreplace(dict.fromkeys(found.gaps, sp.S.Zero)), weights, found.positive)


def _by_members(summand: sp.Expr, index: Index, span: Range) -> Iterator[_Bound]:
    """The tangent to the whole summand as a function of one member, at a mean. Its gap must be proved."""
    if any(index in free_names(total) for total in outermost_sums(summand)):
        return
    members = [member for member in sp.ordered(summand.atoms(sp.Indexed)) if index in free_names(member)]
    x = sp.Dummy(real=True)
    for member in members if all(isinstance(node, sp.log | sp.exp) for node in summand.atoms(sp.Function)) else ():
        if (function := summand.xreplace({member: x})).diff(x, 2) != 0:
            for weight in [*(other for other in members if other != member), None]:
                count = sum_over(weight, index, span) if weight else span[1] - span[0] + 1
                mean = sum_over((weight or 1) * member, index, span) / count
                tangent = (function + function.diff(x) * (member - x)).xreplace({x: mean})
                # Where the claim is defined, the tangent must be too.
                powers = [
                    power for power in sp.ordered(tangent.atoms(sp.Pow)) if not power.exp.is_Integer or power.exp < 0
                ]
                needed = [power.base ** (2 if power.exp.is_Integer else 1) for power in powers]
                needed += [node.args[0] for node in sp.ordered(tangent.atoms(sp.log))]
                yield _Bound(tangent, [summand - tangent], needed)


def _parted(node: sp.Expr, index: Index, span: Range) -> tuple[sp.Expr, sp.Expr]:
    """(outside, summand), so that the node is outside + the sum of summand. Sums of plain members stay outside."""
    if node.is_Add:
        outside, summands = zip(*(_parted(term, index, span) for term in node.args), strict=True)
        return sp.Add(*outside), sp.Add(*summands)
    if isinstance(node, sp.Sum) and (peeled := peel(node))[2] == span and _bends(peeled[0], peeled[1]):
        return sp.S.Zero, put(peeled[0], {peeled[1]: index})
    for factor in node.args if node.is_Mul else ():
        outside, summand = _parted(factor, index, span)
        if summand != 0:
            others = sp.Mul(*(other for other in node.args if other is not factor))
            return others * outside, others * summand
    return node, sp.S.Zero


def may_bend(claim: Boolean) -> bool:
    return any(_bends(*peel(total)[:2]) for total in claim.atoms(sp.Sum))


def _bends(summand: sp.Expr, index: Index) -> bool:
    return any(index in free_names(node) for node in summand.atoms(sp.Pow, sp.log, sp.exp))
