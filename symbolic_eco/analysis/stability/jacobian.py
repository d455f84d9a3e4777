"""The Jacobian matrix, anywhere or at an equilibrium."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.constants import sign_of
from symbolic_eco.algebra.effort import kept, uncounted
from symbolic_eco.algebra.signs import is_undefined, positive, shortest, size, tidy, with_tidy_arguments
from symbolic_eco.algebra.solve.cases import KINKED, substituted
from symbolic_eco.algebra.symbols import Gradients
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.conserved import dependent_states
from symbolic_eco.analysis.equilibria.linear_community import Densities
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.equilibria.search import as_equilibrium, values_at
from symbolic_eco.analysis.equilibria.supports import growth_of
from symbolic_eco.model.model import Model, require_model

_LARGEST_TO_TIDY = 1000
_LARGEST_MODEL_TO_TIDY = 250  # symbols; nobody reads a larger one's matrix, and tidying costs more than differentiating


def jacobian(
    model: Model, at: Equilibrium | Mapping[Any, Any] | None = None, *, timeout: float | None = DEFAULT_TIMEOUT
) -> Any:
    """The matrix whose entry (i, j) is the derivative of state i's right-hand side by state j.

    ``at`` is an equilibrium, or a dictionary of values for some or all states. For a map this is the Jacobian of
    N(t+1), whose eigenvalues are compared with 1. Min and Max give ``Piecewise`` entries.
    """
    require_model(model, "jacobian")
    if model.is_indexed:
        from symbolic_eco.analysis.stability import family_jacobian as indexed

        return indexed.jacobian(model, at, timeout=timeout)

    def work() -> sp.Matrix:
        if isinstance(at, Equilibrium):
            return jacobian_block(as_equilibrium(model, at), model.states)
        values = {} if at is None else values_at(model, at)
        is_read = _is_read(model)
        gradient, matrix = Gradients(model.states), sp.zeros(len(model.states))
        column = {state: at for at, state in enumerate(model.states)}
        for row, rate in enumerate(model.rates.values()):
            for state, entry in (_by_terms(rate, gradient) if is_read else gradient(rate)).items():
                entry = substituted(entry, values) if values else entry
                matrix[row, column[state]] = _tidied(entry) if is_read else entry
        return matrix

    return Budget(timeout).run(work, "The Jacobian")


def _by_terms(rate: sp.Expr, gradient: Gradients) -> dict[Any, sp.Expr]:
    """The derivatives with each process tidied by itself, as a paper leaves it."""
    slopes = [gradient(term) for term in sp.Add.make_args(rate)]
    return {state: sp.Add(*(_tidied(s[state]) for s in slopes if state in s)) for state in gradient(rate)}


def linearisation(model: Model, present: frozenset[str], states: Sequence[Any] | None = None) -> sp.Matrix:
    """The Jacobian at any equilibrium with these species, in terms of their densities; or its block for ``states``.

    A present species' per capita growth is zero there, which takes the longest term out of the diagonal.
    """
    chosen = model.states if states is None else states
    rows = [_row(model, state, state.name in present) for state in chosen]
    absent = {state: sp.S.Zero for state in model.states if state.name not in present}
    return sp.Matrix([[substituted(row.get(other, sp.S.Zero), absent) for other in chosen] for row in rows])


def _row(model: Model, state: Any, is_present: bool) -> dict[Any, sp.Expr]:
    def row() -> dict[Any, sp.Expr]:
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
    model: Model, present: frozenset[str], states: Sequence[Any], matrix: sp.Matrix
) -> tuple[list[Any], sp.Matrix]:
    """The states that move freely under the model's totals, and the Jacobian for disturbances that keep those."""
    dependent = dependent_states(model, states, present)
    free, place = [state for state in states if state not in dependent], list(states).index
    if not dependent:
        return free, matrix

    def entry(i: int, j: int) -> sp.Expr:
        row = matrix.row(place(free[i]))
        through = (row[place(state)] * moves[free[j]] for state, moves in dependent.items() if moves[free[j]] != 0)
        return _tidied(sp.Add(row[place(free[j])], *through))

    return free, sp.Matrix(len(free), len(free), entry)


def jacobian_block(equilibrium: Equilibrium, states: Sequence[Any]) -> sp.Matrix:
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


def has_exponential_factor(factor: sp.Expr) -> bool:
    return any(isinstance(part, sp.exp) for part in sp.Mul.make_args(factor))


def log_of(factor: sp.Expr) -> sp.Expr:
    """The log of a growth factor, with exponentials undone."""
    parts = sp.Mul.make_args(factor)
    rest = sp.Mul(*(part for part in parts if not isinstance(part, sp.exp)))
    return sp.Add(*(part.exp for part in parts if isinstance(part, sp.exp))) + sp.log(rest)


def evaluated_at(equilibrium: Equilibrium, expression: sp.Expr) -> sp.Expr:
    """An expression of the states at the equilibrium, on whichever branch of a Min the equilibrium lies."""

    def work() -> sp.Expr:
        value = substituted(on_branch(equilibrium, expression), dict(equilibrium.values))
        # Roots that have no closed form do not tidy into anything a reader would want.
        return value if value.is_number and not equilibrium.has_closed_form and sign_of(value) else _tidied(value)

    return expression if expression.is_Number else kept(equilibrium.cache, (evaluated_at, expression), work)


def on_branch(equilibrium: Equilibrium, expression: sp.Expr) -> sp.Expr:
    """The expression, in terms of the states, without the branches that the equilibrium is shown not to lie on."""
    if expression.is_Atom:
        return expression
    model, values = equilibrium.model, dict(equilibrium.values)
    zeros = [power for power in expression.atoms(sp.Pow) if power.base == 0]
    vanish = (power for power in zeros if Context(model, equilibrium.feasible).sign(power.exp) == 1)
    expression = expression.xreplace(dict.fromkeys(vanish, sp.S.Zero))

    def settled(test: Boolean) -> Boolean:
        """Ties are left to the caller: at one, neither branch is the derivative."""
        if not isinstance(test, sp.Gt | sp.Ge | sp.Lt | sp.Le):
            return test
        if is_undefined(gap := substituted(test.gts - test.lts, values)):
            return test
        condition = positive(gap, strict=isinstance(test, sp.Gt | sp.Lt))
        untied = sp.true if not condition.free_symbols else sp.Ne(tidy(gap), 0)
        known = Context(model, equilibrium.feasible, untied).simplify(condition)
        return known if known in (sp.true, sp.false) else test

    def visit(node: sp.Expr) -> sp.Expr:
        return kept(equilibrium.cache, (on_branch, node), lambda: chosen(node)) if node.has(*KINKED) else node

    def chosen(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(
                *((visit(v), c.xreplace({t: settled(t) for t in c.atoms(sp.Rel)})) for v, c in node.args)
            )
        arguments = list(map(visit, node.args))
        if isinstance(node, sp.Min | sp.Max):
            order = 1 if isinstance(node, sp.Min) else -1
            for winner in arguments:
                gaps = [substituted(order * (other - winner), values) for other in arguments if other is not winner]
                if not any(map(is_undefined, gaps)):
                    wins = sp.And(*(positive(gap, strict=False) for gap in gaps))
                    if Context(model, equilibrium.feasible).simplify(wins) is sp.true:
                        return winner
        return node.func(*arguments)

    return visit(expression)


def _tidied(expression: sp.Expr) -> sp.Expr:
    if size(expression) > _LARGEST_TO_TIDY or is_undefined(expression):
        return expression
    return shortest(with_tidy_arguments(expression))
