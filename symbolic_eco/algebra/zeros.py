"""The zeros of a system: exactly where that can be done, and in rigorous enclosures where it is all numbers."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.enclose import Enclosed, enclose_zeros
from symbolic_eco.algebra.roots import RealRoot
from symbolic_eco.algebra.solve import Gap, Requirement, Solution, solve_positive

_STEPS_AT_FIRST, _STEPS_AT_LAST = MILLION, 20 * MILLION


def solve_or_enclose(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], needs: Sequence[Requirement] = ()
) -> Iterable[Solution | Gap]:
    """Every solution, each under the requirement that it meets ``needs``, and a ``Gap`` where some may be missing."""
    equations = [_without_constant_factors(equation, unknowns) for equation in equations if equation != 0]

    def exact() -> Iterable[Solution | Gap]:
        return (one if isinstance(one, Gap) else one.requiring(*needs) for one in solve_positive(equations, unknowns))

    if not is_numeric(equations, unknowns):
        return exact()
    found = within(_STEPS_AT_FIRST, lambda: list(exact()), None)
    if found is not None and _is_whole(found):
        return found
    narrowing = [need for need in needs if need.expression.free_symbols <= set(unknowns)]
    others = [need for need in needs if need not in narrowing]
    enclosed = [
        one if isinstance(one, Gap) else one.requiring(*others) for one in enclose_zeros(equations, unknowns, narrowing)
    ]
    if found is None and not _is_whole(enclosed):  # no enclosure holds a double zero or a continuum
        found = within(_STEPS_AT_LAST, lambda: list(exact()), None)
        if found is not None and _is_whole(found):
            return found
    return [*enclosed, *(one for one in found or () if isinstance(one, Solution) and one.free)]


def is_numeric(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> bool:
    """Whether the zeros depend on no symbol."""
    return all(_without_constant_factors(e, unknowns).free_symbols <= set(unknowns) for e in equations)


def is_enclosed(value: sp.Expr) -> bool:
    return bool(value.has(Enclosed))


def has_closed_form(value: sp.Expr) -> bool:
    return not value.has(RealRoot, sp.CRootOf, Enclosed)


def _is_whole(results: Iterable[Solution | Gap]) -> bool:
    return not any(isinstance(result, Gap) for result in results)


def _without_constant_factors(equation: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    """A rate constant scales an equation, and moves none of its zeros."""
    if not equation.is_Mul:
        return equation
    return sp.Mul(*(f for f in equation.args if f.has(*unknowns) or not f.free_symbols or not f.is_positive))
