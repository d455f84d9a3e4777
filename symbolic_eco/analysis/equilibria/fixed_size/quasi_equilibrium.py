"""Some states at rest, in terms of the others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.hurwitz import characteristic_polynomial
from symbolic_eco.algebra.signs import is_undefined, positive
from symbolic_eco.algebra.solve.cases import KINKED, substituted
from symbolic_eco.algebra.solve.solution import Gap, Requirement, Solution
from symbolic_eco.algebra.solve.system import solve_positive
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.conserved import dependent_states
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.analysis.equilibria.supports import solver_for
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model
from symbolic_eco.show.printing import as_text


def quasi_equilibria(
    model: Model, states: Sequence[State], held: Mapping[State, sp.Expr]
) -> Iterator[tuple[dict[State, sp.Expr], Boolean]]:
    """The positive values at which ``states`` do not change, given the other states, each with its condition."""
    solver, context = solver_for(model), Context(model)
    places = [model.states.index(state) for state in states]
    # The states left as symbols are densities, whatever they were declared as.
    point = {state: sp.Dummy(state.name, real=True) for state in model.states}
    point |= {state: sp.Dummy(state.name, nonnegative=True) for state in model.domain.densities}
    point |= {state: solver.unknowns[at] for at, state in zip(places, states, strict=True)}
    own = {stand_in: state for state, stand_in in point.items()}
    implied = dependent_states(model, states, [state.name for state in states])  # a total stands in for their rates
    equations = [
        substituted(solver.growth(at), held).xreplace(point) for at in places if model.states[at] not in implied
    ]
    totals = [(total.lhs - total.rhs).xreplace(held) for total in model.domain.totals if total.has(*states)]
    equations += [total.xreplace(point) for total in totals]
    limits = sp.And(*(limit.xreplace(held) for limit in model.domain.limits if limit.has(*states)))
    names = ", ".join(map(str, states))
    if any(map(is_undefined, equations)):
        raise AnalysisError(f"The rates of {names} are undefined with {', '.join(map(str, held))} held as they are.")
    for solution in solve_positive(equations, [point[state] for state in states]):
        if isinstance(solution, Gap):
            raise AnalysisError(f"The quasi-equilibrium of {names} was not found: {solution.reason}.")
        if solution.free:
            raise AnalysisError(
                f"The equations of {names} do not fix {own[solution.free[0]]}, so it has no quasi-equilibrium. Keep it "
                "as a state, or name it in absent=."
            )
        if (condition := context.simplify(solution.condition())) is not sp.false:
            kept = [stand_in for state, stand_in in point.items() if state not in states]
            if (widened := _with_edges(solution, kept)) != solution:
                condition = context.simplify(widened.condition())
            values = {state: solution.values[point[state]].xreplace(own) for state in states}
            if (within_limits := context.simplify(limits.xreplace(values))) is not sp.false:
                yield values, condition.xreplace(own) & within_limits


def _with_edges(solution: Solution, kept: Sequence[sp.Symbol]) -> Solution:
    """What a kept state sustains, such as its juveniles, is zero where that state is, and is still at rest."""
    edges = [dict.fromkeys(kept, sp.S.Zero), *({state: sp.S.Zero} for state in kept)]
    vanishing = {Requirement(value) for value in solution.values.values() if 0 in map(value.xreplace, edges)}
    needs = (replace(need, relation=">=") if need in vanishing else need for need in solution.requirements)
    return replace(solution, requirements=tuple(needs))


def quasi_equilibrium(
    model: Model, states: Sequence[State], held: Mapping[State, sp.Expr], which: int | None = None
) -> tuple[dict[State, sp.Expr], Boolean]:
    """The only one of ``quasi_equilibria``, or the one chosen."""
    found = list(quasi_equilibria(model, states, held))
    names = ", ".join(map(str, states))
    if not found:
        solver = solver_for(model)
        loose = [s for s in states if not any(solver.growth(model.states.index(t)).has(s) for t in states)]
        cause = (
            f"{loose[0]} does not limit itself, so its rate does not fix its density" if loose else "none is positive"
        )
        raise AnalysisError(
            f"There is no quasi-equilibrium of {names}: {cause}. Keep such a state, or name it in absent=."
        )
    if (which is None and len(found) > 1) or (which or 0) not in range(-len(found), len(found)):
        rows = (", ".join(f"{s} = {as_text(v, model.notation)}" for s, v in values.items()) for values, _ in found)
        listing = "\n".join(f"  which={at}: {row}" for at, row in enumerate(rows))
        raise AnalysisError(
            f"There are {len(found)} quasi-equilibria of {names}. In reduce, choose with which=:\n{listing}"
        )
    return found[which or 0]


def repels(model: Model, values: Mapping[State, sp.Expr], zeros: Mapping[State, sp.Expr], condition: Boolean) -> bool:
    """Whether the eliminated states are shown to move away from these values, along a real eigenvalue."""
    changes = [substituted(model.changes[state], zeros) for state in values]
    if not values or model.domain.totals or any(change.has(*KINKED) for change in changes):
        return False
    slopes = sp.Matrix([[derivative(change, state) for state in values] for change in changes])
    constant = characteristic_polynomial(slopes)[-1].xreplace(values)
    inside = (state > 0 for state in model.domain.densities if constant.has(state))
    return not is_undefined(constant) and Context(model, condition, *inside).holds(positive(-constant))
