"""How each density of an equilibrium responds to each parameter, as a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import sympy as sp
from flint import arb_mat, ctx
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.constants import NoValue, as_float
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.fields import BITS, Balls
from symbolic_eco.algebra.signs import positive, size, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.stability.sensitivity import AtRest, of_named, tie_of
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model

_STEPS_A_SIGN = MILLION // 6
_LONGEST_TO_DIFFERENTIATE = 60  # symbols
_FLOAT_BITS = 53
RISES, FALLS, UNCHANGED, EITHER, UNKNOWN = "up", "down", "0", "either", "?"
_WAYS = {1: RISES, -1: FALLS, 0: UNCHANGED, None: UNKNOWN}


@dataclass(frozen=True)
class Responses:
    """For each parameter and state, which way the density goes as the parameter rises, wherever it is feasible."""

    model: Model
    equilibrium: Equilibrium
    ways: Mapping[State, Mapping[State, str]]

    @property
    def valid_if(self) -> Boolean:
        return self.equilibrium.feasible


def responses(point: Equilibrium, timeout: float | None) -> Responses:
    model, context = point.model, Context(point.model, point)
    states = [state for state in model.states if state.name in point.present]

    def work() -> Responses:
        rest = AtRest(context, states, point)

        def way(state: State, parameter: State) -> str:
            density = point[state]
            if model.functions:
                try:
                    return _WAYS[of_named(context, density, parameter).sign]
                except AnalysisError:
                    return UNKNOWN
            if not density.has(parameter):
                return UNCHANGED
            if point.has_closed_form and size(density) <= _LONGEST_TO_DIFFERENTIATE:
                sign = context.sign(slope := tidy(derivative(density, parameter)))
                if sign is None and context.can_hold(positive(slope)) and context.can_hold(positive(-slope)):
                    return EITHER
            else:
                sign = rest.sign(rest.moves(parameter)[state])
            return _WAYS[sign]

        free = (p for p in model.parameters if tie_of(model, p) is None)
        ways = {p: {s: within(_STEPS_A_SIGN, partial(way, s, p), UNKNOWN) for s in states} for p in free}
        return Responses(model, point, ways)

    return Budget(timeout).run(work, "The sensitivities")


def elasticities(model: Model, point: Equilibrium, timeout: float | None) -> dict[State, dict[State, sp.Expr]]:
    """At an equilibrium of ``model`` with all its parameters fixed. A state that is zero there has none."""

    def work() -> dict[State, dict[State, sp.Expr]]:
        rest = AtRest(Context(model), [state for state in model.states if state.name in point.present])
        values, balls = {**point.model.fixed, **point.values}, Balls()
        pushes = sp.Matrix([[-p * derivative(equation, p) for p in model.parameters] for equation in rest.equations])
        try:
            with ctx.workprec(BITS):
                slopes, right = (
                    arb_mat([[balls.lift(substituted(entry, values)) for entry in row] for row in matrix.tolist()])
                    for matrix in (rest.slopes, pushes)
                )
                moves, shown = slopes.solve(right), [(i, s) for i, s in enumerate(rest.states) if point[s] != 0]
                ratios = {
                    p: {s: moves[i, j] / balls.lift(point[s]) for i, s in shown} for j, p in enumerate(model.parameters)
                }
        except (NoValue, ZeroDivisionError):
            raise AnalysisError("The equilibrium does not follow the parameters smoothly.") from None
        return {
            p: {s: sp.S.Zero if ratio.contains(0) else as_float(ratio, _FLOAT_BITS) for s, ratio in row.items()}
            for p, row in ratios.items()
            if tie_of(model, p) is None
        }

    return Budget(timeout).run(work, "The elasticities")
