"""What permanence needs beside the graph: that densities stay bounded, and that invaders meet no cycle of residents.

Each function gives its argument in words, or None if it finds none.
"""

import itertools

import numpy as np
import sympy as sp
from flint import fmpq

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.assembly.graph.linear import LinearGrowth, solve_inequalities
from symbolic_eco.analysis.assembly.graph.subsets import linear_scheme
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.model.model import Model

_FAR = sp.Integer(10) ** 12
_WEIGHTS = (1, 1000, sp.Rational(1, 1000))


def linear_bound(growth: LinearGrowth, discrete: bool) -> str | None:
    effects, rates = growth.signs[:, :-1], growth.signs[:, -1]
    limited = np.diagonal(effects) > 0
    if limited.all() and (effects >= 0).all():
        return "each species limits itself and none helps another"
    if discrete or not (limited | (rates < 0) & (np.diagonal(effects) == 0)).all():
        return None
    if limited.all() and _infinity_repels(growth):
        return "at any densities, some species present is harmed on balance"
    if growth.is_rational and _has_conserving_weights(growth):
        return "no interaction adds to a weighted total of the densities, and each species limits itself or starves"
    return None


def _infinity_repels(growth: LinearGrowth) -> bool:
    """No set of species has positive densities with A N = -1, or with A N = 0.

    Write N = T x, with T the total. As T grows, and in a time that runs T times as fast, the shares x come to obey
    dx_i/dt = x_i (h - (A x)_i), and d log T/dt = -h, where h = x.A x. Under any ergodic measure of that flow log x_i
    has no trend, so the mean shares satisfy (A x)_i = mean h for each species present. Scaled, they would be such
    densities unless mean h > 0. So log T falls on average along every orbit at infinity, which therefore repels.
    """
    scheme = linear_scheme(growth.with_growth(-1), Budget(None))
    if scheme.unsolved or scheme.present.any():
        return False
    balanced = growth.with_growth(0)
    return all(balanced.solve(mask)[0] is None for mask in scheme.singular)


def _has_conserving_weights(growth: LinearGrowth) -> bool:
    """With c_i A_ij + c_j A_ji >= 0, the total W = sum c_i N_i has dW/dt <= sum c_i N_i (r_i - A_ii N_i)."""
    size, constraints = len(growth.names), []
    for i, j in itertools.combinations(range(size), 2):
        constraints.append([fmpq(0)] * (size + 1))
        constraints[-1][i], constraints[-1][j] = growth.rows[i][j], growth.rows[j][i]
    return solve_inequalities(size, at_least=constraints) is not None


def curved_bound(model: Model) -> str | None:
    """For a few states, whose rates are continuous."""
    if model.discrete:
        shrinks = (Context(model).holds(rate <= _FAR + (1 - 1 / _FAR) * state) for state, rate in model.rates.items())
        return "each density falls once it is large" if all(shrinks) else None
    if all(Context(model, state >= _FAR).holds(rate < 0) for state, rate in model.rates.items()):
        return "each density falls once it is large"
    for others in itertools.product(_WEIGHTS, repeat=len(model.states) - 1):
        weights = dict(zip(model.states, (1, *others), strict=True))
        total = sp.Add(*(weights[state] * state for state in model.states))
        change = sp.Add(*(weights[state] * rate for state, rate in model.rates.items()))
        if Context(model, total >= _FAR).holds(change < 0):
            return "a weighted total of the densities falls once it is large"
    return None


def why_residents_settle(model: Model, species: int) -> str | None:
    """For up to three species with continuous growth."""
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
