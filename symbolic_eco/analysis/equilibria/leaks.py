"""Whether the equations keep the states in their domain."""

from collections.abc import Iterator

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, uncounted, within
from symbolic_eco.algebra.signs import is_undefined, positive
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import Gradients
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.conserved import kept_totals
from symbolic_eco.analysis.equilibria.presence import growth_of
from symbolic_eco.model.model import Model
from symbolic_eco.show.printing import as_text

_STEPS_AN_EDGE = MILLION // 2


def leaks(model: Model) -> tuple[str, ...]:
    """A sentence for each edge that a trajectory can cross, and each assumed one that is not shown to hold."""
    if leaks not in model.cache:
        model.cache[leaks] = uncounted(lambda: tuple(_leaks(model)))
    return model.cache[leaks]


def _leaks(model: Model) -> Iterator[str]:
    domain, sometimes = model.domain, " for some parameters" * bool(model.parameters)
    for state in domain.densities:
        if (model.discrete or growth_of(model, state) is None) and _can_cross(model, state):
            yield f"The equations let {state} leave its domain{sometimes}: it can fall below zero."
    for limit in domain.limits:
        is_inequality = isinstance(limit, sp.Gt | sp.Ge | sp.Lt | sp.Le)
        crosses = _can_cross(model, limit.gts - limit.lts) if is_inequality else None
        if crosses:
            yield f"The equations let the states leave their domain{sometimes}: they do not keep {_text(model, limit)}."
        elif crosses is None:
            yield f"It is not shown that the equations keep {_text(model, limit)}."
    for total in domain.totals:
        if total not in kept_totals(model):
            yield f"The states can leave their domain: the equations are not shown to keep {_text(model, total)}."


def _text(model: Model, condition: Boolean) -> str:
    return as_text(condition, model.notation)


def _can_cross(model: Model, margin: sp.Expr) -> bool | None:
    """Whether ``margin``, which the domain keeps above zero, can turn negative."""
    edge: list[Boolean] = []
    if model.discrete:
        change = substituted(margin, dict(model.rates))
    else:
        slopes = Gradients(model.states)(margin)
        change = sp.Add(*(slope * model.rates[state] for state, slope in slopes.items()))
        for state, slope in [item for item in slopes.items() if item[1].is_Number][:1]:
            change = substituted(change, {state: sp.expand(state - margin / slope)})
        edge = [] if model.domain.is_orthant else [sp.Eq(margin, 0, evaluate=False)]
        # The edge belongs to the question, whether or not it belongs to the domain.
        if closed := {t: sp.Ge(t.gts, t.lts) for t in model.domain.limits if isinstance(t, sp.Gt | sp.Lt)}:
            model = model.replace(assume=[closed.get(assumption, assumption) for assumption in model.assumptions])
    if is_undefined(change):
        return None
    return within(_STEPS_AN_EDGE, lambda: Context(model, *edge).can_hold(positive(-change)), None)
