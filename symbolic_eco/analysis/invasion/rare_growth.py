"""How a rare population grows at an equilibrium of the others."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.signs import above_zero, is_undefined, tidy
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.fixed_size.dominant_rate import absent_at, kept_with
from symbolic_eco.analysis.equilibria.presence import State, has_inflow, staying_absent
from symbolic_eco.analysis.equilibria.result import Equilibrium, evaluated_at
from symbolic_eco.analysis.equilibria.search import solver_of
from symbolic_eco.analysis.equilibria.solver import RareGrowth
from symbolic_eco.analysis.stability.local import stability_within

_HIGHEST_ORDER = 4


def growth_when_rare(point: Equilibrium, named: Sequence[State]) -> RareGrowth:
    """The growth of the population that these absent states belong to. A rate of zero is left to higher orders."""
    growth = solver_of(point.model).growth_when_rare(point, named)
    if not growth.is_tied or growth.rate != 0 or len(growth.states) > 1:
        return growth
    slope = kept_with(point.model, _next_order)(point, point.feasible, growth.states[0])
    context = Context(point.model) if point.feasible is sp.false else Context(point.model, point.feasible, point.extent)
    return replace(growth, invades=context.simplify(above_zero(slope)), declines=context.simplify(above_zero(-slope)))


def _next_order(point: Equilibrium, _feasible: Boolean, invader: State) -> sp.Expr:
    """Something with the sign of the growth at a low density, where it is zero at none. Zero if that is not found."""
    model, absent = point.model, set(absent_at(point))
    still_absent = staying_absent(model, absent - {invader})
    others = [state for state in model.states if state != invader and state not in still_absent]
    change = model.changes[invader].xreplace(dict.fromkeys(still_absent, sp.S.Zero))
    if point.free or model.domain.totals or change.has(*KINKED):
        return sp.S.Zero
    if change.has(*others):
        return _with_response(point, invader, others)
    density = sp.Dummy(positive=True)
    growth = tidy(change.xreplace({invader: density}) / density)
    for _ in range(_HIGHEST_ORDER):
        if growth.is_positive or growth.is_negative:
            return sp.sign(growth)
        growth = derivative(growth, density)
        if (slope := tidy(growth.xreplace({density: sp.S.Zero}))) != 0:
            return sp.S.Zero if is_undefined(slope) else slope
    return sp.S.Zero


def _with_response(point: Equilibrium, invader: State, others: Sequence[State]) -> sp.Expr:
    """The slope of growth in its own density while stable ``others`` follow it: the flow on the centre manifold."""
    model = point.model
    stable = stability_within(point, others, Budget(None)).condition
    if has_inflow(model, invader) or stable is None or not Context(model, point.feasible).holds(stable):
        return sp.S.Zero
    rates = [model.per_capita(invader), *(model.changes[state] for state in others)]
    if any(rate.has(*KINKED) for rate in rates):
        return sp.S.Zero
    slopes = sp.Matrix([[evaluated_at(point, derivative(r, s)) for s in (invader, *others)] for r in rates])
    if is_undefined(slopes):
        return sp.S.Zero
    return tidy(slopes.det(method="berkowitz") / slopes[1:, 1:].det(method="berkowitz"))
