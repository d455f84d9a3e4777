"""The growth of a rare population, from the dominant eigenvalue of its block of the Jacobian."""

from collections.abc import Callable, Collection
from typing import ParamSpec, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import remembered
from symbolic_eco.algebra.signs import above_zero, is_undefined, positive, tidy
from symbolic_eco.algebra.spectrum import characteristic_factors, largest_root
from symbolic_eco.algebra.symbols import polynomial_in
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.common.growth import log_of, net_growth
from symbolic_eco.analysis.equilibria.fixed_size.linearisation import away_from_kinks, jacobian_block
from symbolic_eco.analysis.equilibria.presence import State, has_inflow, in_order, staying_absent, without
from symbolic_eco.analysis.equilibria.result import Equilibrium, evaluated_at
from symbolic_eco.analysis.equilibria.solver import RareGrowth, below_zero
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model

P = ParamSpec("P")
T = TypeVar("T")


def absent_at(point: Equilibrium) -> list[State]:
    return [state for state in point.model.states if state.name not in point.present]


def invading_states(point: Equilibrium, named: Collection[State]) -> tuple[State, ...]:
    """The named states, with the absent ones that they arise from. A late stage grows as those that feed it do."""
    model, absent = point.model, set(absent_at(point))
    if not any(has_inflow(model, state) for state in named):
        return in_order(model, named)
    feeders = (state for state in absent if not staying_absent(model, absent - {state}) >= set(named))
    return in_order(model, {*named, *feeders})


def kept_with(model: Model, function: Callable[P, T]) -> Callable[P, T]:
    """The function with a memory of its answers, which lasts as long as the model."""
    if function not in model.cache:
        model.cache[function] = remembered(function)
    kept: Callable[P, T] = model.cache[function]
    return kept


def first_order_growth(point: Equilibrium, named: Collection[State]) -> RareGrowth:
    """The growth of the population that these absent states belong to."""
    return kept_with(point.model, _growth)(point, point.feasible, invading_states(point, named))


def _growth(point: Equilibrium, feasible: Boolean, states: tuple[State, ...]) -> RareGrowth:
    model, names = point.model, ", ".join(map(str, states))
    block = jacobian_block(point, states)
    if is_undefined(block) and len(states) == 1:  # 0/0, unless the others that are absent go to zero first
        others = staying_absent(model, set(absent_at(point)) - set(states))
        block = sp.Matrix([[evaluated_at(point, tidy(without(model.rates[states[0]], others) / states[0]))]])
    if away_from_kinks(point, states) is sp.false:
        several = len(absent_at(point)) > 1
        cause = "depends on the proportions of those that are rare" if several else "has no single rate there"
        raise AnalysisError(f"The growth of {names} switches formula at zero density, so it {cause}. Use simulate.")
    if is_undefined(block):
        raise AnalysisError(
            f"The per capita growth of {names} has no finite value at zero density, so there is no invasion rate."
        )
    context = Context(model) if feasible is sp.false else Context(model, feasible, point.extent)
    if model.discrete and block.is_zero_matrix:
        return RareGrowth(states, -sp.oo, sp.false, sp.true)
    places = range(len(states))
    flows = (block[i, j] for i in places for j in places if i != j or model.discrete)
    signs = (above_zero(flow, strict=len(states) == 1) for flow in flows if not flow.is_positive)
    if (valid_if := context.simplify(sp.And(*signs))) is sp.false:
        raise below_zero(states)
    rate, rises, falls = _dominant(model, block)
    invades = context.given(valid_if).simplify(rises)
    if invades is sp.true:
        return RareGrowth(states, rate, invades, sp.false, valid_if)
    declines = context.given(valid_if).simplify(falls) if invades is sp.false else falls
    is_too_close = all(entry.is_number for entry in block) and not {invades, declines} <= {sp.true, sp.false}
    if is_too_close:
        return RareGrowth(states, rate, sp.false, sp.false, valid_if, is_tied=True)
    if invades is sp.false and declines is sp.false:
        return RareGrowth(states, sp.S.Zero, sp.false, sp.false, valid_if, is_tied=True)
    return RareGrowth(states, rate, invades, declines, valid_if)


def _dominant(model: Model, block: sp.Matrix) -> tuple[sp.Expr, Boolean, Boolean]:
    """The rate, and the conditions that it is above and below zero."""
    discrete = model.discrete
    if block.rows == 1:
        growth = net_growth(model, block[0, 0])
        return log_of(block[0, 0]) if discrete else growth, above_zero(growth), above_zero(-growth)
    factors = characteristic_factors(block)
    largest = largest_root(factors)
    # No root lies to the right of the largest real one, so the signs of the coefficients place that one.
    x = sp.Dummy()
    shifted = [(polynomial_in(x + int(discrete), factor), len(factor) - 1) for factor in factors]
    terms = [p.diff(x, order).xreplace({x: sp.S.Zero}) for p, degree in shifted for order in range(degree)]
    rises, falls = sp.Or(*(positive(-term) for term in terms)), sp.And(*map(positive, terms))
    return sp.log(largest) if discrete else largest, rises, falls
