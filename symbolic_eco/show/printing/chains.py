"""Comparisons as they are read aloud: a < b and b < c is a < b < c."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from symbolic_eco.show.printing.order import is_negative_term

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
Chain = list[Any]  # sides, with the operator's text between each two


def comparison(relation: Relational) -> Chain:
    """One comparison, with a bare number on the right."""
    if relation.lhs.is_number and not relation.rhs.is_number and relation.rel_op not in ("==", "!="):
        relation = relation.reversed
    if relation.rhs == 0 and relation.lhs.is_Mul and relation.lhs.args[0] == -1:
        return [-relation.lhs, _MIRRORED.get(relation.rel_op, relation.rel_op), relation.rhs]
    return [relation.lhs, relation.rel_op, relation.rhs]


def chained(conditions: Sequence[sp.Basic]) -> list[Chain | sp.Basic]:
    """The parts of a conjunction, with inequalities that share a side joined end to end."""
    links = [part for part in conditions if isinstance(part, Relational) and part.rel_op not in ("==", "!=")]
    found: list[Chain | sp.Basic] = []
    while links:
        first = links.pop(0)
        chain = _rising(first)
        while (link := next((link for link in links if _joins(chain, link)), None)) is not None:
            links.remove(link)
            chain = chain + _rising(link)[1:] if link.lts == chain[-1] else _rising(link)[:-1] + chain
        found.append(chain if len(chain) > 3 else comparison(first))
    return found + [part for part in conditions if not isinstance(part, Relational) or part.rel_op in ("==", "!=")]


def _rising(inequality: sp.Basic) -> Chain:
    return [inequality.lts, "<=" if "=" in inequality.rel_op else "<", inequality.gts]


def _joins(chain: Chain, link: sp.Basic) -> bool:
    """Two conditions that only share a number, as x < 0 and y > 0 do, read better apart."""
    return any(end == side and not end.is_number for end, side in ((chain[-1], link.lts), (chain[0], link.gts)))


def left_out(summand: sp.Expr, index: sp.Basic, *inner: sp.Basic) -> tuple[sp.Expr, list[sp.Expr]]:
    """The summand without its factors 1 - delta(index, j), and each such j. A j in ``inner`` is left to its own sum."""
    kept, skipped = [], []
    for factor in sp.Mul.make_args(summand):
        deltas = [-term for term in factor.args if is_negative_term(term)] if factor.is_Add else []
        is_mask = len(deltas) == 1 and isinstance(deltas[0], sp.KroneckerDelta) and len(factor.args) == 2
        if is_mask and sp.S.One in factor.args and deltas[0].args[:2].count(index) == 1 and not factor.has(*inner):
            skipped += [other for other in deltas[0].args[:2] if other != index]
        else:
            kept.append(factor)
    if not skipped:
        return summand, []
    return (sp.Mul(*kept, evaluate=False) if kept else sp.S.One), skipped
