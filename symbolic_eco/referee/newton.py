"""Equilibria by Newton's method, from many starts on each face of the domain."""

import itertools

import numpy as np

from symbolic_eco.referee.formulas import Array, Formulas, Precise, Values, mp
from symbolic_eco.referee.system import System

_MOST_FACES = 64
_SMALLEST, _LARGEST = 1e-15, 1e15


def solve(equations: Formulas, points: Array, free: Array, signed: Array, per_capita: Array, rounds: int = 40) -> Array:
    """Each row moved to a zero of the equations, or NaN. All rows are worked at once.

    Only the entries marked ``free`` move, and those not ``signed`` stay positive. The first equations belong to the
    first unknowns: those marked ``per_capita`` are divided by their unknown, which removes the root at zero.
    """
    count, own = free.shape[1], np.arange(len(per_capita))
    found, active, points = np.full(points.shape, np.nan), np.arange(len(points)), points.copy()
    for _ in range(rounds):
        if not len(active):
            break
        unknowns = points[:, :count]
        values, slopes = equations.with_slopes(points, count)
        scale = np.where(signed, np.maximum(np.abs(unknowns), 1), unknowns)
        slopes = np.where(free[:, None, :], slopes * scale[:, None, :], 0)
        slopes[:, own, own] -= np.where(per_capita & free[:, own], values[:, own], 0)
        step, miss = _step(values, slopes)
        bounded = np.where(signed, np.clip(step, -1, 1), np.clip(step, -0.9, 30))
        unknowns += bounded * scale
        length = np.abs(step).max(axis=1)
        is_done = (length < 1e-9) & (miss < 1e-8)
        found[active[is_done]] = points[is_done]
        is_lost = ((np.abs(unknowns) > _LARGEST) | (free & ~signed & (unknowns < _SMALLEST))).any(axis=1)
        going = (length >= 1e-9) & ~is_lost
        active, points, free = active[going], points[going], free[going]
    return found


def _step(values: Array, slopes: Array) -> tuple[Array, Array]:
    """The shortest least-squares step, which also serves on a continuum; and the largest scaled residual."""
    rows = np.abs(slopes).max(axis=2) + 1e-200
    values, slopes = values / rows, slopes / rows[:, :, None]
    columns = np.abs(slopes).max(axis=1) + 1e-200
    slopes = slopes / columns[:, None, :]
    is_defined = np.isfinite(slopes.sum(axis=(1, 2)) + values.sum(axis=1))
    slopes[~is_defined] = 0
    turned = slopes.transpose(0, 2, 1)
    normal = turned @ slopes + 1e-13 * np.eye(slopes.shape[2])
    step = -np.linalg.solve(normal, turned @ values[:, :, None])[:, :, 0] / columns
    return np.where(is_defined[:, None], step, np.nan), np.abs(values).max(axis=1)


def settle(system: System, points: Array, rounds: int = 40) -> Array:
    """Each point moved to an equilibrium on its own face, or NaN."""
    per_capita = ~system.has_inflow & ~system.real
    found = solve(system.rest, points, system.face(points), system.real, per_capita, rounds)
    states = found[:, : system.size]
    states[system.real & (np.abs(states) < 1e-13)] = 0
    return found


def starts(system: System, rows: Array, count: int) -> Array:
    """``count`` points for each row of parameters: some of order 1, some as far out as the model's numbers reach."""
    draw = np.random.default_rng(count)
    points = np.repeat(rows, count, axis=0)
    numbers = np.abs([*map(float, system.rest.constants), *np.median(rows[:, system.size :], axis=0), 1.0])
    reach = min(np.abs(np.log(numbers[numbers > 0])).max() + 3, 27)
    shape = len(points), system.size
    spread = np.where(np.arange(len(points)) % 2, reach, 3.0)[:, None]
    common = draw.uniform(-1, 1, (len(points), 1))
    logs = spread * np.where(draw.random((len(points), 1)) < 0.5, draw.uniform(-1, 1, shape), common)
    signed = draw.normal(size=shape) * np.exp(common * np.where(spread > 3, 5, 1))
    points[:, : system.size] = np.where(system.real, signed, np.exp(logs + draw.normal(0, 0.5, shape)))
    return points


def faces(system: System) -> Array:
    """Which states are present on each face: all faces, or a fixed sample of them in a large model."""
    optional = np.flatnonzero(~system.real)
    if 2 ** len(optional) <= _MOST_FACES:
        chosen = np.array(list(itertools.product([False, True], repeat=len(optional))), bool)
    else:
        chosen = np.random.default_rng(0).random((_MOST_FACES, len(optional))) < np.linspace(0, 1, _MOST_FACES)[:, None]
    found = np.tile(system.real, (len(chosen), 1))
    found[:, optional] = chosen
    return found


def search(system: System, rows: Array, count: int, on: Array | None = None) -> Array:
    """The distinct equilibria found for each row of parameters, within the domain's limits or not."""
    on = faces(system) if on is None else on
    points = starts(system, np.repeat(rows, len(on), axis=0), count)
    points[:, : system.size] *= np.repeat(np.tile(on, (len(rows), 1)), count, axis=0)
    # An absent state with an inflow rules out most faces at once.
    is_closed = (system.face(points) | (system.rest.on(points)[:, : system.size] == 0)).all(axis=1)
    return distinct(system, settle(system, points[is_closed]))


def distinct(system: System, points: Array) -> Array:
    points = points[np.isfinite(points).all(axis=1)]
    keys = points.copy()
    keys[:, : system.size] = np.round(spread_out(system, points), 5)
    return points[np.sort(np.unique(keys, axis=0, return_index=True)[1])]


def spread_out(system: System, points: Array) -> Array:
    """The states on a scale where differences are relative."""
    states = points[..., : system.size]
    return np.where(system.real, np.arcsinh(states), np.log(np.abs(states) + 1e-300))


def distance(system: System, points: Array, others: Array) -> Array:
    return np.abs(spread_out(system, points) - spread_out(system, others)).max(axis=-1)


def polished(system: System, row: Array, values: Values) -> dict[str, Precise] | None:
    """The equilibrium at this row to some 75 digits. None if rounding made it up, or it is outside the domain."""
    point = {**system.named(row), **values}
    if system.rest.loses_a_term(point):
        return None
    scale = np.where(system.real, 1, row[: system.size])
    slopes = np.where(system.face(row), system.rest.with_slopes(row[None], system.size)[1] * scale, 0)
    for _ in range(10):
        residual = system.rest.precisely(point)
        if not any(residual):
            break
        step = _step(np.array([list(map(float, residual))]), slopes)[0][0]
        if not np.abs(step).max() < 1e-6:
            return None
        point = system.moved(point, step * scale, mp.one)
    else:
        sizes = np.abs(slopes[0]).max(axis=1)
        if not all(abs(miss) <= 1e-40 * size for miss, size in zip(residual, sizes, strict=True)):
            return None
    return point if system.is_in_domain(point) else None
