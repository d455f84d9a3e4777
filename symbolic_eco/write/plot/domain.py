"""What figures need of a model's domain."""

import numpy as np
import sympy as sp

from symbolic_eco.analysis.equilibria.conserved import kept_totals
from symbolic_eco.model.model import Model
from symbolic_eco.numeric.motion.region import region_of


def bounds_of(model: Model, states: list[sp.Symbol] | tuple[sp.Symbol, ...]) -> np.ndarray:
    """A row of the lowest values that these states can take, and a row of the highest."""
    return region_of(model).box[:, [model.states.index(state) for state in states]]


def quantity_name(model: Model, states: tuple[sp.Symbol, ...]) -> str:
    return "Value" if any(map(model.domain.is_real, states)) else "Density"


def on_two_states(model: Model, states: list[sp.Symbol]) -> Model | None:
    """The model of two states, if its totals determine all the others. Their signs become limits on the two."""
    others = [state for state in model.states if state not in states]
    if not others:
        return model
    totals = kept_totals(model)
    solutions = sp.linsolve([total.lhs - total.rhs for total in totals], others) if totals else ()
    given = {state: value for values in solutions for state, value in zip(others, values, strict=True)}
    if not given or sp.Tuple(*given.values()).has(*others):
        return None
    signs = [value >= 0 for state, value in given.items() if not model.domain.is_real(state)]
    return model.replace(
        rates={state: model.rates[state].xreplace(given) for state in model.states if state in states},
        definitions={},
        assume=[*(rule.xreplace(given) for rule in model.assumptions if rule not in totals), *signs],
        holds_if=model.holds_if.xreplace(given),
    )
