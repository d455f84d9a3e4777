"""Formulas on arrays of floats. These only suggest what is worth exact work, and never prove anything."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from flint import arb
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.effort import spend

Floats: TypeAlias = Any  # an array, or one number or truth value for every row
Columns: TypeAlias = dict[sp.Basic, Floats]

ROUND_POOLS = (
    (1, 2, 1 / 2),
    (1, 2, 3, 4, 5, 10, 1 / 2, 1 / 4, 1 / 5, 1 / 10),
    (1, 2, 3, 5, 20, 100, 1 / 2, 1 / 10, 1 / 100),
)
FINE_POOL = (1, 2, 3, *(float(f"{value:.3g}") for value in np.logspace(-1.3, 1.3, 200)))
_DRAWS = 4000
_LOST_TO_ROUNDING = 1e-6
_OPERATIONS: dict[type, Callable[..., Floats]] = {
    sp.Add: np.add, sp.Mul: np.multiply, sp.Pow: np.power, sp.Min: np.minimum, sp.Max: np.maximum,
    sp.And: np.logical_and, sp.Or: np.logical_or, sp.Gt: np.greater, sp.Ge: np.greater_equal, sp.Lt: np.less,
    sp.Le: np.less_equal, sp.Eq: np.equal, sp.Ne: np.not_equal,
}  # fmt: skip
_FUNCTIONS = {sp.log: np.log, sp.exp: np.exp, sp.Abs: np.abs, sp.sin: np.sin, sp.cos: np.cos, sp.tanh: np.tanh}


@np.errstate(all="ignore")
def on_arrays(node: sp.Basic, known: Columns, wary: bool = False) -> Floats:
    """Evaluate once without compiling, which costs more than it saves here. ``known`` keeps each part's value.

    What is not known gives NaN; so, if ``wary``, does a sum whose terms cancel too far for its sign to be trusted.
    """

    def value(node: sp.Basic) -> Floats:
        if node not in known:
            spend(20)
            known[node] = computed(node)
        return known[node]

    def computed(node: sp.Basic) -> Floats:
        if node is sp.true or node is sp.false:
            return bool(node)
        if type(node) in _OPERATIONS:
            parts = list(map(value, node.args))
            whole = reduce(_OPERATIONS[type(node)], parts)
            if wary and node.is_Add:
                return np.where(np.abs(whole) < _LOST_TO_ROUNDING * sum(map(np.abs, parts)), np.nan, whole)
            return whole
        if type(node) in _FUNCTIONS:
            return _FUNCTIONS[type(node)](value(node.args[0]))
        if isinstance(node, sp.Piecewise):
            tests = [np.asarray(value(test) == 1) for _, test in node.args]
            return np.select(tests, [value(piece) for piece, _ in node.args], np.nan)
        try:
            return np.float64(arb(Point({}).number(node))) if node.is_number else np.nan
        except NoValue:
            return np.nan

    return value(node)


def all_hold(conditions: Sequence[Boolean], known: Columns) -> Floats:
    return reduce(np.logical_and, (on_arrays(condition, known) == 1 for condition in conditions), np.True_)


def draw_parameters(
    parameters: Sequence[sp.Symbol], conditions: Sequence[Boolean], pool: Sequence[float], most: int
) -> np.ndarray:
    """Rows of values from the pool that seem to meet the conditions, the same in every run."""
    if not parameters:
        return np.zeros((1, 0))
    random, columns = np.random.default_rng(0), []
    for parameter in parameters:
        signs = (1,) if parameter.is_nonnegative else (-1,) if parameter.is_nonpositive else (1, 1, 1, -1)
        sizes = [value for value in pool if value % 1 == 0 or not parameter.is_integer]
        columns.append(random.choice(sizes, _DRAWS) * random.choice(signs, _DRAWS).astype(float))
    allowed = all_hold(conditions, dict(zip(parameters, columns, strict=True))) & np.ones(_DRAWS, bool)
    return np.column_stack(columns)[allowed][:most]


def round_parameters(
    parameters: Sequence[sp.Symbol], conditions: Sequence[Boolean], pools: Sequence[Sequence[float]], most: int
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """The rows of ``draw_parameters`` for each pool in turn, as exact values."""
    for pool in pools if parameters else pools[:1]:
        for row in draw_parameters(parameters, conditions, pool, most):
            yield {parameter: rounded(value, 3) for parameter, value in zip(parameters, row, strict=True)}


def rounded(value: float, digits: int) -> sp.Rational:
    return sp.Rational(f"{value:.{digits - 1}e}")
