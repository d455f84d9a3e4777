"""The Jacobian of a model of fixed size, anywhere or at an equilibrium."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import uncounted
from symbolic_eco.algebra.signs import is_undefined, nonzero, size
from symbolic_eco.algebra.solve.cases import KINKED, substituted, switches_of
from symbolic_eco.algebra.symbols import Gradients, derivative
from symbolic_eco.analysis.common.growth import has_exponential_factor, log_of
from symbolic_eco.analysis.equilibria.conserved import dependent_states
from symbolic_eco.analysis.equilibria.linear_community import Densities
from symbolic_eco.analysis.equilibria.presence import State, growth_of
from symbolic_eco.analysis.equilibria.result import Equilibrium, evaluated_at, tidied
from symbolic_eco.model.model import Model

_LARGEST_MODEL_TO_TIDY = 250  # symbols; nobody reads a larger one's matrix, and tidying costs more than differentiating
_JUMPING = (sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.Mod)


def jacobian_at(model: Model, values: Mapping[State, sp.Expr]) -> sp.Matrix:
    """With these values for some states, or for none."""
    is_read = _is_read(model)
    gradient, matrix = Gradients(model.states), sp.zeros(len(model.states))
    column = {state: at for at, state in enumerate(model.states)}
    for row, rate in enumerate(model.rates.values()):
        for state, entry in (_by_terms(rate, gradient) if is_read else gradient(rate)).items():
            entry = substituted(entry, values) if values else entry
            matrix[row, column[state]] = tidied(entry) if is_read else entry
    return matrix


def _by_terms(rate: sp.Expr, gradient: Gradients) -> dict[State, sp.Expr]:
    """The derivatives with each process tidied by itself, as a paper leaves it."""
    slopes = [gradient(term) for term in sp.Add.make_args(rate)]
    return {state: sp.Add(*(tidied(s[state]) for s in slopes if state in s)) for state in gradient(rate)}


def linearisation(model: Model, present: frozenset[str], states: Sequence[State] | None = None) -> sp.Matrix:
    """The Jacobian at any equilibrium with these species, in terms of their densities; or its block for ``states``.

    A present species' per capita growth is zero there, which takes the longest term out of the diagonal.
    """
    chosen = model.states if states is None else states
    rows = [_row(model, state, state.name in present) for state in chosen]
    absent = {state: sp.S.Zero for state in model.states if state.name not in present}
    return sp.Matrix([[substituted(row.get(other, sp.S.Zero), absent) for other in chosen] for row in rows])


def _row(model: Model, state: State, is_present: bool) -> dict[State, sp.Expr]:
    def row() -> dict[State, sp.Expr]:
        gradient, growth = Gradients(model.states), growth_of(model, state)
        if growth is None:
            return gradient(model.rates[state])
        if not is_present:
            return {state: growth}
        # A map's growth factor is 1 here, so its log has the same derivative, and has no exponential left in it.
        growth = log_of(growth) if model.discrete and has_exponential_factor(growth) else growth
        slopes = _by_terms(growth, gradient) if _is_read(model) else gradient(growth)
        entries = {other: state * slope for other, slope in slopes.items()}
        return {**entries, state: entries.get(state, sp.S.Zero) + int(model.discrete)}

    if (key := (_row, state, is_present)) not in model.cache:
        model.cache[key] = uncounted(row)
    return model.cache[key]


def _is_read(model: Model) -> bool:
    return sum(map(size, model.rates.values())) <= _LARGEST_MODEL_TO_TIDY


def on_level_set(
    model: Model, present: frozenset[str], states: Sequence[State], matrix: sp.Matrix
) -> tuple[list[State], sp.Matrix]:
    """The states that move freely under the model's totals, and the Jacobian for disturbances that keep those."""
    dependent = dependent_states(model, states, present)
    free, place = [state for state in states if state not in dependent], list(states).index
    if not dependent:
        return free, matrix

    def entry(i: int, j: int) -> sp.Expr:
        row = matrix.row(place(free[i]))
        through = (row[place(state)] * moves[free[j]] for state, moves in dependent.items() if moves[free[j]] != 0)
        return tidied(sp.Add(row[place(free[j])], *through))

    return free, sp.Matrix(len(free), len(free), entry)


def jacobian_block(equilibrium: Equilibrium, states: Sequence[State]) -> sp.Matrix:
    """The rows and columns of these states in the Jacobian at the equilibrium."""
    model, values = equilibrium.model, equilibrium.values
    block = linearisation(model, equilibrium.present, states)

    def entry(i: int, j: int) -> sp.Expr:
        is_invasion_rate = i == j and states[i].name not in equilibrium.present
        if is_invasion_rate and isinstance(values, Densities) and (growth := values.growth_of(states[i])) is not None:
            return growth + int(model.discrete)
        if isinstance(values, Densities) and values.is_web:  # already in its short form
            return block[i, j].xreplace(dict(values))
        return evaluated_at(equilibrium, block[i, j])

    return sp.Matrix(len(states), len(states), entry)


def away_from_kinks(equilibrium: Equilibrium, states: Sequence[State]) -> Boolean:
    """The condition that no Min, Max or Piecewise that the rates respond to switches formula at this point."""
    model = equilibrium.model
    conditions: list[Boolean] = []
    for state in states:
        growth = growth_of(model, state)
        if growth is not None and state.name not in equilibrium.present:
            # Its row holds the value of its per capita growth, and no derivative; so only a jump matters.
            kinds: tuple[type, ...] = _JUMPING
        else:
            kinds = (*KINKED, *_JUMPING)
        rate = model.rates[state] if growth is None else growth
        for node in (node for node in sp.ordered(rate.atoms(*kinds)) if node.has(*states)):
            stand_in = sp.Dummy(real=True)
            response = derivative(rate.xreplace({node: stand_in}), stand_in).xreplace({stand_in: node})
            if evaluated_at(equilibrium, response) != 0:
                switches = switches_of(node)
                if isinstance(node, sp.Piecewise) and kinds is _JUMPING and _has_one_value(equilibrium, node):
                    continue
                if isinstance(node, sp.Min | sp.Max):  # a tie between two that both lose does not matter
                    gaps = [evaluated_at(equilibrium, argument - node) for argument in node.args]
                    gaps = [gap for gap in gaps if not is_undefined(gap)]  # infinite at zero density
                    if 0 in gaps:
                        gaps.remove(0)
                        conditions += map(nonzero, gaps)
                        continue
                gaps = [evaluated_at(equilibrium, switch) for switch in switches]
                conditions += [nonzero(gap) for gap in gaps if not is_undefined(gap)]
    return sp.And(*conditions)


def _has_one_value(equilibrium: Equilibrium, node: sp.Piecewise) -> bool:
    return len({evaluated_at(equilibrium, value) for value, _ in node.args}) == 1
