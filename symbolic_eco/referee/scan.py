"""Equilibria followed along one parameter, to the places where something happens to them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symbolic_eco.referee.formulas import Array
from symbolic_eco.referee.newton import distance, distinct, search, settle
from symbolic_eco.referee.system import System

_STARTS = 4
_STEPS_AT_ONCE = np.arange(1, 13) / 12
_MOST_ROUNDS = 40
_LOCATED = 1e-9


@dataclass(frozen=True)
class Event:
    """``what`` happens to the equilibrium at ``row``, whose first parameter is the one that is scanned."""

    row: Array
    what: str


def portraits(system: System, rows: Array) -> Array:
    """For each equilibrium: the growth of its residents, that of each absent state's block, and 1 if in the domain."""
    size, present = system.size, system.face(rows)
    slopes = system.rest.with_slopes(rows, size)[1]
    reaches = ((slopes[:, :size] != 0) & ~present[:, :, None] & ~present[:, None, :]) | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        reaches = reaches @ reaches
    groups = np.concatenate([present[:, None], reaches & reaches.transpose(0, 2, 1) & ~present[:, None]], axis=1)
    found = -np.ones((len(rows), size + 2))
    point, group = np.nonzero(groups.any(axis=2))
    found[point, group] = system.growth(rows[point], slopes[point], groups[point, group])
    found[:, -1] = np.where(system.within_limits(rows), 1, -1)
    return found


def branches(system: System, row: Array, grid: Array) -> Array:
    """The equilibria at each value of the grid. Each one found is also a start for the neighbouring values."""
    rows = np.tile(row, (len(grid), 1))
    rows[:, system.size] = grid
    found = fresh = search(system, rows, _STARTS)
    for _ in range(3):
        at = np.searchsorted(grid, fresh[:, system.size])
        seeds = np.concatenate([fresh, fresh])
        seeds[:, system.size] = grid[np.clip(np.concatenate([at - 1, at + 1]), 0, len(grid) - 1)]
        both = distinct(system, np.concatenate([found, settle(system, seeds, 12)]))
        found, fresh = both, both[len(found) :]
        if not len(fresh):
            break
    return found


def suspects(system: System, rows: Array, intervals: list[tuple[float, float]]) -> Iterator[tuple[Array, float]]:
    """Equilibria at one end of an interval whose like is rarer at the other end, each with that other end."""
    signs = np.sign(portraits(system, rows))
    is_clear = signs.all(axis=1) & (signs[:, -1] > 0)
    rows, kinds = rows[is_clear], [k.tobytes() for k in np.hstack([system.face(rows), signs])[is_clear]]
    for ends in intervals:
        sides = [np.flatnonzero(rows[:, system.size] == end) for end in ends]
        counts = [Counter(kinds[at] for at in side) for side in sides]
        for here, there in ((0, 1), (1, 0)):
            yield from ((rows[at], ends[there]) for at in sides[here] if kinds[at] in counts[here] - counts[there])


def follow(system: System, start: Array, goal: float) -> Event | None:
    """The first clear event on the way from this equilibrium to the value ``goal``."""
    at, row, first = system.size, start, portraits(system, start[None])[0]
    span = goal - start[at]
    window, earlier = span, start
    for _ in range(_MOST_ROUNDS):
        seeds = np.tile(row, (len(_STEPS_AT_ONCE), 1))
        seeds[:, at] += window * _STEPS_AT_ONCE
        ahead = settle(system, seeds, 10)
        is_near = distance(system, ahead, np.vstack([row, ahead[:-1]])) < 0.5
        seen = np.zeros((len(ahead), len(first)))
        seen[is_near] = portraits(system, ahead[is_near])
        is_same = is_near & (seen * first >= 0).all(axis=1)
        good = int(np.cumprod(is_same).sum())
        if abs(window) > 1e-5 * abs(row[at]) or abs(window) > 1e-5 * abs(span) > 1e-3 * abs(row[at]):
            earlier = row
        row = ahead[good - 1] if good else row
        if distance(system, row, start) > 7 or abs(goal - row[at]) <= _LOCATED * abs(span):
            return None
        if good == len(ahead):
            window = np.sign(span) * min(4 * abs(window), abs(goal - row[at]))
        elif abs(window) > _LOCATED * max(abs(row[at]), abs(span)):
            window /= len(ahead)
        elif distance(system, row, earlier) > 0.1:
            return None  # it runs off to infinity, or to a smaller face that is scanned in its own right
        else:
            return _named(system, row, first, seen[good] if is_near[good] else None)
    return None


def _named(system: System, row: Array, before: Array, after: Array | None) -> Event | None:
    """What ends a stretch. A pole, or the edge of where the rates are defined, is no threshold."""
    if after is not None and after[-1] < 0:
        # Where a reduced model stops holding, nothing need happen to the full one.
        return Event(row, "leaves the domain") if system.model.holds_if is sp.true else None
    if is_at_kink(system, row):
        return Event(row, "ends or changes at a kink")
    if after is None:
        return Event(row, "ends in a fold") if _is_singular(system, row) else None
    changed = int((before * after < 0).argmax())
    if abs(after[changed]) > 1e-3 * abs(before[changed]):
        return None
    if changed:
        verb = "begins" if after[changed] > 0 else "ceases"
        return Event(row, f"{verb} to be open to invasion by {system.states[changed - 1]}")
    return Event(row, f"{'loses' if after[0] > 0 else 'gains'} its stability")


def nearly_zero(values: Array, slopes: Array, row: Array, tolerance: float) -> Array:
    """Which values a relative change of ``tolerance`` in the states and the parameter could bring to zero."""
    scale = np.abs(row[: slopes.shape[-1]])
    return np.abs(values) <= tolerance * (np.abs(np.nan_to_num(slopes)) @ scale) + 1e-14


def is_at_kink(system: System, row: Array, tolerance: float = 1e-4) -> bool:
    values, slopes = system.switches.with_slopes(row[None], system.size + 1)
    # A switch that is exactly zero all along a face, as at an absent state, marks no place on it.
    return bool((nearly_zero(values, slopes, row, tolerance) & (values != 0)).any())


def _is_singular(system: System, row: Array) -> bool:
    """Whether the equilibrium moves far faster than the parameter, as it does next to a fold."""
    present = system.face(row)
    equations = np.append(present, [True] * len(system.totals)) > 0
    slopes = system.rest.with_slopes(row[None], system.size + 1)[1][0][equations]
    scale = np.where(system.real, 1, row[: system.size])
    by_states, by_parameter = (slopes[:, :-1] * scale)[:, present], slopes[:, -1] * (abs(row[system.size]) or 1)
    if not (np.isfinite(by_states).all() and np.isfinite(by_parameter).all()):
        return False
    return bool(np.abs(np.linalg.lstsq(by_states, by_parameter, rcond=1e-14)[0]).max() > 300)
