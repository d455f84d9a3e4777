"""Whether a transcritical point is forward or backward, and whether a new cycle is born stable."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import NoValue
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.fields import Singular
from symbolic_eco.algebra.hurwitz import hurwitz_determinant
from symbolic_eco.algebra.normal_forms import Expansion
from symbolic_eco.algebra.signs import is_undefined, positive, vanishes, with_tidy_arguments
from symbolic_eco.algebra.solve.cases import KINKED, substituted, switches_of
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.conserved import dependent_states
from symbolic_eco.model.model import Model

_STEPS = MILLION // 2
_RESONANT = (1, 3)  # omega squared where a map's eigenvalue is a fourth or a third root of 1


@dataclass(frozen=True)
class Place:
    """Where a threshold lies, in a model that is smooth there.

    Attributes
    ----------
    values
        Of every state, and of the parameter.
    polynomial
        That of the block whose eigenvalues are on the edge, which is the imaginary axis for a map too.
    switches
        What is zero where the model that this one is a piece of changes formula.
    """

    model: Model
    values: Mapping[sp.Symbol, sp.Expr]
    polynomial: tuple[sp.Expr, ...]
    valid_if: Boolean
    switches: tuple[sp.Expr, ...]
    totals: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # what the names of levels stand for


def abrupt_if(place: Place, kind: str, invader: tuple[str, ...]) -> Boolean | None:
    """The condition that the point is backward or subcritical. None if it is degenerate, or that is not derived."""
    context = Context(place.model, place.valid_if)

    def work() -> Boolean | None:
        try:
            measures = list(map(with_tidy_arguments, _measures(place, kind, invader)))
        except (Singular, NoValue, ZeroDivisionError):
            return None
        # The invader's stages rise together unless a flow between them is negative.
        if (
            not measures
            or vanishes(measures[0]) is not False
            or any(context.sign(other / measures[0]) != 1 for other in measures[1:])
        ):
            return None
        return context.simplify(positive(measures[0])).xreplace(place.totals)

    return within(_STEPS if place.model.parameters[1:] else 10 * _STEPS, work, None)


def _measures(place: Place, kind: str, invader: tuple[str, ...]) -> list[sp.Expr]:
    model, values = place.model, place.values
    kinks = sp.Tuple(*model.rates.values()).atoms(*KINKED, sp.floor, sp.ceiling, sp.Mod)
    gaps = (
        substituted(switch, values) for switch in [*place.switches, *sp.flatten(map(switches_of, sp.ordered(kinks)))]
    )
    if any(is_undefined(gap) or vanishes(gap) is not False for gap in gaps):
        return []  # on a kink the expansion of one side says nothing
    present = [state.name for state in model.states if values[state] != 0]
    dependent = {
        state: values[state] + sp.Add(*(move * (other - values[other]) for other, move in moves.items()))
        for state, moves in dependent_states(model, model.states, present).items()
    }
    rates = {state: rate.xreplace(dependent) for state, rate in model.rates.items() if state not in dependent}
    if kind == "transcritical":
        limits = (limit.gts - limit.lts for limit in model.domain.limits if isinstance(limit, sp.Ge | sp.Le))
        margins = list(map(model.state, invader)) or [m for m in limits if vanishes(substituted(m, values))]
        inward = [[substituted(derivative(m.xreplace(dependent), state), values) for state in rates] for m in margins]
        return Expansion(rates, values, 2).crossing(int(model.discrete), inward)
    if kind == "flip":
        return [Expansion(rates, values, 3).flip()]
    a, n = [substituted(coefficient, values) for coefficient in place.polynomial], len(place.polynomial) - 1
    minors = {-1: 1 / a[0], 0: sp.S.One} | {
        order: hurwitz_determinant(a, order) for order in (n - 3, n - 2) if order > 0
    }
    omega_squared = a[-1] * minors[n - 3] / minors[n - 2]
    if model.discrete and any(vanishes(omega_squared - square) is not False for square in _RESONANT):
        return []
    return [Expansion(rates, values, 3).rotation(omega_squared, model.discrete)]
