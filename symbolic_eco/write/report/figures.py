"""The figures of a report, where every parameter that they need has a value."""

import statistics
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.numeric.simulate import simulate
from symbolic_eco.show.document import Block, Picture
from symbolic_eco.write import plot
from symbolic_eco.write.report.section import Section, Turn
from symbolic_eco.write.report.study import Study

_MOST_LINES = 30
_STEPS_OF_A_MAP = 60
_INCHES = (5.6, 3.7)


def figures(study: Study, turn: Turn) -> list[Block]:
    section = Section("figures", "Figures")
    drawings: list[Callable[..., str]] = [] if study.niche is None else [_wedge]
    model = study.particular
    if not model.parameters and not model.is_indexed:
        is_plane = len(model.states) == 2 and study.numbers is not None
        drawings += [_phase_plane] * is_plane + [_time_series] * (len(model.states) <= _MOST_LINES)
    for draw in drawings:
        figure = Figure(figsize=_INCHES, layout="constrained")
        ax = figure.subplots()
        ax.spines[["top", "right"]].set_visible(False)
        caption = section.attempt("A figure", turn, draw, study, ax)
        section.blocks += [] if caption is None else [Picture(figure, caption)]
    return section.blocks


def _wedge(study: Study, ax: Axes, timeout: float | None) -> str:
    niche: Any = study.niche
    plot.wedge(float(niche.rho), float(niche.fitness_ratio), ax=ax)
    return f"The pair {' and '.join(niche.species)}, and the region in which each can invade the other."


def _phase_plane(study: Study, ax: Axes, timeout: float | None) -> str:
    plot.phase_plane(study.particular, ax=ax, timeout=timeout)
    return "Zero-growth isoclines, the direction of change, and the equilibria."


def _time_series(study: Study, ax: Axes, timeout: float | None) -> str:
    model, points = study.particular, [point for point in study.numbers or () if not point.free]
    scales = [max((abs(float(point[state])) for point in points), default=0.0) or 1.0 for state in model.states]
    # Unequal starts, so that a symmetric model does not stay on its diagonal.
    start = [float(f"{scale * (0.2 + 0.1 * at / len(scales)):.2g}") for at, scale in enumerate(scales)]
    if model.domain.limits or model.domain.totals:
        start = _between(points) or start
    run = simulate(model, start, _STEPS_OF_A_MAP if model.discrete else _duration(study), timeout=timeout)
    plot.time_series(run, ax=ax)
    return "One trajectory. Another start may end elsewhere." + f" {run.message}" * (not run.success)


def _between(points: Sequence[Equilibrium]) -> list[float]:
    """A mixture of the equilibria, which keeps their totals, and any limits that are convex."""
    weights = [3.0**-at for at in range(len(points))]
    rows = [[weight * float(value) for value in p.values.values()] for p, weight in zip(points, weights, strict=True)]
    return [sum(column) / sum(weights) for column in zip(*rows, strict=True)]


def _duration(study: Study) -> float:
    """Some tens of the model's typical times, as its eigenvalues give them."""
    verdicts = (verdict for verdict in study.stabilities if verdict.model is study.particular)
    speeds = [abs(complex(value)) for verdict in verdicts for value in verdict.eigenvalues]
    speeds = [speed for speed in speeds if speed > 0]
    return float(f"{50 / statistics.geometric_mean(speeds):.1g}") if speeds else 50.0
