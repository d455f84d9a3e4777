"""Proofs that the residents of every proper community settle at equilibria, so that invaders meet no cycle."""

import itertools

import sympy as sp

from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.model.model import Model


def why_residents_settle(model: Model, species: int) -> str | None:
    """The argument in words, for up to three species with continuous growth; None if none is found."""
    if len(model.states) != species or species > 3 or model.holds_if is not sp.true:
        return None
    holds = Context(model).holds
    for state in model.states:
        growth = model.per_capita(state)
        if not _is_continuous(model, growth):
            return None
        slope = derivative(_among(model, model.rates[state], state), state)
        if model.discrete and not (holds(growth > 0) and holds(slope >= 0)):
            return None
    if species < 3:
        return "A species alone cannot cycle."
    settles = _map_settles if model.discrete else _flow_settles
    if all(settles(model, *pair) for pair in itertools.combinations(model.states, 2)):
        return "Neither a species alone nor any two together can cycle."
    return None


def _among(model: Model, expression: sp.Expr, *present: State) -> sp.Expr:
    return expression.xreplace({state: sp.S.Zero for state in model.states if state not in present})


def _flow_settles(model: Model, x: State, y: State) -> bool:
    """In the plane only a closed orbit recurs without being at rest.

    There is none if the flow divided by x y shrinks every area (Dulac's criterion), nor if the two species always harm
    or always help each other: the direction of motion then cannot turn full circle.
    """
    f, g = (_among(model, model.per_capita(state), x, y) for state in (x, y))
    if any(growth.has(sp.Min, sp.Max) for growth in (f, g)):
        return False
    if Context(model, x > 0, y > 0).holds(x * derivative(f, x) + y * derivative(g, y) < 0):
        return True
    effects = derivative(f, y), derivative(g, x)
    return any(all(Context(model).holds(sign * effect >= 0) for effect in effects) for sign in (-1, 1))


def _map_settles(model: Model, x: State, y: State) -> bool:
    """Two competitors whose Jacobian has a positive diagonal and determinant.

    A step in which one rises and the other falls is followed by another such step. A step in which both rise, or both
    fall, was preceded by one, since the inverse map keeps order. So each density is monotone in the end.
    """
    rates = [_among(model, model.rates[state], x, y) for state in (x, y)]
    if any(rate.has(sp.Min, sp.Max) for rate in rates):
        return False
    (a, b), (c, d) = ([derivative(rate, state) for state in (x, y)] for rate in rates)
    return all(Context(model).holds(sign) for sign in (a > 0, d > 0, b <= 0, c <= 0, a * d - b * c > 0))


def _is_continuous(model: Model, node: sp.Expr) -> bool:
    """At all non-negative densities, and with unique orbits."""
    if node.is_number or node.is_Symbol:
        return True
    if isinstance(node, sp.log) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0)):
        if not Context(model).holds(node.args[0] > 0):
            return False
    elif not isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.Min | sp.Max | sp.tanh):
        return False
    return all(_is_continuous(model, part) for part in node.args)
