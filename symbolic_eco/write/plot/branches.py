"""Equilibria against one parameter."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT
from symbolic_eco.analysis.equilibria.fixed_size.linearisation import linearisation, on_level_set
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.equilibria.search import equilibria
from symbolic_eco.errors import unknown_name
from symbolic_eco.model.model import Model, Name
from symbolic_eco.numeric.lambdify import lambdify
from symbolic_eco.numeric.motion.inputs import at_values, interval
from symbolic_eco.write.plot.plane import bounds_of, growth_of_modes
from symbolic_eco.write.plot.style import INK, as_label, axes, caution, colour, legend_beside, quantity_name

Branch = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_ABSENT, _STABLE, _UNSTABLE, _UNDECIDED = range(4)
_LINES: dict[int, dict[str, Any]] = {
    _STABLE: {"label": "stable", "ls": "-", "lw": 2.0, "zorder": 3},
    _UNSTABLE: {"label": "unstable", "ls": (0, (4, 3)), "lw": 1.1, "zorder": 2},
    _UNDECIDED: {"label": "not decided", "ls": ":", "lw": 1.5, "zorder": 2},
}
_POINTS = 801
_JUMP = 0.01


def bifurcation(
    model: Model,
    parameter: Name,
    span: Sequence[float],
    states: Iterable[Name] | Name | None = None,
    *,
    values: Mapping[Any, Any] | None = None,
    ax: Axes | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Axes:
    """Every feasible equilibrium against one parameter: solid where it is locally stable, dashed where unstable.

    The branches come from the exact equilibria, so none is missed for want of a starting point. Stability is read from
    numerical eigenvalues. Cycles are not drawn.

    Parameters
    ----------
    span
        The parameter's lowest and highest values.
    states
        The states to draw; all by default.
    values
        The other parameters. The model's defaults fill the rest.
    """
    if isinstance(model, Model) and model[parameter] not in model.parameters:
        raise unknown_name(str(parameter), map(str, model.parameters), "a parameter of the model")
    fixed = at_values(model, values, "bifurcation", keep=[model[parameter]] if isinstance(model, Model) else [])
    chosen = fixed.states if states is None else fixed.states_named(states)
    ends = interval((min(span), max(span)) if np.size(span) > 2 else span, "span")
    found = equilibria(fixed, timeout=timeout)
    branches = [_branch(point, model[parameter]) for point in found if not point.free]
    grid, ax = np.linspace(*ends, _POINTS), axes(ax)
    shown = _extents([branch(grid)[0] for branch in branches], len(fixed.states))
    kinds = set()
    for branch in branches:
        for kind, along, densities in _stretches(branch, grid, shown):
            kinds |= {kind} if along[-1] - along[0] > grid[1] - grid[0] else set()
            for state in chosen:
                _draw(ax, along, densities[:, fixed.states.index(state)], kind, fixed.states.index(state))
    labels = {fixed.states.index(state): as_label(state, fixed.notation) for state in chosen}
    bounds = bounds_of(fixed, chosen)
    bottom, top = np.clip([shown[0, list(labels)].min(), shown[1, list(labels)].max()], bounds.min(), bounds.max())
    margins = (bottom - 0.03 * (top - bottom), top + 0.05 * (top - bottom))  # a branch may lie along a bound
    ax.set(xlim=ends, ylim=margins, xlabel=as_label(model[parameter], model.notation))
    ax.set_ylabel(f"{next(iter(labels.values())) if len(labels) == 1 else quantity_name(fixed, chosen)} at equilibrium")
    handles = [Line2D([], [], color=colour(at), lw=2, label=label) for at, label in labels.items() if len(labels) > 1]
    legend_beside(ax, handles + [Line2D([], [], color=INK, **look) for kind, look in _LINES.items() if kind in kinds])
    if not found.complete or len(branches) < len(found):
        caution(ax, "A continuum of equilibria is left out" if found.complete else "Some equilibria may be missing")
    return ax


def _branch(point: Equilibrium, parameter: sp.Symbol) -> Branch:
    """From values of the parameter to a row of densities for each, and its kind of stability."""
    model = point.model
    solved = lambdify({"densities": list(point.values.values()), "feasible": point.feasible}, model, "numpy")
    jacobian = on_level_set(model, point.present, model.states, linearisation(model, point.present))[1]
    slopes = lambdify(jacobian, model, "numpy")

    def evaluate(along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        given = {parameter: along} if parameter in model.parameters else {}
        at = solved(given)
        densities = np.where(np.reshape(at["feasible"], (-1, 1)), at["densities"], np.nan) + 0 * along[:, None]
        matrices = slopes({**given, **dict(zip(point.values, densities.T, strict=True))})
        is_defined = np.isfinite(matrices).all(axis=(1, 2))
        eigenvalues = np.linalg.eigvals(np.where(is_defined[:, None, None], matrices, 0))
        growth = growth_of_modes(eigenvalues, model).max(axis=1)
        is_clear = is_defined & (np.abs(growth) > 1e-11 * np.abs(eigenvalues).max(axis=1))
        kinds = np.where(is_clear, np.where(growth < 0, _STABLE, _UNSTABLE), _UNDECIDED)
        return densities, np.where(np.isfinite(densities).all(axis=1), kinds, _ABSENT)

    return evaluate


def _extents(samples: list[np.ndarray], size: int) -> np.ndarray:
    """The lowest and highest value of each state that is worth showing: a branch that runs off to infinity is cut."""
    reach = np.zeros((2, size))  # below zero, and above it
    for densities in samples:
        if len(rows := densities[np.isfinite(densities).all(axis=1)]):
            usual = 3 * np.quantile(np.abs(rows), 0.85, axis=0)
            reach = np.maximum(reach, np.minimum([-rows.min(axis=0), rows.max(axis=0)], usual))
    reach[1] = np.where(reach.any(axis=0), reach[1], reach.max() or 1.0)
    return reach * [[-1], [1]]


def _stretches(branch: Branch, along: np.ndarray, shown: np.ndarray) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """The unbroken pieces of one kind. The grid is refined at each break, so that branches meet at a fold."""
    for remaining in reversed(range(9)):
        densities, kinds = branch(along)
        heights = ((densities - shown[0]) / np.ptp(shown, axis=0)).clip(-0.1, 1.1)
        jumps = (np.abs(np.diff(heights, axis=0)) > _JUMP).any(axis=1)
        breaks = np.flatnonzero(jumps | (np.diff(kinds) != 0))
        if not remaining or not 0 < len(breaks) < _POINTS:
            break
        along = np.unique(np.append(along, np.linspace(along[breaks], along[breaks + 1], 8)))
    pieces = [piece for piece in np.split(np.arange(len(along)), breaks + 1) if len(piece) > 1]
    return [(int(kinds[piece[0]]), along[piece], densities[piece]) for piece in pieces if kinds[piece[0]] != _ABSENT]


def _draw(ax: Axes, along: np.ndarray, densities: np.ndarray, kind: int, at: int) -> None:
    look = {**_LINES[kind], "label": f"_{_LINES[kind]['label']}"}
    if kind != _STABLE:
        # Broken lines that lie on each other would fill each other's gaps, and look solid.
        look["gapcolor"] = ax.get_facecolor()
    ax.plot(along, densities, color=colour(at), **look)
