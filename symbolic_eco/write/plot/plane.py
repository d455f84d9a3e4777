"""The geometry of a model's states: their bounds, isoclines as curves, and equilibria as places with a kind."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from contourpy import contour_generator
from scipy.optimize import root

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.symbols import derivative, divide_out
from symbolic_eco.analysis.equilibria.conserved import kept_totals
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.stability.local import stability
from symbolic_eco.errors import AnalysisError, ModelError, OutOfTime
from symbolic_eco.model.model import Model, Name
from symbolic_eco.numeric.lambdify import lambdify
from symbolic_eco.numeric.motion.region import region_of

Surface = Callable[[Any, Any], np.ndarray]
Box = Sequence[tuple[float, float]]
Mark = tuple[np.ndarray, str]

GRID = 401
_MOST_GUESSES = 40


class Plane:
    """A model on two of its states, the one across and the one up.

    ``growths`` are per capita where there is such a rate, so that an axis is not drawn as an isocline. ``inside`` says
    whether points meet the signs and limits of the states. A total is a line, and is drawn as one.
    """

    def __init__(self, whole: Model, x: Name | None, y: Name | None) -> None:
        model, states = self.model, self.states = _two_states(whole, x, y)
        changes = [model.changes[state] for state in states]
        per_capita = [None if model.domain.is_real(s) else divide_out(model.changes[s], s) for s in states]
        growths = [change if g is None else g for change, g in zip(changes, per_capita, strict=True)]
        self.keeps_axis = [growth != change for growth, change in zip(growths, changes, strict=True)]
        self.growths, self.changes = list(map(self.surface, growths)), list(map(self.surface, changes))
        signs = (sp.Ge(state, 0, evaluate=False) for state in model.domain.densities)
        self.inside = self.surface(sp.And(*model.domain.limits, *signs))

    def surface(self, expression: sp.Basic) -> Surface:
        compiled = lambdify(expression, backend="numpy")

        def evaluate(*coordinates: Any) -> np.ndarray:
            given = {str(s): c for s, c in zip(self.states, coordinates, strict=True) if str(s) in compiled.parameters}
            return np.broadcast_to(compiled(given), np.broadcast(*coordinates).shape)

        return evaluate


def _two_states(model: Model, x: Name | None, y: Name | None) -> tuple[Model, list[sp.Expr]]:
    if len(model.states) > 1:
        across = model.state(x) if x is not None else next(s for s in model.states if y is None or s != model.state(y))
        up = model.state(y) if y is not None else next(state for state in model.states if state != across)
        if across == up:
            raise ModelError(f"x and y are both {across}. Name two different states.")
        if (plane := _on_two_states(model, [across, up])) is not None:
            return plane, [across, up]
    mend = "Keep two with reduce(m, keep=[...])." if len(model.states) > 2 else "Use time_series or bifurcation."
    raise AnalysisError(f"A phase plane needs two states, and this model has {len(model.states)}. {mend}")


def isocline(growth: Surface, box: Box) -> np.ndarray:
    """Points along the curve of zero growth, with a row of NaN between its pieces."""
    across, up = np.meshgrid(*(low + np.linspace(1e-9, 1 - 1e-9, GRID) * (high - low) for low, high in box))
    dx, dy = (3 * (high - low) / GRID for low, high in box)
    pieces = [np.empty((0, 2))]
    for piece in contour_generator(across, up, np.ma.masked_invalid(growth(across, up))).lines(0.0):
        line = np.asarray(piece)
        x, y = line.T
        beside = (x - dx, y), (x + dx, y), (x, y - dy), (x, y + dy)
        left, right, below, above = (np.abs(growth(*place)) for place in beside)
        # The sign also changes across a pole, but there the rate is larger than on either side.
        is_zero = np.abs(growth(x, y)) <= 0.9 * np.fmax(np.fmin(left, right), np.fmin(below, above))
        pieces += [np.where(is_zero[:, None], line, np.nan), np.full((1, 2), np.nan)]
    return np.concatenate(pieces)


def exact_kind(point: Equilibrium, budget: Budget) -> str:
    try:
        result = stability(point.model, point, timeout=budget.remaining)
    except OutOfTime:
        return "not decided"
    if result.status != "unstable":
        return "stable" if result.status == "stable" else "not decided"
    growth = growth_of_modes(np.array([complex(value) for value in result.eigenvalues]), point.model)
    return "saddle" if (growth < 0).any() else "unstable"


def numerical_equilibria(plane: Plane, lines: Sequence[np.ndarray], box: Box, known: np.ndarray) -> list[Mark]:
    """Where the isoclines cross each other or an axis, apart from the ``known`` places."""
    model, states, growths = plane.model, plane.states, plane.growths
    spans = np.array([high - low for low, high in box])
    crossings = lines[0][:-1][np.abs(np.diff(np.sign(growths[1](*lines[0].T)))) > 0]
    guesses = [(place, [0, 1]) for place in crossings[:_MOST_GUESSES]]
    for side, line in enumerate(lines):
        if plane.keeps_axis[1 - side]:
            ends = line[line[:, 1 - side] < 1e-6 * spans[1 - side]]
            guesses += [(place * np.eye(2)[side], [side]) for place in ends[:_MOST_GUESSES]]
    slopes = [[plane.surface(derivative(model.rates[state], other)) for other in states] for state in states]
    marks: list[Mark] = []
    order = [states.index(state) for state in model.states]
    for guess, free in guesses:
        place = _polished(growths, guess, free)
        others = [*known, *(mark[0] for mark in marks)]
        if place is None or not plane.inside(*place) or region_of(model).broken(place[order]) is not None:
            continue
        if not any((np.abs(place - other) < 1e-5 * spans).all() for other in others):
            marks.append((place, _numerical_kind(np.array([[f(*place) for f in row] for row in slopes]), model)))
    return marks


def _polished(growths: Sequence[Surface], guess: np.ndarray, free: list[int]) -> np.ndarray | None:
    place = guess.copy()

    def residuals(values: np.ndarray) -> list[float]:
        place[free] = values
        return [float(growths[side](*place)) for side in free]

    solution = root(residuals, guess[free])
    place[free] = solution.x
    return place if solution.success else None


def _numerical_kind(jacobian: np.ndarray, model: Model) -> str:
    if not np.isfinite(jacobian).all():
        return "not decided"
    growth = growth_of_modes(np.linalg.eigvals(jacobian), model)
    if abs(growth.max()) <= 1e-6 * np.abs(jacobian).max():
        return "not decided"
    return "stable" if growth.max() < 0 else "saddle" if growth.min() < 0 else "unstable"


def growth_of_modes(eigenvalues: np.ndarray, model: Model) -> np.ndarray:
    return np.abs(eigenvalues) - 1 if model.discrete else eigenvalues.real


def bounds_of(model: Model, states: Sequence[sp.Symbol]) -> np.ndarray:
    """A row of the lowest values that these states can take, and a row of the highest."""
    return region_of(model).box[:, [model.states.index(state) for state in states]]


def _on_two_states(model: Model, states: list[sp.Symbol]) -> Model | None:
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
