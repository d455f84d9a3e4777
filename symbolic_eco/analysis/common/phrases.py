"""Pieces of sentences that results share."""

from collections.abc import Iterable

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import size
from symbolic_eco.show.document import Part
from symbolic_eco.show.printing.rounding import rounded
from symbolic_eco.show.sentences import listed as listed

TAKEN_TO_SETTLE = "Each species alone is taken to settle at its equilibrium; that is not shown."
_LONGEST_TO_ROUND = 300
_MOST_SETS = 6


def when(subject: str, condition: Boolean) -> list[Part]:
    """A sentence such as "Feasible if K > 1.", which also reads well when the condition is settled."""
    if condition is sp.true:
        return [f"{subject}."]
    if condition is sp.false:
        *who, verb = subject.split(" ")
        return [f"{' '.join(who)} do not {verb}." if who else f"Not {verb.lower()}."]
    return [f"{subject} if ", condition, "."]


def where_present(sets: Iterable[Iterable[str]]) -> str:
    """ "with every density zero, or with just N, P present"."""
    labels = list(dict.fromkeys(", ".join(names) for names in sets))
    places = [f"with just {label} present" if label else "with every density zero" for label in labels[:_MOST_SETS]]
    return ", or ".join(places) + f", or with {len(labels) - _MOST_SETS} other sets" * (len(labels) > _MOST_SETS)


def with_number(value: sp.Expr) -> sp.Expr:
    """The value for display: simple fractions stay, and numbers that are long in their exact form are rounded."""
    if size(value) > _LONGEST_TO_ROUND and not value.is_number:
        return value
    return value if value.is_Rational and max(abs(value.p), value.q) < 100 else rounded(value)
