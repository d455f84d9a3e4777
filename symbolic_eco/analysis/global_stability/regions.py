"""A model and an equilibrium, put in the form that the arguments take."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import positive, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.conserved import kept_totals
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.global_stability.system import System
from symbolic_eco.analysis.lyapunov.coordinates import choices, slacks_of
from symbolic_eco.model.model import Model


def walls_of(model: Model) -> list[sp.Expr]:
    """The densities, and the room left below each linear limit."""
    return list(dict.fromkeys([*model.domain.densities, *slacks_of(model).values()]))


def systems_at(point: Equilibrium, points: Equilibria | None, context: Context) -> list[tuple[System, Boolean]]:
    """Within the limits and then without them, each with the condition that the centre is clear of its walls.

    One state is dropped for each conserved total.
    """
    model, domain, values = point.model, point.model.domain, dict(point.values)
    dependent = dict(next((c.dependent for c in choices(model) if c.dependent), {}))
    if len(dependent) != len(domain.totals) or len(kept_totals(model)) != len(domain.totals):
        return []
    rates = {x: substituted(rate, dependent) for x, rate in model.rates.items() if x not in dependent}
    rests = None
    is_closed = all(isinstance(limit, sp.Ge | sp.Le) and limit in slacks_of(model) for limit in domain.limits)
    if points and points.complete and is_closed and not model.parameters and not any(p.free for p in points):
        rests = [{x: rest.values[x] for x in rates} for rest in points]
    systems = []
    for kept in dict.fromkeys([tuple(walls_of(model)), domain.densities]):
        gaps = {wall: tidy(wall.xreplace(values)) if wall.is_Add else values[wall] for wall in kept}
        walls = {sp.expand(wall.xreplace(dependent)): gap for wall, gap in gaps.items()}
        walls = {wall: gap for wall, gap in walls.items() if wall.has(*rates)}
        room = context.simplify(sp.And(*(positive(gap) for w, gap in gaps.items() if w.is_Add and gap != 0)))
        touching = tuple(wall for wall, gap in walls.items() if gap == 0)
        centre = {x: values[x] for x in rates}
        system = System(context, rates, tuple(walls), centre, touching, model.discrete, rests)
        systems += [(system, room)] * (room is not sp.false)
        rests = None
    return systems
