"""How a rare population grows at an equilibrium of the others."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.effort import remembered
from symbolic_eco.algebra.roots import RealRoot
from symbolic_eco.algebra.signs import above_zero, is_undefined, positive, shortest, tidy
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.spectrum import Coefficients, characteristic_factors
from symbolic_eco.algebra.symbols import derivative, polynomial_in
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.presence import has_inflow, in_order, staying_absent, without
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.stability.jacobian import evaluated_at, has_exponential_factor, jacobian_block, log_of
from symbolic_eco.analysis.stability.local import away_from_kinks, stability_within
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model

P = ParamSpec("P")
T = TypeVar("T")

_HIGHEST_ORDER = 4


@dataclass(frozen=True)
class RareGrowth:
    """``declines`` is not the opposite of ``invades``: where the rate is zero, neither need hold.

    Attributes
    ----------
    is_tied
        The rate is zero throughout, or cannot be told from zero. The two conditions then come from higher orders.
    valid_if
        What the rate rests on beyond the equilibrium: no flow among the invader's states is negative.
    """

    states: tuple[Any, ...]
    rate: sp.Expr
    invades: Boolean
    declines: Boolean
    valid_if: Boolean = sp.true
    is_tied: bool = False

    @property
    def is_open(self) -> bool:
        """Nothing is known of its fate."""
        return self.invades is sp.false and self.declines is sp.false


def absent_at(point: Equilibrium) -> list[Any]:
    return [state for state in point.model.states if state.name not in point.present]


def invading_states(point: Equilibrium, named: Collection[Any]) -> tuple[Any, ...]:
    """The named states, with the absent ones that they arise from. A late stage grows as those that feed it do."""
    model, absent = point.model, set(absent_at(point))
    if not any(has_inflow(model, state) for state in named):
        return in_order(model, named)
    feeders = (state for state in absent if not staying_absent(model, absent - {state}) >= set(named))
    return in_order(model, {*named, *feeders})


def growth_when_rare(point: Equilibrium, named: Collection[Any]) -> RareGrowth:
    """The growth of the population that these absent states belong to."""
    return kept_with(point.model, _growth)(point, point.feasible, invading_states(point, named))


def kept_with(model: Model, function: Callable[P, T]) -> Callable[P, T]:
    """The function with a memory of its answers, which lasts as long as the model."""
    if function not in model.cache:
        model.cache[function] = remembered(function)
    kept: Callable[P, T] = model.cache[function]
    return kept


def _growth(point: Equilibrium, feasible: Boolean, states: tuple[Any, ...]) -> RareGrowth:
    model, names = point.model, ", ".join(map(str, states))
    block = jacobian_block(point, states)
    if is_undefined(block) and len(states) == 1:  # 0/0, unless the others that are absent go to zero first
        others = staying_absent(model, set(absent_at(point)) - set(states))
        block = sp.Matrix([[evaluated_at(point, tidy(without(model.rates[states[0]], others) / states[0]))]])
    if away_from_kinks(point, states) is sp.false:
        raise AnalysisError(
            f"The growth of {names} switches formula at zero density, so it depends on their proportions and has no "
            "single rate. Use simulate."
        )
    if is_undefined(block):
        raise AnalysisError(
            f"The per capita growth of {names} has no finite value at zero density, so there is no invasion rate."
        )
    given = () if feasible is sp.false else (feasible, point.extent)
    if model.discrete and block.is_zero_matrix:
        return RareGrowth(states, -sp.oo, sp.false, sp.true)
    places = range(len(states))
    flows = (block[i, j] for i in places for j in places if i != j or model.discrete)
    signs = (above_zero(flow, strict=len(states) == 1) for flow in flows if not flow.is_positive)
    if (valid_if := Context(model, *given).simplify(sp.And(*signs))) is sp.false:
        raise AnalysisError(
            f"The map sends a rare {names} below zero here, so it has no log growth factor."
            if len(states) == 1
            else f"One of {names} drives another below zero, so they are not one invader."
        )
    rate, rises, falls = _dominant(block, model.discrete)
    invades = Context(model, *given, valid_if).simplify(rises)
    if invades is sp.true:
        return RareGrowth(states, rate, invades, sp.false, valid_if)
    declines = Context(model, *given, valid_if).simplify(falls) if invades is sp.false else falls
    is_too_close = not block.free_symbols and not {invades, declines} <= {sp.true, sp.false}
    if is_too_close:
        return RareGrowth(states, rate, sp.false, sp.false, valid_if, is_tied=True)
    if invades is sp.false and declines is sp.false:
        slope = _next_order(point, states[0]) if len(states) == 1 else sp.S.Zero
        invades, declines = (Context(model, *given).simplify(above_zero(sign * slope)) for sign in (1, -1))
        return RareGrowth(states, sp.S.Zero, invades, declines, valid_if, is_tied=True)
    return RareGrowth(states, rate, invades, declines, valid_if)


def _dominant(block: sp.Matrix, discrete: bool) -> tuple[sp.Expr, Boolean, Boolean]:
    """The rate, and the conditions that it is above and below zero."""
    if block.rows == 1:
        rate = log_of(block[0, 0]) if discrete else block[0, 0]
        growth = rate if has_exponential_factor(block[0, 0]) or not discrete else block[0, 0] - 1
        return rate, above_zero(growth), above_zero(-growth)
    factors = characteristic_factors(block)
    largest = sp.Max(*(root for root in map(_largest_real_root, factors) if root is not None))
    # No root lies to the right of the largest real one, so the signs of the coefficients place that one.
    x = sp.Dummy()
    shifted = [(polynomial_in(x + int(discrete), factor), len(factor) - 1) for factor in factors]
    terms = [p.diff(x, order).xreplace({x: sp.S.Zero}) for p, degree in shifted for order in range(degree)]
    rises, falls = sp.Or(*(positive(-term) for term in terms)), sp.And(*map(positive, terms))
    return sp.log(largest) if discrete else largest, rises, falls


def _largest_real_root(coefficients: Coefficients) -> sp.Expr | None:
    """Flows between stages are not negative, so the dominant eigenvalue is real (Perron and Frobenius)."""
    if len(coefficients) == 2:
        return shortest(-coefficients[1])
    if len(coefficients) == 3:
        discriminant = shortest(coefficients[1] ** 2 - 4 * coefficients[2])
        return None if positive(-discriminant) is sp.true else (sp.sqrt(discriminant) - coefficients[1]) / 2
    if all(c == 0 for c in coefficients[1:-1]) and (-coefficients[-1]).is_nonnegative:  # one loop of stages
        return (-coefficients[-1]) ** sp.Rational(1, len(coefficients) - 1)
    root = -RealRoot(0, *(c * (-1) ** at for at, c in enumerate(coefficients)))
    return None if root.is_number and not root.evalf().is_Number else root


def _next_order(point: Equilibrium, invader: Any) -> sp.Expr:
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


def _with_response(point: Equilibrium, invader: Any, others: Sequence[Any]) -> sp.Expr:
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
