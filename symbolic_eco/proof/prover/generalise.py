"""A harder statement that is easier to prove: long sums that recur are replaced by new symbols."""

from collections import Counter
from collections.abc import Iterator

import sympy as sp

from symbolic_eco.proof.prover.claims import on_each_side
from symbolic_eco.proof.prover.domains import is_rational, poles_of
from symbolic_eco.proof.prover.question import Question

_FEWEST_SYMBOLS = 4


def generalisations(question: Question) -> Iterator[Question]:
    """Questions that have a point if this one has: with the outermost shared sums replaced, then the innermost."""
    counts: Counter[sp.Expr] = Counter()
    for condition in (*question.holds, *question.fails):
        counts.update(_upright(node) for node in sp.preorder_traversal(condition) if node.is_Add)
    shared = [
        total
        for total, count in counts.items()
        if count > 1 and len(total.free_symbols) >= _FEWEST_SYMBOLS and is_rational(total) and not poles_of(total)
    ]
    innermost = [total for total in shared if len(total.atoms(sp.Add)) == 1]
    for totals in filter(None, dict.fromkeys([tuple(shared), tuple(innermost)])):
        names: dict[sp.Expr, sp.Expr] = {}
        for total in totals:
            name = sp.Dummy(positive=True) if total.is_positive else sp.Dummy(real=True)
            names |= {total: name, -total: -name}
        yield _with_names(question, names)


def _upright(total: sp.Expr) -> sp.Expr:
    return -total if total.could_extract_minus_sign() else total


def _with_names(question: Question, names: dict[sp.Expr, sp.Expr]) -> Question:
    groups = (question.holds, question.fails, question.finite, question.real, question.unreal)
    return Question(*(tuple(on_each_side(c, lambda side: side.xreplace(names)) for c in group) for group in groups))
