"""The referee's floating-point answers for a model at values. They owe nothing to the library's algebra."""

import numpy as np

from symbolic_eco.referee import Referee
from symbolic_eco.referee.system import System


def right_hand_side(model):
    rates = System(model).steps
    return lambda point: np.array(rates.at(list(point)), dtype=float)


def change(model):
    rates = right_hand_side(model)
    return lambda point: rates(point) - (point if model.discrete else 0)


def densities(equilibrium, values=None):
    return np.array([float(value.subs(values or {})) for value in equilibrium.values.values()])


def finite_differences(model, point):
    system = System(model)
    return system.slopes(system.named(point))[: system.size] + model.discrete * np.eye(system.size)


def dominant_growth(model, point):
    """Negative just where the point is linearly stable, and zero where that is not clear."""
    system = System(model)
    return system.growth_at(system.named(point), system.states)[0]


def newton_equilibria(model):
    trials = Referee().trials(model)
    with np.errstate(all="ignore"):
        return [row for row in trials.equilibria({}) if trials.confirmed(row, {})]
