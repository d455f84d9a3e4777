"""Where a Volterra function can stay constant: LaSalle's step, for families of any size."""

import itertools
import random
from collections.abc import Callable

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import tidy
from symbolic_eco.algebra.sums.fixed_size import unrolled
from symbolic_eco.algebra.sums.indices import free_names, switch
from symbolic_eco.analysis.equilibria.families.community import mentions, put_states
from symbolic_eco.analysis.lyapunov.families.rest_point import Place
from symbolic_eco.analysis.lyapunov.families.volterra import Volterra, over_members

Holds = Callable[[Boolean], bool]

_MANY = 6


def pinned(volterra: Volterra, holds: Holds) -> set[Place]:
    """The members that are at their equilibrium density on any orbit along which V is constant.

    V must be known not to increase, term by term, and its weights to be positive.
    """
    point = volterra.point
    restoring = {state: volterra.in_densities(volterra.restoring(state)) for state in volterra.states}
    limited = [state for state, d in restoring.items() if d != 0 and holds(sp.Gt(d, 0, evaluate=False))]
    rest = volterra.normal(volterra.form + sp.Add(*map(volterra.diagonal, limited)))
    if not holds(sp.Le(volterra.in_densities(rest), 0, evaluate=False)):
        limited = []
    found = {place for place in point.places if place.state in limited}
    for place in point.places:
        if not place.is_present and place not in found and holds(declines(volterra, place, strictly=True)):
            found.add(place)
    # A member that stays at a positive density has no growth, which may leave one neighbour no freedom.
    present = [place for place in point.places if place.is_present]
    while more := {p for held in present if held in found for p in _forced_by(volterra, held, found, holds)} - found:
        found |= more
    return found


def declines(volterra: Volterra, place: Place, strictly: bool) -> Boolean:
    test = (sp.Lt if strictly else sp.Le)(place.growth, 0, evaluate=place.growth.is_number)
    return volterra.point.community.only_where(place.group.weight, test)


def _residue(volterra: Volterra, place: Place, found: set[Place]) -> sp.Expr:
    """The member's growth when all the pinned are at equilibrium."""
    loose = dict.fromkeys(volterra.states, sp.S.Zero)
    for other in (other for other in volterra.point.places if other not in found):
        loose[other.state] += other.group.weight * volterra.gaps[other.state]
    change = put_states(volterra.changes[place.state], {volterra.gaps[state]: gap for state, gap in loose.items()})
    return volterra.normal(switch(volterra.normal(change), volterra.point.community.membership(place.group)))


def _forced_by(volterra: Volterra, held: Place, found: set[Place], holds: Holds) -> list[Place]:
    residue = _residue(volterra, held, found)
    forced = []
    for place in (place for place in volterra.point.places if place not in found):
        # A class may be empty, and then it holds no scalar state.
        is_beside = place.group == held.group or (held.group.weight == 1 and not place.state.is_Indexed)
        if residue != 0 and is_beside:
            slope = tidy(residue / volterra.gaps[place.state])
            if not mentions(slope, volterra.gaps.values()) and holds(sp.Ne(slope, 0, evaluate=False)):
                forced.append(place)
    return forced


def independence(volterra: Volterra, found: set[Place]) -> Boolean:
    """That no move of the loose members leaves every pinned one without growth. It is meant for all densities."""
    point = volterra.point
    held = [place for place in point.places if place in found and place.is_present]
    felt = [over_members(point, p.state, p.group.weight * _residue(volterra, p, found) ** 2) for p in held]
    if sp.Add(*felt) == 0:
        return sp.false
    loose = [place for place in point.places if place not in found]
    moved = [over_members(point, p.state, p.group.weight * volterra.gaps[p.state] ** 2) for p in loose]
    if not point.community.classes and not _can_be_felt(volterra, sp.Add(*felt), sp.Add(*moved)):
        return sp.false
    sides = (volterra.written(sp.Add(*terms), point.densities) for terms in (felt, moved))
    return sp.Or(sp.Gt(next(sides), 0, evaluate=False), sp.Eq(next(sides), 0, evaluate=False))


def _can_be_felt(volterra: Volterra, felt: sp.Expr, moved: sp.Expr) -> bool:
    """Whether, with two or more members, some parameters let every move be felt. One resource cannot feel two."""
    draw, least = random.Random(0), volterra.scope.least
    sizes = sorted(free_names(felt + moved) & least.keys(), key=str)
    for counts in itertools.product(*((max(2, least[size]), max(_MANY, least[size])) for size in sizes)):
        fixed = dict(zip(sizes, map(sp.Integer, counts), strict=True))
        square, moves = unrolled(felt, fixed), unrolled(moved, fixed)
        gaps = sorted(_unknowns(moves), key=str)
        square = square.xreplace({u: draw.randint(2, 10**4) for u in sorted(_unknowns(square) - set(gaps), key=str)})
        if sp.hessian(square, gaps).xreplace(dict.fromkeys(gaps, sp.S.Zero)).det(method="domain-ge") != 0:
            return True
    return False


def _unknowns(expression: sp.Expr) -> set[sp.Expr]:
    return expression.atoms(sp.Indexed) | {name for name in free_names(expression) if isinstance(name, sp.Symbol)}
