"""The geometry of a phase plane: isoclines as curves, and equilibria as places with a kind."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from contourpy import contour_generator
from scipy.optimize import root

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.symbols import derivative, divide_out
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.stability.local import stability
from symbolic_eco.errors import OutOfTime
from symbolic_eco.model.model import Model
from symbolic_eco.numeric.lambdify import lambdify
from symbolic_eco.numeric.motion.region import region_of

Plane = Callable[[Any, Any], np.ndarray]
Box = Sequence[tuple[float, float]]
Mark = tuple[np.ndarray, str]

GRID = 401
_MOST_GUESSES = 40


def growth_of(model: Model, state: sp.Expr) -> sp.Expr:
    """Per capita where there is such a rate, so that the axis itself is not drawn as an isocline."""
    growth = None if model.domain.is_real(state) else divide_out(model.changes[state], state)
    return model.changes[state] if growth is None else growth


def on_plane(expression: sp.Basic, states: Sequence[sp.Expr]) -> Plane:
    compiled = lambdify(expression, backend="numpy")

    def evaluate(*coordinates: Any) -> np.ndarray:
        given = {str(s): c for s, c in zip(states, coordinates, strict=True) if str(s) in compiled.parameters}
        return np.broadcast_to(compiled(given), np.broadcast(*coordinates).shape)

    return evaluate


def domain_of(model: Model, states: Sequence[sp.Expr]) -> Plane:
    """Whether points meet the signs and limits of the states. A total is a line, and is drawn as one."""
    return on_plane(
        sp.And(*model.domain.limits, *(sp.Ge(s, 0, evaluate=False) for s in model.domain.densities)), states
    )


def isocline(growth: Plane, box: Box) -> np.ndarray:
    """Points along the curve of zero growth, with a row of NaN between its pieces."""
    across, up = np.meshgrid(*(low + np.linspace(1e-9, 1 - 1e-9, GRID) * (high - low) for low, high in box))
    dx, dy = (3 * (high - low) / GRID for low, high in box)
    pieces = [np.empty((0, 2))]
    for piece in contour_generator(across, up, np.ma.masked_invalid(growth(across, up))).lines(0.0):
        line = np.asarray(piece)
        x, y = line.T
        left, right, below, above = (
            np.abs(growth(x + i * dx, y + j * dy)) for i, j in ((-1, 0), (1, 0), (0, -1), (0, 1))
        )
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


def numerical_equilibria(
    model: Model,
    states: Sequence[sp.Expr],
    growths: Sequence[Plane],
    lines: Sequence[np.ndarray],
    box: Box,
    known: np.ndarray,
) -> list[Mark]:
    """Where the isoclines cross each other or an axis, apart from the ``known`` places."""
    spans = np.array([high - low for low, high in box])
    crossings = lines[0][:-1][np.abs(np.diff(np.sign(growths[1](*lines[0].T)))) > 0]
    guesses = [(place, [0, 1]) for place in crossings[:_MOST_GUESSES]]
    for side, line in enumerate(lines):
        if growth_of(model, states[1 - side]) != model.changes[states[1 - side]]:
            ends = line[line[:, 1 - side] < 1e-6 * spans[1 - side]]
            guesses += [(place * np.eye(2)[side], [side]) for place in ends[:_MOST_GUESSES]]
    slopes = [[on_plane(derivative(model.rates[state], other), states) for other in states] for state in states]
    marks: list[Mark] = []
    order = [list(states).index(state) for state in model.states]
    for guess, free in guesses:
        place = _polished(growths, guess, free)
        others = [*known, *(mark[0] for mark in marks)]
        if place is None or not domain_of(model, states)(*place) or region_of(model).broken(place[order]) is not None:
            continue
        if not any((np.abs(place - other) < 1e-5 * spans).all() for other in others):
            marks.append((place, _numerical_kind(np.array([[f(*place) for f in row] for row in slopes]), model)))
    return marks


def _polished(growths: Sequence[Plane], guess: np.ndarray, free: list[int]) -> np.ndarray | None:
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
